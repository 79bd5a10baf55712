"""Every argument of the radios, as blocks and through the API. Takes the device arguments of two USRPs."""

import sys

from gnuradio import dscfq as blocks
from gnuradio import gr

import dscfq

USRP = {"tx_antenna": "TX/RX", "rx_antenna": "RX2", "clock_source": "internal", "lo_offset_hz": 2e6}
USRP |= {"lead_us": 120, "tail_us": 30}
one, other = sys.argv[1:]

usrp = dscfq.Radio("usrp", profile="hackrf", freq_hz=433e6, args=one, tx_gain_db=1, rx_gain_db=21, **USRP)
hackrf = dscfq.Radio(kind="hackrf", freq_hz=433e6, args="", tx_gain_db=1, rx_gain_db=32, amplifier=False)
with usrp, hackrf:
    alice, bob = usrp.open("alice", rts=False), hackrf.open("bob", peers=["alice"])
    alice.send(b"hello", to="bob")
    message = bob.receive(60)
    assert (message.sender, message.payload) == ("alice", b"hello")

for radio in (
    blocks.usrp_radio(433e6, "usrp", other, 1.0, 21.0, name="alice", **USRP),
    blocks.hackrf_radio(433e6, "hackrf", "", 1.0, 32.0, amplifier=True, name="bob"),
):
    graph, node = gr.top_block(), blocks.transceiver("alice")
    graph.connect(radio, node, radio)
    graph.msg_connect(node, "promise", radio, "promise")
print("done")
