"""Unequal links: `auto` beside the fixed rates and ns-3's Minstrel, air-time shares, and hidden halves."""

import operator
import tempfile
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from dscfq.bench import ns3
from dscfq.bench.report import Cell, Options, Table
from dscfq.engines.event_medium import EventMedium
from dscfq.engines.reception import ModelReception
from dscfq.engines.simulate import simulate
from dscfq.mac.events import Burst, Event
from dscfq.mac.settings import AUTO
from dscfq.phy.rates import RATES_MBPS
from dscfq.scenario.paper_network import WEIGHTS, paper_network
from dscfq.scenario.reader import Scenario, scenario_from
from dscfq.scenario.traffic import make_source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Curves = dict[float, dict[int | str, float]]
"""Mb/s delivered, by SNR and then by the setting of the rate."""

_SENDERS: Final = 3
_BYTES: Final = (1000, 2000)
_ALPHA: Final = 0.01
_STEPS_DB: Final = ((21, 6), (6, 21), (27, 12), (12, 27))
_GOOD: Final = 0.9
"""A rate is good if, when fixed, it delivers this part of what the best one does."""
_WINDOW, _GOOD_IN_WINDOW = 10, 8
_SETTLING_S: Final = 2.0
"""Twenty of Minstrel's updates."""
_HIDDEN_MACS: Final[dict[str, dict[str, Any]]] = {
    "dcf": {"policy": "dcf"},
    "dscfq": {},
    "announced": {"policy": "announced"},
    "announced, trains": {"policy": "announced", "train_us": 2000},
    "pipelined, trains": {"policy": "pipelined", "train_us": 2000},
}


def _three_senders(snr_db: float, rate: int | str, duration_s: float) -> Scenario:
    senders = {"name": "s", "count": _SENDERS, "to": "sink", "bytes": list(_BYTES)}
    top = {"radio": {"data_rate_mbps": rate}, "channel": {"snr_db": snr_db}, "mac": {"alpha": _ALPHA}}
    return scenario_from({"duration_s": duration_s, "node": [{"name": "sink"}, senders], **top})


def _in_ns3(program: Path, snr_db: float, rate: int | str, **options: float) -> ns3.Run:
    options |= {"mbps": int(rate)} if rate != AUTO else {"mbps": 0, "warm_up_s": _SETTLING_S}
    return ns3.run(
        program, senders=_SENDERS, min_bytes=_BYTES[0], max_bytes=_BYTES[1], snr_db=snr_db, **options
    )


class _Step:
    """A network whose links all change their SNR once it has settled, and the rates that it then uses."""

    def __init__(self, before_db: float, after_db: float, duration_s: float) -> None:
        self._scenarios = [_three_senders(snr_db, AUTO, duration_s) for snr_db in (before_db, after_db)]
        self._links = [ModelReception(each.channel_model(), each.threshold_db) for each in self._scenarios]
        self._snrs_db, self._duration_s, self._stepped = (before_db, after_db), duration_s, False
        self._rates_mbps: dict[str, list[int]] = {}

    def senses(self, src: str, dst: str, burst: Burst) -> bool:
        return self._links[self._stepped].senses(src, dst, burst)

    def decodes(self, src: str, dst: str, burst: Burst, overlapping: list[str]) -> bool:
        return self._links[self._stepped].decodes(src, dst, burst, overlapping)

    def _record(self, name: str, event: Event) -> None:
        if self._stepped and type(event) is Burst and event.packet:
            self._rates_mbps.setdefault(name, []).append(event.rate_mbps)

    def rates_mbps(self) -> dict[str, list[int]]:
        scenario, medium = self._scenarios[0], EventMedium(self, lambda *_: self._snrs_db[self._stepped])
        for member in scenario.members:
            source = make_source(scenario, member, 0)
            medium.switch_on(scenario.settings(member), partial(self._record, member.name), source)
        medium.run(scenario.profile.samples(self._duration_s))
        self._stepped = True
        medium.run(2 * medium.now)
        return self._rates_mbps


def _best_mbps(by_rate: dict[int | str, float]) -> float:
    return max(by_rate[rate] for rate in RATES_MBPS)


