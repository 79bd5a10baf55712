"""The three places where a node can be opened. Each loads its back end only when it is made."""

import atexit
import inspect
import os
from collections.abc import Iterable
from contextlib import ExitStack, nullcontext
from typing import Any, Final, Self, Unpack

from dscfq.api.attributes import warn_if_futile
from dscfq.api.channel import ChannelKeys, OwnChannel
from dscfq.api.engine import Engine, checked_seconds
from dscfq.api.node import NODE_KEYS, Names, Node
from dscfq.errors import InputError, RunError
from dscfq.mac.declaration import plain_number, plain_value
from dscfq.mac.settings import Settings, spelled_out
from dscfq.mac.timing import Profile
from dscfq.radios.profiles import defaults_for, load_profile

MAX_INBOX: Final = 1_000_000


class _Network:
    def __init__(
        self, engine: Engine, profile: Profile, seed: int = 1, channel: OwnChannel | None = None
    ) -> None:
        self._engine = engine
        self._channel = channel
        self._profile = profile
        self._seed = seed
        self._kind = "loopback"
        self._names = Names()
        self._nodes: dict[int, Node] = {}
        self._closed = False

    @property
    def time_s(self) -> float:
        """On the clock by which `run` and timeouts go."""
        return self._engine.time_s

    @property
    def nodes(self) -> dict[str, Node]:
        """By name, closed ones too."""
        return {node.name: node for node in self._nodes.values()}

    def open(
        self,
        name: str,
        weight: float = 1.0,
        *,
        peers: Iterable[str] = (),
        inbox: int = 1024,
        position_m: Iterable[float] | None = None,
        velocity_mps: Iterable[float] | None = None,
        **mac: Any,
    ) -> Node:
        """Switch a node on. `peers` names senders in other programs, and `mac` holds MAC settings."""
        self._check()
        if "profile" in mac:
            raise InputError("profile is not a MAC setting: give it to the network, whose nodes all share it")
        if not (isinstance(room := plain_number(inbox), int) and 1 <= room <= MAX_INBOX):
            raise InputError(f"inbox must be a whole number from 1 to {MAX_INBOX}, not {inbox!r}")
        for peer in [peers] if isinstance(peers, str) else peers:
            self._names.learn(peer)
        address = self._names.learn(name)
        given = spelled_out(mac)
        defaults = {"seed": self._seed} | defaults_for(self._kind, given.get("policy"))[1]
        settings = Settings(name, self._profile, weight=weight, **defaults | given)
        if address in self._nodes and not self._nodes[address]._closed:
            raise InputError(f"the name {name!r} is taken")
        channel = self._channel
        if channel is None and not (position_m is None and velocity_mps is None):
            raise InputError("position_m and velocity_mps are for a Simulator, or a Loopback with no address")
        with channel.placing(name, position_m, velocity_mps, self.time_s) if channel else nullcontext():
            node = self._nodes[address] = Node(self._engine, settings, self._names, room)
        return node

    def run(self, duration_s: float) -> None:
        """Let this much time pass."""
        self._check()
        self._engine.wait(lambda: self._closed, checked_seconds("duration_s", duration_s))

    def close(self) -> None:
        """Closes every node, even if one of them has a failure to report."""
        if self._closed:
            return
        self._closed = True
        atexit.unregister(self.close)
        with ExitStack() as stack:
            stack.callback(self._engine.close)
            for node in self._nodes.values():
                stack.callback(node.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            keys = {*inspect.signature(type(self)).parameters, *ChannelKeys.__annotations__} - {"channel"}
            warn_if_futile(self, name, (*NODE_KEYS, *sorted(keys)))
        super().__setattr__(name, value)

    def _check(self) -> None:
        if self._closed:
            raise RunError("the network is closed")


class Simulator(_Network):
    """The MAC on the event-level medium. Time passes only in `run`, `wait` and `receive`."""

    def __init__(
        self,
        *,
        seed: int = 1,
        loss: float = 0.0,
        hidden: Iterable[tuple[str, str]] = (),
        profile: str | Profile = "paper",
        **channel: Unpack[ChannelKeys],
    ) -> None:
        from dscfq.api.simulated import SimulatedEngine

        timing = load_profile(profile)
        own = OwnChannel(timing, seed, loss, hidden, channel)
        super().__init__(SimulatedEngine(own.model), timing, seed, own)


class Loopback(_Network):
    """Whole nodes that exchange samples: on the channel at `address`, or else on one of their own."""

    def __init__(
        self,
        address: str | None = None,
        *,
        key: str | os.PathLike[str] | None = None,
        seed: int = 1,
        loss: float = 0.0,
        hidden: Iterable[tuple[str, str]] = (),
        profile: str | Profile = "paper",
        **channel: Unpack[ChannelKeys],
    ) -> None:
        from dscfq.api.on_radios import FreeEngine, SteppedEngine

        timing = load_profile(profile)
        own = OwnChannel(timing, seed, loss, hidden, channel)
        model = own.model
        if address is not None and (model.loss or model.links or channel):
            keys = ", ".join([*channel, "loss and hidden"])
            raise InputError(f"{keys} belong to the channel: give them to `dscfq channel --scenario`")
        if address is None and key is not None:
            raise InputError("key is for the channel at an address")
        options = {"address": address, "key": key}
        engine = SteppedEngine(model) if address is None else FreeEngine("loopback", options)
        super().__init__(engine, timing, seed, own if address is None else None)
        atexit.register(self.close)  # a node's thread must not outlive the interpreter


class Radio(_Network):
    """Each node opens a radio of this kind, with these options. The profile and α suit it, unless given."""

    def __init__(self, kind: str, *, profile: str | Profile | None = None, **options: Any) -> None:
        from dscfq.api.on_radios import FreeEngine

        own_profile = defaults_for(kind)[0]
        options = {key: plain_value(value) for key, value in options.items()}
        super().__init__(FreeEngine(kind, options), load_profile(own_profile if profile is None else profile))
        self._kind = kind
        atexit.register(self.close)
