#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: DSCFQ TAP node
# Description: IP over the MAC
# GNU Radio version: 3.10.5.1

from gnuradio import dscfq
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation




class tap_node(gr.top_block):

    def __init__(self, channel='tcp://127.0.0.1:5555', node_name='alice', ifname='dscfq0', ip='10.77.0.1/24', weight=1.0):
        gr.top_block.__init__(self, "DSCFQ TAP node", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.channel = channel
        self.node_name = node_name
        self.ifname = ifname
        self.ip = ip
        self.weight = weight

        ##################################################
        # Blocks
        ##################################################

        self.tap = dscfq.tap_interface(ifname=ifname, name=node_name, ip=ip)
        self.station_radio = dscfq.loopback_radio(
            address=channel,
            name=node_name,
            profile='paper',
            start_s=0.0,
            monitor_s=0.0,
            key='',
        )
        self.station_node = dscfq.transceiver(
            name=node_name,
            to='broadcast',
            weight=weight,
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
        self.msg_connect((self.station_node, 'promise'), (self.station_radio, 'promise'))
        self.msg_connect((self.station_node, 'received'), (self.tap, 'in'))
        self.msg_connect((self.station_node, 'status'), (self.tap, 'status'))
        self.msg_connect((self.tap, 'out'), (self.station_node, 'send'))
        self.connect((self.station_node, 0), (self.station_radio, 0))
        self.connect((self.station_radio, 0), (self.station_node, 0))


    def get_channel(self):
        return self.channel

    def set_channel(self, channel):
        self.channel = channel

    def get_node_name(self):
        return self.node_name

    def set_node_name(self, node_name):
        self.node_name = node_name

    def get_ifname(self):
        return self.ifname

    def set_ifname(self, ifname):
        self.ifname = ifname

    def get_ip(self):
        return self.ip

    def set_ip(self, ip):
        self.ip = ip

    def get_weight(self):
        return self.weight

    def set_weight(self, weight):
        self.weight = weight
        self.station_node.set_weight(self.weight)



def argument_parser():
    description = 'IP over the MAC'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--channel", dest="channel", type=str, default='tcp://127.0.0.1:5555',
        help="Set Channel address [default=%(default)r]")
    parser.add_argument(
        "--node-name", dest="node_name", type=str, default='alice',
        help="Set Node name [default=%(default)r]")
    parser.add_argument(
        "--ifname", dest="ifname", type=str, default='dscfq0',
        help="Set Interface [default=%(default)r]")
    parser.add_argument(
        "--ip", dest="ip", type=str, default='10.77.0.1/24',
        help="Set IP address [default=%(default)r]")
    parser.add_argument(
        "--weight", dest="weight", type=eng_float, default=eng_notation.num_to_str(float(1.0)),
        help="Set Weight [default=%(default)r]")
    return parser


def main(top_block_cls=tap_node, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(channel=options.channel, node_name=options.node_name, ifname=options.ifname, ip=options.ip, weight=options.weight)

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
