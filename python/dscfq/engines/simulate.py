"""The simulator: the same MAC objects as in the flowgraphs, on the event-level medium."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Final

from dscfq.analysis.log import NodeLog
from dscfq.engines.event_medium import EventMedium, Reception
from dscfq.engines.reception import reception_for, sensed_blips
from dscfq.engines.stop_condition import StopCondition, Tally
from dscfq.engines.stopping import LogStream, RunRecord, conclude, conclude_quickly
from dscfq.mac.entity import MacEntity
from dscfq.mac.events import Burst, Event, Offered
from dscfq.mac.timing import NEVER
from dscfq.results.capture import FRAMES_ONLY, NOTHING, Capture, SimulatedAir
from dscfq.results.folder import write_results
from dscfq.scenario.reader import Member, Scenario
from dscfq.scenario.traffic import FileSink, file_senders, make_source

_LOOK_UP_EVERY: Final = 500
"""Outcomes and deliveries, or blips, between two looks at the stop condition."""


def simulate(
    scenario: Scenario,
    out_dir: Path | None = None,
    progress: Callable[[float], None] = lambda done: None,
    capture: Capture = FRAMES_ONLY,
) -> dict[str, Any]:
    """Returns the summary. A run that fails or is interrupted still leaves its results so far."""
    simulation = Simulation(scenario, out_dir, capture=capture)
    try:
        simulation.run(progress)
    except KeyboardInterrupt:
        if out_dir is not None:
            conclude_quickly(out_dir, scenario, simulation.close(complete=False))
        raise
    except Exception:
        if out_dir is not None:
            simulation.results(complete=False)
        raise
    return simulation.results()


class Simulation:
    def __init__(
        self,
        scenario: Scenario,
        out_dir: Path | None = None,
        links: Reception | None = None,
        capture: Capture = NOTHING,
    ) -> None:
        """`links` takes the place of the scenario's channel."""
        self.scenario = scenario
        reception = None if links else reception_for(scenario)
        snr_db = reception.measured_snr_db if reception else scenario.channel_model().link_snr_db
        self.medium = EventMedium(links or reception, snr_db)
        self.logs = [NodeLog() for _ in scenario.members]
        self.nodes: dict[str, MacEntity] = {}
        self._out_dir = out_dir
        self._stream = None if out_dir is None else LogStream(out_dir, self.logs)
        self._cells = [0, 0]
        self._tally = Tally(self._cells, 0)
        self._countdown = 0
        self._sinks: list[FileSink] = []
        self._air: SimulatedAir | None = None
        if out_dir is not None and capture.limit_mb:
            self._air = SimulatedAir(capture.open_pcap(out_dir), scenario.profile.sample_rate)
        for member in scenario.members:
            self.medium.at(scenario.profile.samples(member.start_s), self._switch_on, member)
        self.medium.interfere(self._blips())

    @property
    def now_s(self) -> float:
        return self.medium.now / self.scenario.profile.sample_rate

    def run(self, progress: Callable[[float], None] = lambda done: None) -> None:
        scenario, medium = self.scenario, self.medium
        end = NEVER if scenario.duration_s is None else scenario.profile.samples(scenario.duration_s)
        stop = StopCondition(scenario, self._cells)
        while medium.now < end and (done := stop.progress(self.now_s)) < 1:
            progress(done)
            self._countdown = min(_LOOK_UP_EVERY, (scenario.packets or NEVER) - self._cells[0])
            medium.run(end)
            if self._stream is not None:
                self._stream.keep_up()
            if self._air is not None:
                self._air.write_before(medium.now)
            if not medium.halted:
                break

    def results(self, complete: bool = True) -> dict[str, Any]:
        record = self.close(complete)
        if self._out_dir is not None:
            return conclude(self._out_dir, self.scenario, record, self.logs)
        return write_results(
            None, self.scenario, "simulate", self.logs, self.now_s, None, record.counters, complete
        )

    def close(self, complete: bool) -> RunRecord:
        """Finishes the files that were written along the way."""
        for sink in self._sinks:
            sink.close()
        if self._stream is not None:
            self._stream.flush()
        if self._air is not None:
            self._air.close(self.medium.now)
        counters = {name: node.station.counters() for name, node in self.nodes.items()}
        return RunRecord(engine="simulate", complete=complete, end_s=self.now_s, counters=counters)

    def recorder(self, member: Member) -> Callable[[Event], None]:
        """What is given the node's events, from when it is switched on."""
        return self.logs[member.index].record

    def _blips(self) -> Iterator[tuple[int, int]]:
        """In a band that is too full for any packet, nothing else would halt the medium."""
        for number, blip in enumerate(sensed_blips(self.scenario), 1):
            if not number % _LOOK_UP_EVERY:
                self.medium.halted = True
            yield blip

    def _switch_on(self, member: Member) -> None:
        scenario, medium = self.scenario, self.medium
        record, air, sink = self.recorder(member), self._air, None
        if self._out_dir is not None and file_senders(scenario, member):
            sink = FileSink(scenario, member, self._out_dir)
            self._sinks.append(sink)

        def emit(event: Event) -> None:
            record(event)
            if type(event) is Burst:
                if air is not None:
                    air.record(event)
            elif type(event) is not Offered:
                self._tally.record(event)
                if sink is not None:
                    sink.record(event)
                self._countdown -= 1
                if self._countdown <= 0:
                    medium.halted = True

        source = make_source(scenario, member, medium.now)
        node = self.nodes[member.name] = medium.switch_on(scenario.settings(member), emit, source)
        if member.stop_s is not None:
            medium.at(scenario.profile.samples(member.stop_s), medium.switch_off, node)
