id: dscfq_dscfq_backoff
label: DSCFQ Backoff
category: '[DSCFQ]'
flags: [show_id, python]

parameters:
- id: policy
  label: Policy
  dtype: string
  default: dscfq
  options: [dscfq, announced, pipelined, type1, type2, dcf]
- id: alpha
  label: Alpha
  dtype: real
  default: '0.04'
- id: adaptive
  label: Adapt alpha
  dtype: bool
  default: 'False'

# The editor sees this stand-in, and so never imports a user's policy. Nodes show its repr on the canvas.
value: >-
  ${ type('Definition', (), dict(
  defines='policy', policy=policy, alpha=alpha, adaptive=adaptive, __repr__=policy.__str__))() }

asserts:
- ${ len(policy) > 0 }
- ${ 1e-6 <= alpha <= 1e3 }
- ${ not (adaptive and policy in ('type1', 'dcf')) }

# No keywords in the callback: GRC would put "self." before one that is also a variable's ID.
templates:
  imports: from gnuradio import dscfq
  var_make: self.${id} = ${id} = dscfq.dscfq_backoff(policy=${policy}, alpha=${ None if alpha == '0.04' else alpha }, adaptive=${adaptive})
  callbacks:
  - self.set_${id}(dscfq.dscfq_backoff(${policy}, ${ None if alpha == '0.04' else alpha }, ${adaptive}))

documentation: |-
  How long a packet waits before it is sent, set in one place for many nodes. Type this block's ID into
  Backoff definition, on the MAC tab of each Transceiver or MAC block. Each node keeps its own weight.

  Policy: dscfq is the paper's rule. The others are announced turns, pipelined (for radios), the paper's
  two baselines and plain 802.11. For a subclass of dscfq.Policy of your own, type module:Class.

  Alpha: idle slots of backoff for each byte at weight 1. It alone can change while running, and then
  changes in all of these nodes. Left at 0.04, pipelined takes the one that suits the timing profile.

  Adapt alpha: let it follow the collisions. type1 and dcf cannot.

file_format: 1
