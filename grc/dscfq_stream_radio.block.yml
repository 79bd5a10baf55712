id: dscfq_stream_radio
label: DSCFQ Stream Radio
category: '[DSCFQ]'
flags: [python, throttle]

parameters:
- id: profile
  label: Timing profile
  dtype: raw
  default: "'paper'"
  options: ["'paper'", "'usrp'", "'hackrf'"]
  option_labels: [paper, usrp, hackrf]
  hide: part
- id: latency_us
  label: Latency (µs)
  dtype: raw
  default: None
  hide: ${ 'part' if latency_us is None else 'none' }

asserts:
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }
- ${ latency_us is None or latency_us > 0 }

inputs:
- label: tx
  domain: stream
  dtype: complex
- label: air in
  domain: stream
  dtype: complex
- id: promise
  domain: message

outputs:
- label: rx
  domain: stream
  dtype: complex
- label: air out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.stream_radio(
        profile=${profile},
        latency_us=${latency_us},
    )

documentation: |-
  A radio whose air is any continuous stream, so that stock blocks can be the channel. Connect tx, rx
  and promise to a Transceiver. air out has the node's bursts, with zeros between. Add it to the other
  nodes' and bring the sum back to air in, one sample for each that went out. It needs no Throttle.

  Latency: how far air out runs ahead of air in. The blocks between must hold back less than this.
  None is the profile's turnaround, which is the most that it can afford. Samples go round in pieces
  of about this length, so a profile with a long turnaround runs much faster.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node.

file_format: 1
