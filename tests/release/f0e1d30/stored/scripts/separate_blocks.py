#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: A node from its parts
# Description: Five blocks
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




class separate_blocks(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "A node from its parts", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.air = air = dscfq.loopback_channel(
            nodes=2,
            snr_db=30.0,
            ppm=0.0,
            paced=True,
            profile='paper',
            seed=1,
        )

        ##################################################
        # Blocks
        ##################################################

        self.transmitter = dscfq.ofdm_transmitter()
        self.timer = dscfq.slot_timer(
            profile='paper',
        )
        self.receiver = dscfq.ofdm_receiver(
            name='alice',
        )
        self.printer = blocks.message_debug(True)
        self.mac = dscfq.dscfq_mac(
            name='alice',
            to='bob',
            weight=1.0,
            alpha=0.04,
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
        self.greeting = blocks.message_strobe(pmt.cons(pmt.make_dict(), pmt.init_u8vector(5, list(b'hello'))), 500)
        self.detector = dscfq.energy_detector(
            threshold_db=3.0,
            profile='paper',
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


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.bob_node, 'promise'), (self.bob_radio, 'promise'))
        self.msg_connect((self.bob_node, 'received'), (self.printer, 'print'))
        self.msg_connect((self.greeting, 'strobe'), (self.mac, 'send'))
        self.msg_connect((self.mac, 'promise'), (self.alice_radio, 'promise'))
        self.msg_connect((self.mac, 'bursts'), (self.transmitter, 'bursts'))
        self.msg_connect((self.receiver, 'events'), (self.timer, 'events'))
        self.msg_connect((self.timer, 'events'), (self.mac, 'events'))
        self.connect((self.alice_radio, 0), (self.detector, 0))
        self.connect((self.bob_node, 0), (self.bob_radio, 0))
        self.connect((self.bob_radio, 0), (self.bob_node, 0))
        self.connect((self.detector, 0), (self.receiver, 0))
        self.connect((self.transmitter, 0), (self.alice_radio, 0))


    def get_air(self):
        return self.air

    def set_air(self, air):
        self.air = air




def main(top_block_cls=separate_blocks, options=None):
    tb = top_block_cls()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()

    tb.wait()


if __name__ == '__main__':
    main()
