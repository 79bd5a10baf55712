id: dscfq_pulse_splitting
label: Pulse Splitting
category: '[DSCFQ]'
flags: [show_id, python]

parameters:
- id: branches
  label: Branches (m)
  dtype: int
  default: '2'

# The editor sees this stand-in. Nodes show its repr on the canvas.
value: >-
  ${ type('Definition', (), dict(
  defines='resolver', branches=branches, __repr__=('m = %d' % branches).__str__))() }

asserts:
- ${ 2 <= branches <= 16 }

templates:
  imports: from gnuradio import dscfq
  var_make: self.${id} = ${id} = dscfq.pulse_splitting(branches=${branches})

documentation: |-
  Who goes first after a collision, set in one place for many nodes. Type this block's ID into Resolver
  definition, on the MAC tab of each Transceiver or MAC block.

  Nodes that have collided each send a pulse of random length, and the longest pulse wins. Branches is
  the number of lengths to choose from. More make a tie rarer, and the pulses longer. It cannot change
  while running.

file_format: 1
