"""Keeps the turn of a node's next packet right while the weight and α change."""

from random import Random

from dscfq.mac import adaptive
from dscfq.mac.access import COUNTING, Access
from dscfq.mac.frames import Frame
from dscfq.mac.policies import find_policy
from dscfq.mac.settings import Settings


class Schedule:
    """Stands between the policy, which knows no time, and the access, which knows no policy."""

    def __init__(self, settings: Settings, access: Access, rng: Random) -> None:
        self.policy = find_policy(settings.policy)(settings.weight, settings.alpha, rng)
        self.insane_alphas = 0
        self._access = access
        self._address = settings.address
        self._piggybacks = settings.reads_piggyback
        self._retrying = False
        self._adapter = None
        if settings.adaptive:
            self._adapter = adaptive.Adapter(settings.profile, settings.branches, access.medium.collisions)

    def new_packet(self, now: int, size_bytes: int) -> None:
        slot = self._access.idle_slots(now)
        self._retrying = False
        if self._adapter is not None:
            self._adapter.since_slot = slot
        self._access.count_to(self.policy._turn(size_bytes, slot), now)

    def wait(self, now: int, slots: int) -> None:
        """A backoff after a failed attempt, which is no part of the packet's tag."""
        self._retrying = True
        self._access.count_to(self._access.idle_slots(now) + slots, now)

    def retune(self, now: int, weight: float, alpha: float) -> None:
        access = self._access
        slot = access.idle_slots(now)
        turn = self.policy._retune(
            weight, alpha, slot, max(slot, access.turn) if self._waiting_for_turn() else None
        )
        if turn is not None:
            access.count_to(turn, now)

    def piggyback(self, now: int, opening_samples: int, next_bytes: int | None) -> int:
        """What a DATA frame tells everyone: α first, since turns are counted by it.

        `now` is the frame's start, where the idle count is the one that its hearers will have.
        """
        if not self._piggybacks:
            return 0
        policy, access, code = self.policy, self._access, 0
        slot, collisions = access.idle_slots(now), access.medium.collisions
        if self._adapter is not None:
            alpha = self._adapter.next_alpha(policy.alpha, policy.weight, slot, collisions, opening_samples)
            self._adopt(now, self._adapter, alpha)
            code = adaptive.to_code(alpha)
        return code << adaptive.ALPHA_SHIFT | policy._announce(self._address, next_bytes, slot)

    def overheard(self, now: int, frame: Frame) -> None:
        code, field = divmod(frame.piggyback, 1 << adaptive.ALPHA_SHIFT)
        if code and self._adapter is not None:
            alpha = adaptive.from_code(code)
            if alpha <= max(self.policy.alpha, adaptive.highest_sane(self.policy.weight)):
                self._adopt(now, self._adapter, alpha)
            else:
                self.insane_alphas += 1
        if field:
            turn = self.policy._overheard(frame.src, field, self._access.idle_slots(now))
            if turn is not None and self._waiting_for_turn():
                self._access.count_to(turn, now)

    def _waiting_for_turn(self) -> bool:
        return self._access.state == COUNTING and not self._retrying

    def _adopt(self, now: int, adapter: adaptive.Adapter, alpha: float) -> None:
        adapter.adopted(self._access.idle_slots(now), self._access.medium.collisions)
        if alpha != self.policy.alpha:
            self.retune(now, self.policy.weight, alpha)
