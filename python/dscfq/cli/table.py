"""A run's summary on the screen."""

from collections.abc import Iterator, Mapping
from typing import Any, Final

from rich import box
from rich.console import Console
from rich.table import Table

MAX_ROWS: Final = 40
_HEADINGS: Final = ("Weight", "By weight", "Share", "Delivered", "Dropped", "Median delay")


def print_summary(summary: Mapping[str, Any]) -> None:
    # Names are the user's text, so nothing in them may be taken for markup.
    console = Console(markup=False, emoji=False, highlight=False)
    senders = [(name, node) for name, node in summary["nodes"].items() if node["weight_share"]]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Node", overflow="fold")
    by_air = summary["scenario"]["mac"].get("share") == "airtime"
    for heading in _HEADINGS:
        table.add_column(
            "Air share" if by_air and heading == "Share" else heading, justify="right", no_wrap=True
        )
    for name, node in senders[:MAX_ROWS]:
        table.add_row(
            name,
            f"{node['weight']:g}",
            "-" if (due := node.get("due_share", node["weight_share"])) is None else f"{due:.2%}",
            f"{node['share']:.2%}",
            str(node["delivered"]),
            str(node["dropped"]),
            f"{node['delay_s']['p50'] * 1e3:.1f} ms" if node["delay_s"] else "-",
        )
    console.print(table)
    if len(senders) > MAX_ROWS:
        console.print(f"{len(senders) - MAX_ROWS} more senders are in summary.json.")
    for label, text in _findings(summary):
        console.print(f"{label:<17}{text}", soft_wrap=True)


def _findings(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    ending = "" if summary["complete"] else "; the run was cut short"
    yield "Deliveries", f"{summary['deliveries']} in {summary['duration_s']:.4g} s of air time{ending}"
    yield (
        "Throughput",
        f"{summary['throughput']:.3f} of the data rate ({summary['throughput_mbps']:.3g} Mb/s)",
    )
    theory, alpha = summary["theory"], summary["alpha"]
    if theory["applies"]:
        here = "" if theory["throughput"] is None else f"{theory['throughput']:.3f} at this α; "
        yield "Theory", f"{here}at best {theory['best_throughput']:.3f}, at α = {theory['best_alpha']:.2g}"
    if summary["air_time"]:
        yield "Air time", ", ".join(f"{part:.1%} {use}" for use, part in summary["air_time"].items())
    if summary["scenario"]["mac"]["adaptive"]:
        yield "α", f"from {alpha['start']:.3g} to {alpha['last']:.3g}; smallest {alpha['smallest']:.3g}"
    senders = [node for node in summary["nodes"].values() if node["weight_share"]]
    indices = {window: index for window, index in summary["fairness"].items() if index is not None}
    if indices:
        figures = ", ".join(f"{index:.3f}" for index in indices.values())
        yield "Jain's index", f"{figures} in windows of {', '.join(indices)} packets"
        if summary["scfq"]["applies"]:
            yield "Central SCFQ", ", ".join(f"{summary['scfq']['fairness'][w]:.3f}" for w in indices)
    elif len(senders) > 1 and sum(node.get("due_share", 1) is not None for node in senders) < 2:
        yield "Jain's index", "none: fairness is judged among backlogged senders, and there were not two"
    yield from _disparity(summary["disparity"])
    for period in summary.get("periods", [])[:MAX_ROWS]:
        span, index = f"{period['start_s']:.4g} to {period['end_s']:.4g} s", period["fairness"]["100"]
        fairness = "" if index is None else f", Jain's index {index:.3f} by its own weights"
        yield "Period", f"{span}: {period['throughput_mbps']:.3g} Mb/s{fairness}"
    if summary.get("age_s") is not None:
        yield "Mean age", f"{1e3 * summary['age_s']:.1f} ms, of the newest packet at a receiver"
    if summary.get("deadline_miss_ratio") is not None:
        yield "Deadlines", f"{summary['deadline_miss_ratio']:.1%} missed"
    if unreached := summary.get("events_not_reached"):
        yield "Warning", f"the run ended before {unreached} of its events: set duration_s"
    if dcf := summary.get("beside_dcf"):
        shares = f"a dcf sender got {dcf['dcf_share']:.1%} and another {dcf['other_share']:.1%}"
        yield "Beside DCF", f"{shares}; backlogged, they share evenly at α = {dcf['even_alpha']:.2g}"
    overtaken = summary["oracle"]["out_of_order"]
    if overtaken is not None and summary["deliveries"]:
        yield "Order", f"{overtaken} packets were overtaken" if overtaken else "exactly as the tags prescribe"
    for file in summary["files"][:MAX_ROWS]:
        whole = file["delivered_bytes"] == file["bytes"]
        arrived = "all" if whole else f"INCOMPLETE, {file['delivered_bytes']} of"
        yield "File", f"{file['path']}: {arrived} {file['bytes']} bytes"
    if len(summary["files"]) > MAX_ROWS:
        partial = sum(file["delivered_bytes"] != file["bytes"] for file in summary["files"])
        yield "Files", f"{len(summary['files'])} in all, of which {partial} are incomplete"
    if ignored := summary.get("not_modelled"):
        yield "Not modelled", f"simulate ignores {', '.join(ignored)}; emulate does not"
    if summary["duplicate_deliveries"]:
        yield "Warning", f"{summary['duplicate_deliveries']} packets were delivered again"
    if summary["unmatched_deliveries"]:
        yield "Warning", f"{summary['unmatched_deliveries']} received frames are in no sender's log"


def _disparity(disparity: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if disparity["pair"] is None:
        yield "Worst disparity", "none: nothing was delivered while two nodes were backlogged"
    else:
        over = disparity["pairs_over_bound"]
        verdict = f"pairs over their bound: {over}" if over else "every pair is within its bound"
        worst = f"{disparity['worst']:.1f} {disparity.get('unit', 'bytes')} per unit weight"
        yield "Worst disparity", f"{worst}, {' against '.join(disparity['pair'])}"
        if disparity["applies"]:
            yield "Theorem 1 bound", f"{disparity['bound']:.1f} for that pair; {verdict}"
    if not disparity["applies"]:
        yield "No guarantee", f"Theorem 1 does not apply: {'; '.join(disparity['reasons'])}"
