"""The environment: its spaces, and the checks of what agents give it."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any, ClassVar, Final

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from dscfq.api.engine import checked_seconds
from dscfq.api.scenarios import ScenarioSource, read_scenario
from dscfq.errors import InputError, RunError
from dscfq.learning.episode import Episode
from dscfq.mac.declaration import plain_number, plain_value
from dscfq.mac.settings import check_limit
from dscfq.scenario.reader import scenario_from
from dscfq.text import shown

Observations = dict[str, NDArray[np.float32]]
Infos = dict[str, dict[str, Any]]

_SEED_BITS: Final = 63


class parallel_env(ParallelEnv):
    """Each sender of the scenario is an agent. An episode lasts the scenario's `duration_s`.

    Action: [weight]. Observation: [queue, share, age_s]. Reward: minus the mean age over the step.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "dscfq_weights_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self, scenario: ScenarioSource, *, step_s: float = 0.02, weight_range: tuple[float, float] = (0.1, 10)
    ) -> None:
        network = read_scenario(scenario)
        if network.duration_s is None or network.packets is not None:
            raise InputError("an episode ends by the clock: give the scenario duration_s, and no packets")
        senders = [member for member in network.members if member.sends]
        if not senders:
            raise InputError("the agents are the scenario's senders, and it has none")
        self._rate = network.profile.sample_rate
        self._step = network.profile.samples(checked_seconds("step_s", step_s))
        if self._step < 1:
            raise InputError(f"step_s must be at least one sample, {1 / self._rate:g} s, not {step_s!r}")
        self._end = network.profile.samples(network.duration_s)
        self._low, self._high = _checked_range(weight_range)
        self._scenario = network.resolved()
        self._next_seed = network.seed
        self._episode: Episode | None = None
        self.possible_agents = [member.name for member in senders]
        self.agents: list[str] = []
        self.observation_spaces = {
            m.name: Box(
                np.zeros(3, np.float32),
                np.array([network.settings(m).queue, 1, self._end / self._rate], np.float32),
            )
            for m in senders
        }
        self.action_spaces = {m.name: Box(self._low, self._high, (1,), np.float32) for m in senders}

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: object = None) -> tuple[Observations, Infos]:
        """Without a seed, the first episode has the scenario's, and each next follows from the last."""
        scenario = scenario_from(self._scenario | {"seed": self._next_seed if seed is None else seed})
        self._next_seed = Random(f"{scenario.seed}/next").getrandbits(_SEED_BITS)
        self._episode = Episode(scenario)
        self.agents = list(self.possible_agents)
        sent_bytes = dict.fromkeys(self.agents, 0)
        return self._observe(self._episode, sent_bytes)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """An agent with no action keeps its weight."""
        episode, agents = self._episode, self.agents
        if episode is None or not agents:
            raise RunError("no episode is under way: call reset")
        weights = {agent: self._weight(agent, action) for agent, action in actions.items()}
        for agent, weight in weights.items():
            episode.set_weight(agent, weight)
        start = episode.medium.now
        end = min(start + self._step, self._end)
        episode.run_to(end)
        sent_bytes, rewards = {}, {}
        for agent, sender in episode.senders.items():
            sent_bytes[agent], age_sum = sender.end_step(end)
            rewards[agent] = -age_sum / max(1, end - start) / self._rate
        observations, infos = self._observe(episode, sent_bytes)
        if over := end == self._end:
            self.agents = []
        return observations, rewards, dict.fromkeys(agents, False), dict.fromkeys(agents, over), infos

    def _weight(self, agent: str, action: object) -> float:
        if agent not in self.action_spaces:
            raise InputError(f"no agent is named {shown(agent)}")
        weight = plain_number(action[0] if isinstance(action, list | tuple) and len(action) == 1 else action)
        if weight is None or math.isnan(weight):
            raise InputError(f"the action of {agent!r} must be one number, its weight, not {shown(action)}")
        return min(max(weight, self._low), self._high)

    def _observe(self, episode: Episode, sent_bytes: Mapping[str, int]) -> tuple[Observations, Infos]:
        now, all_bytes = episode.medium.now, sum(sent_bytes.values()) or 1
        observations = {
            agent: np.array([s.queue, sent_bytes[agent] / all_bytes, s.age(now) / self._rate], np.float32)
            for agent, s in episode.senders.items()
        }
        return observations, {agent: {"sent_bytes": size} for agent, size in sent_bytes.items()}


def _checked_range(weight_range: object) -> tuple[float, float]:
    ends = plain_value(weight_range)
    if isinstance(ends, list | tuple) and len(ends) == 2:
        low, high = (check_limit("weight", end) for end in ends)
        if low < high:
            return low, high
    raise InputError(f"weight_range must be a lower and a higher weight, not {shown(weight_range)}")
