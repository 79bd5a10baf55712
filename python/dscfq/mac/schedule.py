"""At which idle slot is a packet's turn? Asks the policy, and again when a frame or a setting may move it."""

from collections import deque
from random import Random
from typing import Final

from dscfq.mac import adaptive
from dscfq.mac.access import COUNTING, Access
from dscfq.mac.events import Packet
from dscfq.mac.frames import Frame
from dscfq.mac.plugins import checked_between, checked_slots
from dscfq.mac.policies import find_policy
from dscfq.mac.settings import Settings

POLICY_BITS: Final = (1 << adaptive.ALPHA_SHIFT) - 1
"""The lower half of a frame's piggyback."""


class _View:
    """A `PolicyView`. One serves all of a node's calls, and works out only what the policy asks for."""

    __slots__ = ("_access", "_queue", "_retrying", "_sizes", "address", "idle_slot")

    def __init__(self, address: int, access: Access, queue: deque[Packet]) -> None:
        self.address = address
        self.idle_slot = 0
        self._access = access
        self._queue = queue
        self._retrying = False
        self._sizes: tuple[int, int] | None = None

    @property
    def turn(self) -> int | None:
        if self._access.state != COUNTING or self._retrying:
            return None
        return max(self.idle_slot, self._access.turn)

    @property
    def size_bytes(self) -> int:
        if self._sizes is not None and self._queue:
            return self._sizes[0]
        return self._queue[0].size_bytes if self._queue else 0

    @property
    def next_bytes(self) -> int:
        if self._sizes is not None:
            return self._sizes[1]
        return self._queue[1].size_bytes if len(self._queue) > 1 else 0


class Schedule:
    """Stands between the policy, which knows no time, and the access, which knows no policy."""

    def __init__(self, settings: Settings, access: Access, queue: deque[Packet], rng: Random) -> None:
        self.policy = find_policy(settings.policy)(settings.weight, settings.alpha, rng)
        self.insane_alphas = 0
        self.delay_slots = 0
        """Added to the policy's turn, while the node waits to be invited."""
        self._access = access
        self._view = _View(settings.address, access, queue)
        self._adapter = None
        if settings.adaptive:
            self._adapter = adaptive.Adapter(settings.profile, settings.branches, access.medium.collisions)

    def tag_with(self, size_bytes: int, next_bytes: int) -> None:
        """A meter's charges, which the policy sees in place of the sizes of the first two packets."""
        self._view._sizes = size_bytes, next_bytes

    def new_packet(self, now: int) -> None:
        view = self._view_at(now)
        view._retrying = False
        if self._adapter is not None:
            self._adapter.since_slot = view.idle_slot
        self._count_to(self.policy.turn_for_new_head(view), now)

    def back_off(self, now: int, slots: int) -> None:
        """The policy's wait after a failed attempt, which is no part of the packet's tag."""
        self._view._retrying = True
        self._access.count_to(self._access.idle_slots(now) + checked_slots(self.policy, slots), now)

    def stood_back(self, now: int) -> None:
        self.policy.on_standing_back(self._view_at(now))

    def retune(self, now: int, weight: float, alpha: float) -> None:
        turn = self.policy.on_weight_or_alpha(self._view_at(now), weight, alpha)
        self.policy.weight, self.policy.alpha = weight, alpha
        self._move(turn, now)

    def piggyback(self, now: int, opening_samples: int) -> int:
        """What a DATA frame tells everyone: α first, since turns are counted by it.

        `now` is the frame's start, where the idle count is the one that its hearers will have.
        """
        policy, view, code = self.policy, self._view_at(now), 0
        if self._adapter is not None:
            slot, collisions = view.idle_slot, self._access.medium.collisions
            alpha = self._adapter.next_alpha(policy.alpha, policy.weight, slot, collisions, opening_samples)
            self._adopt(now, self._adapter, alpha)
            code = adaptive.to_code(alpha)
        bits = checked_between(policy, "its piggyback", policy.piggyback_for_data(view), 0, POLICY_BITS)
        return code << adaptive.ALPHA_SHIFT | bits

    def overheard(self, now: int, frame: Frame) -> None:
        code, bits = frame.piggyback >> adaptive.ALPHA_SHIFT, frame.piggyback & POLICY_BITS
        if code and self._adapter is not None:
            alpha = adaptive.from_code(code)
            if alpha <= max(self.policy.alpha, adaptive.highest_sane(self.policy.weight)):
                self._adopt(now, self._adapter, alpha)
            else:
                self.insane_alphas += 1
        if bits:
            self._move(self.policy.on_piggyback_heard(self._view_at(now), frame.src, bits), now)

    def _view_at(self, now: int) -> _View:
        self._view.idle_slot = self._access.idle_slots(now)
        return self._view

    def _move(self, turn: int | None, now: int) -> None:
        """Only a packet that is counting down to its first attempt has a turn to move.

        Once an invitation is overdue, each frame of another's counts as a slot: idle ones may be rare.
        """
        access, view = self._access, self._view
        if turn is None or access.state != COUNTING or view._retrying:
            return
        if self.delay_slots and access.turn - self.delay_slots <= view.idle_slot:
            access.count_to(access.turn - 1, now)
        else:
            self._count_to(turn, now)

    def _count_to(self, turn: int, now: int) -> None:
        """A turn that has passed is due at once."""
        if type(turn) is not int:
            turn = checked_slots(self.policy, turn)
        slot = self._view.idle_slot
        self._access.count_to((turn if turn > slot else slot) + self.delay_slots, now)

    def _adopt(self, now: int, adapter: adaptive.Adapter, alpha: float) -> None:
        adapter.adopted(self._access.idle_slots(now), self._access.medium.collisions)
        if alpha != self.policy.alpha:
            self.retune(now, self.policy.weight, alpha)
