"""A radio whose antenna is the ZMQ channel. Its clock runs only as far as the nodes' promises allow."""

import os

from dscfq.channel.keys import load_key
from dscfq.channel.wire import MAX_NAME_BYTES, MAX_TIME, Transmission
from dscfq.errors import InputError
from dscfq.mac.timing import NEVER, Profile
from dscfq.node.core import Decisions
from dscfq.node.events import Stretch
from dscfq.radios.loopback.link import LoopbackLink, hello_for
from dscfq.radios.profiles import load_profile
from dscfq.radios.radio import PolledRadio


class LoopbackDriver(PolledRadio):
    def __init__(
        self,
        address: str,
        name: str,
        profile: str | Profile = "paper",
        start_s: float = 0.0,
        monitor_s: float = 0.0,
        key: str | os.PathLike[str] | None = None,
    ) -> None:
        """With `monitor_s`, every sample of idle air comes too, at least that often: a display needs them.

        `key` is the path of the channel's key file, if it has one.
        """
        super().__init__()
        timing = load_profile(profile)
        # The channel ignores a hello that it cannot read, and the node would wait for ever.
        if not 0 < len(name.encode()) <= MAX_NAME_BYTES:
            raise InputError(f"name must have 1 to {MAX_NAME_BYTES} bytes, not {len(name.encode())}")
        for option, seconds in (("start_s", start_s), ("monitor_s", monitor_s)):
            if not 0 <= seconds * timing.sample_rate < MAX_TIME:
                longest_s = MAX_TIME / timing.sample_rate
                raise InputError(f"{option} must be from 0 to {longest_s:.3g}, not {seconds}")
        hello = hello_for(name, timing, timing.samples(start_s), monitor_s)
        self.link = LoopbackLink(address, hello, load_key(key) if key else None)
        self._decided: list[Transmission] = []

    @property
    def joined(self) -> bool:
        return self.link.joined

    def poke(self) -> None:
        self.link.poke()

    def interrupt(self) -> None:
        self.link.interrupt()

    def fetch(self) -> tuple[list[Stretch], int] | None:
        step = self.link.receive()
        if self.link.ended:
            self.ended.set()
            return None
        return ([], NEVER) if step is None else (step.stretches, step.end if step.awaited else NEVER)

    def carry_out(self, decisions: Decisions) -> None:
        """Bursts travel with the next promise."""
        self._decided += (Transmission(w.start, w.concerns, w.samples()) for w in decisions.waveforms)
        if decisions.promise is not None:
            decided, self._decided = self._decided, []
            self.link.reply(decisions.promise, decisions.threshold_db, decided)

    def reopen(self) -> None:
        self.link.open()

    def close(self) -> None:
        super().close()
        self.link.close()
