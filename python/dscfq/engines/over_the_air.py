"""One host's part of a run over the air: when it ends, and the record that it leaves in node.json."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from dscfq.engines.running import RunningNode
from dscfq.results.host_record import HostRecord
from dscfq.scenario.reader import Member, Scenario

_LEAST_QUIET_S: Final = 2.0
_QUIET_SLOTS: Final = 50
_QUIET_PERIODS: Final = 10


@contextmanager
def recording(record: HostRecord, node: RunningNode, out_dir: Path | None) -> Iterator[None]:
    """Writes the record at once, for a node that gets killed, and again however the block ends."""
    if out_dir is None:
        yield
        return
    record.write(out_dir)
    try:
        yield
        record.complete = True
    finally:
        mac, rate = node.core.mac.entity, node.settings.profile.sample_rate
        record.start_s, record.end_s = mac.start / rate, mac.now / rate
        record.noise_floor_db, record.counters = node.core.sense.noise_floor_db, node.counters()
        record.write(out_dir)


class Ending:
    """Judges from one node's counters that the run is over, as no host sees the others'.

    A sender leaves at the scenario's end by its own clock or count. Any other node stays until the air
    has fallen quiet, since the senders may have started later.
    """

    def __init__(self, scenario: Scenario, member: Member) -> None:
        self._scenario, self._sends = scenario, member.sends
        senders = [other for other in scenario.members if other.sends]
        turns = (scenario.settings(s).largest_turn_bytes(*s.bytes) / s.weight for s in senders)
        backoff_slots = scenario.mac.alpha * max(turns, default=0)
        slot_s = scenario.profile.slot_samples / scenario.profile.sample_rate
        pauses_s = [_QUIET_PERIODS / s.rate_pps for s in senders if s.traffic in ("poisson", "periodic")]
        self.quiet_s = max(_LEAST_QUIET_S, (_QUIET_SLOTS + 2 * backoff_slots) * slot_s, *pauses_s)
        self._last_start_s = max((sender.start_s for sender in senders), default=0.0)
        self._activity, self._active_s = 0, -self.quiet_s

    def is_over(self, air_time_s: float, counters: Mapping[str, int]) -> bool:
        duration_s, packets = self._scenario.duration_s, self._scenario.packets
        activity = counters["good"] + counters["skimmed"] + counters["sent"]
        if activity > self._activity:
            self._activity, self._active_s = activity, air_time_s
        quiet = air_time_s - self._active_s >= self.quiet_s
        seen = counters["sent"] + counters["received"] + counters["skimmed"]
        if air_time_s >= (duration_s or float("inf")) or seen >= (packets or float("inf")):
            return self._sends or quiet
        # The files are through, or those who counted more packets than this node have left.
        return (
            duration_s is None and activity > 0 and quiet and air_time_s > self._last_start_s + self.quiet_s
        )
