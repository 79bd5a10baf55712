"""The sender's side of invitations: whether to ask for them, and from whom one is due. See `inviter.py`."""

from typing import Final

from dscfq.mac.inviter import PATIENCE_SLOTS
from dscfq.mac.slots import MediumState
from dscfq.mac.timing import NEVER

_LONG_FIGHT: Final = 3
"""Failures of one packet."""


class Invitee:
    def __init__(self, slot_samples: int) -> None:
        self.inviter = 0
        """The receiver that will invite the next turn."""
        self._slot = slot_samples
        self._suspects_hidden = False
        self._won_at = -NEVER

    def asks(self, medium: MediumState) -> bool:
        return medium.hidden_senders or self._suspects_hidden

    def patience_slots(self, dst: int) -> int:
        return PATIENCE_SLOTS if dst == self.inviter else 0

    def acknowledged(self, by: int, invited: bool) -> None:
        self.inviter = by if invited else 0

    def stood_back(self) -> None:
        """Pulses have not helped, so a rival may be out of earshot."""
        self._suspects_hidden = True

    def packet_ended(self, now: int, failures: int, was_outlasted: bool) -> None:
        if failures >= _LONG_FIGHT and not was_outlasted:
            self._won_at = now

    def turn_began(self, medium: MediumState) -> None:
        """If the last turn ended a long fight, a rival that this node can hear would have gone since."""
        self._suspects_hidden |= medium.energy_end <= self._won_at + self._slot
