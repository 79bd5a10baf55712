"""Six sensors learn their weights, so that the readings which are worth most are freshest.

The cost is the sensors' mean age of information, each counted by its worth. All follow one rule, which turns
a sensor's worth and what it observes into its weight. The cross-entropy method learns the rule: try some,
keep the best, and draw the next ones near those. It needs the extra gr-dscfq[learning].
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from dscfq.learning import parallel_env

WORTH = {"s1": 16, "s2": 4, "s3": 1, "s4": 1, "s5": 1, "s6": 1}
QUEUE = 8
SCENARIO = {  # together they offer about twice what the channel carries
    "duration_s": 0.4,
    "mac": {"queue": QUEUE},
    "node": [
        {"name": "base"},
        {"name": "s", "count": 6, "to": "base", "traffic": "poisson", "rate_pps": 400, "bytes": [500, 1000]},
    ],
}
TEST_SEEDS = range(1000, 1020)  # training uses the seeds from 0 up
TRIED, KEPT = 16, 4


def weight(rule, agent, observation):
    queue, share, age_s = observation
    return np.exp(rule @ [1, np.log(WORTH[agent]), queue / QUEUE - 0.5, 6 * share - 1, age_s / 0.05])


def cost_ms(env, rule, seed):
    observations, _ = env.reset(seed=seed)
    ages_s = []
    while env.agents:
        observations, rewards, *_ = env.step({a: weight(rule, a, observations[a]) for a in env.agents})
        ages_s.append(-sum(WORTH[a] * rewards[a] for a in rewards) / sum(WORTH.values()))
    return 1e3 * np.mean(ages_s)


def train(env, rounds):
    """Starts from equal weights. Returns the rule, and each round's median cost."""
    rng = np.random.default_rng(0)
    rule, spread, history = np.zeros(5), np.full(5, 0.6), []
    for seed in range(rounds):
        rules = rng.normal(rule, spread, (TRIED, 5))
        costs = [cost_ms(env, tried, seed) for tried in rules]
        best = rules[np.argsort(costs)[:KEPT]]
        rule, spread = best.mean(axis=0), best.std(axis=0) + 0.1
        history.append(np.median(costs))
    return rule, history


def plot(history, costs, path):
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    training, test = figure.subplots(1, 2, sharey=True)
    training.plot(range(1, len(history) + 1), history, "o-")
    training.set(title="Training: the median rule of each round", xlabel="Round")
    training.set_ylabel("Mean age, counted by worth (ms)")
    for name, values in costs.items():
        test.bar(name, np.mean(values), color="C0" if name == "learned" else "silver")
        test.plot([name] * len(values), values, "k.", markersize=3)
    test.set_title("Test: a dot for each unseen seed")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=8, choices=range(1, 1000), metavar="N")
    parser.add_argument("--plot", default="learn_weights.png", metavar="FILE")
    options = parser.parse_args()
    env = parallel_env(SCENARIO)
    learned, history = train(env, options.rounds)
    # Raising all weights together shortens every backoff, so equal weights get their best level too.
    equal = [np.array([np.log(level), 0, 0, 0, 0]) for level in (0.5, 1, 2, 4, 8)]
    rules = {
        "equal": min(equal, key=lambda rule: sum(cost_ms(env, rule, seed) for seed in range(3))),
        "weight = worth": np.array([np.log(10 / 16), 1, 0, 0, 0]),  # scaled to the range of weights
        "learned": learned,
    }
    costs = {name: [cost_ms(env, rule, seed) for seed in TEST_SEEDS] for name, rule in rules.items()}
    for name, values in costs.items():
        print(f"{name:>14}: {np.mean(values):.1f} ms")
    wins = np.less(costs["learned"], costs["equal"]).sum()
    print(f"The learned rule beats equal weights on {wins} of {len(TEST_SEEDS)} unseen seeds.")
    plot(history, costs, options.plot)


if __name__ == "__main__":
    main()
