"""What a scenario's run gives a program: plain rows for pandas, and a table for a notebook."""

import html
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Final

if TYPE_CHECKING:
    from dscfq.analysis.log import NodeLog
    from dscfq.scenario.reader import Scenario

_SHOWN_ROWS: Final = 40
_SHOWN_COLUMNS: Final = ("node", "weight", "share", "delivered", "dropped", "delay_mean_s", "age_mean_s")
_STATISTICS: Final = {"delay": ("mean", "p50", "p95", "p99", "max"), "age": ("mean", "peak")}


class Result:
    """Made by `simulate` and `emulate`."""

    def __init__(self, scenario: "Scenario", summary: dict[str, Any], logs: Sequence["NodeLog"]) -> None:
        from dscfq.results.folder import trace_of

        self.summary = summary
        """As in summary.json."""
        ratios = [node["clock_hz"] / scenario.profile.sample_rate for node in summary["nodes"].values()]
        trace = trace_of(scenario, logs, summary["duration_s"], ratios)
        packets, rows = trace.packets, trace.deliveries.packet
        self._names = list(summary["nodes"])
        self._columns = {
            "time_s": trace.deliveries.time_s,
            "src": packets.src[rows],
            "dst": trace.deliveries.dst,
            "seq": packets.number[rows],
            "bytes": packets.size_bytes[rows],
            "delay_s": trace.deliveries.time_s - packets.offered_s[rows],
        }

    @cached_property
    def deliveries(self) -> list[dict[str, Any]]:
        """The rows of deliveries.csv, each with its delay."""
        columns: dict[str, Any] = {key: column.tolist() for key, column in self._columns.items()}
        for end in ("src", "dst"):
            columns[end] = [self._names[index] for index in columns[end]]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def nodes(self) -> list[dict[str, Any]]:
        """A flat row of figures for each node."""
        return [{"node": name, **_flat(node)} for name, node in self.summary["nodes"].items()]

    def __repr__(self) -> str:
        return f"<Result of {self._headline()}>"

    def _repr_html_(self) -> str:
        nodes = self.nodes
        lines = [f"Result of {self._headline()}."]
        if ignored := self.summary["not_modelled"]:
            lines.append(f"simulate ignores {', '.join(ignored)}; emulate does not.")
        if len(nodes) > _SHOWN_ROWS:
            lines.append(f"These are the first {_SHOWN_ROWS} of {len(nodes)} nodes.")
        rows = (_row("td", (node[key] for key in _SHOWN_COLUMNS)) for node in nodes[:_SHOWN_ROWS])
        return (
            # The two classes keep a notebook from typesetting a name that holds dollar signs.
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(" ".join(lines))}</p>'
            f"<table><thead>{_row('th', _SHOWN_COLUMNS)}</thead><tbody>{''.join(rows)}</tbody></table></div>"
        )

    def _headline(self) -> str:
        summary = self.summary
        return (
            f"{summary['engine']}: {summary['deliveries']} deliveries in {summary['duration_s']:.4g} s, "
            f"{summary['throughput_mbps']:.3g} Mb/s"
        )


def _flat(node: Mapping[str, Any]) -> dict[str, Any]:
    nested = {f"{figure}_s" for figure in _STATISTICS}
    row = {key: value for key, value in node.items() if key not in nested and not isinstance(value, dict)}
    for figure, keys in _STATISTICS.items():
        row |= {f"{figure}_{key}_s": (node[f"{figure}_s"] or {}).get(key) for key in keys}
    return row


def _row(tag: str, values: Iterable[object]) -> str:
    texts = ("" if v is None else f"{v:.4g}" if isinstance(v, float) else str(v) for v in values)
    return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"
