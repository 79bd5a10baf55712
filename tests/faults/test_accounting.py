"""Every packet is accounted for and the MAC never sticks, whatever the air and the radios do."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from dscfq.engines.event_medium import EventMedium
from dscfq.mac.addresses import BROADCAST, address_of
from dscfq.mac.events import QUEUE_FULL, SENT, UNREACHABLE, Burst, Delivered, Offered, Outcome
from dscfq.mac.frames import ACK, ASK, BLOCK_ACK, CTS, DATA, EPOCHS, LEAD, POLL, RTS, SEQUENCE_NUMBERS, parse
from dscfq.mac.policies import POLICIES
from dscfq.mac.settings import Settings
from dscfq.mac.timing import PROFILES

NAMES = "abcd"
QUEUE = 4
FAULTS = DATA, ACK, RTS, CTS, "damaged", "missed", "late", "withheld", "captured"
"""A kind of frame stands for its loss. A lost lead is a missed name."""
TRAIN_FAULTS = POLL, LEAD, ASK
DRAIN_SAMPLES = 200_000_000
"""Ten seconds, for at most 16 packets. Like all times here, it grows with the profile's slot."""

names = st.sampled_from(NAMES)
chances = st.sampled_from([0.5, 0.1, 1.0, 0.0])


class FaultyAir(EventMedium):
    """Its own links. Frames pass through their bytes, so that the fields wrap as they do on the air."""

    def __init__(self, seed, scale):
        super().__init__(self)
        self.scale = scale
        self.free_at = Counter()
        self.rng = Random(seed)
        self.heal()

    def heal(self):
        self.chance, self.hidden = Counter(), set()

    def happens(self, fault):
        return self.rng.random() < self.chance[fault]

    def senses(self, src, dst, burst):
        if src.startswith("false"):
            return src[-1] == dst
        return (src, dst) not in self.hidden and not self.happens("missed")

    def decodes(self, src, dst, burst, overlapping):
        others = [other for other in overlapping if other[:5] != "false" and (other, dst) not in self.hidden]
        if (src, dst) in self.hidden or (others and not self.happens("captured")):
            return False
        return not self.happens(burst.frame.kind)

    def transmit(self, src, burst):
        if self.happens("withheld"):  # a radio drops a burst that it gets too late
            return
        late = self.rng.randrange(800 * self.scale) if self.happens("late") else 0
        late = max(late, self.free_at[src] - burst.start)  # a radio sends one thing at a time, in order
        self.free_at[src] = burst.end + late
        frame = burst.frame
        if frame is not None:
            psdu = bytearray(frame.to_bytes())
            if self.happens("damaged"):
                psdu[self.rng.randrange(len(psdu))] ^= self.rng.randrange(1, 256)
            frame = parse(bytes(psdu))
        super().transmit(src, replace(burst, start=burst.start + late, end=burst.end + late, frame=frame))


class Life:
    """One node from being switched on to being switched off, as its events tell it."""

    def __init__(self, name):
        self.name, self.node = name, None
        self.offered, self.outcomes, self.received = [], {}, []
        self.sending_until = self.idle_slots = 0


