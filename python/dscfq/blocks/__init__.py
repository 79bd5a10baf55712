"""The GNU Radio blocks: thin adapters over `node` and `radios`. Also known as `gnuradio.dscfq`.

A flowgraph knows this module as `dscfq`, so the classes that it may need are here too.
"""

import dscfq.blocks.needs_gnuradio  # noqa: F401
from dscfq.blocks.dscfq_backoff import dscfq_backoff
from dscfq.blocks.dscfq_mac import dscfq_mac
from dscfq.blocks.energy_detector import energy_detector
from dscfq.blocks.hackrf_radio import hackrf_radio
from dscfq.blocks.loopback_channel import loopback_channel
from dscfq.blocks.loopback_radio import loopback_radio
from dscfq.blocks.ofdm_receiver import ofdm_receiver
from dscfq.blocks.ofdm_transmitter import ofdm_transmitter
from dscfq.blocks.packetizer import packetizer
from dscfq.blocks.pulse_splitting import pulse_splitting
from dscfq.blocks.share_meter import share_meter
from dscfq.blocks.slot_timer import slot_timer
from dscfq.blocks.stream_radio import stream_radio
from dscfq.blocks.tap_interface import tap_interface
from dscfq.blocks.transceiver import transceiver
from dscfq.blocks.usrp_radio import usrp_radio
from dscfq.errors import InputError, RunError
from dscfq.mac.policy import Policy, PolicyView
from dscfq.mac.resolver import Attempt, Resolver
from dscfq.mac.splitting import PulseSplitting
from dscfq.mac.timing import Profile

__all__ = [
    "Attempt",
    "InputError",
    "Policy",
    "PolicyView",
    "Profile",
    "PulseSplitting",
    "Resolver",
    "RunError",
    "dscfq_backoff",
    "dscfq_mac",
    "energy_detector",
    "hackrf_radio",
    "loopback_channel",
    "loopback_radio",
    "ofdm_receiver",
    "ofdm_transmitter",
    "packetizer",
    "pulse_splitting",
    "share_meter",
    "slot_timer",
    "stream_radio",
    "tap_interface",
    "transceiver",
    "usrp_radio",
]