def turns_to_follow(rates_mbps: Sequence[int], by_rate: dict[int | str, float]) -> float:
    """How many DATA frames went before the first good rate that lasted. Infinite if none did."""
    good = [by_rate[rate] >= _GOOD * _best_mbps(by_rate) for rate in rates_mbps]
    lasting = (n for n in range(len(good)) if good[n] and sum(good[n : n + _WINDOW]) >= _GOOD_IN_WINDOW)
    return next(lasting, float("inf"))


def _steps(ours: Curves, theirs: Curves, program: Path | None, duration_s: float) -> Table:
    rows: list[list[Cell]] = []
    for before_db, after_db in (step for step in _STEPS_DB if step[1] in ours):
        runs = [(_Step(before_db, after_db, duration_s).rates_mbps(), ours)]
        if program:
            peer = _in_ns3(program, before_db, AUTO, step_db=after_db - before_db, duration_s=4 * duration_s)
            runs.append((peer.rates_mbps, theirs))
        turns = [
            max(turns_to_follow(each, curves[after_db]) for each in sent.values()) for sent, curves in runs
        ]
        rows.append([before_db, after_db, turns[0], turns[1] if program else None])
    note = (
        f"DATA frames of the slowest sender, until {_GOOD_IN_WINDOW} of {_WINDOW} go at a rate that delivers "
        f"{_GOOD:.0%} of what the best does."
    )
    return Table("rate_steps", "Turns to follow a step", ["From, dB", "To, dB", AUTO, "Minstrel"], rows, note)


def _plot(ours: Curves, theirs: Curves, figure: "Figure") -> None:
    figure.set_size_inches(11, 4.2)
    left, right, parts = figure.subplots(1, 3)
    right.sharey(left)
    for axes, curves, name, colour in ((left, ours, AUTO, "C0"), (right, theirs, "Minstrel", "C1")):
        axes.set(title="dscfq" if curves is ours else "ns-3" if curves else "ns-3 is missing")
        axes.set_ylabel("Delivered, Mb/s")
        if curves:
            for rate in RATES_MBPS:
                mbps = [by_rate[rate] for by_rate in curves.values()]
                axes.plot(list(curves), mbps, color="0.65", lw=1, label="fixed rates" * (rate == 6))
                axes.annotate(f" {rate}", (max(curves), mbps[-1]), va="center", color="0.4", size="small")
            axes.plot(list(curves), [at[AUTO] for at in curves.values()], "o-", c=colour, ms=4, label=name)
            percent = [100 * at[AUTO] / _best_mbps(at) for at in curves.values()]
            parts.plot(list(curves), percent, "o-", c=colour, ms=4, label=name)
            axes.legend(loc="upper left")
    parts.set(title="Each against its own best fixed rate", ylabel="%")
    parts.legend(loc="lower right")
    for axes in (left, right, parts):
        axes.set_xlabel("SNR, dB")
        axes.margins(x=0.08)
        axes.grid(alpha=0.3)


def _beside_minstrel(quick: bool) -> list[Table]:
    snrs_db, duration_s = ((6, 21), 0.1) if quick else (range(6, 31, 3), 1.0)
    settings: list[int | str] = [*RATES_MBPS, AUTO]
    ours: Curves = {
        snr_db: {
            rate: simulate(_three_senders(snr_db, rate, duration_s))["throughput_mbps"] for rate in settings
        }
        for snr_db in snrs_db
    }
    theirs: Curves = {}
    note = "ns-3 has an error model and a MAC of its own, so compare the percentages rather than the Mb/s."
    with tempfile.TemporaryDirectory() as folder:
        try:
            program = ns3.build(Path(folder))
        except ns3.Missing as reason:
            program, note = None, reason.note
        if program:
            peer = partial(_in_ns3, program, duration_s=duration_s)
            theirs = {snr: {rate: peer(snr, rate).throughput_mbps for rate in settings} for snr in snrs_db}
        steps = _steps(ours, theirs, program, duration_s)

    def against_best(at: dict[int | str, float] | None) -> list[Cell]:
        return [at[AUTO], _best_mbps(at), round(100 * at[AUTO] / _best_mbps(at))] if at else [None] * 3

    rows = [[snr, *against_best(ours[snr]), *against_best(theirs.get(snr))] for snr in snrs_db]
    points: list[list[Cell]] = [
        [name, snr_db, *at.values()]
        for name, curves in (("dscfq", ours), ("ns-3", theirs))
        for snr_db, at in curves.items()
    ]
    columns = ["SNR, dB", AUTO, "Best fixed", "%", "Minstrel", "ns-3's best fixed", "%"]
    each = ["Simulator", "SNR, dB", *map(str, settings)]
    return [
        Table("auto", "Mb/s that three senders deliver", columns, rows, note),
        Table("rates", "Mb/s at each rate", each, points, plot=partial(_plot, ours, theirs), printed=False),
        steps,
    ]


