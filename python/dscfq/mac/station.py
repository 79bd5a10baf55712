"""The MAC of one node: its queue and its frame exchanges, RTS - CTS - DATA - ACK.

The caller keeps `medium` up to date, passes on each good frame, calls `expire` when `deadline` comes,
and takes what collects in `events`. Times never go back. A burst is decided at least one turnaround
before it starts, and cannot be withdrawn.
"""

from collections import deque
from dataclasses import asdict
from random import Random
from typing import Final

from dscfq.errors import InputError
from dscfq.mac.access import IDLE, SENDING, Access
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.airtime import Airtime
from dscfq.mac.counts import Counts
from dscfq.mac.events import QUEUE_FULL, SENT, UNREACHABLE, Burst, Delivered, Event, Offered, Outcome, Packet
from dscfq.mac.frames import (
    ACK,
    CTS,
    DATA,
    EPOCHS,
    ETHERTYPE,
    MAX_PAYLOAD_BYTES,
    RTS,
    SEQUENCE_NUMBERS,
    Frame,
)
from dscfq.mac.policy import checked_slots
from dscfq.mac.schedule import Schedule
from dscfq.mac.sequence import MAX_PEERS, DuplicateFilter, Numbering
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.slots import MediumState
from dscfq.mac.splitting import LAST_PLAIN_ROUND, LAST_PULSED_ROUND, stand_back_slots

PROBE_ATTEMPTS: Final = 2
"""Attempts for each packet to a node that has been given up on, until it is heard again."""
PATIENCE: Final = 16
"""A failure is excused if a hidden node has been answered since the last, up to this many times the limit."""


