"""The MAC of one node. It keeps the queue, and asks each of its parts one question:

    Schedule     At which idle slot is the packet's turn? It asks the policy.
    Access       When may the node send? After a collision it asks the resolver.
    Exchange     Which frame does the sender send next?
    Retries      Is the packet worth another try?
    Responder    What does a receiver deliver and answer?
    Agenda       What is due at a set time?

The caller keeps `medium` up to date, passes on each good frame, calls `expire` when `deadline` comes,
and takes what collects in `events`. Times never go back. A burst is decided at least one turnaround
before it starts, and cannot be withdrawn.

This station sends one frame a turn. `stations.py` names the two that send trains.
"""

import zlib
from collections import deque
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from random import Random

from dscfq.errors import InputError
from dscfq.mac.access import IDLE, SENDING, STANDING_BACK, Access
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.agenda import Agenda
from dscfq.mac.airtime import Airtime
from dscfq.mac.counts import Counts
from dscfq.mac.events import (
    QUEUE_FULL,
    SENT,
    UNREACHABLE,
    Burst,
    Delivered,
    Event,
    Offered,
    Outcome,
    Packet,
    Promise,
)
from dscfq.mac.exchange import Exchange
from dscfq.mac.frames import CTS, DATA, EPOCHS, ETHERTYPE, MAX_PAYLOAD_BYTES, RTS, Frame
from dscfq.mac.handover import Turn
from dscfq.mac.resolver import Attempt
from dscfq.mac.responder import Responder
from dscfq.mac.retries import Retries
from dscfq.mac.schedule import Schedule
from dscfq.mac.sequence import Numbering
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.slots import MediumState
from dscfq.mac.timing import NEVER
from dscfq.mac.train_fields import Ask, Bitmap, Coupling, Lead


