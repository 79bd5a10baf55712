"""Backoff tags with compensation: equations 2 and 3 of the paper, in integers.

Together they say: add αL/φ to what was left over, wait the whole part, and keep the rest (−αε).
α and φ are taken as the decimals that the user wrote, so nothing drifts in a run of any length.
"""

from decimal import Decimal
from functools import lru_cache
from random import Random

from dscfq.mac.policy import Policy, PolicyView

_RESOLUTION = 1 << 32
"""Spare precision for the remainder, which is rounded only when α or the weight changes."""


class Dscfq(Policy):
    def __init__(self, weight: float, alpha: float, rng: Random) -> None:
        super().__init__(weight, alpha, rng)
        self._per_byte, self._per_slot = slots_per_byte(alpha, weight)
        self._remainder = 0

    def backoff(self, size_bytes: int) -> int:
        slots, self._remainder = divmod(self._remainder + size_bytes * self._per_byte, self._per_slot)
        return slots

    def on_weight_or_alpha(self, view: PolicyView, weight: float, alpha: float) -> int | None:
        return self._rescaled_turn(view.turn, view.idle_slot, weight, alpha)

    def _rescaled_turn(self, turn: int | None, slot: int, weight: float, alpha: float) -> int | None:
        """Count down in virtual time: the bytes still owed stay the same, the slots change."""
        per_byte, per_slot = slots_per_byte(alpha, weight)
        slots_left = 0 if turn is None else turn - slot
        self._remainder = (slots_left * self._per_slot + self._remainder) * per_byte // self._per_byte
        self._per_byte, self._per_slot = per_byte, per_slot
        if turn is None:
            return None
        slots_left, self._remainder = divmod(self._remainder, per_slot)
        return slot + slots_left


@lru_cache(maxsize=256)
def slots_per_byte(alpha: float, weight: float) -> tuple[int, int]:
    """α/φ as a numerator and a denominator."""
    (a, b), (c, d) = Decimal(str(alpha)).as_integer_ratio(), Decimal(str(weight)).as_integer_ratio()
    return a * d * _RESOLUTION, b * c * _RESOLUTION