class Station:
    def __init__(self, settings: Settings, medium: MediumState, start: int = 0, chance: int = 0) -> None:
        """`start` is when the node is switched on. It seeds each life of a node differently.

        A radio's clock may begin alike each time, so on one the epoch also takes a number of true `chance`.
        """
        rng = Random(f"{settings.seed}/{settings.address}/{start}")
        self.settings = settings
        self.address = settings.address
        self.medium = medium
        self.access = Access(settings, medium, rng)
        self.schedule = Schedule(settings, self.access, rng)
        self.policy = self.schedule.policy
        self.queue: deque[Packet] = deque()
        self.events: list[Event] = []
        self.counts = Counts()
        self._profile = settings.profile
        self._fingerprint = settings.profile.fingerprint
        self._airtime = Airtime(settings.profile, settings.data_rate_mbps, settings.control_rate_mbps)
        self._numbering = Numbering((rng.randrange(EPOCHS) + chance) % EPOCHS)
        self._duplicates = DuplicateFilter()
        self._unreachable: set[int] = set()
        self._collisions = self._excused = self._hidden_answers = 0
        self._awaited = 0  # the kind of answer that is due
        self._asked_end: int | None = None  # of the last frame that wanted one
        self._answer_leeway = max(self._profile.slot_samples // 2, 2 * self._profile.misalignment_samples)
        self.deadline = self.access.deadline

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
        weight = self.policy.weight if weight is None else weight
        alpha = self.policy.alpha if alpha is None else alpha
        check_limit("weight", weight)
        check_limit("alpha", alpha)
        self.schedule.retune(now, weight, alpha)

    def counters(self) -> dict[str, int]:
        """`counts`, and what was heard but not obeyed."""
        return asdict(self.counts) | {
            "insane_durations": self.medium.insane_durations,
            "insane_alphas": self.schedule.insane_alphas,
        }

    def expire(self, now: int) -> None:
        """The deadline has come: give up on an answer, pulse, or open an exchange."""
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
        if self._has_other_timing(frame, end):
            self.counts.other_timing += 1
        if self._unreachable:
            self._unreachable.discard(frame.src)
        if frame.piggyback:
            self.schedule.overheard(now, frame)
        if frame.dst != self.address:
            if kind == DATA and frame.dst & GROUP_BIT:
                self._deliver(frame, end)
        elif kind == DATA:
            if self._duplicates.is_new(frame):
                self._deliver(frame, end)
            else:
                self.counts.duplicates += 1
            self._answer(now, end, Frame(ACK, 0, frame.src))
        elif kind == RTS:
            if not frame.retry:
                self._duplicates.forget(frame.src)
            if clear:
                self._answer(now, end, Frame(CTS, self._airtime.cts_duration(frame.duration), frame.src))
        elif kind == self._awaited:
            self._answered(now, end)

    def _has_other_timing(self, frame: Frame, end: int) -> bool:
        """Only DATA has a fingerprint, and nodes whose timing differs much never get as far as DATA."""
        if frame.kind == DATA:
            return frame.fingerprint != self._fingerprint
        if frame.kind == RTS:
            return frame.duration not in self._airtime.rts_durations
        if self._asked_end is None:
            return False
        waited = end - self._asked_end
        leeway = self._answer_leeway
        return not self._profile.sifs_samples - leeway < waited < self._airtime.slowest_after_data + leeway

    def _next_packet(self, now: int) -> None:
        access = self.access
        self._collisions = self._excused = self._awaited = 0
        if self.queue:
            packet = self.queue[0]
            access.begin(tie_break=bool(packet.dst & GROUP_BIT) and self.policy.pulses)
            self.schedule.new_packet(now, packet.size_bytes)
        else:
            access.state = IDLE

    def _open_exchange(self, start: int) -> None:
        packet, airtime = self.queue[0], self._airtime
        if packet.dst & GROUP_BIT:
            self._send_data(start, 0)
            self._finish(start, SENT, self.access.own_end)
        elif self.settings.rts or packet.dst in self._unreachable:
            rts = Frame(RTS, airtime.duration(airtime.after_rts(packet.size_bytes)), packet.dst, self.address)
            rts.retry = packet.seq is not None
            self._transmit(Burst(start, start + airtime.rts, rts, self.settings.control_rate_mbps))
            self._awaited, self._asked_end = CTS, self.access.own_end
        else:
            self._send_data(start, airtime.after_data)

    def _send_data(self, start: int, reserve: int) -> None:
        packet, airtime = self.queue[0], self._airtime
        retry = packet.seq is not None
        if packet.seq is None:
            packet.seq = self._numbering.take(packet.dst)
        epoch, seq = divmod(packet.seq, SEQUENCE_NUMBERS)
        data = Frame(DATA, airtime.duration(reserve), packet.dst, self.address, seq, retry, epoch)
        data.fingerprint, data.ethertype, data.payload = self._fingerprint, packet.ethertype, packet.payload
        end = start + airtime.data(packet.size_bytes)
        next_bytes = self.queue[1].size_bytes if len(self.queue) > 1 else None
        data.piggyback = self.schedule.piggyback(start, self._opening_samples(), next_bytes)
        self._transmit(Burst(start, end, data, self.settings.data_rate_mbps, packet))
        self._awaited, self._asked_end = ACK, end

    def _answered(self, now: int, end: int) -> None:
        waited = end - self.access.own_end
        if not 0 < waited <= self._airtime.slowest_after_data + self._profile.slot_samples:
            return
        self._unreachable.discard(self.queue[0].dst)
        if self._awaited == CTS:
            self._hidden_answers += 1  # the timer did not hear the RTS, but this is no hidden node's CTS
            self._send_data(self._after_sifs(now, end), self._airtime.after_data)
        else:
            self._finish(now, SENT, end)

    def _answer(self, now: int, end: int, answer: Frame) -> None:
        if self.access.own_end > end:
            return
        if self.access.state == SENDING:
            self._attempt_failed(now)
        start = self._after_sifs(now, end)
        self._transmit(Burst(start, start + self._airtime.answer, answer, self.settings.control_rate_mbps))

    def _after_sifs(self, now: int, end: int) -> int:
        return max(end + self._profile.sifs_samples, now + self._profile.turnaround_samples)

    def _attempt_failed(self, now: int) -> None:
        self.counts.failed_attempts += 1
        self._collisions += 1
        self._awaited = 0
        dst = self.queue[0].dst
        probing = dst in self._unreachable
        limit = PROBE_ATTEMPTS if probing else self.settings.max_attempts
        if self._collisions > 1 and self.medium.hidden_answers > self._hidden_answers:
            self._excused += 2  # the try after a wait, and the one after its pulse
        self._hidden_answers = self.medium.hidden_answers
        if self._collisions >= min(limit + self._excused, PATIENCE * limit):
            if len(self._unreachable) < MAX_PEERS:
                self._unreachable.add(dst)
            self._finish(now, UNREACHABLE, now)
            return
        if self._collisions == self.policy.max_attempts:
            self._finish(now, UNREACHABLE, now)
            return
        self._retry(now, probing)

    def _retry(self, now: int, probing: bool) -> None:
        access, policy, collisions = self.access, self.policy, self._collisions
        slots = policy.retry(collisions)
        access.begin(tie_break=False)
        if slots is not None:
            self.schedule.wait(now, checked_slots(policy, slots))
        elif collisions > LAST_PULSED_ROUND and (collisions - LAST_PULSED_ROUND) % 2 == 0:
            access.contend(
                2
            )  # the try after a wait may have met an ordinary collision: outlast its other side
        elif collisions > LAST_PULSED_ROUND:
            policy._stood_back()
            opening_slots = self._opening_samples() // self._profile.slot_samples
            access.stand_back(stand_back_slots(collisions, opening_slots, policy.rng), now)
        else:
            access.begin(tie_break=probing or collisions > LAST_PLAIN_ROUND)  # a probe has no further try
            access.contend(collisions)

    def _opening_samples(self) -> int:
        """The length of the frame that would collide."""
        return self._airtime.rts if self.settings.rts else self._airtime.data(self.queue[0].size_bytes)

    def _finish(self, now: int, status: str, end: int) -> None:
        if status == SENT:
            self.counts.sent += 1
        else:
            self.counts.given_up += 1
        self.events.append(Outcome(end, self.queue.popleft(), status, self.access.idle_slots(now)))
        self._next_packet(now)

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
