id: dscfq_energy_detector
label: DSCFQ Energy Detector
category: '[DSCFQ]'
flags: [python]

parameters:
- id: threshold_db
  label: Threshold (dB)
  dtype: real
  default: '3.0'
- id: profile
  label: Timing profile
  dtype: raw
  default: "'paper'"
  options: ["'paper'", "'usrp'", "'hackrf'"]
  option_labels: [paper, usrp, hackrf]
  hide: part

asserts:
- ${ 0 < threshold_db <= 100 }
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.energy_detector(
        threshold_db=${threshold_db},
        profile=${profile},
    )
  callbacks:
  - set_threshold_db(${threshold_db})

documentation: |-
  Carrier sensing. Passes samples on unchanged, and tags those at which energy is known to have
  begun (energy_began) or ended (energy_ended). A tag's value is the time of the edge, in samples.
  The stream must open with noise alone. docs/stages.md shows how to write your own.

  Threshold: how far over the measured noise floor the medium counts as busy. It can change while
  running.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node.

file_format: 1
