id: dscfq_tap_interface
label: DSCFQ TAP Interface
category: '[DSCFQ]'
flags: [python]

parameters:
- id: ifname
  label: Interface
  dtype: string
  default: dscfq0
- id: name
  label: Node name
  dtype: string
  default: alice
- id: ip
  label: IP address
  dtype: string
  default: 10.77.0.1/24

asserts:
- ${ 0 < len(ifname) <= 15 }
- ${ name not in ('', 'broadcast') }
- ${ ip == '' or '/' in ip }

inputs:
- id: in
  domain: message
- id: status
  domain: message
  optional: true

outputs:
- id: out
  domain: message

templates:
  imports: from gnuradio import dscfq
  make: dscfq.tap_interface(ifname=${ifname}, name=${name}, ip=${ip})

documentation: |-
  A Linux network interface whose frames travel over the MAC. It exists while the flowgraph runs,
  and needs root or CAP_NET_ADMIN.

  Connect the Transceiver's received to in, and out to its send. Connect its status to status, too:
  frames then wait their turn while the MAC is busy, instead of being refused by a full queue.

  Node name: the same as in the Transceiver. The interface's MAC address follows from it.

  IP address: with its prefix length, or empty for none.

file_format: 1
