#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: DSCFQ HackRF node
# Description: Greets a peer over the air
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




class hackrf_node(gr.top_block):

    def __init__(self, node_name='alice', to='bob', device='', tx_gain=0.0, rx_gain=32.0, profile='hackrf'):
        gr.top_block.__init__(self, "DSCFQ HackRF node", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.node_name = node_name
        self.to = to
        self.device = device
        self.tx_gain = tx_gain
        self.rx_gain = rx_gain
        self.profile = profile

        ##################################################
        # Blocks
        ##################################################

        self.radio = dscfq.hackrf_radio(
            freq_hz=433e6,
            profile=profile,
            args=device,
            tx_gain_db=tx_gain,
            rx_gain_db=rx_gain,
            amplifier=False,
        )
        self.printer = blocks.message_debug(True)
        self.node = dscfq.transceiver(
            name=node_name,
            to=to,
            weight=1.0,
            alpha=0.004,
            threshold_db=3.0,
            profile=profile,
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
        self.greeting = blocks.message_strobe(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(5, list(b'hello'))), 5000)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.greeting, 'strobe'), (self.node, 'send'))
        self.msg_connect((self.node, 'received'), (self.printer, 'print'))
        self.connect((self.node, 0), (self.radio, 0))
        self.connect((self.radio, 0), (self.node, 0))


    def get_node_name(self):
        return self.node_name

    def set_node_name(self, node_name):
        self.node_name = node_name

    def get_to(self):
        return self.to

    def set_to(self, to):
        self.to = to

    def get_device(self):
        return self.device

    def set_device(self, device):
        self.device = device

    def get_tx_gain(self):
        return self.tx_gain

    def set_tx_gain(self, tx_gain):
        self.tx_gain = tx_gain

    def get_rx_gain(self):
        return self.rx_gain

    def set_rx_gain(self, rx_gain):
        self.rx_gain = rx_gain

    def get_profile(self):
        return self.profile

    def set_profile(self, profile):
        self.profile = profile



def argument_parser():
    description = 'Greets a peer over the air'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--node-name", dest="node_name", type=str, default='alice',
        help="Set Node name [default=%(default)r]")
    parser.add_argument(
        "--to", dest="to", type=str, default='bob',
        help="Set Peer [default=%(default)r]")
    parser.add_argument(
        "--device", dest="device", type=str, default='',
        help="Set Device arguments [default=%(default)r]")
    parser.add_argument(
        "--tx-gain", dest="tx_gain", type=eng_float, default=eng_notation.num_to_str(float(0.0)),
        help="Set TX gain (dB) [default=%(default)r]")
    parser.add_argument(
        "--rx-gain", dest="rx_gain", type=eng_float, default=eng_notation.num_to_str(float(32.0)),
        help="Set RX gain (dB) [default=%(default)r]")
    parser.add_argument(
        "--profile", dest="profile", type=str, default='hackrf',
        help="Set Timing profile [default=%(default)r]")
    return parser


def main(top_block_cls=hackrf_node, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(node_name=options.node_name, to=options.to, device=options.device, tx_gain=options.tx_gain, rx_gain=options.rx_gain, profile=options.profile)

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