class Station:
    backlog_packets = 2
    """What a source that never runs dry keeps in the queue: one packet under way, and one behind it."""

    def __init__(self, settings: Settings, medium: MediumState, start: int = 0, chance: int = 0) -> None:
        """`start` is when the node is switched on. It seeds each life of a node differently.

        A radio's clock may begin alike each time, so on one the epoch also takes a number of true `chance`.
        """
        rng = Random(f"{settings.seed}/{settings.address}/{start}")
        self.settings = settings
        self.address = settings.address
        self.medium = medium
        self.queue: deque[Packet] = deque()
        self.events: list[Event] = []
        self.counts = Counts()
        self.access = Access(settings, medium, rng)
        self.schedule = Schedule(settings, self.access, self.queue, rng)
        self.policy = self.schedule.policy
        self.agenda = Agenda(settings.profile)
        self._airtime = airtime = Airtime(
            settings.profile, settings.data_rate_mbps, settings.control_rate_mbps
        )
        self._profile = settings.profile
        self._numbering = Numbering((rng.randrange(EPOCHS) + chance) % EPOCHS)
        self._exchange = Exchange(settings, airtime, self._numbering, self.schedule)
        self._retries = Retries(settings.max_attempts, self.policy)
        self._responder = Responder(settings, airtime)
        self._life = 1 + zlib.crc32(f"{settings.seed}/{settings.address}/{start}/{chance}".encode()) % (
            2**31 - 1
        )
        self._turn_gap = 0  # of the last lead that was followed

    def send(
        self,
        now: int,
        dst: int,
        payload: bytes,
        ethertype: int = ETHERTYPE,
        tag: object = None,
        waiting: int = 0,
    ) -> Packet:
        """Offer a packet. If the queue is full, its outcome follows at once.

        `waiting` packets that the caller holds back count as queued.
        """
        check_packet(self.address, dst, payload, ethertype)
        packet = Packet(self.counts.offered, dst, payload, ethertype, tag)
        self.counts.offered += 1
        self.events.append(Offered(now, packet))
        if len(self.queue) + waiting >= self.settings.queue:
            self.counts.refused += 1
            self.events.append(Outcome(now, packet, QUEUE_FULL, 0))
        else:
            self.queue.append(packet)
            if self.access.state == IDLE:
                self._next_packet(now)
        return packet

    def retune(self, now: int, weight: float | None = None, alpha: float | None = None) -> None:
        """Change the weight or α, also for the packet that is counting down."""
        weight = self.policy.weight if weight is None else check_limit("weight", weight)
        alpha = self.policy.alpha if alpha is None else check_limit("alpha", alpha)
        self._retuned(now, weight, alpha)

    def counters(self) -> dict[str, int]:
        """`counts`, and what was heard but not obeyed."""
        reorder = self._responder.reorder
        return asdict(self.counts) | {
            "duplicates": self.counts.duplicates + reorder.duplicates,
            "unheld": reorder.unheld,
            "blips": self.medium.blips,
            "insane_durations": self.medium.insane_durations,
            "insane_alphas": self.schedule.insane_alphas,
        }

    def deadline(self) -> int:
        """When the next decision is due, if nothing more is heard."""
        deadline, planned = self.access.deadline(), self.agenda.due
        return deadline if deadline < planned else planned

    def promise(self, now: int, next_packet: int) -> Promise:
        promise, planned = self.access.promise(now, next_packet), self.agenda.start
        if planned == NEVER:
            return promise
        return Promise(now, max(now + 1, min(promise.until, planned)), 0, 0)  # energy does not put it off

    def expire(self, now: int) -> None:
        """The deadline has come."""
        if self.agenda.due <= now:
            self.agenda.act(now)
        else:
            self._expire_access(now)

    def _expire_access(self, now: int) -> None:
        """Give up on an answer, pulse, or open an exchange."""
        access = self.access
        if access.state == SENDING:
            self._attempt_failed(now)
            return
        start = now + self._profile.turnaround_samples
        slots = access.decide(start)
        if slots:
            self._transmit(Burst(start, start + slots * self._profile.slot_samples))
        elif access.state == SENDING:
            self._open_exchange(start)

    def receive(self, now: int, frame: Frame, end: int, clear: bool) -> None:
        """A frame with a good FCS. `clear` says that no other exchange had reserved the medium."""
        kind = frame.kind
        if frame.src == self.address or not (frame.dst == self.address or frame.concerns_all):
            return
        if self._exchange.shows_other_timing(frame, end):
            self.counts.other_timing += 1
        if unreachable := self._retries.unreachable:
            unreachable.discard(frame.src)
        if frame.piggyback:
            self._piggyback_heard(now, frame)
        if frame.fields is not None:
            self._receive_of_trains(now, frame, end)
        elif frame.dst != self.address:
            if kind == DATA and frame.dst & GROUP_BIT:
                self._deliver_broadcast(frame, end)
        elif kind == DATA:
            if self._responder.is_new(frame):
                self._deliver(frame, end)
            else:
                self.counts.duplicates += 1
            self._answer(now, end, self._responder.ack(frame, self._after_sifs(now, end)))
        elif kind == RTS:
            if cts := self._responder.cts(frame, self._after_sifs(now, end), clear):
                self._answer(now, end, cts)
        elif kind == self._exchange.awaited and self._exchange.is_in_time(end - self.access.own_end):
            self._answered(now, kind, end)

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

    def _ask_heard(self, now: int, src: int, ask: Ask) -> None:
        """For a station that takes turns in chains."""

    def _block_ack_heard(self, now: int, frame: Frame, bitmap: Bitmap, end: int) -> None:
        """For a station that sends trains."""

    def _piggyback_heard(self, now: int, frame: Frame) -> None:
        self.schedule.overheard(now, frame)

    def _retuned(self, now: int, weight: float, alpha: float) -> None:
        self.schedule.retune(now, weight, alpha)

    def _head(self) -> Packet:
        """The first packet of the turn under way."""
        return self.queue[0]

    def _next_packet(self, now: int) -> None:
        self._exchange.awaited = 0
        self._retries.new_packet()
        if self.queue:
            guarded = self._head().dst & GROUP_BIT and self.policy.pulses
            self.access.pulse_before(self._attempt() if guarded else None)
            self.schedule.new_packet(now)
        else:
            self.access.state = IDLE

    def _open_exchange(self, start: int) -> None:
        packet = self.queue[0]
        self._transmit(self._exchange.open(start, packet, packet.dst in self._retries.unreachable))
        if packet.dst & GROUP_BIT:
            self._finish(start, SENT, self.access.own_end)

    def _answered(self, now: int, kind: int, end: int) -> None:
        self._retries.unreachable.discard(self._head().dst)
        if kind == CTS:
            self._retries.own_cts_heard()
            self._cleared(self._after_sifs(now, end))
        else:
            self._finish(now, SENT, end)

    def _cleared(self, start: int) -> None:
        """The CTS has come."""
        self._transmit(self._exchange.data(start, self.queue[0]))

    def _answer(self, now: int, end: int, answer: Burst) -> None:
        """A node that is sending cannot answer. One that awaits an answer of its own now gets none."""
        if self.access.own_end > end:
            return
        if self.access.state == SENDING:
            self._attempt_failed(now)
        self._transmit(answer)

    def _after_sifs(self, now: int, end: int) -> int:
        due, soonest = end + self._profile.sifs_samples, now + self._profile.turnaround_samples
        return due if due > soonest else soonest

    def _attempt_failed(self, now: int) -> None:
        """Give up, or back off as the policy says, or else do as the resolver says."""
        self.counts.failed_attempts += 1
        self._exchange.awaited = 0
        if not self._retries.failed(self._head().dst, self.medium.hidden_answers):
            self._give_up(now)
        elif (slots := self.policy.retry(self._retries.failures)) is not None:
            self.access.pulse_before(None)
            self.schedule.back_off(now, slots)
        else:
            self.access.resolve(self._attempt(), now)
            if self.access.state == STANDING_BACK:
                self.schedule.stood_back(now)

    def _attempt(self) -> Attempt:
        packet = self._head()
        return Attempt(
            failures=self._retries.failures,
            broadcast=bool(packet.dst & GROUP_BIT),
            probe=packet.dst in self._retries.unreachable,
            opening_slots=self._exchange.opening_samples(packet) // self._profile.slot_samples,
        )

    def _give_up(self, now: int) -> None:
        self._finish(now, UNREACHABLE, now)

    def _finish(self, now: int, status: str, end: int) -> None:
        self._tell(now, self.queue.popleft(), status, end)
        self._next_packet(now)

    def _settle(self, now: int, packets: Iterable[Packet], status: str, end: int) -> None:
        for packet in packets:
            self.queue.remove(packet)
            self._tell(now, packet, status, end)

    def _tell(self, now: int, packet: Packet, status: str, end: int) -> None:
        if status == SENT:
            self.counts.sent += 1
        else:
            self.counts.given_up += 1
        self.events.append(Outcome(end, packet, status, self.access.idle_slots(now)))

    def _deliver_broadcast(self, frame: Frame, end: int) -> None:
        for earlier in self._responder.reorder.abandon(frame.src):
            self._deliver(earlier, end)
        self._deliver(frame, end)

    def _deliver(self, frame: Frame, end: int) -> None:
        self.counts.received += 1
        self.events.append(Delivered(end, frame))

    def _transmit(self, burst: Burst) -> None:
        self.access.own_end = burst.end
        self.events.append(burst)


def check_packet(src: int, dst: int, payload: bytes, ethertype: int) -> None:
    if not 0 < len(payload) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"a payload must have 1 to {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    if dst == src:
        raise InputError("a node cannot send to itself")
    if not 0 <= ethertype <= 0xFFFF:
        raise InputError(f"an ethertype has 16 bits, unlike {ethertype}")
