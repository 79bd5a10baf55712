"""One member of a scenario as a GNU Radio flowgraph: a radio, a transceiver, its traffic and its log."""

import math
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dscfq.analysis.log import LogFile
from dscfq.blocks import tap_interface, transceiver
from dscfq.blocks.tap_interface import WINDOW_PACKETS
from dscfq.blocks.transceiver import node_flowgraph
from dscfq.mac.events import Event
from dscfq.mac.timing import NEVER
from dscfq.radios.stream import RadioCounts
from dscfq.results.folder import log_path
from dscfq.scenario.reader import Member, Scenario
from dscfq.scenario.traffic import FileSink, make_source


class NodeGraph:
    """Use it in a `with` block, which starts and stops it. A block's exception comes out of `wait`."""

    def __init__(self, scenario: Scenario, member: Member, radio: Any, out_dir: Path | None = None) -> None:
        settings = vars(scenario.settings(member))
        self.radio = radio
        self.tap: tap_interface | None = None
        self.node = transceiver(to=member.to, **settings)
        self.radio_counts: RadioCounts | None = getattr(radio, "counts", None)
        # The loopback switches a node on at its start. A real radio is on already, and the traffic waits.
        wait = 0 if self.radio_counts is None else scenario.profile.samples(member.start_s)
        self.node.mac.attach(
            lambda start: make_source(scenario, member, start + wait),
            NEVER if member.stop_s is None else scenario.profile.samples(member.stop_s),
        )
        self._graph = node_flowgraph(radio, self.node)
        self._over: threading.Event = radio.ended
        self._failure: Exception | None = None
        for block in (*radio.parts, *self.node.parts):
            block.on_failure = self._fail
        self._log: LogFile | None = None
        if out_dir is not None:
            self._log, self._files = (
                LogFile(log_path(out_dir, member.index)),
                FileSink(scenario, member, out_dir),
            )
            self.node.mac.observers += [self._record, self._files.record]

    def connect_tap(self, tap: tap_interface) -> None:
        """Before the graph starts."""
        self.tap, tap.on_failure = tap, self._fail
        tap.window_packets = min(WINDOW_PACKETS, self.node.mac.settings.queue)
        self._graph.msg_connect(tap, "out", self.node, "send")
        self._graph.msg_connect(self.node, "received", tap, "in")
        self._graph.msg_connect(self.node, "status", tap, "status")

    def __enter__(self) -> "NodeGraph":
        self._graph.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._graph.stop()
        self._graph.wait()
        if self._log is not None:
            try:
                self._log.close()
            finally:
                self._files.close()
        if kind is None and self._failure is not None:  # it came after the last `wait`
            raise self._failure

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the radio has ended the run."""
        over = self._over.wait(timeout_s)
        if self._failure is not None:
            raise self._failure
        return over

    @property
    def air_time_s(self) -> float:
        """Since the node was switched on."""
        node = self.node.mac.node
        return float((node.now - node.start) / node.station.settings.profile.sample_rate)

    @property
    def noise_floor_db(self) -> float | None:
        """Relative to a sample of magnitude 1. None until noise has been seen."""
        power = self.node.detector.detector.noise_floor
        return 10 * math.log10(power) if power > 0 else None

    def counters(self) -> dict[str, int]:
        """Stage by stage, so that a silence can be traced to the stage at which it begins."""
        node = self.node
        return {
            "busy_periods": node.detector.busy_periods,
            **asdict(node.receiver.receiver.counts),
            **node.mac.node.station.counters(),
            "invalid_pdus": node.mac.invalid_pdus,
            **({} if self.radio_counts is None else asdict(self.radio_counts)),
        }

    def _record(self, event: Event) -> None:
        assert self._log is not None
        self._log.record(event)
        self._log.flush()  # so that a node that is killed leaves its story

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        self._over.set()
