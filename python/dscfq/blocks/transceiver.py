"""A whole node but for its radio, as one block: received samples in, timed bursts out, and PDUs."""

import secrets
import time
from typing import Any, Final

from gnuradio import gr

from dscfq.blocks import messages
from dscfq.blocks.guard import guarded
from dscfq.blocks.mac_ports import MacPorts
from dscfq.blocks.stream_block import PIECE_SAMPLES, stream_block
from dscfq.blocks.tags import BurstWriter, StretchReader
from dscfq.mac.frames import EPOCHS
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.timing import Profile
from dscfq.node.core import NodeCore
from dscfq.node.events import Samples
from dscfq.radios.profiles import load_profile

_ROOM_POLL_S: Final = 1e-3
"""A block can wait for input or for room, not for both, and a radio that is sending gives no input."""


class transceiver(stream_block):
    """The output always keeps room for one piece. If it filled up while a radio waits for a burst's time,
    the scheduler would stop calling, and the node would not hear."""

    def __init__(
        self,
        name: str,
        to: str = "broadcast",
        profile: str | Profile = "paper",
        threshold_db: float = Settings.threshold_db,
        **settings: Any,
    ) -> None:
        """`settings` are those of the MAC, such as `weight`, `alpha` and `rts`."""
        stream_block.__init__(self, "transceiver", has_input=True, has_output=True, pieces=4)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.settings = Settings(name, load_profile(profile), threshold_db=threshold_db, **settings)
        self.core = NodeCore(self.settings, secrets.randbelow(EPOCHS))
        self.mac = self.core.mac
        self.ports = MacPorts(self, self.mac, to)
        self._reader, self._writer = StretchReader(), BurstWriter()
        self._most_room = PIECE_SAMPLES

    def set_weight(self, weight: float) -> None:
        self.ports.tune("weight", weight)

    def set_alpha(self, alpha: float) -> None:
        self.ports.tune("alpha", alpha)

    def set_data_rate_mbps(self, data_rate_mbps: int | str) -> None:
        self.ports.tune("data_rate_mbps", data_rate_mbps)

    def set_threshold_db(self, threshold_db: float) -> None:
        check_limit("threshold_db", threshold_db)
        with self.ports.lock:
            self.core.sense.detector.threshold_db = threshold_db

    def start(self) -> bool:
        """A restart empties GNU Radio's buffers, so the rest of a burst that has begun is of no use."""
        self._writer.drop_begun()
        self.ports.start()
        return stream_block.start(self)

    def stop(self) -> bool:
        self.ports.stop()
        return True

    @guarded
    def handle_send(self, message: messages.Pmt) -> None:
        self.ports.gather(message)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        has_work = self.ports.backlog or self._writer.queue
        return [0 if has_work else 1]

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        self.ports.serve()
        if len(samples):
            stretches = [stretch for _, stretch in self._reader.read(self, samples)]
            with self.ports.lock:
                waveforms, promise, threshold_db = self.core.hear(stretches, self._reader.step_end)
                self.ports.decided(len(waveforms), promise, threshold_db)
            self._writer.add(waveforms)
        elif self._writer.queue and not (self._room(len(out)) or self.ports.backlog):
            time.sleep(_ROOM_POLL_S)
        return len(samples), self._writer.write(self, out[: self._room(len(out))])

    def _room(self, offered: int) -> int:
        """A graph that was started with a small `max_noutput_items` never offers more than one piece."""
        self._most_room = max(self._most_room, offered)
        return offered - PIECE_SAMPLES if self._most_room > PIECE_SAMPLES else offered
