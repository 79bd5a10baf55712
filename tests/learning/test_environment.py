"""The PettingZoo environment, against PettingZoo's own tests and against `simulate`."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import dscfq
from dscfq.bench import learning as bench
from dscfq.bench.report import Options
from dscfq.learning import parallel_env

ROOT = Path(__file__).parents[2]


def scenario(duration_s=0.1, **senders):
    nodes = [{"name": "sink"}, {"name": "n", "count": 2, "to": "sink", "bytes": [400, 600], **senders}]
    return {"duration_s": duration_s, "node": nodes}


def play(env, actions, seed=None):
    steps = [env.reset(seed=seed)]
    while env.agents:
        steps.append(env.step(actions))
        assert all(env.observation_space(agent).contains(seen) for agent, seen in steps[-1][0].items())
    return steps[1:]


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests():
    lively = scenario(traffic="poisson", rate_pps=2000, start_s=0.03, stop_s=0.07)
    parallel_api_test(parallel_env(lively))
    parallel_seed_test(lambda: parallel_env(scenario(traffic="poisson", rate_pps=2000)))


def test_the_manuals_program_prints_what_it_says(capsys):
    manual = (ROOT / "docs" / "learning.md").read_text()
    program, output = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", manual, re.DOTALL).groups()
    exec(program, {})
    assert capsys.readouterr().out == output


def test_seeds_repeat_and_episodes_differ():
    env = parallel_env(scenario())
    rewards = [play(env, {}, seed)[-1][1] for seed in (None, None, np.int64(1), None)]
    assert rewards[0] == rewards[2] != rewards[1] == rewards[3]


def test_actions_set_the_shares_within_their_range():
    env = parallel_env(scenario(0.3), step_s=0.1, weight_range=(1, 3))
    observations, _, ended, truncated, _ = play(env, {"n1": np.float32([50]), "n2": -1})[-1]
    assert observations["n1"][1] == pytest.approx(0.75, abs=0.02)
    assert (ended["n1"], truncated["n1"]) == (False, True)


def test_age_and_bytes_are_those_of_simulate():
    periodic = scenario(0.21, count=1, traffic="periodic", rate_pps=100, bytes=500)
    steps, result = play(parallel_env(periodic, step_s=0.05), {}), dscfq.simulate(periodic)
    assert sum(step[4]["n"]["sent_bytes"] for step in steps) == result.nodes[1]["delivered_bytes"]
    ack_s = 60e-6
    assert -steps[2][1]["n"] == pytest.approx(0.01 / 2 + result.nodes[1]["delay_mean_s"] + ack_s, abs=30e-6)


def test_bad_input_is_named():
    env = parallel_env(scenario())
    with pytest.raises(dscfq.RunError, match="call reset"):
        env.step({})
    env.reset()
    for call, cause in [
        (lambda: env.step({"n1": np.nan}), "action of 'n1'"),
        (lambda: env.step({"sink": 1}), "no agent"),
        (lambda: parallel_env(scenario() | {"packets": 5}), "no packets"),
        (lambda: parallel_env(scenario(), step_s=0), "step_s"),
        (lambda: parallel_env(scenario(), weight_range=(2, 1)), "weight_range"),
    ]:
        with pytest.raises(dscfq.InputError, match=cause):
            call()


def test_without_the_extra_the_import_names_it_and_bench_goes_on(monkeypatch):
    assert bench.run(Options(quick=True))[0].rows[0][2] > 0
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "dscfq.learning")
    with pytest.raises(ImportError, match=r"gr-dscfq\[learning\]"):
        __import__("dscfq.learning")
    assert "missing" in bench.run(Options(quick=True))[0].note


def test_the_examples_training_beats_equal_weights():
    example = runpy.run_path(str(ROOT / "flowgraphs" / "learn_weights.py"))
    env = parallel_env(example["SCENARIO"] | {"duration_s": 0.2})
    rule, _ = example["train"](env, 2)
    learned, equal = (example["cost_ms"](env, tried, 1000) for tried in (rule, np.zeros(5)))
    assert learned < 0.8 * equal
