"""Whole scenarios, run from a program. The engines are loaded only when one is."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dscfq.api.result import Result
from dscfq.errors import InputError

if TYPE_CHECKING:
    from dscfq.scenario.reader import Scenario

FilePath = str | os.PathLike[str]
ScenarioSource = Mapping[str, Any] | FilePath


def simulate(scenario: ScenarioSource, out: FilePath | None = None, *, force: bool = False) -> Result:
    """Run a dict or a TOML file on the event-level medium, as `dscfq simulate` does.

    Files are written only if there is a folder `out`. `force` replaces the results that it holds.
    """
    from dscfq.engines import simulate as engine
    from dscfq.engines.stopping import read_logs

    network = read_scenario(scenario)
    if out is None:
        simulation = engine.Simulation(network)
        simulation.run()
        return Result(network, simulation.results(), simulation.logs)
    folder = _prepared(out, force)
    return Result(network, engine.simulate(network, folder), read_logs(folder, network))


def emulate(scenario: ScenarioSource, out: FilePath | None = None, *, force: bool = False) -> Result:
    """Like `simulate`, but each node is a process that sends and hears samples, as in `dscfq emulate`."""
    from dscfq.engines import emulate as engine
    from dscfq.engines.stopping import read_logs

    network = read_scenario(scenario)
    if out is None:
        return Result(network, *engine.emulate_in_memory(network))
    folder = _prepared(out, force)
    return Result(network, engine.emulate(network, folder), read_logs(folder, network))


def read_scenario(scenario: ScenarioSource) -> "Scenario":
    from dscfq.scenario.reader import load_scenario, scenario_from

    if isinstance(scenario, Mapping):
        return scenario_from(scenario)
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"a scenario must be a dict or the path of a file, not {type(scenario).__name__}")
    return load_scenario(scenario)


def _prepared(out: FilePath, force: bool) -> Path:
    from dscfq.results.folder import prepare_out

    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a folder, not {out!r}")
    try:
        prepare_out(Path(out), force)
    except InputError as error:
        raise InputError(str(error).replace("with --force", "with force=True")) from None
    return Path(out)
