"""Policies and resolvers as users write them. The examples are taken from docs/policies.md as they stand."""

import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import dscfq
from dscfq.engines.simulate import simulate
from dscfq.mac.addresses import address_of
from dscfq.mac.policies import POLICIES
from dscfq.mac.resolver import LONGEST_PULSE_SLOTS
from dscfq.mac.settings import DECLARED
from dscfq.scenario.reader import scenario_from
from timeline import Network, exchange

MANUAL = (Path(__file__).resolve().parents[2] / "docs" / "policies.md").read_text()
EXAMPLES = dict(re.findall(r"```python\n# (\w+)\.py\n(.*?)```", MANUAL, re.DOTALL))


@pytest.fixture(autouse=True)
def named(monkeypatch):
    """Makes the examples importable. `named(cls)` does so for a class, and gives its setting."""
    for name, source in {**EXAMPLES, "mine": ""}.items():
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
        exec(source, vars(sys.modules[name]))

    def named(cls):
        setattr(sys.modules["mine"], cls.__name__, cls)
        return f"mine:{cls.__name__}"

    return named


def four_equal_senders(packets=200, **mac):
    nodes = [{"name": "sink"}, {"name": "n", "count": 4, "to": "sink", "bytes": 200}]
    return simulate(scenario_from({"packets": packets, "mac": mac, "node": nodes}))


def count(summary, counter):
    return [node["counters"][counter] for name, node in summary["nodes"].items() if name != "sink"]


