"""The directory that a run leaves behind. Every engine ends by handing its nodes' logs to `write_results`."""

import heapq
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

from dscfq.analysis.log import NodeLog, read_log
from dscfq.analysis.trace import Trace, build_trace
from dscfq.channel.interferers import Blip
from dscfq.errors import InputError, RunError
from dscfq.mac.addresses import address_of
from dscfq.results.summary import FORMAT_VERSION, summarise
from dscfq.scenario.interferers import interferer_from
from dscfq.scenario.reader import Scenario
from dscfq.scenario.schema import InterfererTable, validate

STOPPED: Final = "stopped.json"
_RESULTS: Final = (
    STOPPED,
    "summary.json",
    "node.json",
    "deliveries.csv",
    "report.html",
    "logs/node-*.csv",
    "received/*.to.*",
    "air.pcapng",
    "air.sigmf-data",
    "air.sigmf-meta",
)
_ROWS_AT_ONCE: Final = 50_000


def prepare_out(out_dir: Path, force: bool = False) -> None:
    """Makes the directory. Earlier results are removed only with `force`, and other files never."""
    try:
        earlier = [path for pattern in _RESULTS for path in out_dir.glob(pattern)]
        if earlier and not force:
            raise InputError(
                f"{out_dir} already holds results ({earlier[0].relative_to(out_dir)}): "
                "choose another directory, or replace them with --force"
            )
        for path in earlier:
            path.unlink()
        out_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=out_dir):
            pass  # better to fail now than after the run
    except OSError as error:
        raise InputError(f"cannot put results in {out_dir}: {error.strerror}") from None


def log_path(out_dir: Path, index: int) -> Path:
    """Logs go by a node's place in the scenario, since a name is never a path."""
    return out_dir / "logs" / f"node-{index}.csv"


def trace_of(
    scenario: Scenario, logs: Sequence[NodeLog], end_s: float, clock_ratios: Sequence[float] | None = None
) -> Trace:
    """The logs are in the order of the members. Sample n of a node is at n / ratio / sample_rate.

    They may run past the scenario's end: what they hold beyond it changes nothing.
    """
    ratios = [1.0] * len(scenario.members) if clock_ratios is None else clock_ratios
    return build_trace(
        logs,
        [member.address for member in scenario.members],
        [ratio * scenario.profile.sample_rate for ratio in ratios],
        min(end_s, scenario.duration_s or end_s),
        scenario.packets,
    )


def write_results(
    out_dir: Path | None,
    scenario: Scenario,
    engine: str,
    logs: Sequence[NodeLog],
    end_s: float,
    clock_ratios: Sequence[float] | None = None,
    counters: Mapping[str, Mapping[str, int]] | None = None,
    complete: bool = True,
    report: bool = True,
) -> dict[str, Any]:
    """Returns the summary, and writes it with deliveries.csv and report.html unless `out_dir` is None."""
    members = scenario.members
    trace = trace_of(scenario, logs, end_s, clock_ratios)
    summary = summarise(trace, scenario, engine, counters or {}, complete)
    if out_dir is not None:
        write_whole(out_dir / "deliveries.csv", _delivery_lines(trace, [member.name for member in members]))
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        write_whole(out_dir / "summary.json", [text, "\n"])
        if report:
            _write_report(out_dir, summary, trace)
    return summary


def rewrite_report(out_dir: Path) -> Path:
    """The scenario is not loaded again, so neither its files nor its policies need be on this host."""
    path = out_dir / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; is {out_dir} the --out of a run?") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not JSON") from None
    if not isinstance(summary, dict) or summary.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path} is not a summary of format_version {FORMAT_VERSION}")
    try:
        return _write_report(out_dir, summary, _stored_trace(out_dir, summary))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path} or a log is damaged: {error!r}") from None


def _stored_trace(out_dir: Path, summary: Mapping[str, Any]) -> Trace:
    nodes = summary["nodes"]
    paths = [log_path(out_dir, index) for index in range(len(nodes))]
    logs = [  # a node that never got going may have left no log
        read_log(path) if path.exists() or node["offered"] or node["received"] else NodeLog()
        for path, node in zip(paths, nodes.values(), strict=True)
    ]
    addresses, clocks_hz = [address_of(name) for name in nodes], [node["clock_hz"] for node in nodes.values()]
    trace = build_trace(logs, addresses, clocks_hz, summary["duration_s"], summary["scenario"].get("packets"))
    if len(trace.deliveries) != summary["deliveries"]:
        raise InputError(
            f"the logs in {out_dir} hold {len(trace.deliveries)} deliveries, "
            f"but summary.json says {summary['deliveries']}"
        )
    return trace


def _write_report(out_dir: Path, summary: Mapping[str, Any], trace: Trace) -> Path:
    from dscfq.analysis.report.page import render  # only a run that writes a report pays for Jinja

    path = out_dir / "report.html"
    write_whole(path, [render(summary, trace, _interference(summary["scenario"]))])
    return path


def _interference(scenario: Mapping[str, Any]) -> Callable[[float, float], Iterator[Blip]]:
    """When interferers are on the air. No file is opened, so one counts as on throughout."""
    tables = (validate(InterfererTable, table) for table in scenario.get("interferer", ()))
    interferers = [interferer_from(table, scenario["seed"], place) for place, table in enumerate(tables)]
    return lambda from_s, to_s: heapq.merge(*(each.spans(from_s, to_s) for each in interferers))


def _delivery_lines(trace: Trace, names: list[str]) -> Iterator[str]:
    cells, packets = [_cell(name) for name in names], trace.packets
    yield "time_s,src,dst,seq,bytes\n"
    for start in range(0, len(trace.deliveries), _ROWS_AT_ONCE):
        part = trace.deliveries.take(slice(start, start + _ROWS_AT_ONCE))
        rows = part.packet
        columns = (part.time_s, packets.src[rows], part.dst, packets.number[rows], packets.size_bytes[rows])
        yield "".join(
            f"{time_s:.9f},{cells[src]},{cells[dst]},{number},{size}\n"
            for time_s, src, dst, number, size in zip(*(column.tolist() for column in columns), strict=True)
        )


def _cell(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula. Taking one off undoes it."""
    cell = "'" + name if name[0] in "=+-@'" else name
    plain = not any(mark in cell for mark in ',;"')  # some spreadsheets split at a semicolon
    return cell if plain else '"' + cell.replace('"', '""') + '"'


def write_whole(path: Path, pieces: Iterable[str]) -> None:
    """The file appears whole or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.writelines(pieces)
        partial.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
