"""A HackRF as a node's radio."""

import threading

from dscfq.mac.timing import Profile
from dscfq.node.core import Decisions
from dscfq.node.events import FREE_RUNNING, Stretch
from dscfq.radios.hackrf.bursts import WaveformBurst
from dscfq.radios.hackrf.device import check_gains
from dscfq.radios.hackrf.half_duplex import HackRF
from dscfq.radios.hackrf.listener import HackRFListener
from dscfq.radios.profiles import load_profile
from dscfq.radios.radio import PolledRadio


class HackRFDriver(PolledRadio):
    listener = HackRFListener

    def __init__(
        self,
        freq_hz: float,
        profile: str | Profile = "hackrf",
        args: str = "",
        tx_gain_db: float = 0.0,
        rx_gain_db: float = 32.0,
        *,
        amplifier: bool = False,
        name: str = "",
    ) -> None:
        """`args` are SoapySDR's device arguments. `amplifier` adds about 11 dB while transmitting."""
        super().__init__()
        self.name = name
        self.device = HackRF(freq_hz, load_profile(profile), args, tx_gain_db, rx_gain_db, amplifier)
        self.counts = self.device.counts
        self.tx_gain_db, self.rx_gain_db = self.device.gains_db
        self._gains_lock = threading.Lock()

    def set_gains(self, tx_gain_db: float | None = None, rx_gain_db: float | None = None) -> None:
        check_gains(tx_gain_db, rx_gain_db)
        with self._gains_lock:
            tx_db, rx_db = self.device.gains_db
            self.tx_gain_db, self.rx_gain_db = self.device.gains_db = (
                tx_db if tx_gain_db is None else tx_gain_db,
                rx_db if rx_gain_db is None else rx_gain_db,
            )

    def fetch(self) -> tuple[list[Stretch], int] | None:
        stretches = self.device.fetch()
        return None if stretches is None else (stretches, FREE_RUNNING)

    def carry_out(self, decisions: Decisions) -> None:
        train = []
        for waveform in decisions.waveforms:
            train.append(waveform)
            if not waveform.followed_by:
                self.device.offer(WaveformBurst(train))
                train = []

    def delays_s(self) -> list[float]:
        return list(self.device.delays_s.copy())

    def reopen(self) -> None:
        self.device.reopen()

    def close(self) -> None:
        self.device.close()
        super().close()
