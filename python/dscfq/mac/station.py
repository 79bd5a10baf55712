"""The MAC of one node. It keeps the queue, and asks each of its parts one question:

    Schedule     At which idle slot is the packet's turn? It asks the policy.
    Access       When may the node send? After a collision it asks the resolver.
    Exchange     Which frame does the sender send next?
    Retries      Is the packet worth another try?
    Responder    What does a receiver deliver and answer?
    Inviter      Which hidden sender does a receiver call on next?
    Agenda       What is due at a set time?
    Invitee      Does a sender wait to be called on?
    RateControl  At which rate does DATA go?
    Meter        What is a turn charged?

The caller keeps `medium` up to date, passes on each good frame, calls `expire` when `deadline` comes,
and takes what collects in `events`. Times never go back. A burst is decided at least one turnaround
before it starts, and cannot be withdrawn.

This station sends one frame a turn, and `receiving.py` is its other half. `stations.py` names the two that
send trains.
"""

import math
import zlib
from collections import deque
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from random import Random

from dscfq.errors import InputError
from dscfq.mac.access import CONTENDING, IDLE, SENDING, STANDING_BACK
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.events import (
    QUEUE_FULL,
    SENT,
    UNREACHABLE,
    Burst,
    Offered,
    Outcome,
    Packet,
    Promise,
)
from dscfq.mac.exchange import Exchange
from dscfq.mac.frames import ACK, CTS, DATA, EPOCHS, ETHERTYPE, MAX_PAYLOAD_BYTES, RTS, Frame
from dscfq.mac.invitee import Invitee
from dscfq.mac.inviter import OPENING_SLOTS
from dscfq.mac.meter import Meter, burst_overhead_samples
from dscfq.mac.rate_control import RateControl
from dscfq.mac.receiving import Receiving
from dscfq.mac.resolver import Attempt
from dscfq.mac.retries import Retries
from dscfq.mac.schedule import Schedule
from dscfq.mac.sequence import Numbering
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.slots import MediumState
from dscfq.mac.timing import NEVER
from dscfq.mac.train_fields import Bitmap


