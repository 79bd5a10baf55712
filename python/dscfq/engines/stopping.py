"""How a run ends. Ctrl-C must not wait for figures, so what takes long is left to `dscfq report`."""

import json
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Final, Literal

from pydantic import BaseModel, Field, ValidationError

from dscfq.analysis.log import COLUMNS, LogFile, NodeLog, read_log
from dscfq.errors import InputError
from dscfq.results.folder import STOPPED, log_path, write_results, write_whole
from dscfq.scenario.reader import Scenario
from dscfq.scenario.schema import TopTable, validate

QUICK_LOG_BYTES: Final = 6_000_000
"""Logs up to this size are read and summed up in under half a second."""
_PENDING_VALUES: Final = 50_000 * len(COLUMNS)

log = logging.getLogger(__name__)


class RunRecord(BaseModel):
    """What the results need beside the logs."""

    format_version: Literal[1] = 1
    engine: str
    complete: bool
    end_s: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    clock_ratios: list[Annotated[float, Field(gt=0, allow_inf_nan=False)]] | None = None
    counters: dict[str, dict[str, int]]
    scenario: dict[str, Any] = {}
    file_bytes: list[int] = []


class LogStream:
    """Keeps the files close behind logs that grow in memory. No file stays open, as nodes may be many."""

    def __init__(self, out_dir: Path, logs: Sequence[NodeLog]) -> None:
        self._out_dir, self._logs = out_dir, logs
        self._written: dict[int, tuple[int, int]] = {}
        """Of each log, the values and the bytes."""
        self._values = 0

    def keep_up(self) -> None:
        if sum(len(node.rows) for node in self._logs) > self._values + _PENDING_VALUES:
            self.flush()

    def flush(self) -> None:
        for index, node in enumerate(self._logs):
            values, size_bytes = self._written.get(index, (0, 0))
            if size_bytes and values == len(node.rows):
                continue
            path = log_path(self._out_dir, index)
            if path.exists():
                os.truncate(path, size_bytes)  # an interrupted flush must not leave its rows twice
            file = LogFile(path)
            try:
                file.write_rows(node.rows[values:])
            finally:
                file.close()
            self._written[index] = len(node.rows), path.stat().st_size
        self._values = sum(values for values, _ in self._written.values())


def conclude(
    out_dir: Path, scenario: Scenario, record: RunRecord, logs: Sequence[NodeLog] | None = None
) -> dict[str, Any]:
    """Writes all results. The logs are on disk already, and are read from there if not given."""
    try:
        return _write(out_dir, scenario, record, logs)
    except KeyboardInterrupt:
        _postpone(out_dir, scenario, record)
        raise


def conclude_quickly(out_dir: Path, scenario: Scenario, record: RunRecord) -> None:
    _postpone(out_dir, scenario, record)
    if sum(path.stat().st_size for path in _paths(out_dir, scenario) if path.exists()) <= QUICK_LOG_BYTES:
        _write(out_dir, scenario, record, report=False)


def conclude_stopped(out_dir: Path) -> None:
    """Does what Ctrl-C put off."""
    path = out_dir / STOPPED
    damaged = InputError(f"{path} is not a run's record of format_version 1")
    try:
        record = RunRecord.model_validate_json(path.read_bytes())
    except ValidationError:
        raise damaged from None
    try:
        scenario = Scenario(validate(TopTable, record.scenario), Path(), record.file_bytes)
        _write(out_dir, scenario, record)
    except InputError:
        raise
    except (LookupError, ValueError):
        raise InputError(f"{path} or a log is damaged") from None


def read_logs(out_dir: Path, scenario: Scenario) -> list[NodeLog]:
    """A node that never got going has left none."""
    return [read_log(path) if path.exists() else NodeLog() for path in _paths(out_dir, scenario)]


def _postpone(out_dir: Path, scenario: Scenario, record: RunRecord) -> None:
    record.scenario = scenario.resolved()
    record.file_bytes = [member.file_bytes for member in scenario.members]
    write_whole(out_dir / STOPPED, [json.dumps(record.model_dump(), indent=2, ensure_ascii=False), "\n"])
    log.warning("dscfq: stopped. The logs are kept, and `dscfq report %s` writes the rest", out_dir)


def _paths(out_dir: Path, scenario: Scenario) -> list[Path]:
    return [log_path(out_dir, member.index) for member in scenario.members]


def _write(
    out_dir: Path,
    scenario: Scenario,
    record: RunRecord,
    logs: Sequence[NodeLog] | None = None,
    report: bool = True,
) -> dict[str, Any]:
    if logs is None:
        logs = read_logs(out_dir, scenario)
    facts = record.end_s, record.clock_ratios, record.counters, record.complete
    summary = write_results(out_dir, scenario, record.engine, logs, *facts, report=report)
    (out_dir / STOPPED).unlink(missing_ok=True)
    return summary
