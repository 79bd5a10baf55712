id: dscfq_loopback_radio
label: DSCFQ Loopback Radio
category: '[DSCFQ]'
flags: [python, throttle]

parameters:
- id: address
  label: Channel address
  dtype: string
  default: tcp://127.0.0.1:5555
- id: name
  label: Node name
  dtype: string
  default: alice
- id: profile
  label: Timing profile
  dtype: raw
  default: "'paper'"
  options: ["'paper'", "'usrp'", "'hackrf'"]
  option_labels: [paper, usrp, hackrf]
  hide: part
- id: start_s
  label: Start (s)
  dtype: real
  default: '0.0'
  hide: part
- id: monitor_s
  label: Monitor (s)
  dtype: real
  default: '0.0'
  hide: part
- id: key
  label: Key file
  dtype: file_open
  default: ''
  hide: part

asserts:
- ${ address.startswith(('tcp://', 'ipc://')) }
- ${ name not in ('', 'broadcast') }
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }
- ${ 0 <= start_s <= 1e6 }
- ${ 0 <= monitor_s <= 1e6 }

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
  optional: true

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.loopback_radio(
        address=${address},
        name=${name},
        profile=${profile},
        start_s=${start_s},
        monitor_s=${monitor_s},
        key=${key},
    )

documentation: |-
  A radio whose antenna is the emulated channel that `dscfq channel` serves. It waits until the
  channel is there. It needs no Throttle.

  Node name: the same as in the Transceiver or MAC, whose promise port must be connected here.

  With a signal source on tx and no node, it is a jammer that the other nodes hear. Its promise and
  rx may then stay open. A filter, adder or Channel Model between a node and this radio is refused.

  Start: the channel's time at which the radio is switched on. Monitor: at 0, long stretches of
  plain noise are left out of rx. Above 0, every sample comes, at least this often, as a display
  needs.

  Key file: a copy of the one given to `dscfq channel --key`. Empty for a channel without one.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node.

file_format: 1
