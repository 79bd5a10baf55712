id: dscfq_ofdm_receiver
label: DSCFQ OFDM Receiver
category: '[DSCFQ]'
flags: [python]

parameters:
- id: name
  label: Node name
  dtype: string
  default: ''

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- id: events
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true
- id: channel
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true

templates:
  imports: from gnuradio import dscfq
  make: |-
    dscfq.ofdm_receiver(
        name=${name},
    )

documentation: |-
  Decodes 802.11a/g frames at all eight rates. In a node, feed it from the Energy Detector and
  connect events to the Slot Timer.

  Node name: the MAC's name, so that payloads for other nodes are not decoded. Leave it empty to
  decode every frame.

  frames: a PDU for each decoded frame, FCS included, with fcs_ok, sample, rate_mbps, snr_db,
  power_db and cfo_cycles_per_sample.

  channel and symbols: complex PDUs with the same metadata, made only if connected. channel has the
  gain of subcarriers -32 to 31. symbols has the equalised points of up to 64 OFDM symbols, for a QT
  GUI Constellation Sink of type Complex Message.

file_format: 1
