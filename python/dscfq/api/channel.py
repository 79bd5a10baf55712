"""The channel of a network that has one of its own: its keywords, and where its nodes are."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypedDict

from dscfq.channel.model import ChannelModel, Link
from dscfq.channel.places import DISTANCE_KEYS, place_from
from dscfq.errors import InputError
from dscfq.mac.declaration import plain_number, plain_value
from dscfq.mac.settings import DECLARED
from dscfq.mac.timing import Profile
from dscfq.text import shown, suggestion


class ChannelKeys(TypedDict, total=False):
    """As in a scenario's [channel]."""

    snr_db: float
    path_loss_exponent: float
    reference_m: float
    shadowing_db: float
    doppler_hz: float
    rician_k_db: float | None


class OwnChannel:
    def __init__(
        self, profile: Profile, seed: int, loss: float, hidden: Iterable[tuple[str, str]], keys: ChannelKeys
    ) -> None:
        seed = DECLARED["seed"].checked("seed", seed)
        if (chance := plain_number(loss)) is None:
            raise InputError(f"loss must be a number from 0 to 1, not {loss!r}")
        given = _numbers(keys)
        self.model = ChannelModel(profile.sample_rate, seed, loss=chance, links=_hiding(hidden), **given)
        self._needs_places = next((f"the network has {key}" for key in DISTANCE_KEYS if key in given), None)
        self._unplaced: str | None = None

    @contextmanager
    def placing(self, name: str, position_m: object, velocity_mps: object, now_s: float) -> Iterator[None]:
        """Around the opening of a node. If that fails, the channel stays as it was."""
        places, place = self.model.places, place_from(position_m, velocity_mps, now_s)
        if place is None:
            if self._needs_places:
                raise InputError(f"{name!r} needs a position_m, since {self._needs_places}")
            yield
            self._unplaced = name
            return
        if self._unplaced is not None:
            raise InputError(f"position_m is for all nodes or none, and {self._unplaced!r} has none")
        before = dict(places)
        places[name] = place
        try:
            yield
        except BaseException:
            places.clear()
            places.update(before)
            raise
        self._needs_places = f"{name!r} has one"


def _numbers(keys: Mapping[str, object]) -> dict[str, Any]:
    known = ChannelKeys.__annotations__
    for key, value in keys.items():
        if key not in known:
            hint = suggestion(key, [*known, "seed", "loss", "hidden", "profile"])
            raise InputError(f"a network takes no {key!r}{hint}")
        if value is not None and plain_number(value) is None:
            raise InputError(f"{key} must be a number, not {shown(value)}")
    return {key: plain_number(value) for key, value in keys.items() if value is not None}


def _hiding(hidden: Iterable[tuple[str, str]]) -> tuple[Link, ...]:
    ends = set()
    for pair in map(plain_value, hidden):
        names = isinstance(pair, tuple | list) and all(isinstance(name, str) for name in pair)
        if not names or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"hidden must be a list of pairs of two names, and {pair!r} is not one")
        ends |= {(pair[0], pair[1]), (pair[1], pair[0])}
    return tuple(Link(src, dst, -math.inf) for src, dst in sorted(ends))