class Station(Receiving):
    backlog_packets = 2
    """What a source that never runs dry keeps in the queue: one packet under way, and one behind it."""

    def __init__(self, settings: Settings, medium: MediumState, start: int = 0, chance: int = 0) -> None:
        """`start` is when the node is switched on. It seeds each life of a node differently.

        A radio's clock may begin alike each time, so on one the epoch also takes a number of true `chance`.
        """
        rng = Random(f"{settings.seed}/{settings.address}/{start}")
        super().__init__(settings, medium, rng)
        self.queue: deque[Packet] = deque()
        self.schedule = Schedule(settings, self.access, self.queue, rng)
        self.policy = self.schedule.policy
        self.rates = RateControl(
            settings, 0 if settings.train_us else (1 + settings.rts) * burst_overhead_samples(settings)
        )
        self._meter = (
            Meter(settings)
            if settings.train_us or settings.hands_over or settings.share == "airtime"
            else None
        )
        self._invitee = Invitee(settings.profile.slot_samples)
        self._protected = False  # whether the medium was reserved for the DATA under way
        self._numbering = Numbering((rng.randrange(EPOCHS) + chance) % EPOCHS)
        self._exchange = Exchange(settings, self._airtime, self._numbering, self.rates)
        self._retries = Retries(settings.max_attempts, self.policy)
        self._life = 1 + zlib.crc32(f"{settings.seed}/{settings.address}/{start}/{chance}".encode()) % (
            2**31 - 1
        )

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

    def retune(
        self,
        now: int,
        weight: float | None = None,
        alpha: float | None = None,
        data_rate_mbps: int | str | None = None,
    ) -> None:
        """Change the weight or α, also for the packet that is counting down; or the rate of DATA."""
        if data_rate_mbps is not None:
            self.rates.setting = check_limit("data_rate_mbps", data_rate_mbps)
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

    @property
    def has_plans(self) -> bool:
        """Whether anything but its own access to the medium has a deadline."""
        return self.agenda.due != NEVER or self._inviter is not None

    def deadline(self) -> int:
        """When the next decision is due, if nothing more is heard."""
        deadline, planned = self.access.deadline(), self.agenda.due
        if self._inviter is not None:
            planned = min(planned, self._inviter.access.deadline())
        return deadline if deadline < planned else planned

    def promise(self, now: int, next_packet: int) -> Promise:
        promise, planned = self.access.promise(now, next_packet), self.agenda.start
        if self._inviter is not None:
            promise = Promise(*map(min, promise, self._inviter.access.promise(now, NEVER)))
        if planned == NEVER:
            return promise
        return Promise(now, max(now + 1, min(promise.until, planned)), 0, 0)  # energy does not put it off

    def expire(self, now: int) -> None:
        """The deadline has come."""
        if self.agenda.due <= now:
            self.agenda.act(now)
        elif self._inviter is None or self.access.deadline() <= now:
            self._expire_access(now)
        else:
            for burst in self._inviter.invite(now):
                self._transmit(burst)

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
            if self._meter is not None:
                self._meter.pulse(slots * self._profile.slot_samples)
        elif access.state == SENDING:
            self._invitee.turn_began(self.medium)
            self._open_exchange(start)

    def receive(self, now: int, frame: Frame, end: int, clear: bool, snr_db: float = math.inf) -> None:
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
            if self._inviter is not None or (frame.invited and frame.dst == self.address):
                self._enrol(now, frame)
        if frame.fields is not None:
            if isinstance(frame.fields, Bitmap) and frame.dst == self.address:
                self.rates.answer_heard(frame.src, snr_db)
            self._receive_of_trains(now, frame, end)
        elif kind == CTS and frame.dst & GROUP_BIT:
            self._opening_heard(now, frame, end)
        elif frame.dst != self.address or kind in (DATA, RTS):
            self._receive_single(now, frame, end, clear)
        elif kind == CTS and frame.invited:
            self._invitation_heard(now, end, snr_db)
        elif kind == self._exchange.awaited and self._exchange.is_in_time(end - self.access.own_end):
            self._answered(now, frame, end, snr_db)

    def _invitation_heard(self, now: int, end: int, snr_db: float) -> None:
        if self.queue and self._head().dst == self._invitee.inviter and self.access.own_end <= end:
            self.rates.answer_heard(self._invitee.inviter, snr_db)
            self.access.state, self._protected = SENDING, True
            if self._meter is not None:
                self._meter.frames(self._airtime.answer)  # its two frames, as if one asked for the other
            self._invited(self._after_sifs(now, end))

    def _opening_heard(self, now: int, frame: Frame, end: int) -> None:
        if frame.invited and self.policy.invitable and not self.settings.hands_over:
            offset = self.policy.rng.randrange(OPENING_SLOTS) * self._profile.slot_samples
            self.agenda.plan("opening", self._after_sifs(now, end) + offset, partial(self._use_opening, end))

    def _use_opening(self, began: int, now: int, start: int) -> None:
        """Unless someone else has taken it."""
        medium, access = self.medium, self.access
        free = not medium.busy and max(medium.energy_end, access.own_end) < began + self._profile.slot_samples
        if free and self._retries.failures and access.state in (CONTENDING, STANDING_BACK):
            access.state = SENDING
            self._open_exchange(start)

    def _piggyback_heard(self, now: int, frame: Frame) -> None:
        self.schedule.overheard(now, frame)

    def _retuned(self, now: int, weight: float, alpha: float) -> None:
        self.schedule.retune(now, weight, alpha)

    def _head(self) -> Packet:
        """The first packet of the turn under way."""
        return self.queue[0]

    def _next_packet(self, now: int) -> None:
        self._exchange.awaited = 0
        self._invitee.packet_ended(now, self._retries.failures, self.access.was_outlasted)
        self._retries.new_packet()
        if not self.queue:
            self.access.state = IDLE
            return
        head = self._head()
        if (meter := self._meter) is not None:
            samples = self._airtime.data(head.size_bytes, self.rates.to(head.dst))
            tag = meter.first_tag(head.size_bytes, samples) if self.access.state == IDLE else meter.next_tag()
            self.schedule.tag_with(max(1, tag), 0)
        self.schedule.delay_slots = self._invitee.patience_slots(head.dst)
        self.access.pulse_before(self._attempt() if head.dst & GROUP_BIT and self.policy.pulses else None)
        self.schedule.new_packet(now)

    def _needs_rts(self, dst: int) -> bool:
        """A dead receiver is probed cheaply, and `auto` must know why a frame was lost."""
        retries = self._retries
        return dst in retries.unreachable or (retries.failures > 0 and self.rates.adapts)

    def _open_exchange(self, start: int) -> None:
        packet, self._protected = self.queue[0], False
        burst = self._exchange.open(start, packet, self._needs_rts(packet.dst))
        if burst.packet is None:
            self._request([burst])
        else:
            self._send_data([burst], 1)
        if packet.dst & GROUP_BIT:
            self._finish(start, SENT, self.access.own_end)

    def _request(self, bursts: list[Burst]) -> None:
        """A frame of this node's own turn, or several back to back."""
        for burst in bursts:
            self._transmit(burst)
        if self._meter is not None:
            self._meter.frames(bursts[-1].end - bursts[0].start)

    def _send_data(self, bursts: list[Burst], packets_in_turn: int) -> None:
        """The first and last frame carry the piggyback: twice against loss. Bystanders skip the rest."""
        self._request(bursts)
        first, last, packet = bursts[0].frame, bursts[-1].frame, bursts[0].packet
        assert first is not None and last is not None and packet is not None
        more = len(self.queue) > packets_in_turn
        if self._meter is not None:
            tag = max(1, self._meter.fix())
            self.schedule.tag_with(tag, tag if more else 0)
        piggyback = self.schedule.piggyback(bursts[0].start, self._exchange.opening_samples(packet))
        first.piggyback = last.piggyback = piggyback
        if self.policy.invitable and self._invitee.asks(self.medium) and more and not packet.dst & GROUP_BIT:
            first.invited = last.invited = self.queue[packets_in_turn].dst == packet.dst

    def _answered(self, now: int, answer: Frame, end: int, snr_db: float) -> None:
        packet = self._head()
        self._retries.unreachable.discard(packet.dst)
        self.rates.answer_heard(packet.dst, snr_db)
        if answer.kind == CTS:
            self._retries.own_cts_heard()
            self._protected = True
            self._cleared(self._after_sifs(now, end))
        else:
            self._judge(packet, arrived=True)
            self._invitee.acknowledged(packet.dst, answer.invited)
            self._finish(now, SENT, end)

    def _judge(self, packet: Packet, arrived: bool) -> None:
        if self.rates.adapts:
            self.rates.judge(packet.dst, self.rates.to(packet.dst), packet.size_bytes, arrived, not arrived)

    def _cleared(self, start: int) -> None:
        """The CTS has come."""
        self._send_data([self._exchange.data(start, self.queue[0])], 1)

    def _invited(self, start: int) -> None:
        self._cleared(start)

    def _attempt_failed(self, now: int) -> None:
        """Give up, or back off as the policy says, or else do as the resolver says."""
        self.counts.failed_attempts += 1
        if self._exchange.awaited == ACK and self._protected:
            self._judge(self.queue[0], arrived=False)
        self._exchange.awaited = 0
        if not self._retries.failed(self._head().dst, self.medium.hidden_answers):
            self._give_up(now)
        elif (slots := self.policy.retry(self._retries.failures)) is not None:
            self.access.pulse_before(None)
            self.schedule.back_off(now, slots)
        else:
            self.access.resolve(self._attempt(), now)
            if self.access.state == STANDING_BACK:
                self._invitee.stood_back()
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


def check_packet(src: int, dst: int, payload: bytes, ethertype: int) -> None:
    if not 0 < len(payload) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"a payload must have 1 to {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    if dst == src:
        raise InputError("a node cannot send to itself")
    if not 0 <= ethertype <= 0xFFFF:
        raise InputError(f"an ethertype has 16 bits, unlike {ethertype}")
