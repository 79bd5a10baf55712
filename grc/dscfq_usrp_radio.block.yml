id: dscfq_usrp_radio
label: DSCFQ USRP Radio
category: '[DSCFQ]'
flags: [python, throttle]

parameters:
- id: freq_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: profile
  label: Timing profile
  dtype: raw
  default: "'usrp'"
  options: ["'usrp'", "'hackrf'"]
  option_labels: [usrp, hackrf]
  hide: part
- id: args
  label: Device arguments
  dtype: string
  default: ''
- id: tx_gain_db
  label: TX gain (dB)
  dtype: real
  default: '0.0'
- id: rx_gain_db
  label: RX gain (dB)
  dtype: real
  default: '20.0'
- id: tx_antenna
  label: TX antenna
  dtype: string
  default: ''
  hide: part
- id: rx_antenna
  label: RX antenna
  dtype: string
  default: ''
  hide: part
- id: clock_source
  label: Clock source
  dtype: string
  default: ''
  hide: part
- id: subdevice
  label: Subdevice
  dtype: string
  default: ''
  hide: part
- id: lo_offset_hz
  label: LO offset (Hz)
  dtype: raw
  default: None
  hide: part
- id: lead_us
  label: Lead-in (us)
  dtype: real
  default: '400.0'
  hide: part
- id: tail_us
  label: Tail (us)
  dtype: real
  default: '20.0'
  hide: part

asserts:
- ${ freq_hz >= 0 }
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }
- ${ lead_us >= 0 }
- ${ tail_us >= 0 }

inputs:
- label: tx
  domain: stream
  dtype: complex
- id: promise
  domain: message
  optional: true

outputs:
- label: rx
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.usrp_radio(
        freq_hz=${freq_hz},
        profile=${profile},
        args=${args},
        tx_gain_db=${tx_gain_db},
        rx_gain_db=${rx_gain_db},
        tx_antenna=${tx_antenna},
        rx_antenna=${rx_antenna},
        clock_source=${clock_source},
        subdevice=${subdevice},
        lo_offset_hz=${lo_offset_hz},
        lead_us=${lead_us},
        tail_us=${tail_us},
    )
  callbacks:
  - set_tx_gain_db(${tx_gain_db})
  - set_rx_gain_db(${rx_gain_db})

documentation: |-
  A USRP through gr-uhd. It sends each burst at its time on the device's clock, and cuts the node's
  own bursts out of rx. It has been tested on a stand-in device only.

  Frequency: one on which you may transmit. At 0 the flowgraph refuses to start.

  Device arguments: UHD's, such as type=b200 or addr=192.168.10.2. An empty antenna, clock source
  or subdevice is the device's default.

  Gains: both can be changed while the flowgraph runs, for example by a slider.

  Subdevice: which front end to use, such as A:B for a B210's second or B:0 for an X310's.

  LO offset: how far the oscillator's spur is moved from the frequency. None chooses it
  by the device's filters: mostly 0.6 times the sample rate.

  Lead-in and tail: zeros around each burst. Lengthen the lead-in if the amplifier cuts off the
  start of frames. It is part of the turnaround. The tail has at least 32 samples.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node. The promise port is ignored.

file_format: 1
