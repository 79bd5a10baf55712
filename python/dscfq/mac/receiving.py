"""The half of a station that receives: it delivers, answers and invites. `station.py` adds the sending."""

from abc import ABC, abstractmethod
from functools import partial
from random import Random

from dscfq.mac.access import SENDING, Access
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.agenda import Agenda
from dscfq.mac.airtime import Airtime
from dscfq.mac.counts import Counts
from dscfq.mac.events import (
    Burst,
    Delivered,
    Event,
)
from dscfq.mac.frames import CTS, DATA, Frame
from dscfq.mac.handover import Turn
from dscfq.mac.inviter import Inviter
from dscfq.mac.responder import Responder
from dscfq.mac.schedule import POLICY_BITS
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from dscfq.mac.train_fields import Ask, Bitmap, Coupling, Lead


class Receiving(ABC):
    def __init__(self, settings: Settings, medium: MediumState, rng: Random) -> None:
        self.settings = settings
        self.address = settings.address
        self.medium = medium
        self.events: list[Event] = []
        self.counts = Counts()
        self.access = Access(settings, medium, rng)
        self.agenda = Agenda(settings.profile)
        self._profile = settings.profile
        self._airtime = Airtime(settings.profile, settings.control_rate_mbps)
        self._responder = Responder(settings, self._airtime)
        self._inviter: Inviter | None = None
        self._turn_gap = 0  # of the last lead that was followed

    @abstractmethod
    def _attempt_failed(self, now: int) -> None: ...

    def _receive_single(self, now: int, frame: Frame, end: int, clear: bool) -> None:
        if frame.dst != self.address:
            if frame.kind == DATA and frame.dst & GROUP_BIT:
                self._deliver_broadcast(frame, end)
        elif frame.kind == DATA:
            if self._responder.is_new(frame):
                self._deliver(frame, end)
            else:
                self.counts.duplicates += 1
            self._answer(now, end, self._responder.ack(frame, self._after_sifs(now, end)))
        elif cts := self._responder.cts(frame, self._after_sifs(now, end), clear):
            self._answer(now, end, cts)

    def _enrol(self, now: int, frame: Frame) -> None:
        if self._inviter is None:
            self._inviter = Inviter(self.settings, self.medium, self._airtime)
            self._inviter.access.own_end = self.access.own_end
        self._inviter.announced(now, frame, frame.piggyback & POLICY_BITS)

    def _receive_of_trains(self, now: int, frame: Frame, end: int) -> None:
        fields = frame.fields
        if isinstance(fields, Lead):
            self._follow_lead(now, frame, fields, end)
        elif isinstance(fields, Ask):
            self._ask_heard(now, frame.src, fields)
        elif frame.dst != self.address:
            if frame.kind == DATA and frame.dst & GROUP_BIT:
                self._deliver_broadcast(frame, end)
        elif isinstance(fields, Bitmap):
            self._block_ack_heard(now, frame, fields, end)
        elif isinstance(fields, Coupling):
            for released in self._responder.reorder.take(frame, fields.life, fields.behind):
                self._deliver(released, end)
            if fields.wants_answer and (
                answer := self._responder.block_ack(frame.src, self._after_sifs(now, end))
            ):
                self._answer(now, end, answer)

    def _follow_lead(self, now: int, frame: Frame, lead: Lead, end: int) -> None:
        """Any node answers the trains of a chain, though only a `ChainStation` takes turns in one."""
        responder = self._responder
        turn = responder.layout.turn(lead, end)
        if (
            turn is None or abs(turn.gap - self._turn_gap) < responder.layout.guard
        ):  # or it is the second copy
            return
        self._turn_gap = turn.gap
        if (owed := responder.owed_in_turn(end)) is not None:
            self.agenda.plan("answer", turn.gap, partial(self._answer_in_gap, owed))
        if frame.dst == self.address:
            for released in responder.reorder.follow(frame.src, lead.life, frame.count):
                self._deliver(released, end)
            if lead.successor:
                responder.owes_answer_after(frame.src, turn)
            else:
                start = responder.layout.last_answer(turn)
                self.agenda.plan("last answer", start, partial(self._answer_in_gap, frame.src))
        self._turn_begins(now, frame.src, lead, turn)

    def _answer_in_gap(self, src: int, now: int, start: int) -> None:
        if start >= self.access.own_end and (answer := self._responder.block_ack(src, start)):
            self._transmit(answer)

    def _turn_begins(self, now: int, src: int, lead: Lead, turn: Turn) -> None:
        """For a station that takes turns in chains."""
        return

    def _ask_heard(self, now: int, src: int, ask: Ask) -> None:
        """For a station that takes turns in chains."""
        return

    def _block_ack_heard(self, now: int, frame: Frame, bitmap: Bitmap, end: int) -> None:
        """For a station that sends trains."""
        return

    def _answer(self, now: int, end: int, answer: Burst) -> None:
        """A node that is sending cannot answer. One that awaits an answer of its own now gets none."""
        if self.access.own_end > end:
            return
        if self.access.state == SENDING:
            self._attempt_failed(now)
        if self._inviter is not None and answer.frame is not None and answer.frame.kind != CTS:
            answer.frame.invited = answer.frame.dst in self._inviter
        self._transmit(answer)

    def _after_sifs(self, now: int, end: int) -> int:
        due, soonest = end + self._profile.sifs_samples, now + self._profile.turnaround_samples
        return due if due > soonest else soonest

    def _deliver_broadcast(self, frame: Frame, end: int) -> None:
        for earlier in self._responder.reorder.abandon(frame.src):
            self._deliver(earlier, end)
        self._deliver(frame, end)

    def _deliver(self, frame: Frame, end: int) -> None:
        self.counts.received += 1
        self.events.append(Delivered(end, frame))

    def _transmit(self, burst: Burst) -> None:
        self.access.own_end = burst.end
        if self._inviter is not None:
            self._inviter.access.own_end = burst.end
        self.events.append(burst)