def pulses(net, name):
    return [(end - start) // 180 for start, end, src, kind in net.air() if (src, kind) == (name, "pulse")]


def test_the_manuals_piggyback_ends_the_collisions_of_senders_in_step():
    summary = four_equal_senders(policy="claiming:Claiming")
    at_first = four_equal_senders(8, policy="claiming:Claiming")
    assert count(summary, "failed_attempts") == count(at_first, "failed_attempts")
    assert sum(count(four_equal_senders(), "failed_attempts")) >= 200
    assert min(count(summary, "sent")) >= 49


def test_the_manuals_resolver_settles_each_collision_in_one_go():
    summary = four_equal_senders(resolver="coins:Coins")
    assert 200 <= sum(count(summary, "failed_attempts")) < 215
    assert min(count(summary, "sent")) >= 49
    assert not summary["disparity"]["applies"]
    assert summary["scenario"]["mac"]["resolver"] == "coins:Coins"


@pytest.mark.parametrize("policy", POLICIES)
def test_a_built_in_policy_needs_only_what_the_manual_lists(named, policy):
    """Behind a wall that lets nothing else through, it puts the very same bursts on the air."""
    hooks = ["backoff", "retry", *re.findall(r"^\| `(\w+)\(view", MANUAL, re.MULTILINE)]
    seen = re.findall(
        r"`(\w+)`",
        " ".join(re.findall(r"^\| (`.*?) \|", MANUAL.split("| `view.`")[1].split("\n\n")[0], re.M)),
    )
    built_in = POLICIES[policy]

    def passed_on(hook):
        def method(self, first, *rest):
            if not isinstance(first, int):
                first = type("View", (), {key: getattr(first, key) for key in seen})
            self.inner.weight, self.inner.alpha = self.weight, self.alpha
            return getattr(self.inner, hook)(first, *rest)

        return method

    def construct(self, weight, alpha, rng):
        dscfq.Policy.__init__(self, weight, alpha, rng)
        self.inner = built_in(weight, alpha, rng)

    of_the_class = "pulses", "max_attempts", "hands_over", "invitable", "defaults_for_profile"
    assert all(f"| `{name}" in MANUAL for name in of_the_class)
    members = {"__init__": construct} | {name: getattr(built_in, name) for name in of_the_class}
    walled = type("Walled", (dscfq.Policy,), members | {hook: passed_on(hook) for hook in hooks})

    def air(name):
        net = Network("abcs", policy=name, adaptive=built_in.pulses, max_attempts=15)
        for src, dst in ["as", "bs", "cs"] * 4 + [("a", "nobody"), "as", ("b", "broadcast")]:
            net.send(src, dst)
        return net.run()

    assert air(named(walled)) == air(policy)
    assert {name for name in vars(dscfq.Policy) if re.match("_(?!_|abc)", name)} == set()


def test_a_policy_with_only_backoff_may_use_the_likely_names_for_itself(named):
    likely = "turn slot view address announce piggyback overheard heard retune stood_back on_retune _turn"

    class Old(dscfq.Policy):
        def __init__(self, weight, alpha, rng):
            self.weight, self.alpha, self.rng = weight, alpha, rng
            vars(self).update(dict.fromkeys(likely.split(), "mine"))

        def backoff(self, size_bytes):
            return int(self.alpha * size_bytes / self.weight)

    net = Network("ab", policy=named(Old))
    net.station("a").retune(0, weight=2)
    net.send("a", "b")
    assert net.run() == exchange(4560 + 2 * 180, "a", "b")
    assert {getattr(net.station("a").policy, name) for name in likely.split()} == {"mine"}


def test_what_the_hooks_see_and_how_they_move_a_turn(named):
    seen = []

    class Watcher(dscfq.Policy):
        def backoff(self, size_bytes):
            return size_bytes // 25

        def piggyback_for_data(self, view):
            seen.append(("tell", view.address, view.idle_slot, view.turn, view.size_bytes, view.next_bytes))
            return np.uint16(0xFFFF) if view.size_bytes == 100 else 0

        def on_piggyback_heard(self, view, src, bits):
            seen.append(("hear", view.address, view.idle_slot, view.turn, view.size_bytes, src, bits))
            return -5  # has passed

    net = Network("abs", policy=named(Watcher))
    for src, size_bytes in ("a", 100), ("a", 200), ("b", 1000):
        net.send(src, "s", size_bytes)
    air = net.run()
    a, b, s = map(address_of, "abs")
    assert seen[0] == ("tell", a, 4, None, 100, 200)
    assert set(seen[1:3]) == {("hear", b, 4, 40, 1000, a, 0xFFFF), ("hear", s, 4, None, 0, a, 0xFFFF)}
    assert seen[3:] == [("tell", b, 4, None, 1000, 0), ("tell", a, 12, None, 200, 0)]
    assert air[4][::2] == (air[3][1] + 560, "b")


def test_what_a_resolver_is_told_and_that_it_is_obeyed(named):
    seen = []

    class Fixed(dscfq.Resolver):
        def stand_back_slots(self, attempt):
            return 3 if attempt.failures == 2 else None

        def pulse_slots(self, attempt):
            seen.append((attempt.failures, attempt.broadcast, attempt.probe, attempt.opening_slots))
            return [self.branches, 1]

    class Told(dscfq.Policy):
        def backoff(self, size_bytes):
            return 4

        def on_standing_back(self, view):
            seen.append("stood back")

    net = Network("a", policy=named(Told), resolver=named(Fixed), branches=7, max_attempts=3)
    for dst in "nobody", "nobody", "broadcast":
        net.send("a", dst)
    air = net.run()
    assert seen == [(1, False, False, 5), "stood back", (1, False, True, 5), (0, True, False, 5)]
    assert pulses(net, "a") == [7, 1] * 3
    assert [kind for *_, kind in air[:5]] == ["RTS", "pulse", "pulse", "RTS", "RTS"]
    assert air[4][0] - air[3][1] == 560 + 3 * 180


def test_a_resolver_learns_that_it_was_outlasted(named):
    class ByBranches(dscfq.Resolver):
        def pulse_slots(self, attempt):
            yield self.branches + 10 * attempt.outlasted

    net = Network("s", resolver=named(ByBranches))
    for name, branches in ("a", 2), ("b", 3):
        net.add(name, branches=branches)
        net.send(name, "s")
    net.run()
    assert (pulses(net, "a"), pulses(net, "b")) == ([2, 12], [3])
    assert [name for _, name, _ in net.outcomes()] == ["b", "a"]


def test_each_rule_of_pulse_splitting_in_turn():
    net = Network("a", max_attempts=16)
    net.draws("a", *[0] * 100)
    net.send("a", "nobody")
    net.run()
    split = [1, 3, 5, 7, 9, 11, 13, 15]
    with_tie_breaks = [slots for first in (17, 19, 21) for slots in (first, 1, 1, 1, 1, 1)]
    assert pulses(net, "a") == [*split, *with_tie_breaks, 3, 3]


def test_the_longest_pulse_of_splitting_is_allowed():
    branches = DECLARED["branches"].high
    net = Network("a", branches=branches, max_attempts=13)
    net.draws("a", *[branches - 1] * 100)
    net.send("a", "nobody")
    net.run()
    assert max(pulses(net, "a")) == LONGEST_PULSE_SLOTS


@pytest.mark.parametrize(
    ("base", "method", "answer", "words"),
    [
        (dscfq.PulseSplitting, "pulse_slots", [0], "from 1 to 176, not 0"),
        (dscfq.PulseSplitting, "pulse_slots", [177], "not 177"),
        (dscfq.PulseSplitting, "pulse_slots", [1.5], "not 1.5"),
        (dscfq.PulseSplitting, "pulse_slots", 3, "yield its pulses"),
        (dscfq.PulseSplitting, "pulse_slots", [1] * 65, "at most 64"),
        (dscfq.PulseSplitting, "stand_back_slots", -1, "not -1"),
        (POLICIES["dscfq"], "turn_for_new_head", None, "not None"),
        (POLICIES["dscfq"], "piggyback_for_data", 65536, "from 0 to 65535"),
        (POLICIES["dscfq"], "retry", 0.5, "not 0.5"),
    ],
)
def test_a_wrong_answer_names_the_class(named, base, method, answer, words):
    wrong = named(type("Wrong", (base,), {method: lambda *_: answer}))
    net = Network("a", rts=False, **{"policy" if issubclass(base, dscfq.Policy) else "resolver": wrong})
    with pytest.raises(dscfq.RunError, match=f"Wrong must .*{words}"):
        net.send("a", "nobody")
        net.run()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("pulses", "one of splitting or module:Class"),
        ("absent:Coins", "PYTHONPATH"),
        ("claiming:Claiming", "subclass of dscfq.Resolver that defines pulse_slots"),
        ("dscfq:Resolver", "that defines pulse_slots"),
    ],
)
def test_a_resolver_that_cannot_be_found(name, words):
    with pytest.raises(dscfq.InputError, match=f"^mac.resolver: .*{words}"):
        four_equal_senders(resolver=name)
    with dscfq.Simulator() as network, pytest.raises(dscfq.InputError, match=words):
        network.open("a", resolver=name)
