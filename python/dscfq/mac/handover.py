"""The times within a turn under timed handover. Every node works them out alike from a lead that it hears.

    | lead | lead | DATA DATA DATA |   | block ACK | ask | ask |   | the successor's lead
                                       ^ the gap

The block ACK is for the train before this one. Whatever answers a lead starts SIFS after it at the soonest.
"""

from typing import Final, NamedTuple

from dscfq.mac.frames import ASK_BYTES, LEAD_BYTES, block_ack_bytes
from dscfq.mac.timing import Profile
from dscfq.mac.train_fields import WINDOW_FRAMES, Lead
from dscfq.phy.rates import RATES_MBPS, frame_samples

LEAD_COPIES: Final = 2
"""With one, a twentieth of the frames lost would break the chain so often as to cost a tenth of the air."""
FEW_ASK_SLOTS: Final = 2
LONGEST_TRAIN_US: Final = 2_000_000
_GUARD_S: Final = 6e-4
"""A USRP is deaf while its transmitter settles, before each burst."""
_LONGEST_GUARD_S: Final = 5e-3
_ASK_GUARD_SAMPLES: Final = 400
"""A device sends up to 160 samples after the time that it was given, and a short burst is heard as late."""


class Turn(NamedTuple):
    train_end: int
    gap: int
    following: int
    """When the successor starts."""


class Layout:
    def __init__(self, profile: Profile) -> None:
        slowest = RATES_MBPS[0]
        self.guard = max(profile.samples(_GUARD_S), profile.misalignment_samples)
        """The silence between two nodes' bursts, and between two of one node's."""
        self.leads = LEAD_COPIES * frame_samples(LEAD_BYTES, slowest)
        self._sifs = profile.sifs_samples
        self._block_ack = frame_samples(block_ack_bytes(WINDOW_FRAMES), slowest) + _ASK_GUARD_SAMPLES
        self._ask = frame_samples(ASK_BYTES, slowest) + _ASK_GUARD_SAMPLES
        self._longest = profile.samples(2 * LONGEST_TRAIN_US / 1e6) + 2 * profile.sifs_samples
        self.most_ask_slots = (profile.sifs_samples - 2 * self.guard - self._block_ack) // self._ask
        """Any more, and a node that waits to pulse would take the gap for the end of an exchange."""
        self.is_possible = (
            profile.has_long_slots
            and self.most_ask_slots >= FEW_ASK_SLOTS
            and self.guard <= profile.samples(_LONGEST_GUARD_S)
        )
        """Not on a HackRF, whose bursts are too far off their time, and not where slots are short."""

    def gap_after(self, leads_end: int, train_end: int) -> int:
        return max(train_end + self.guard, leads_end + self._sifs)

    def turn(self, lead: Lead, end: int) -> Turn | None:
        """`end` is the lead frame's. None for times that no train could have."""
        if not lead.train_samples < lead.gap_samples <= self._longest or lead.gap_samples < self._sifs:
            return None
        gap = end + lead.gap_samples
        return Turn(end + lead.train_samples, gap, self.ask_start(gap, lead.ask_slots) + self.guard)

    def ask_start(self, gap: int, slot: int) -> int:
        return gap + self._block_ack + slot * self._ask

    def last_answer(self, turn: Turn) -> int:
        """Where nobody follows, the receiver need not wait for another train."""
        return max(turn.following, turn.train_end + self._sifs)