class Accounting(RuleBasedStateMachine):
    def __init__(self, policy, seen, profile="paper", **trains):
        super().__init__()
        self.policy, self.seen = policy, seen
        self.profile, self.trains = PROFILES[profile], trains
        self.scale = self.profile.slot_samples // PROFILES["paper"].slot_samples
        in_trains = Settings("a", self.profile, policy=policy, **trains).train_us > 0
        self.answer, self.queue = (BLOCK_ACK, 3 * QUEUE) if in_trains else (ACK, QUEUE)
        self.faults = FAULTS + (BLOCK_ACK, *TRAIN_FAULTS) * in_trains
        self.lives, self.on = [], {}
        self.packets = {}  # by payload, which is unique: (serial number, sender, destination)
        self.arrived = set()

    @initialize(seed=st.integers(0, 10**6))
    def start(self, seed):
        """The network comes from the seed, and is faulty at once: hypothesis favours the plainest values."""
        self.air = FaultyAir(seed, self.scale)
        choice = self.air.rng.choice
        self.first = choice([SEQUENCE_NUMBERS - 2, EPOCHS * SEQUENCE_NUMBERS - 2, None])
        rts, adaptive, max_attempts = choice([True, False]), choice([True, False]), choice([40, 40, 3, 1])
        self.mac = {
            "seed": seed,
            "rts": rts,
            "max_attempts": max_attempts,
            "queue": self.queue,
            **self.trains,
        }
        self.mac |= {
            "policy": self.policy,
            "adaptive": adaptive and POLICIES[self.policy].pulses and self.scale == 1,
        }
        for name in NAMES:
            self.switch_on(name)
        self.bad_spell()

    @rule()
    def bad_spell(self):
        """Traffic from everyone under a mix of faults, with lost ACKs always among them."""
        rng = self.air.rng
        self.air.chance = Counter(
            {fault: rng.choice([0.1, 0.4]) for fault in (self.answer, *rng.sample(self.faults, 3))}
        )
        for name in NAMES:
            self.offer(name, rng.randrange(4), self.queue // 2, 20)
        self.wait(rng.randrange(60_000))

    def switch_on(self, name):
        life = self.on[name] = Life(name)
        self.lives.append(life)
        life.node = self.air.switch_on(
            Settings(name, self.profile, **self.mac), lambda event: self.record(life, event)
        )
        if self.first is not None:  # just short of a wrap, and the same in every life
            life.node.station._numbering._first = self.first

    def record(self, life, event):
        self.no_idle_slot_is_forgotten()
        if type(event) is Offered:
            life.offered.append(event.packet)
        elif type(event) is Outcome:
            assert event.packet.number not in life.outcomes, "two outcomes"
            life.outcomes[event.packet.number] = event.status
            self.seen[event.status] += 1
            if event.status == SENT and event.packet.dst != BROADCAST:
                assert event.packet.payload in self.arrived, "acknowledged, but never delivered"
                self.seen["wrapped"] += self.first is not None and event.packet.seq % SEQUENCE_NUMBERS == 0
        elif type(event) is Delivered:
            frame = event.frame
            assert frame.payload in self.packets, "changed"
            serial, src, dst = self.packets[frame.payload]
            assert (frame.src, frame.dst, frame.ethertype) == (src, dst, serial), "changed"
            assert dst in (address_of(life.name), BROADCAST), "misdelivered"
            assert all(serial > old for old, by in life.received if by == src), "twice, or out of order"
            life.received.append((serial, src))
            self.arrived.add(frame.payload)
        else:
            assert event.start >= max(self.air.now, life.sending_until), "in the past, or over its own burst"
            life.sending_until = event.end
            self.seen["resent"] += event.packet is not None and event.packet.tries > 1
            self.seen["held"] += life.node.station._responder.reorder.held_frames > 0

    @rule(
        src=names, to=st.integers(0, 4), count=st.integers(1, QUEUE + 1), size=st.sampled_from([4, 300, 2296])
    )
    def offer(self, src, to, count, size):
        if src in self.on:
            self.send(src, [*NAMES.replace(src, ""), "broadcast", "nobody"][to], count, size)

    def send(self, src, dst, count, size):
        node = self.on[src].node
        for _ in range(count):
            serial = len(self.packets)
            payload = serial.to_bytes(4) + self.air.rng.randbytes(size - 4)
            self.packets[payload] = serial, address_of(src), address_of(dst)
            node.station.send(self.air.now, address_of(dst), payload, ethertype=serial)
            self.air.touched(node)
        return payload

    @rule(samples=st.integers(1, 5000) | st.sampled_from([30_000, 200_000]))
    def wait(self, samples):
        self.air.run(self.air.now + samples * self.scale)

    @rule(
        fault=st.sampled_from((*FAULTS, BLOCK_ACK, *TRAIN_FAULTS)),
        chance=chances,
    )
    def set_fault(self, fault, chance):
        self.air.chance[fault] = chance
        self.wait(20_000)

    @rule(src=names, dst=names, both_ways=st.booleans())
    def hide(self, src, dst, both_ways):
        self.air.hidden |= {(src, dst), (dst, src)} if both_ways else {(src, dst)}

    @rule(name=names, samples=st.sampled_from([64, 180, 2000, 100_000]), count=st.integers(1, 20))
    def false_energy(self, name, samples, count):
        for _ in range(count):
            start = self.air.now + self.air.rng.randrange(30_000 * self.scale)
            EventMedium.transmit(self.air, f"false at {name}", Burst(start, start + samples))

    @rule(name=names, after=st.integers(0, 20_000), stays_off=st.booleans())
    def restart(self, name, after, stays_off):
        self.wait(after)
        if name in self.on:
            self.air.switch_off(self.on.pop(name).node)
        if not stays_off:
            self.switch_on(name)
            self.offer(name, 0, 1, 20)

    @rule(name=names, weight=st.sampled_from([0.1, 1, 7.5, 1e6]), alpha=st.sampled_from([None, 1e-6, 0.3]))
    def retune(self, name, weight, alpha):
        if name in self.on:
            node = self.on[name].node
            node.station.retune(self.air.now, weight, alpha)
            self.air.touched(node)

    @rule()
    def faults_cease(self):
        """Then all queues drain, and each node reaches the next again."""
        self.air.heal()
        for name in NAMES:
            if name not in self.on:
                self.switch_on(name)
        self.drain()
        for src, dst in zip(NAMES, NAMES[1:] + NAMES[0], strict=True):
            payload = self.send(src, dst, 1, 20)
            self.drain()
            assert payload in self.arrived, "no traffic after the faults"

    def drain(self):
        self.wait(DRAIN_SAMPLES)
        assert not any(life.node.station.queue for life in self.on.values()), "stuck"

    @invariant()
    def offered_is_delivered_plus_dropped_plus_queued(self):
        for life in self.lives:
            station, ends = life.node.station, Counter(life.outcomes.values())
            assert list(station.queue) == [p for p in life.offered if p.number not in life.outcomes]
            assert len(station.queue) <= self.queue
            counts = station.counts
            told = len(life.offered), ends[SENT], ends[UNREACHABLE], ends[QUEUE_FULL], len(life.received)
            assert (counts.offered, counts.sent, counts.given_up, counts.refused, counts.received) == told
            assert counts.offered == counts.sent + counts.given_up + counts.refused + len(station.queue)
            refused = (p for p in life.offered if life.outcomes.get(p.number) == QUEUE_FULL)
            assert not any(packet.payload in self.arrived for packet in refused)

    @invariant()
    def no_idle_slot_is_forgotten(self):
        """A count that went back would hold up a packet for as long as the medium had been quiet."""
        for life in self.on.values():
            count = life.node.station.access.idle_slots(self.air.now)
            under_a_blip = 2 * self.profile.has_long_slots  # it rounds the count up, and then takes a slot
            assert count >= life.idle_slots - under_a_blip, "idle slots forgotten"
            life.idle_slots = max(life.idle_slots, count)

    @invariant()
    def receivers_hold_no_more_than_the_senders_have(self):
        for life in self.on.values():
            assert life.node.station._responder.reorder.held_frames <= (len(NAMES) - 1) * self.queue

    def teardown(self):
        if self.lives:
            self.faults_cease()
            self.offered_is_delivered_plus_dropped_plus_queued()
            self.seen["duplicates"] += sum(life.node.station.counters()["duplicates"] for life in self.lives)
            self.seen["restarts"] += len(self.lives) - len(NAMES)


@pytest.mark.parametrize(
    ("policy", "options"),
    [(policy, {}) for policy in POLICIES]
    + [(policy, {"train_us": 2000}) for policy in ("dscfq", "announced", "dcf")]
    + [("pipelined", {"profile": "usrp"}), ("pipelined", {"profile": "usrp", "train_us": 500})],
    ids=str,
)
def test_every_packet_is_accounted_for(policy, options):
    seen = Counter()
    run_state_machine_as_test(
        lambda: Accounting(policy, seen, **options),
        settings=settings(max_examples=25, stateful_step_count=25),
    )
    # A sender of trains asks what is missing before it sends again, so its frames seldom come twice.
    repairs = ("resent", "held") if options or policy == "pipelined" else ("duplicates",)
    assert all(seen[case] for case in (SENT, UNREACHABLE, QUEUE_FULL, "wrapped", "restarts", *repairs))
