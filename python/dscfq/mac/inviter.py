"""A receiver counts down for its hidden senders, and *invites* each when its announced turn has come.

    receiver   CTS to itself | CTS to a |      | ACK |      CTS to itself | CTS to b | ...
    a                                   | DATA |

Senders that cannot hear each other disagree about the idle slots. Their receiver hears them all, and all hear
it. The first CTS is there to be collided with: a node that started in the same slot still hears the second.
Both reserve the air for the DATA, so a bystander must lose both to run into it.

A newcomer finds no room between invitations. So after a collision one goes to everybody: an *opening*, in
which only those may send who have tried and failed.

Other receivers may invite too. Each keeps the line of all announced turns that it hears, and waits a slot for
each that is ahead.
"""

from random import Random
from typing import Final

from dscfq.mac.access import IDLE, Access
from dscfq.mac.addresses import BROADCAST
from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst
from dscfq.mac.frames import CTS, MAX_DURATION, Frame
from dscfq.mac.policies.announced import NOTHING_NEXT, SLOT, Line, decode
from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState

MOST_INVITATIONS: Final = 3
"""For one turn. A sender that stays silent is then forgotten."""
PATIENCE_SLOTS: Final = 64
"""After its turn a sender waits so many idle slots or frames for its invitation. Then it goes by itself."""
OPENING_SLOTS: Final = 24
_INVITATIONS_PER_OPENING: Final = 3
"""At least so many lie between two openings, since a lossy link looks like collisions too."""


class Inviter:
    def __init__(self, settings: Settings, medium: MediumState, airtime: Airtime) -> None:
        self.access = Access(settings, medium, Random(0))
        self._line = Line()
        self._settings, self._airtime = settings, airtime
        self._turns: dict[int, tuple[int, int, bool]] = {}  # the time, the address, and whether in trains
        self._invitations = (0, 0)
        self._collisions = self._since_opening = self._opening_end = 0

    def __contains__(self, src: int) -> bool:
        return src in self._turns

    def announced(self, now: int, frame: Frame, bits: int) -> None:
        """A DATA frame for any node, with these bits of `announced`'s."""
        slot = self.access.idle_slots(now)
        time = slot * SLOT + decode(bits) if bits > NOTHING_NEXT else None
        self._line.catch_up(slot)
        self._line.move(frame.src, time)
        self._turns.pop(frame.src, None)
        if frame.dst == self._settings.address:
            if frame.invited and time is not None and len(self._turns) < MAX_PEERS:
                self._turns[frame.src] = time, frame.src, frame.in_train
            self._invitations = (0, 0)
        self._count(now)

    def invite(self, now: int) -> list[Burst]:
        """The deadline has come. Nobody knows how long the DATA will be, so the answer to it ends the NAV."""
        settings, airtime = self._settings, self._airtime
        first, collisions = now + settings.profile.turnaround_samples, self.access.medium.collisions
        self._since_opening += 1
        if collisions != self._collisions and self._since_opening > _INVITATIONS_PER_OPENING:
            opening = OPENING_SLOTS * settings.profile.slot_samples + airtime.rts
            dst, in_train, longest = BROADCAST, False, airtime.duration(opening)
            self._collisions, self._since_opening = collisions, 0
            self._opening_end = first + airtime.after_data + airtime.answer + opening
        else:
            _, dst, in_train = min(self._turns.values())
            longest = MAX_DURATION if in_train else airtime.longest_duration[CTS]
            self._invitations = dst, 1 + self._invitations[1] * (self._invitations[0] == dst)
            if self._invitations[1] == MOST_INVITATIONS:
                del self._turns[dst]
        self._count(now)
        frames = (
            Frame(CTS, longest, settings.address, in_train=in_train, invited=True),
            Frame(CTS, longest, dst, in_train=in_train, invited=True),
        )
        starts = first, first + airtime.after_data
        return [
            Burst(start, start + airtime.answer, frame, settings.control_rate_mbps)
            for start, frame in zip(starts, frames, strict=True)
        ]

    def _count(self, now: int) -> None:
        if self._turns:
            turn = self._line.turn_of(min(self._turns.values())[:2])
            self.access.count_to(turn, max(now, self._opening_end))
        else:
            self.access.state = IDLE
