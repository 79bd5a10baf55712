id: dscfq_slot_timer
label: DSCFQ Slot Timer
category: '[DSCFQ]'
flags: [python]

parameters:
- id: profile
  label: Timing profile
  dtype: raw
  default: "'paper'"
  options: ["'paper'", "'usrp'", "'hackrf'"]
  option_labels: [paper, usrp, hackrf]
  hide: part

asserts:
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }

inputs:
- id: events
  domain: message

outputs:
- id: events
  domain: message

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.slot_timer(
        profile=${profile},
    )

documentation: |-
  Keeps the NAV and counts idle slots. Connect it between the events ports of the OFDM Receiver and
  the MAC. docs/stages.md lists what the messages hold.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node.

file_format: 1
