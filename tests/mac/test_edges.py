"""Rules at the edges of a station: its source, its name, and what plug-ins are told and may answer."""

import numpy as np
import pytest

from dscfq.errors import InputError, RunError
from dscfq.mac.addresses import BROADCAST
from dscfq.mac.events import Outcome
from dscfq.mac.frames import ACK, CTS, Frame
from dscfq.mac.resolver import MOST_PULSES
from dscfq.mac.settings import Settings
from dscfq.mac.splitting import PulseSplitting
from dscfq.mac.timing import NEVER, PROFILES
from mac.lone import ME, OTHER, PEER, Lone, data
from timeline import Arrivals, kind


def test_a_source_is_fed_after_an_outcome_and_after_nothing_else():
    class Watcher:
        due, calls = NEVER, 0

        def feed(self, now, station):
            self.calls += 1

    me = Lone(source := Watcher(), rts=False).send()
    burst = me.step()
    assert source.calls == 0
    me.hear(Frame(ACK, 0, ME), burst.end + 1080)
    assert source.calls == 1


def test_a_packet_that_arrives_at_a_deadline_is_queued_first():
    me = Lone(Arrivals([(5240, "peer", 100)]), policy="announced", rts=False).send()
    assert me.step().frame.piggyback == 2 + 4 * 128


def test_a_node_decides_until_the_last_sample_before_it_is_switched_off():
    me = Lone(stop=5241).send()
    me.node.advance(9000)
    assert me.station.access.own_end == 6320


def test_packets_that_the_caller_holds_back_count_against_the_queue():
    me = Lone(queue=3)
    me.station.send(0, PEER, b"x", waiting=3)
    assert me.counted()["refused"] == 1


@pytest.mark.parametrize("name", ["a\nb", "broadcast", "00:00:00:00:00:00"])
def test_a_name_must_be_that_of_one_node(name):
    with pytest.raises(InputError, match="one node"):
        Settings(name)


def test_a_wrong_rate_is_told_the_choices():
    with pytest.raises(InputError, match="one of auto, 6, 9"):
        Settings("a", data_rate_mbps=11)


def test_a_radio_s_misalignment_widens_the_usual_time_of_an_answer():
    profile = PROFILES["hackrf"]
    me = Lone(profile=profile).send()
    me.hear(Frame(CTS, 0, ME), me.step().end + profile.sifs_samples + 600_000)
    assert "other_timing" not in me.counted()


def test_a_policy_may_answer_with_numpy_s_zero():
    me = Lone(policy="type2")
    me.station.policy.backoff = me.station.policy.piggyback_for_data = lambda _: np.int64(0)
    rts = me.send().step()
    assert rts.start == 4560 and me.hear(Frame(CTS, 0, ME), rts.end + 1080)[0].frame.piggyback == 0


def test_a_policy_hears_its_own_half_of_the_piggyback_and_cannot_move_a_retry():
    me, heard = Lone(policy="type1").send(), []
    me.station.policy.retry = lambda _: 7
    me.station.policy.on_piggyback_heard = lambda view, src, bits: heard.append((view.turn, bits)) or 99
    rts = me.step()
    me.step()
    me.hear(data(OTHER, piggyback=0x0001_0005), rts.end + 400)
    assert heard == [(None, 5)] and me.step().start == rts.end + 400 + 560 + 7 * 180


def test_a_new_alpha_at_slot_0_leaves_a_turn_of_0():
    me = Lone(policy="announced").send(size_bytes=9)
    me.station.retune(0, alpha=0.02)
    assert me.step().start == 4560


def test_a_resolver_is_told_the_length_of_data_without_rts_and_each_time_it_was_outlasted(monkeypatch):
    told = []

    def pulse_slots(self, attempt):
        told.append((attempt.opening_slots, attempt.outlasted))
        return [1]

    monkeypatch.setattr(PulseSplitting, "pulse_slots", pulse_slots)
    me = Lone(rts=False).send(BROADCAST)
    for _ in range(3):
        me.medium.free_at = me.medium.energy_end = me.step().end + 180
        me.step()
    assert told == [(12, 0), (12, 1), (12, 2)]


def test_the_most_pulses_that_a_resolver_may_give(monkeypatch):
    monkeypatch.setattr(PulseSplitting, "pulse_slots", lambda *_: [1] * MOST_PULSES)
    me = Lone().send(BROADCAST)
    assert [kind(me.step()) for _ in range(MOST_PULSES + 1)][-2:] == ["pulse", "DATA"] and me.of(Outcome)
    monkeypatch.setattr(PulseSplitting, "pulse_slots", lambda *_: [1] * (MOST_PULSES + 1))
    with pytest.raises(RunError, match="at most"):
        me.send(BROADCAST).fail_until_given_up()
