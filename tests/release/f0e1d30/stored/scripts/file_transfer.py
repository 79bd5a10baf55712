#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: DSCFQ file transfer
# Description: Alice to Bob
# GNU Radio version: 3.10.5.1

from gnuradio import blocks
import pmt
from gnuradio import dscfq
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import gr, pdu


def snipfcn_finish(self):
    try:
        self.packets.wait()
    finally:
        self.air.close()
        self.wait()


def snippets_main_after_start(tb):
    snipfcn_finish(tb)


class file_transfer(gr.top_block):

    def __init__(self, source='/usr/share/common-licenses/GPL-3', copy='received.bin'):
        gr.top_block.__init__(self, "DSCFQ file transfer", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.source = source
        self.copy = copy

        ##################################################
        # Variables
        ##################################################
        self.air = air = dscfq.loopback_channel(
            nodes=2,
            snr_db=30.0,
            ppm=0.0,
            paced=False,
            profile='paper',
            seed=1,
        )

        ##################################################
        # Blocks
        ##################################################

        self.writer = blocks.file_sink(gr.sizeof_char*1, copy, False)
        self.writer.set_unbuffered(False)
        self.to_stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, 'packet_len')
        self.reader = blocks.file_source(gr.sizeof_char*1, source, False, 0, 0)
        self.reader.set_begin_tag(pmt.PMT_NIL)
        self.packets = dscfq.packetizer(
            payload_bytes=2000,
            window_packets=16,
        )
        self.bob_radio = dscfq.loopback_radio(
            address=air.address,
            name='bob',
            profile='paper',
            start_s=0.0,
            monitor_s=0.0,
            key='',
        )
        self.bob_node = dscfq.transceiver(
            name='bob',
            to='broadcast',
            weight=1.0,
            alpha=0.04,
            threshold_db=3.0,
            profile='paper',
            policy='dscfq',
            adaptive=False,
            branches=2,
            rts=True,
            data_rate_mbps=12,
            control_rate_mbps=6,
            queue=64,
            max_attempts=40,
            seed=1,
        )
        self.alice_radio = dscfq.loopback_radio(
            address=air.address,
            name='alice',
            profile='paper',
            start_s=0.0,
            monitor_s=0.0,
            key='',
        )
        self.alice_node = dscfq.transceiver(
            name='alice',
            to='bob',
            weight=1.0,
            alpha=0.04,
            threshold_db=3.0,
            profile='paper',
            policy='dscfq',
            adaptive=False,
            branches=2,
            rts=True,
            data_rate_mbps=12,
            control_rate_mbps=6,
            queue=64,
            max_attempts=40,
            seed=1,
        )


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.alice_node, 'promise'), (self.alice_radio, 'promise'))
        self.msg_connect((self.alice_node, 'status'), (self.packets, 'status'))
        self.msg_connect((self.bob_node, 'promise'), (self.bob_radio, 'promise'))
        self.msg_connect((self.bob_node, 'received'), (self.to_stream, 'pdus'))
        self.msg_connect((self.packets, 'send'), (self.alice_node, 'send'))
        self.connect((self.alice_node, 0), (self.alice_radio, 0))
        self.connect((self.alice_radio, 0), (self.alice_node, 0))
        self.connect((self.bob_node, 0), (self.bob_radio, 0))
        self.connect((self.bob_radio, 0), (self.bob_node, 0))
        self.connect((self.reader, 0), (self.packets, 0))
        self.connect((self.to_stream, 0), (self.writer, 0))


    def get_source(self):
        return self.source

    def set_source(self, source):
        self.source = source
        self.reader.open(self.source, False)

    def get_copy(self):
        return self.copy

    def set_copy(self, copy):
        self.copy = copy
        self.writer.open(self.copy)

    def get_air(self):
        return self.air

    def set_air(self, air):
        self.air = air



def argument_parser():
    description = 'Alice to Bob'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--source", dest="source", type=str, default='/usr/share/common-licenses/GPL-3',
        help="Set File to send [default=%(default)r]")
    parser.add_argument(
        "--copy", dest="copy", type=str, default='received.bin',
        help="Set Bob's copy [default=%(default)r]")
    return parser


def main(top_block_cls=file_transfer, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(source=options.source, copy=options.copy)

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()
    snippets_main_after_start(tb)
    tb.wait()


if __name__ == '__main__':
    main()
