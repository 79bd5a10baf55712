"""A USRP as a node's radio."""

import logging
import secrets
import threading
from typing import Any, Final

from gnuradio import gr

from dscfq.errors import InputError
from dscfq.mac.timing import Profile
from dscfq.radios.profiles import load_profile
from dscfq.radios.radio import Fail, Hear, RadioDriver
from dscfq.radios.shutdown import close_at_exit
from dscfq.radios.stream import SETTLING_S, Gaps, RadioCounts
from dscfq.radios.usrp import samples
from dscfq.radios.usrp.device import Direction, Setup, open_usrp, set_gains
from dscfq.radios.usrp.graph import node_block
from dscfq.radios.usrp.listener import UsrpListener
from dscfq.radios.usrp.pacing import Pacer, turnaround_for
from dscfq.radios.usrp.streams import REPORTS, ReceiveStream, TransmitStream
from dscfq.radios.usrp.timing import (
    FILTER_SAMPLES,
    Departures,
    DeviceClock,
    Padding,
    check_timing,
    handover_fault,
    step_samples,
)

_LONGEST_PAD_SAMPLES: Final = 30_000
_FIRST_SAMPLES: Final = 4096
"""The clock starts at random below this, because its start seeds each life of a node."""

log = logging.getLogger(__name__)


class UsrpDriver(RadioDriver):
    listener = UsrpListener

    def __init__(
        self,
        freq_hz: float,
        profile: str | Profile = "usrp",
        args: str = "",
        tx_gain_db: float = 0.0,
        rx_gain_db: float = 20.0,
        *,
        tx_antenna: str = "",
        rx_antenna: str = "",
        clock_source: str = "",
        subdevice: str = "",
        lo_offset_hz: float | None = None,
        lead_us: float = 400.0,
        tail_us: float = 20.0,
        name: str = "",
    ) -> None:
        """`args` are UHD's device arguments. An empty antenna, clock source or subdevice is the default.

        `lead_us` and `tail_us` of zeros go before and after each burst. The tail has at least 32 samples.
        """
        super().__init__()
        self.name = name
        timing = load_profile(profile)
        tail_samples = max(_pad("tail_us", tail_us, timing), FILTER_SAMPLES)
        padding = Padding(_pad("lead_us", lead_us, timing), tail_samples)
        check_timing(timing, padding)
        rx, tx = Direction("rx", rx_gain_db, rx_antenna), Direction("tx", tx_gain_db, tx_antenna)
        setup = Setup(args, timing.sample_rate, lo_offset_hz, clock_source, subdevice)
        self._profile, self._padding = timing, padding
        self.source, self.sink = open_usrp(setup, freq_hz, rx, tx, step_samples(timing))
        self.tx_gain_db, self.rx_gain_db = tx_gain_db, rx_gain_db
        self._gains_lock = threading.Lock()
        samples.warm_up()
        self.counts = counts = RadioCounts()
        clock, gaps = (
            DeviceClock(self.source.get_samp_rate(), secrets.randbelow(_FIRST_SAMPLES)),
            Gaps(counts, timing.samples(SETTLING_S)),
        )
        self._clock = clock
        self._departures = Departures(timing, padding, clock, gaps, counts)
        self.receiving = ReceiveStream(
            self.source, clock, gaps, counts, lambda: check_timing(timing, padding, clock.round_trip_s)
        )
        self.sending = TransmitStream(self.sink, clock, self._departures, padding, counts)
        close_at_exit(self.sending)
        self._graph: Any = None

    def check_handover(self, takes_turns: bool) -> None:
        if fault := handover_fault(self._profile, self._padding):
            if takes_turns:
                raise InputError(fault)
            log.warning("if any node is pipelined: %s", fault)

    def start(self, hear: Hear, fail: Fail) -> None:
        pacer = Pacer(self._clock, self.due, self._profile)
        self.source.set_max_noutput_items(pacer.piece_samples)
        self._graph = gr.top_block("dscfq_usrp")
        self._block = node_block(self.receiving, self.sending, pacer, hear, fail)
        self._graph.connect(self.source, self._block, self.sink)
        self._graph.msg_connect(self.sink, REPORTS, self._block, REPORTS)
        self._graph.start()

    def close(self) -> None:
        if self._graph is not None:
            self._graph.stop()
            self._graph.wait()

    def set_gains(self, tx_gain_db: float | None = None, rx_gain_db: float | None = None) -> None:
        with self._gains_lock:
            set_gains((self.sink, "tx", tx_gain_db), (self.source, "rx", rx_gain_db))
            self.tx_gain_db = self.tx_gain_db if tx_gain_db is None else tx_gain_db
            self.rx_gain_db = self.rx_gain_db if rx_gain_db is None else rx_gain_db

    def turnaround_s(self, delay_s: float) -> float:
        return turnaround_for(delay_s)

    def delays_s(self) -> list[float]:
        return list(self._departures.delays_s.copy())


def _pad(key: str, microseconds: float, profile: Profile) -> int:
    longest_us = profile.microseconds(_LONGEST_PAD_SAMPLES)
    if not 0 <= microseconds <= longest_us:
        raise InputError(f"{key} must be from 0 to {longest_us:g}, not {microseconds}")
    return profile.samples(microseconds / 1e6)
