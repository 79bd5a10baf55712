id: dscfq_transceiver
label: DSCFQ Transceiver
category: '[DSCFQ]'
flags: [python]

parameters:
- id: name
  label: Node name
  dtype: string
  default: alice
- id: to
  label: Send to
  dtype: string
  default: broadcast
- id: weight
  label: Weight
  dtype: real
  default: '1.0'
- id: alpha
  label: Alpha
  dtype: real
  default: '0.04'
  hide: ${ 'part' if policy_definition and alpha == 0.04 else 'none' }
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
- id: policy_definition
  label: Backoff definition
  dtype: raw
  default: None
  category: MAC
  hide: ${ 'none' if policy_definition else 'part' }
- id: resolver_definition
  label: Resolver definition
  dtype: raw
  default: None
  category: MAC
  hide: ${ 'none' if resolver_definition else 'part' }
- id: share
  label: Weights divide
  dtype: string
  default: "'bytes'"
  options: ["'bytes'", "'airtime'"]
  option_labels: [bytes, airtime]
  category: MAC
  hide: part
- id: policy
  label: Backoff policy
  dtype: string
  default: dscfq
  options: [dscfq, announced, pipelined, type1, type2, dcf]
  category: MAC
  hide: part
- id: adaptive
  label: Adapt alpha
  dtype: bool
  default: 'False'
  category: MAC
  hide: part
- id: resolver
  label: Resolver
  dtype: string
  default: "'splitting'"  # in quotes, or GRC would take it for a variable of that name
  category: MAC
  hide: part
- id: branches
  label: Branches (m)
  dtype: int
  default: '2'
  category: MAC
  hide: part
- id: rts
  label: RTS/CTS
  dtype: bool
  default: 'True'
  category: MAC
  hide: part
- id: train_us
  label: Train (µs)
  dtype: int
  default: '0'
  category: MAC
  hide: part
- id: data_rate_mbps
  label: Data rate (Mb/s)
  dtype: raw
  default: '12'
  options: ["'auto'", 6, 9, 12, 18, 24, 36, 48, 54]
  option_labels: [auto, '6', '9', '12', '18', '24', '36', '48', '54']
  category: MAC
  hide: part
- id: control_rate_mbps
  label: Control rate (Mb/s)
  dtype: int
  default: '6'
  options: [6, 9, 12, 18, 24, 36, 48, 54]
  category: MAC
  hide: part
- id: queue
  label: Queue (packets)
  dtype: int
  default: '64'
  category: MAC
  hide: part
- id: max_attempts
  label: Max attempts
  dtype: int
  default: '40'
  category: MAC
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
  category: MAC
  hide: part

asserts:
- ${ name not in ('', 'broadcast') }
- ${ to not in ('', name) }
- ${ 1e-6 <= weight <= 1e6 }
- ${ 1e-6 <= alpha <= 1e3 }
- ${ 0 < threshold_db <= 100 }
- ${ isinstance(profile, str) or hasattr(profile, 'slot_samples') }
- ${ share in ('bytes', 'airtime') }
- ${ len(policy) > 0 }
- ${ len(resolver) > 0 }
- ${ policy_definition is None or getattr(policy_definition, 'defines', '') == 'policy' }
- ${ policy_definition is None or (policy == 'dscfq' and alpha == 0.04 and not adaptive) }
- ${ resolver_definition is None or getattr(resolver_definition, 'defines', '') == 'resolver' }
- ${ resolver_definition is None or (resolver == 'splitting' and branches == 2) }
- ${ 2 <= branches <= 16 }
- ${ data_rate_mbps in ('auto', 6, 9, 12, 18, 24, 36, 48, 54) }
- ${ control_rate_mbps in (6, 9, 12, 18, 24, 36, 48, 54) }
- ${ 0 <= train_us <= 2000000 }
- ${ 2 <= queue <= 100000 }
- ${ 1 <= max_attempts <= 64 }

inputs:
- label: rx
  domain: stream
  dtype: complex
- id: send
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
- id: promise
  domain: message
  optional: true
- id: received
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

# An Alpha that only happens to be 0.04, such as a slider, is passed beside a definition, and so refused.
templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.transceiver(
        name=${name},
        to=${to},
        weight=${weight},
        share=${share},
    % if alpha != '0.04':
        alpha=${alpha},
    % endif
        threshold_db=${threshold_db},
        profile=${profile},
    % if policy_definition() is None:
        policy=${policy},
        adaptive=${adaptive},
    % else:
        policy=${policy_definition},
    % endif
    % if resolver_definition() is None:
        resolver=${resolver},
        branches=${branches},
    % else:
        resolver=${resolver_definition},
    % endif
    % if rts != 'True':
        rts=${rts},
    % endif
    % if train_us != '0':
        train_us=${train_us},
    % endif
        data_rate_mbps=${data_rate_mbps},
        control_rate_mbps=${control_rate_mbps},
    % if queue != '64':
        queue=${queue},
    % endif
        max_attempts=${max_attempts},
        seed=${seed},
    )
  callbacks:
  - set_weight(${weight})
  - set_data_rate_mbps(${data_rate_mbps})
  - set_alpha(${ alpha if policy_definition() is None else '(' + policy_definition + ').alpha' })
  - set_threshold_db(${threshold_db})

documentation: |-
  A whole node but for its radio: energy detector, OFDM receiver, slot timer, MAC and transmitter.
  Connect rx and tx straight to a DSCFQ radio block.

  Node name: any text, from which the address follows, or an address such as 02:00:00:00:00:01. Send
  to: the name or address that gets PDUs with no dst, or broadcast.

  Weight: backlogged nodes share the bytes in proportion to their weights. Alpha: idle slots of
  backoff for each byte at weight 1. Both can change while running.

  MAC tab: Backoff policy says how long a packet waits, and Resolver who goes first after a collision.
  Either may be module:Class, for your own subclass of dscfq.Policy or dscfq.Resolver. Branches is the
  number of pulse lengths in each round of splitting. The rates are nominal, at 20 MS/s. A packet that
  finds the queue full is refused, and one that fails Max attempts times is given up.

  Weights divide: the bytes delivered, or the time on the air, so that a slow or lossy link costs only
  itself. Data rate: auto picks one for each receiver. It can change while running.

  Train: the longest air time of the DATA frames of one turn; 0 is one frame. On a radio, choose the
  policy pipelined instead. It sets Alpha, RTS/CTS, Train and Queue to suit the timing profile, as far
  as you leave them at their defaults. With trains, a Queue of 64 grows to hold six of them.

  Backoff definition: None, or the ID of a DSCFQ Backoff block, which then sets Backoff policy, Alpha
  and Adapt alpha. Resolver definition: None, or the ID of a Pulse Splitting block, which then sets
  Resolver and Branches. Leave what a definition sets at its default here: anything else is an error.

  send: PDUs of 1 to 2296 bytes, with optional dst and ethertype. received: PDUs with src, dst,
  ethertype, sample and snr_db. status: one PDU for each on send, with its metadata and a status of
  sent, unreachable, queue_full or invalid.

  promise: connect it to the Loopback Radio, whose clock stands still without it.

  Threshold: how far over the measured noise floor the medium counts as busy. It can change while
  running.

  Timing profile: a profile's name in quotes, or a dscfq.Profile. It must be the same in
  every block of every node.

file_format: 1
