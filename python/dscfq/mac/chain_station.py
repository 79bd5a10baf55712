"""A station under timed handover: each sender names the next, who starts on time without waiting to sense.

    a      | lead | DATA DATA DATA |                                   | lead | DATA ...
    b                                 | lead | DATA DATA DATA |
    sink                                                        | ACK |
            "b is next, at T"         ^ T      "a is next"        for a

Such a run of turns is a *chain*. If nobody follows, the air falls silent, and the node with the smallest tag
opens a new chain by ordinary DSCFQ. `handover.py` has the times, `roster.py` the tags, and `courtesy.py` the
rules towards other policies.
"""

import math
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from typing import Final

from dscfq.mac.access import COUNTING, IDLE
from dscfq.mac.addresses import BROADCAST, GROUP_BIT
from dscfq.mac.courtesy import Courtesy
from dscfq.mac.events import SENT, UNREACHABLE, Burst, Packet, Passage
from dscfq.mac.frames import ASK, ASK_BYTES, LEAD, LEAD_BYTES, SEQUENCE_NUMBERS, Frame
from dscfq.mac.handover import FEW_ASK_SLOTS, LEAD_COPIES, Turn
from dscfq.mac.in_flight import Flight, InFlight
from dscfq.mac.outbox import Outbox
from dscfq.mac.retries import PROBE_ATTEMPTS
from dscfq.mac.roster import Place, Roster
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from dscfq.mac.station import Station
from dscfq.mac.timing import NEVER
from dscfq.mac.train_fields import WINDOW_FRAMES, Ask, Bitmap, Lead
from dscfq.phy.rates import frame_samples

OPENING_ASK_SLOTS: Final = 24
"""In a chain's first turn, when many may be waiting."""
BUSY_ASK_SLOTS: Final = 8
"""In the turn after a node has asked, since others may have collided."""
LINGERING_TURNS: Final = 6
"""A chain with nothing to carry goes on for so many empty turns, since more traffic often follows."""
SUSPECT_TRAINS: Final = 3
"""After so many unanswered trains the sender ends the chain: it may be colliding with another."""

_NOBODY: Final[Place] = (math.inf, 0)