def _slow_and_fast(packets: int) -> Table:
    senders = [{"name": f"s{rate}", "to": "sink", "data_rate_mbps": rate} for rate in (6, 54)]
    rows: list[list[Cell]] = []
    for policy, share in (("dcf", "bytes"), ("dscfq", "bytes"), ("dscfq", "airtime")):
        nodes = [{"name": "sink"}, *(sender | {"bytes": list(_BYTES)} for sender in senders)]
        mac = {"policy": policy, "share": share, "alpha": _ALPHA}
        summary = simulate(scenario_from({"packets": packets, "mac": mac, "node": nodes}))
        slow, fast = summary["nodes"]["s6"], summary["nodes"]["s54"]
        mbps = [8e-6 * node["delivered_bytes"] / summary["duration_s"] for node in (slow, fast)]
        rows.append([policy, share, 100 * slow["air_share"], *mbps])
    columns = ["Policy", "Share", "Slow one's air, %", "Slow, Mb/s", "Fast, Mb/s"]
    return Table("airtime", "One sender at 6 Mb/s and one at 54", columns, rows)


def splits() -> list[set[str]]:
    """One half of each way to halve the paper's ten senders. Senders of equal weight are interchangeable."""
    counts = [count for count, _ in WEIGHTS.values()]
    halves = []
    for taken in product(*(range(count + 1) for count in counts)):
        left = tuple(map(operator.sub, counts, taken))
        if sum(taken) == sum(left) and taken > left:
            halves.append(
                {f"{name}{n + 1}" for name, k in zip(WEIGHTS, taken, strict=True) for n in range(k)}
            )
    return halves


def _hidden_halves(half: set[str], packets: int, mac: dict[str, Any]) -> Scenario:
    """The paper's network, in which `half` and the other senders hear only themselves and the receiver."""
    network = paper_network(packets=packets, mac=mac)
    others = [m.name for m in scenario_from(network).members if m.sends and m.name not in half]
    links = [{"src": a, "dst": b, "hidden": True} for a in sorted(half) for b in others]
    return scenario_from(network | {"channel": {"link": links}})


def _hidden(halves: list[set[str]], packets: int) -> Table:
    rows: list[list[Cell]] = []
    for label, mac in _HIDDEN_MACS.items():
        runs = [simulate(_hidden_halves(half, packets, mac)) for half in halves]
        senders = [node for run in runs for node in run["nodes"].values() if node["weight_share"]]
        error = max(abs(node["share"] / node["weight_share"] - 1) for node in senders)
        given_up = sum(node["dropped"] for node in senders)
        throughput = f"{min(run['throughput'] for run in runs):.3f}"
        rows.append([label, throughput, 100 * error, 100 * given_up / (given_up + len(runs) * packets)])
    columns = ["Policy", "Lowest throughput", "Worst share is off by, %", "Given up, %"]
    note = f"Splits: {len(halves)}, of {packets} packets each. dcf knows no weights. Trains last 2000 µs."
    return Table("hidden", "The paper's network in two hidden halves", columns, rows, note)


def run(options: Options) -> list[Table]:
    halves, packets = (splits()[:1], 300) if options.quick else (splits(), 5000)
    return [*_beside_minstrel(options.quick), _slow_and_fast(packets), _hidden(halves, packets)]
