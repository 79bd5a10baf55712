"""The loopback channel in a thread, so that a flowgraph can bring its own air."""

import atexit
import math
import threading
import time
from typing import Final

from dscfq.blocks.guard import guarded
from dscfq.channel import propagation
from dscfq.channel.model import ChannelModel
from dscfq.channel.server import FREE_ENDPOINT, MAX_NODES, Channel
from dscfq.errors import InputError
from dscfq.mac.timing import Profile
from dscfq.radios.profiles import load_profile

_RETURN_S: Final = 2.0
"""How long the first radio of a restarted graph waits for the rest. The graph may have fewer now."""


class loopback_channel:
    """It has no ports, and GNU Radio starts only what is connected, so it serves from when it is made."""

    def __init__(
        self,
        nodes: int = 0,
        snr_db: float = 30.0,
        ppm: float = 0.0,
        paced: bool = False,
        profile: str | Profile = "paper",
        seed: int = 1,
    ) -> None:
        """The clock starts once `nodes` radios have joined."""
        if not 0 <= nodes <= MAX_NODES:
            raise InputError(f"nodes must be from 0 to {MAX_NODES}, not {nodes}")
        model = ChannelModel(load_profile(profile).sample_rate, seed, snr_db, ppm)
        propagation.warm_up()
        self.nodes = nodes
        self._channel = channel = Channel(model, FREE_ENDPOINT, paced)
        self.address = channel.address
        """A free port, so that two flowgraphs never share their air by accident."""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(channel,), daemon=True)
        self._thread.start()
        atexit.register(self.close)

    @property
    def names(self) -> set[str]:
        """Of the radios that are on the channel."""
        return self._channel.names

    def close(self) -> None:
        """Ends the stream of every radio on the channel, and with it their graph."""
        atexit.unregister(self.close)
        self._closing.set()
        self._thread.join()

    @guarded
    def _serve(self, channel: Channel) -> None:
        try:
            patience_s = math.inf
            while not self._closing.is_set():
                self._gather(channel, patience_s)
                while channel.stepper.clients and not self._closing.is_set():
                    channel.serve()
                patience_s = _RETURN_S
        finally:
            channel.close(end=True)

    def _gather(self, channel: Channel, patience_s: float) -> None:
        """Holds the clock, or the first radio to join would spend its attempts on peers yet to come."""
        while not channel.names and not self._closing.is_set():
            channel.listen()
        deadline_s = time.monotonic() + patience_s
        while (
            len(channel.names) < self.nodes and time.monotonic() < deadline_s and not self._closing.is_set()
        ):
            channel.listen()
