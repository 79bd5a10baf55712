"""A receiver counts down for its hidden senders, and *invites* each when its announced turn has come.

    receiver   CTS to itself | CTS to a |      | ACK |      CTS to itself | CTS to b | ...
    a                                   | DATA |

Senders that cannot hear each other disagree about the idle slots. Their receiver hears them all, and all hear
it. The first CTS is there to be collided with: a node that started in the same slot still hears the second.
"""

from random import Random
from typing import Final

from dscfq.mac.access import IDLE, Access
from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst
from dscfq.mac.frames import CTS, MAX_DURATION, Frame
from dscfq.mac.policies.announced import NOTHING_NEXT, SLOT, decode
from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState

MOST_INVITATIONS: Final = 3
"""For one turn. A sender that stays silent is then forgotten."""
PATIENCE_SLOTS: Final = 64
"""A sender waits so long after its turn for its invitation, and then goes by itself."""


class Inviter:
    def __init__(self, settings: Settings, medium: MediumState, airtime: Airtime) -> None:
        self.access = Access(settings, medium, Random(0))
        self._settings, self._airtime = settings, airtime
        self._turns: dict[int, tuple[int, int, bool]] = {}  # the time, the address, and whether in trains
        self._invitations = (0, 0)

    def __contains__(self, src: int) -> bool:
        return src in self._turns

    def announced(self, now: int, frame: Frame, bits: int) -> None:
        """A DATA frame for this node, with these bits of `announced`'s."""
        self._turns.pop(frame.src, None)
        if frame.invited and bits > NOTHING_NEXT and len(self._turns) < MAX_PEERS:
            time = self.access.idle_slots(now) * SLOT + decode(bits)
            self._turns[frame.src] = time, frame.src, frame.in_train
        self._invitations = (0, 0)
        self._count(now)

    def invite(self, now: int) -> list[Burst]:
        """The deadline has come. Nobody knows how long the DATA will be, so the answer to it ends the NAV."""
        _, dst, in_train = min(self._turns.values())
        self._invitations = dst, 1 + self._invitations[1] * (self._invitations[0] == dst)
        if self._invitations[1] == MOST_INVITATIONS:
            del self._turns[dst]
        self._count(now)
        settings, airtime = self._settings, self._airtime
        longest = MAX_DURATION if in_train else airtime.longest_duration[CTS]
        frames = (
            Frame(CTS, airtime.duration(airtime.after_data), settings.address, invited=True),
            Frame(CTS, longest, dst, in_train=in_train, invited=True),
        )
        first = now + settings.profile.turnaround_samples
        starts = first, first + airtime.after_data
        return [
            Burst(start, start + airtime.answer, frame, settings.control_rate_mbps)
            for start, frame in zip(starts, frames, strict=True)
        ]

    def _count(self, now: int) -> None:
        if self._turns:
            self.access.count_to(min(self._turns.values())[0] // SLOT, now)
        else:
            self.access.state = IDLE
