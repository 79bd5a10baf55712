id: dscfq_ofdm_transmitter
label: DSCFQ OFDM Transmitter
category: '[DSCFQ]'
flags: [python, throttle]

parameters:
- id: rate_mbps
  label: Rate (Mb/s)
  dtype: int
  default: '6'
  options: [6, 9, 12, 18, 24, 36, 48, 54]
  hide: part
- id: pad_samples
  label: Padding (samples)
  dtype: int
  default: '200'
  hide: part
- id: queue
  label: Queue (PDUs)
  dtype: int
  default: '4096'
  hide: part

asserts:
- ${ rate_mbps in (6, 9, 12, 18, 24, 36, 48, 54) }
- ${ 0 <= pad_samples <= 1000000 }
- ${ 1 <= queue <= 100000 }

inputs:
- id: bursts
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.ofdm_transmitter(
        rate_mbps=${rate_mbps},
        pad_samples=${pad_samples},
        queue=${queue},
    )

documentation: |-
  Makes 802.11a/g frames. Connect one of its two inputs.

  frames, for the PHY alone: a PDU of 1 to 4095 bytes goes out as it is, so append the FCS yourself.
  Its metadata may give rate_mbps; otherwise Rate holds. Each frame has Padding zeros before and after
  it, and a packet_len tag. PDUs beyond Queue are dropped, with a warning.

  bursts, in a node: the MAC's frames and contention pulses. There are no samples between bursts: each
  has a tag with its start time and length, which a DSCFQ radio block reads.

file_format: 1
