#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Every Block
# Description: Every block, parameter and port. It is for compiling, not for running.
# GNU Radio version: 3.10.5.1

from gnuradio import blocks
from gnuradio import dscfq
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation




class every_block(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "Every Block", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.air = air = dscfq.loopback_channel(
            nodes=2,
            snr_db=21.0,
            ppm=1.5,
            paced=True,
            profile='usrp',
            seed=78,
        )

        ##################################################
        # Blocks
        ##################################################

        self.usrp = dscfq.usrp_radio(
            freq_hz=433e6,
            profile='hackrf',
            args='type=b200',
            tx_gain_db=1.0,
            rx_gain_db=21.0,
            tx_antenna='TX/RX',
            rx_antenna='RX2',
            clock_source='external',
            lo_offset_hz=2e6,
            lead_us=120.0,
            tail_us=30.0,
        )
        self.transmitter = dscfq.ofdm_transmitter()
        self.timer = dscfq.slot_timer(
            profile='usrp',
        )
        self.tap = dscfq.tap_interface(ifname='lab0', name='carol', ip='10.77.0.3/24')
        self.source = blocks.null_source(gr.sizeof_char*1)
        self.sink = blocks.null_sink(gr.sizeof_float*1)
        self.shares = dscfq.share_meter(
            names=['dave'],
            window_packets=50,
        )
        self.receiver = dscfq.ofdm_receiver(
            name='carol',
        )
        self.radio = dscfq.loopback_radio(
            address=air.address,
            name='carol',
            profile='usrp',
            start_s=0.25,
            monitor_s=0.125,
            key='lab.key',
        )
        self.printer = blocks.message_debug(True)
        self.packets = dscfq.packetizer(
            payload_bytes=700,
            window_packets=5,
        )
        self.other_node = dscfq.transceiver(
            name='alice',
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
        self.node = dscfq.transceiver(
            name='carol',
            to='dave',
            weight=2.5,
            alpha=0.03,
            threshold_db=4.5,
            profile='usrp',
            policy='announced',
            adaptive=True,
            branches=3,
            rts=False,
            data_rate_mbps=24,
            control_rate_mbps=9,
            queue=17,
            max_attempts=11,
            seed=77,
        )
        self.mac = dscfq.dscfq_mac(
            name='carol',
            to='dave',
            weight=2.5,
            alpha=0.03,
            profile='usrp',
            policy='announced',
            adaptive=True,
            branches=3,
            rts=False,
            data_rate_mbps=24,
            control_rate_mbps=9,
            queue=17,
            max_attempts=11,
            seed=77,
        )
        self.hackrf = dscfq.hackrf_radio(
            freq_hz=434e6,
            profile='lab.toml',
            args='serial=1',
            tx_gain_db=2.0,
            rx_gain_db=33.0,
            amplifier=True,
        )
        self.detector = dscfq.energy_detector(
            threshold_db=4.5,
            profile='usrp',
        )


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.mac, 'promise'), (self.radio, 'promise'))
        self.msg_connect((self.mac, 'received'), (self.tap, 'in'))
        self.msg_connect((self.mac, 'status'), (self.tap, 'status'))
        self.msg_connect((self.mac, 'bursts'), (self.transmitter, 'bursts'))
        self.msg_connect((self.node, 'status'), (self.packets, 'status'))
        self.msg_connect((self.node, 'received'), (self.shares, 'received'))
        self.msg_connect((self.node, 'promise'), (self.usrp, 'promise'))
        self.msg_connect((self.other_node, 'promise'), (self.hackrf, 'promise'))
        self.msg_connect((self.packets, 'send'), (self.node, 'send'))
        self.msg_connect((self.receiver, 'frames'), (self.printer, 'print'))
        self.msg_connect((self.receiver, 'events'), (self.timer, 'events'))
        self.msg_connect((self.tap, 'out'), (self.mac, 'send'))
        self.msg_connect((self.timer, 'events'), (self.mac, 'events'))
        self.connect((self.detector, 0), (self.receiver, 0))
        self.connect((self.hackrf, 0), (self.other_node, 0))
        self.connect((self.node, 0), (self.usrp, 0))
        self.connect((self.other_node, 0), (self.hackrf, 0))
        self.connect((self.radio, 0), (self.detector, 0))
        self.connect((self.shares, 0), (self.sink, 0))
        self.connect((self.source, 0), (self.packets, 0))
        self.connect((self.transmitter, 0), (self.radio, 0))
        self.connect((self.usrp, 0), (self.node, 0))


    def get_air(self):
        return self.air

    def set_air(self, air):
        self.air = air




def main(top_block_cls=every_block, options=None):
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
