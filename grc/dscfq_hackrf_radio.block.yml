id: dscfq_hackrf_radio
label: DSCFQ HackRF Radio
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
  default: "'hackrf'"
  options: ["'hackrf'"]
  option_labels: [hackrf]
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
  default: '32.0'
- id: amplifier
  label: TX amplifier
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: part

asserts:
- ${ freq_hz >= 0 }
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }
- ${ 0 <= tx_gain_db <= 47 }
- ${ 0 <= rx_gain_db <= 102 }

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
    dscfq.hackrf_radio(
        freq_hz=${freq_hz},
        profile=${profile},
        args=${args},
        tx_gain_db=${tx_gain_db},
        rx_gain_db=${rx_gain_db},
        amplifier=${amplifier},
    )
  callbacks:
  - set_tx_gain_db(${tx_gain_db})
  - set_rx_gain_db(${rx_gain_db})

documentation: |-
  A HackRF through SoapySDR, for both directions. It listens until a burst is due, switches over to
  send it, and switches back. It has been tested on a stand-in device only.

  Frequency: one on which you may transmit. At 0 the flowgraph refuses to start. The device samples
  at twice the profile's rate and is tuned half the profile's rate lower, where it leaks a weak
  carrier while it is switched to transmit.

  Device arguments: empty for the first HackRF, or serial= and all 32 digits that hackrf_info shows.

  RX gain: shared between the LNA and the VGA, in steps of 2 dB. The amplifier is never used to receive.
  Both gains can be changed while the flowgraph runs, for example by a slider.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node. The promise port is ignored.

file_format: 1
