"""The results of a run over the air, from the folders that its hosts left."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dscfq.analysis.clocks import Clock, align
from dscfq.analysis.log import COLUMNS, NodeLog, read_log, write_log
from dscfq.errors import InputError
from dscfq.results.folder import log_path, prepare_out, write_results
from dscfq.results.host_record import RECORD, HostRecord, read_record
from dscfq.scenario.reader import Scenario
from dscfq.scenario.schema import TopTable, validate
from dscfq.scenario.traffic import file_senders, received_path


@dataclass
class _Host:
    folder: Path
    record: HostRecord
    log: NodeLog

    @property
    def samples(self) -> Any:
        """A view of the log's times."""
        return np.frombuffer(self.log.rows, np.int64)[COLUMNS.index("sample") :: len(COLUMNS)]


def merge(folders: Sequence[Path], out_dir: Path, force: bool = False) -> tuple[dict[str, Any], list[Clock]]:
    """Returns the summary and each node's clock. Time 0 is when the first radio came on."""
    if any(out_dir.resolve() == folder.resolve() for folder in folders):
        raise InputError(f"--out: {out_dir} holds a host's own log; choose another directory")
    planned, hosts = _gather(folders)
    rate, logs = planned.profile.sample_rate, [host.log for host in hosts]
    addresses = [member.address for member in planned.members]
    try:
        clocks = align(logs, addresses, rate, [host.record.started_unix_s for host in hosts])
    except IndexError:
        raise InputError("a host's log is damaged: it speaks of a packet that it was never offered") from None
    first_s = min(clock.zero_s for clock in clocks)
    clocks = [clock._replace(zero_s=clock.zero_s - first_s) for clock in clocks]
    spans_s = []
    for host, (zero_s, ratio, _) in zip(hosts, clocks, strict=True):
        end_s = max(host.record.end_s or host.samples.max(initial=0) / rate, host.record.start_s)
        spans_s.append((zero_s + host.record.start_s / ratio, zero_s + float(end_s) / ratio))
        host.samples[:] += round(zero_s * ratio * rate)
    scenario = _as_it_ran(planned, spans_s)

    prepare_out(out_dir, force)
    for member, host in zip(scenario.members, hosts, strict=True):
        write_log(log_path(out_dir, member.index), host.log)
        for sender in file_senders(scenario, member):
            copy = received_path(sender, member)
            (out_dir / copy).parent.mkdir(exist_ok=True)
            shutil.copyfile(host.folder / copy, out_dir / copy)
    assert scenario.duration_s is not None
    ratios = [clock.ratio for clock in clocks]
    counters = {host.record.name: host.record.counters for host in hosts}
    complete = all(host.record.complete for host in hosts)
    return write_results(
        out_dir, scenario, "air", logs, scenario.duration_s, ratios, counters, complete
    ), clocks


def _gather(folders: Sequence[Path]) -> tuple[Scenario, list[_Host]]:
    """The hosts come in the order of the members."""
    hosts: dict[str, _Host] = {}
    first = read_record(folders[0])
    for folder in folders:
        record = read_record(folder)
        if record.scenario is None:
            raise InputError(f"the node in {folder} ran without --scenario, so its network is unknown")
        for key, ours, theirs in _differences("", first.scenario, record.scenario):
            raise InputError(
                f"{folders[0]} and {folder} are of different scenarios: {key} is {ours!r} and {theirs!r}"
            )
        if record.name in hosts:
            raise InputError(f"{hosts[record.name].folder} and {folder} both hold node {record.name!r}")
        hosts[record.name] = _Host(folder, record, read_log(log_path(folder, record.index)))
    assert first.scenario is not None
    scenario = Scenario(validate(TopTable, first.scenario), Path(), first.file_bytes)
    if missing := [repr(member.name) for member in scenario.members if member.name not in hosts]:
        raise InputError(f"no folder holds node {', '.join(missing)}: give the --out of every host")
    ordered = [hosts[member.name] for member in scenario.members]
    for member, host in zip(scenario.members, ordered, strict=True):
        if (host.record.index, len(host.record.file_bytes)) != (member.index, len(ordered)):
            raise InputError(
                f"{host.folder / RECORD} is damaged: index or file_bytes does not fit its scenario"
            )
    sizes = [host.record.file_bytes[index] for index, host in enumerate(ordered)]  # each sender's own word
    return Scenario(validate(TopTable, first.scenario), Path(), sizes), ordered


def _differences(key: str, ours: Any, theirs: Any) -> Iterator[tuple[str, Any, Any]]:
    """A file to send may lie elsewhere on each host."""
    if isinstance(ours, Mapping) and isinstance(theirs, Mapping):
        for inner in sorted((ours.keys() | theirs.keys()) - {"file"}):
            yield from _differences(f"{key}.{inner}".lstrip("."), ours.get(inner), theirs.get(inner))
    elif isinstance(ours, list) and isinstance(theirs, list):
        if len(ours) != len(theirs):
            yield f"the number of {key} tables", len(ours), len(theirs)
        for index, pair in enumerate(zip(ours, theirs, strict=False)):
            yield from _differences(f"{key}[{index}]", *pair)
    elif ours != theirs:
        yield key, ours, theirs


def _as_it_ran(planned: Scenario, spans_s: Sequence[tuple[float, float]]) -> Scenario:
    """With the times at which each node really came and left, and without the emulated medium."""
    mapping, members = planned.resolved(), planned.members
    tick_s = 1 / planned.profile.sample_rate
    ends_s = [end_s for member, (_, end_s) in zip(members, spans_s, strict=True) if member.sends]
    duration_s = max(ends_s or [end_s for _, end_s in spans_s]) + tick_s
    tables = [table for table in mapping["node"] for _ in range(table["count"])]
    nodes = []
    for member, table, (on_s, off_s) in zip(members, tables, spans_s, strict=True):
        start_s = on_s + member.start_s
        stop_s = off_s if member.stop_s is None else min(off_s, on_s + member.stop_s)
        node = {**table, "name": member.name, "count": 1, "start_s": start_s, "stop_s": None}
        if stop_s + tick_s < duration_s:
            node["stop_s"] = max(stop_s, start_s + tick_s)
        nodes.append(node)
    mapping |= {"node": nodes, "duration_s": duration_s, "channel": {}, "interferer": []}
    return Scenario(validate(TopTable, mapping), Path(), [member.file_bytes for member in members])
