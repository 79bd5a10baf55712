"""The learning environment's steps a second, beside `simulate` on the same traffic."""

import time
from importlib.util import find_spec

from dscfq.api.scenarios import simulate
from dscfq.bench.report import Cell, Options, Table


def _row(agents: int, step_s: float, duration_s: float) -> list[Cell]:
    from dscfq.learning import parallel_env

    senders = {"name": "n", "count": agents, "to": "sink", "bytes": [500, 1500]}
    scenario = {"duration_s": duration_s, "node": [{"name": "sink"}, senders]}
    env = parallel_env(scenario, step_s=step_s)
    for seed, agent in enumerate(env.possible_agents):
        env.action_space(agent).seed(seed)
    actions = [{agent: env.action_space(agent).sample() for agent in env.possible_agents} for _ in range(16)]
    steps, start_s = 0, time.process_time()
    env.reset()
    while env.agents:
        env.step(actions[steps % len(actions)])
        steps += 1
    stepped_s = time.process_time()
    simulate(scenario)
    cpu_s, simulate_s = stepped_s - start_s, time.process_time() - stepped_s
    return [agents, 1e3 * step_s, steps / cpu_s, duration_s / cpu_s, duration_s / simulate_s]


def run(options: Options) -> list[Table]:
    rows, note = [], "PettingZoo is missing: install the extra gr-dscfq[learning]."
    if find_spec("pettingzoo"):
        jobs = [(4, 0.02)] if options.quick else [(4, 0.002), (4, 0.02), (16, 0.02), (64, 0.02)]
        _row(2, 0.02, 0.02)  # pays for the imports
        rows = [_row(agents, step_s, 0.2 if options.quick else 5) for agents, step_s in jobs]
        note = "Saturated senders, each with a new random weight at every step. simulate keeps weights of 1."
    columns = [
        "Agents",
        "Step, ms",
        "Steps per CPU second",
        "Air seconds per CPU second",
        "The same for simulate",
    ]
    return [Table("learning", "The learning environment", columns, rows, note)]
