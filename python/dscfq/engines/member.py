"""One member of a scenario on a radio: a running node with its traffic and its log."""

from pathlib import Path

from dscfq.analysis.log import LogFile
from dscfq.engines.running import RunningNode
from dscfq.mac.events import Event
from dscfq.mac.timing import NEVER
from dscfq.radios.radio import RadioDriver
from dscfq.results.folder import log_path
from dscfq.scenario.reader import Member, Scenario
from dscfq.scenario.traffic import FileSink, make_source


class RunningMember(RunningNode):
    def __init__(
        self, scenario: Scenario, member: Member, radio: RadioDriver, out_dir: Path | None = None
    ) -> None:
        super().__init__(scenario.settings(member), radio)
        # The loopback switches a node on at its start. A real radio is on already, and the traffic waits.
        wait = 0 if radio.counts is None else scenario.profile.samples(member.start_s)
        self.core.mac.attach(
            lambda start: make_source(scenario, member, start + wait),
            NEVER if member.stop_s is None else scenario.profile.samples(member.stop_s),
        )
        self._log: LogFile | None = None
        if out_dir is not None:
            self._log, self._files = (
                LogFile(log_path(out_dir, member.index)),
                FileSink(scenario, member, out_dir),
            )
            self.observers += [self._record, self._files.record]

    def stop(self) -> None:
        super().stop()
        if self._log is not None:
            try:
                self._log.close()
            finally:
                self._files.close()

    def _record(self, event: Event) -> None:
        assert self._log is not None
        self._log.record(event)
        self._log.flush()  # so that a node that is killed leaves its story