class ChainStation(Station):
    def __init__(self, settings: Settings, medium: MediumState, start: int = 0, chance: int = 0) -> None:
        super().__init__(settings, medium, start, chance)
        self.backlog_packets = settings.queue
        self._layout = self._responder.layout
        self._outbox = Outbox(settings, self._airtime, self.queue, self._numbering, self.rates, self._life)
        self._roster = Roster(self.address)
        self._courtesy = Courtesy(settings.profile, medium, settings.alpha, start)
        self._in_flight = InFlight()
        self._patience = 2 * (self._profile.samples(settings.train_us / 1e6) + self._profile.sifs_samples)
        """For a block ACK, from the start of the next turn."""
        self._backlogged = self._announced = self._opening = self._asks_heard = False
        self._empty_turns = self._leads_before_asking = 0

    def _retuned(self, now: int, weight: float, alpha: float) -> None:
        self._roster.reweigh(self.policy.weight, weight)
        self.policy.weight = weight
        self.policy.alpha = self._courtesy.alpha = alpha
        self._wait_for_turn(now)

    def _piggyback_heard(self, now: int, frame: Frame) -> None:
        """It is about idle slots, and this node goes by tags."""

    # Waiting for a turn: to be named or, failing that, to open a chain.

    def _next_to_send(self) -> Packet | None:
        """A packet that can go or, if its block ACK is overdue, be asked after."""
        places: Counter[int] = Counter()
        for packet in self._outbox.ahead():
            places[packet.dst] += 1
            if places[packet.dst] <= WINDOW_FRAMES and (
                packet.passage is Passage.WAITING or not self._in_flight.awaits(packet.dst)
            ):
                return packet
        return None

    def _head(self) -> Packet:
        return self._next_to_send() or self.queue[0]

    def _note_backlog(self) -> Packet | None:
        head = self._next_to_send()
        if head is not None and not self._backlogged:
            self._roster.join()
        self._backlogged = head is not None
        return head

    def _next_packet(self, now: int) -> None:
        self.access.state, self._exchange.awaited = IDLE, 0
        self._retries.new_packet()
        self._wait_for_turn(now)

    def _wait_for_turn(self, now: int) -> None:
        access = self.access
        if "turn" in self.agenda or (head := self._note_backlog()) is None:
            access.state, self._exchange.awaited = IDLE, 0
        elif access.state in (IDLE, COUNTING):
            access.pulse_before(self._attempt() if head.dst & GROUP_BIT else None)
            first = max(access.idle_slots(now), self._courtesy.first_slot(self._roster.tag))
            access.count_to(first + self._roster.ahead(), now)

    def _expire_access(self, now: int) -> None:
        """An outsider that has been heard meanwhile puts the turn off."""
        access = self.access
        if access.state == COUNTING and access.turn < self._courtesy.first_slot(self._roster.tag):
            self._wait_for_turn(now)
        else:
            super()._expire_access(now)

    def _open_exchange(self, start: int) -> None:
        dst = self._head().dst
        doubtful = dst in self._retries.unreachable or self._in_flight.unanswered[dst] > 0
        if dst & GROUP_BIT or not (self.settings.rts or doubtful):
            self._cleared(start)
            return
        if not self._announced and not self._retries.failures:
            # Nodes that know nothing of each other pick the same slot. It has room for many an RTS.
            start += self.policy.rng.randrange(self._profile.slot_samples // 4)
        reserved = self._layout.leads + self._outbox.samples(self._outbox.board(dst))
        self._request([self._exchange.train_rts(start, dst, reserved)])

    def _cleared(self, start: int) -> None:
        self._opening = True
        self._take_turn(start - self._profile.turnaround_samples, start)

    def _give_up(self, now: int) -> None:
        self._settle(now, self._outbox.gap(self._head().dst), UNREACHABLE, now)
        self._next_packet(now)

    # A turn.

    def _take_turn(self, now: int, start: int) -> None:
        if start < self.access.own_end:
            self._next_packet(now)
            return
        roster, head = self._roster, self._note_backlog()
        dst, tag = (BROADCAST, roster.now) if head is None else (head.dst, roster.tag)
        train = [] if head is None else self._outbox.board(dst)
        first_count = self._outbox.first_count(dst)
        lead_samples = frame_samples(LEAD_BYTES, self.settings.control_rate_mbps)
        leads_end = start + LEAD_COPIES * lead_samples
        bursts = self._outbox.send(train, leads_end, answered_at_sifs=False) if train else []
        train_end = bursts[-1].end if bursts else leads_end
        gap = self._layout.gap_after(leads_end, train_end)
        assert self._meter is not None
        self._meter.packets(sum(packet.size_bytes for packet in train))
        self._meter.frames(train_end - start)
        roster.charge(self._meter.next_tag(), self.policy.weight)
        if not dst & GROUP_BIT:
            self._in_flight.sent(Flight(dst, train_end, gap + self._patience))
        done = [self.queue.popleft() for _ in train] if dst & GROUP_BIT else []
        self._empty_turns = 0 if train else self._empty_turns + 1
        self._announced = self._note_backlog() is not None

        lead = self._name_successor(now, dst, tag)
        epoch, seq = divmod(first_count, SEQUENCE_NUMBERS)
        for end in range(start + lead_samples, leads_end + 1, lead_samples):
            frame = Frame(LEAD, 0, dst, self.address, seq, False, epoch, self._profile.fingerprint)
            frame.fields = lead = replace(lead, train_samples=train_end - end, gap_samples=gap - end)
            self._transmit(Burst(end - lead_samples, end, frame, self.settings.control_rate_mbps))
        for burst in bursts:
            self._transmit(burst)
        for packet in done:
            self._tell(now, packet, SENT, packet.sent_end)
        self.agenda.deaf(start - self._layout.guard, train_end + self._layout.guard)
        self._watch_flights()
        self._follow_lead(now, frame, lead, leads_end)

    def _name_successor(self, now: int, dst: int, tag: float) -> Lead:
        """The lead of a turn with this tag, but for its times."""
        courtesy, idle_slot = self._courtesy, self.access.idle_slots(now)
        courteous, pause_slots = courtesy.is_courteous(idle_slot), courtesy.pause_due(now, idle_slot)
        successor = self._roster.first(with_own=self._announced)
        if successor is None:
            lingers = self._empty_turns < LINGERING_TURNS and not courteous
            successor = (math.inf, self.address) if lingers else _NOBODY
        elif courteous and courtesy.slots_between(tag, successor[0]) > 0:
            successor = _NOBODY
        if pause_slots or self._in_flight.unanswered[dst] % (SUSPECT_TRAINS + 1) == SUSPECT_TRAINS:
            successor = _NOBODY
        ask_slots = (
            OPENING_ASK_SLOTS if self._opening else BUSY_ASK_SLOTS if self._asks_heard else FEW_ASK_SLOTS
        )
        self._opening = self._asks_heard = False
        next_tag = self._roster.tag if self._announced else math.inf
        ask_slots = min(ask_slots, self._layout.most_ask_slots)
        return Lead(successor[1], 0, 0, ask_slots, pause_slots, tag, next_tag, successor[0], self._life)

    # What others say.

    def _turn_begins(self, now: int, src: int, lead: Lead, turn: Turn) -> None:
        roster = self._roster
        self._note_backlog()
        roster.lead_heard(src, lead)
        self._courtesy.lead_heard(now, self.access.idle_slots(now), lead.tag, lead.pause_slots)
        if src != self.address:
            self._empty_turns = 0 if lead.train_samples > self._layout.leads else self._empty_turns + 1
        self.agenda.cancel("turn")
        if lead.successor == self.address:
            self._leads_before_asking = 0
            self.agenda.plan("turn", turn.following, self._take_turn)
        elif src != self.address:
            self._consider_asking(lead, turn)
        self._next_packet(now)

    def _consider_asking(self, lead: Lead, turn: Turn) -> None:
        """A node asks if nobody knows of it, or if the sender has passed it over and so cannot know."""
        passed_over = lead.successor != 0 and self._roster.place < (lead.successor_tag, lead.successor)
        if self._leads_before_asking:
            self._leads_before_asking -= 1
        elif self._backlogged and lead.ask_slots and (passed_over or not self._announced):
            start = self._layout.ask_start(turn.gap, self.policy.rng.randrange(lead.ask_slots))
            if "answer" in self.agenda:  # its own block ACK goes first
                start = self._layout.ask_start(turn.gap, lead.ask_slots - 1)
            self.agenda.plan("ask", start, self._ask)

    def _ask(self, now: int, start: int) -> None:
        if start < self.access.own_end:
            return
        frame = Frame(ASK, 0, BROADCAST, self.address, fingerprint=self._profile.fingerprint)
        frame.fields, rate_mbps = Ask(self._roster.tag), self.settings.control_rate_mbps
        self._transmit(Burst(start, start + frame_samples(ASK_BYTES, rate_mbps), frame, rate_mbps))
        # The next lead has been decided on already. A node that must ask again does so at random.
        self._leads_before_asking = 1 + self._announced * self.policy.rng.randrange(3)
        self._announced = True

    def _ask_heard(self, now: int, src: int, ask: Ask) -> None:
        self._roster.announced(src, ask.tag)
        self._asks_heard = True
        self._wait_for_turn(now)

    def _block_ack_heard(self, now: int, frame: Frame, bitmap: Bitmap, end: int) -> None:
        dst = frame.src
        heard_until = end - self._profile.sifs_samples
        self._in_flight.answered(dst, heard_until)
        self._settle(now, self._outbox.acknowledge(dst, bitmap, heard_until)[0], SENT, end)
        first = next(iter(self._outbox.window(dst)), None)
        if (
            first is not None
            and first.passage is Passage.WAITING
            and first.tries >= self.settings.max_attempts
        ):
            self._settle(now, [first], UNREACHABLE, now)
        self._watch_flights()
        self._wait_for_turn(now)

    def _watch_flights(self) -> None:
        self.agenda.cancel("overdue")
        if self._in_flight.overdue < NEVER:
            self.agenda.plan(
                "overdue", self._in_flight.overdue + self._profile.turnaround_samples, self._overdue
            )

    def _overdue(self, now: int, _: int) -> None:
        dst, end, _ = self._in_flight.expire()
        self.counts.failed_attempts += 1
        limit = PROBE_ATTEMPTS if dst in self._retries.unreachable else self.settings.max_attempts
        if self._in_flight.unanswered[dst] >= limit and self._outbox.window(dst):
            self._retries.mark_unreachable(dst)
            del self._in_flight.unanswered[dst]
            self._settle(now, takewhile(lambda p: p.sent_end <= end, self._outbox.gap(dst)), UNREACHABLE, now)
        self._watch_flights()
        self._wait_for_turn(now)
