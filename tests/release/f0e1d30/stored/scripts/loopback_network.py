#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: DSCFQ loopback network
# Description: Three senders
# GNU Radio version: 3.10.5.1

from packaging.version import Version as StrictVersion

if __name__ == '__main__':
    import ctypes
    import sys
    if sys.platform.startswith('linux'):
        try:
            x11 = ctypes.cdll.LoadLibrary('libX11.so')
            x11.XInitThreads()
        except:
            print("Warning: failed to XInitThreads()")

from PyQt5 import Qt
from gnuradio import qtgui
from gnuradio.filter import firdes
import sip
from gnuradio import blocks
from gnuradio import dscfq
from gnuradio import gr
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio.qtgui import Range, RangeWidget
from PyQt5 import QtCore


def snipfcn_window_size(self):
    self.resize(960, 700)


def snippets_main_after_init(tb):
    snipfcn_window_size(tb)

from gnuradio import qtgui

class loopback_network(gr.top_block, Qt.QWidget):

    def __init__(self):
        gr.top_block.__init__(self, "DSCFQ loopback network", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("DSCFQ loopback network")
        qtgui.util.check_set_qss()
        try:
            self.setWindowIcon(Qt.QIcon.fromTheme('gnuradio-grc'))
        except:
            pass
        self.top_scroll_layout = Qt.QVBoxLayout()
        self.setLayout(self.top_scroll_layout)
        self.top_scroll = Qt.QScrollArea()
        self.top_scroll.setFrameStyle(Qt.QFrame.NoFrame)
        self.top_scroll_layout.addWidget(self.top_scroll)
        self.top_scroll.setWidgetResizable(True)
        self.top_widget = Qt.QWidget()
        self.top_scroll.setWidget(self.top_widget)
        self.top_layout = Qt.QVBoxLayout(self.top_widget)
        self.top_grid_layout = Qt.QGridLayout()
        self.top_layout.addLayout(self.top_grid_layout)

        self.settings = Qt.QSettings("GNU Radio", "loopback_network")

        try:
            if StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
                self.restoreGeometry(self.settings.value("geometry").toByteArray())
            else:
                self.restoreGeometry(self.settings.value("geometry"))
        except:
            pass

        ##################################################
        # Variables
        ##################################################
        self.weight_carol = weight_carol = 4
        self.weight_bob = weight_bob = 2
        self.weight_alice = weight_alice = 1
        self.air = air = dscfq.loopback_channel(
            nodes=4,
            snr_db=30.0,
            ppm=0.0,
            paced=False,
            profile='paper',
            seed=1,
        )

        ##################################################
        # Blocks
        ##################################################

        self._weight_carol_range = Range(0.5, 10, 0.5, 4, 200)
        self._weight_carol_win = RangeWidget(self._weight_carol_range, self.set_weight_carol, "Carol's weight", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._weight_carol_win, 0, 4, 1, 2)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(4, 6):
            self.top_grid_layout.setColumnStretch(c, 1)
        self._weight_bob_range = Range(0.5, 10, 0.5, 2, 200)
        self._weight_bob_win = RangeWidget(self._weight_bob_range, self.set_weight_bob, "Bob's weight", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._weight_bob_win, 0, 2, 1, 2)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(2, 4):
            self.top_grid_layout.setColumnStretch(c, 1)
        self._weight_alice_range = Range(0.5, 10, 0.5, 1, 200)
        self._weight_alice_win = RangeWidget(self._weight_alice_range, self.set_weight_alice, "Alice's weight", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._weight_alice_win, 0, 0, 1, 2)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.spectrum = qtgui.freq_sink_c(
            1024, #size
            window.WIN_BLACKMAN_hARRIS, #wintype
            0, #fc
            20e6, #bw
            "Spectrum at the sink", #name
            1,
            None # parent
        )
        self.spectrum.set_update_time(0.10)
        self.spectrum.set_y_axis((-100), (-40))
        self.spectrum.set_y_label('Relative Gain', 'dB')
        self.spectrum.set_trigger_mode(qtgui.TRIG_MODE_FREE, 0.0, 0, "")
        self.spectrum.enable_autoscale(False)
        self.spectrum.enable_grid(True)
        self.spectrum.set_fft_average(0.2)
        self.spectrum.enable_axis_labels(True)
        self.spectrum.enable_control_panel(False)
        self.spectrum.set_fft_window_normalized(False)

        self.spectrum.disable_legend()


        labels = ['', '', '', '', '',
            '', '', '', '', '']
        widths = [1, 1, 1, 1, 1,
            1, 1, 1, 1, 1]
        colors = ["blue", "red", "green", "black", "cyan",
            "magenta", "yellow", "dark red", "dark green", "dark blue"]
        alphas = [1.0, 1.0, 1.0, 1.0, 1.0,
            1.0, 1.0, 1.0, 1.0, 1.0]

        for i in range(1):
            if len(labels[i]) == 0:
                self.spectrum.set_line_label(i, "Data {0}".format(i))
            else:
                self.spectrum.set_line_label(i, labels[i])
            self.spectrum.set_line_width(i, widths[i])
            self.spectrum.set_line_color(i, colors[i])
            self.spectrum.set_line_alpha(i, alphas[i])

        self._spectrum_win = sip.wrapinstance(self.spectrum.qwidget(), Qt.QWidget)
        self.top_grid_layout.addWidget(self._spectrum_win, 2, 3, 1, 3)
        for r in range(2, 3):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(3, 6):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.sink_radio = dscfq.loopback_radio(
            address=air.address,
            name='sink',
            profile='paper',
            start_s=0.0,
            monitor_s=0.002,
            key='',
        )
        self.sink_node = dscfq.transceiver(
            name='sink',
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
        self.shares = dscfq.share_meter(
            names=['alice', 'bob', 'carol'],
            window_packets=140,
        )
        self.share_plot = qtgui.time_sink_f(
            100, #size
            1, #samp_rate
            "Shares, packet by packet", #name
            3, #number of inputs
            None # parent
        )
        self.share_plot.set_update_time(0.10)
        self.share_plot.set_y_axis(0, 1)

        self.share_plot.set_y_label('Share', "")

        self.share_plot.enable_tags(False)
        self.share_plot.set_trigger_mode(qtgui.TRIG_MODE_FREE, qtgui.TRIG_SLOPE_POS, 0.0, 0, 0, "")
        self.share_plot.enable_autoscale(False)
        self.share_plot.enable_grid(True)
        self.share_plot.enable_axis_labels(True)
        self.share_plot.enable_control_panel(False)
        self.share_plot.enable_stem_plot(False)


        labels = ['Alice', 'Bob', 'Carol', 'Signal 4', 'Signal 5',
            'Signal 6', 'Signal 7', 'Signal 8', 'Signal 9', 'Signal 10']
        widths = [2, 2, 2, 1, 1,
            1, 1, 1, 1, 1]
        colors = ['blue', 'red', 'dark green', 'black', 'cyan',
            'magenta', 'yellow', 'dark red', 'dark green', 'dark blue']
        alphas = [1.0, 1.0, 1.0, 1.0, 1.0,
            1.0, 1.0, 1.0, 1.0, 1.0]
        styles = [1, 1, 1, 1, 1,
            1, 1, 1, 1, 1]
        markers = [-1, -1, -1, -1, -1,
            -1, -1, -1, -1, -1]


        for i in range(3):
            if len(labels[i]) == 0:
                self.share_plot.set_line_label(i, "Data {0}".format(i))
            else:
                self.share_plot.set_line_label(i, labels[i])
            self.share_plot.set_line_width(i, widths[i])
            self.share_plot.set_line_color(i, colors[i])
            self.share_plot.set_line_style(i, styles[i])
            self.share_plot.set_line_marker(i, markers[i])
            self.share_plot.set_line_alpha(i, alphas[i])

        self._share_plot_win = sip.wrapinstance(self.share_plot.qwidget(), Qt.QWidget)
        self.top_grid_layout.addWidget(self._share_plot_win, 2, 0, 1, 3)
        for r in range(2, 3):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 3):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.share_bars = qtgui.number_sink(
            gr.sizeof_float,
            0,
            qtgui.NUM_GRAPH_HORIZ,
            3,
            None # parent
        )
        self.share_bars.set_update_time(0.10)
        self.share_bars.set_title("Share of the last 140 packets")

        labels = ['Alice', 'Bob', 'Carol', '', '',
            '', '', '', '', '']
        units = ['', '', '', '', '',
            '', '', '', '', '']
        colors = [("blue", "red"), ("blue", "red"), ("blue", "red"), ("black", "black"), ("black", "black"),
            ("black", "black"), ("black", "black"), ("black", "black"), ("black", "black"), ("black", "black")]
        factor = [1, 1, 1, 1, 1,
            1, 1, 1, 1, 1]

        for i in range(3):
            self.share_bars.set_min(i, 0)
            self.share_bars.set_max(i, 1)
            self.share_bars.set_color(i, colors[i][0], colors[i][1])
            if len(labels[i]) == 0:
                self.share_bars.set_label(i, "Data {0}".format(i))
            else:
                self.share_bars.set_label(i, labels[i])
            self.share_bars.set_unit(i, units[i])
            self.share_bars.set_factor(i, factor[i])

        self.share_bars.enable_autoscale(False)
        self._share_bars_win = sip.wrapinstance(self.share_bars.qwidget(), Qt.QWidget)
        self.top_grid_layout.addWidget(self._share_bars_win, 1, 0, 1, 6)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 6):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.carol_zeros = blocks.null_source(gr.sizeof_char*1)
        self.carol_radio = dscfq.loopback_radio(
            address=air.address,
            name='carol',
            profile='paper',
            start_s=0.0,
            monitor_s=0.0,
            key='',
        )
        self.carol_packets = dscfq.packetizer(
            payload_bytes=1000,
            window_packets=16,
        )
        self.carol_node = dscfq.transceiver(
            name='carol',
            to='sink',
            weight=weight_carol,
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
        self.bob_zeros = blocks.null_source(gr.sizeof_char*1)
        self.bob_radio = dscfq.loopback_radio(
            address=air.address,
            name='bob',
            profile='paper',
            start_s=0.0,
            monitor_s=0.0,
            key='',
        )
        self.bob_packets = dscfq.packetizer(
            payload_bytes=1000,
            window_packets=16,
        )
        self.bob_node = dscfq.transceiver(
            name='bob',
            to='sink',
            weight=weight_bob,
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
        self.alice_zeros = blocks.null_source(gr.sizeof_char*1)
        self.alice_radio = dscfq.loopback_radio(
            address=air.address,
            name='alice',
            profile='paper',
            start_s=0.0,
            monitor_s=0.0,
            key='',
        )
        self.alice_packets = dscfq.packetizer(
            payload_bytes=1000,
            window_packets=16,
        )
        self.alice_node = dscfq.transceiver(
            name='alice',
            to='sink',
            weight=weight_alice,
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
        self.msg_connect((self.alice_node, 'status'), (self.alice_packets, 'status'))
        self.msg_connect((self.alice_node, 'promise'), (self.alice_radio, 'promise'))
        self.msg_connect((self.alice_packets, 'send'), (self.alice_node, 'send'))
        self.msg_connect((self.bob_node, 'status'), (self.bob_packets, 'status'))
        self.msg_connect((self.bob_node, 'promise'), (self.bob_radio, 'promise'))
        self.msg_connect((self.bob_packets, 'send'), (self.bob_node, 'send'))
        self.msg_connect((self.carol_node, 'status'), (self.carol_packets, 'status'))
        self.msg_connect((self.carol_node, 'promise'), (self.carol_radio, 'promise'))
        self.msg_connect((self.carol_packets, 'send'), (self.carol_node, 'send'))
        self.msg_connect((self.sink_node, 'received'), (self.shares, 'received'))
        self.msg_connect((self.sink_node, 'promise'), (self.sink_radio, 'promise'))
        self.connect((self.alice_node, 0), (self.alice_radio, 0))
        self.connect((self.alice_radio, 0), (self.alice_node, 0))
        self.connect((self.alice_zeros, 0), (self.alice_packets, 0))
        self.connect((self.bob_node, 0), (self.bob_radio, 0))
        self.connect((self.bob_radio, 0), (self.bob_node, 0))
        self.connect((self.bob_zeros, 0), (self.bob_packets, 0))
        self.connect((self.carol_node, 0), (self.carol_radio, 0))
        self.connect((self.carol_radio, 0), (self.carol_node, 0))
        self.connect((self.carol_zeros, 0), (self.carol_packets, 0))
        self.connect((self.shares, 2), (self.share_bars, 2))
        self.connect((self.shares, 0), (self.share_bars, 0))
        self.connect((self.shares, 1), (self.share_bars, 1))
        self.connect((self.shares, 1), (self.share_plot, 1))
        self.connect((self.shares, 0), (self.share_plot, 0))
        self.connect((self.shares, 2), (self.share_plot, 2))
        self.connect((self.sink_node, 0), (self.sink_radio, 0))
        self.connect((self.sink_radio, 0), (self.sink_node, 0))
        self.connect((self.sink_radio, 0), (self.spectrum, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "loopback_network")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_weight_carol(self):
        return self.weight_carol

    def set_weight_carol(self, weight_carol):
        self.weight_carol = weight_carol
        self.carol_node.set_weight(self.weight_carol)

    def get_weight_bob(self):
        return self.weight_bob

    def set_weight_bob(self, weight_bob):
        self.weight_bob = weight_bob
        self.bob_node.set_weight(self.weight_bob)

    def get_weight_alice(self):
        return self.weight_alice

    def set_weight_alice(self, weight_alice):
        self.weight_alice = weight_alice
        self.alice_node.set_weight(self.weight_alice)

    def get_air(self):
        return self.air

    def set_air(self, air):
        self.air = air




def main(top_block_cls=loopback_network, options=None):

    if StrictVersion("4.5.0") <= StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
        style = gr.prefs().get_string('qtgui', 'style', 'raster')
        Qt.QApplication.setGraphicsSystem(style)
    qapp = Qt.QApplication(sys.argv)

    tb = top_block_cls()
    snippets_main_after_init(tb)
    tb.start()

    tb.show()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        Qt.QApplication.quit()

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    timer = Qt.QTimer()
    timer.start(500)
    timer.timeout.connect(lambda: None)

    qapp.exec_()

if __name__ == '__main__':
    main()
