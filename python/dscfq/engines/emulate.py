"""The emulator: each node a process that hears and sends samples, and this one the channel between them."""

import gc
import math
import multiprocessing
import tempfile
import time
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Final

from dscfq.analysis.log import NodeLog
from dscfq.channel.server import GONE, MAX_NODES, Channel
from dscfq.engines.cores import cores_for, on_core
from dscfq.engines.member import RunningMember
from dscfq.engines.processes import Child
from dscfq.engines.stop_condition import StopCondition, Tally
from dscfq.engines.stopping import RunRecord, conclude, conclude_quickly, read_logs
from dscfq.errors import InputError, RunError
from dscfq.radios.loopback.driver import LoopbackDriver
from dscfq.results.capture import FRAMES_ONLY, NOTHING, Capture
from dscfq.results.capture_channel import EmulatedAir
from dscfq.results.folder import write_results
from dscfq.scenario.reader import Member, Scenario
from dscfq.warm import warm_up

JOIN_TIMEOUT_S: Final = 120.0
REPLY_TIMEOUT_S: Final = 30.0
_ACCOUNT_S: Final = 5.0
_STOP_S: Final = 0.5


def emulate(
    scenario: Scenario,
    out_dir: Path | None = None,
    progress: Callable[[float], None] = lambda done: None,
    capture: Capture = FRAMES_ONLY,
) -> dict[str, Any]:
    """Returns the summary. A run that fails or is interrupted still leaves its results so far."""
    if out_dir is None:
        return emulate_in_memory(scenario, progress)[0]
    run = _Emulation(scenario, out_dir, capture)
    try:
        run.run(progress)
    except KeyboardInterrupt:
        conclude_quickly(out_dir, scenario, run.record(complete=False))
        raise
    except Exception as error:
        try:
            conclude(out_dir, scenario, run.record(complete=False))
        except RunError as second:
            raise RunError(f"{error}; the results so far are incomplete: {second}") from error
        raise
    return conclude(out_dir, scenario, run.record(complete=True))


def emulate_in_memory(
    scenario: Scenario, progress: Callable[[float], None] = lambda done: None
) -> tuple[dict[str, Any], list[NodeLog]]:
    """Returns the summary and the logs, and leaves no file."""
    with tempfile.TemporaryDirectory(prefix="dscfq-") as scratch:
        run = _Emulation(scenario, Path(scratch), NOTHING)
        run.run(progress)
        logs = read_logs(Path(scratch), scenario)
    record = run.record(complete=True)
    summary = write_results(
        None, scenario, "emulate", logs, record.end_s, record.clock_ratios, record.counters
    )
    return summary, logs


def _node(
    scenario: Scenario, member: Member, address: str, out_dir: Path, cells: Any, air: EmulatedAir | None
) -> dict[str, int]:
    radio = LoopbackDriver(address, member.name, scenario.profile, member.start_s)
    node = RunningMember(scenario, member, radio, out_dir)
    node.observers.append(Tally(cells, member.index).record)
    if air is not None:
        node.observers.append(partial(air.report, member.index))
    with node:
        while not node.wait(0.2):  # a signal may land on another thread, and is handled only here
            pass
    return node.counters()


class _Emulation:
    def __init__(self, scenario: Scenario, out_dir: Path, capture: Capture) -> None:
        if len(scenario.members) > MAX_NODES:
            raise InputError(f"node: emulate takes up to {MAX_NODES} nodes, not {len(scenario.members)}")
        self._scenario = scenario
        self.cores = cores_for(len(scenario.members))
        self._out_dir = out_dir
        self._model = scenario.channel_model()
        self._cells: Any = multiprocessing.RawArray("q", 2 * len(scenario.members))
        self._children: list[Child] = []
        self._channel: Channel | None = None
        self._counters: dict[str, dict[str, int]] = {}
        self._air = EmulatedAir(scenario, out_dir, capture) if capture.limit_mb else None

    def run(self, progress: Callable[[float], None]) -> None:
        try:
            with on_core(self.cores[0]):
                self.launch()
                self.drive(progress)
            self.finish()
        finally:
            self.close()

    def launch(self) -> None:
        warm_up()
        address = f"ipc://@dscfq-{uuid.uuid4().hex}"  # an abstract socket, which leaves no file
        gc.freeze()  # or each child's collector would copy every page of the imports
        for member in self._scenario.members:
            job = partial(_node, self._scenario, member, address, self._out_dir, self._cells, self._air)
            with on_core(self.cores[member.index % len(self.cores)]):
                self._children.append(Child(member.name, job))
        gc.unfreeze()
        channel = self._channel = Channel(self._model, address, timeout_s=REPLY_TIMEOUT_S)
        give_up = time.monotonic() + JOIN_TIMEOUT_S
        while missing := {child.name for child in self._children} - channel.names:
            channel.listen()
            self._check_nodes()
            if time.monotonic() > give_up:
                raise RunError(f"node {min(missing)!r} did not join the channel")

    def drive(self, progress: Callable[[float], None]) -> None:
        channel, scenario = self._channel, self._scenario
        assert channel is not None
        rate = scenario.profile.sample_rate
        end = math.inf if scenario.duration_s is None else scenario.duration_s * rate
        stop = StopCondition(scenario, self._cells)
        while channel.stepper.now < end and (done := stop.progress(channel.stepper.now / rate)) < 1:
            progress(done)
            horizon = min(channel.stepper.horizon(), end)
            if horizon == math.inf:
                break
            self._round(channel, horizon)
        self._round(channel, channel.stepper.now, everyone=True)

    def _round(self, channel: Channel, to: float, everyone: bool = False) -> None:
        if self._air is not None:
            self._air.advance(channel.stepper.air, to)
        channel.start_round(to, everyone)
        while not channel.settled:
            channel.listen()
        if len(channel.stepper.clients) < len(self._children):
            child = next(child for child in self._children if child.name not in channel.names)
            how = channel.lost.get(child.name, "left the channel")
            # Its own account of its end is better than the channel's.
            child.check(_ACCOUNT_S if how in (GONE, "left the channel") else 0)
            raise RunError(f"node {child.name!r} {how}")

    def _check_nodes(self) -> None:
        for child in self._children:
            child.check()

    def finish(self) -> None:
        assert self._channel is not None
        self._channel.close(end=True)
        for child in self._children:
            self._counters[child.name] = child.result(REPLY_TIMEOUT_S)

    def close(self) -> None:
        for child in self._children:
            child.ask_to_stop()
        deadline = time.monotonic() + _STOP_S
        for child in self._children:
            child.end(deadline - time.monotonic())
        if self._channel is not None:
            self._channel.close()
        if self._air is not None:
            self._air.close()

    def record(self, complete: bool) -> RunRecord:
        return RunRecord(
            engine="emulate",
            complete=complete,
            end_s=self._channel.stepper.now / self._model.sample_rate if self._channel else 0.0,
            clock_ratios=[self._model.clock_ratio(member.name) for member in self._scenario.members],
            counters=self._counters,
        )
