"""The paper's figures, and the simulator against independent models of the same network."""

import csv

import pytest

from dscfq.engines.simulate import simulate
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_quick_run_gives_four_figures_that_show_the_papers_effects(dscfq, tmp_path):
    result = dscfq("paper", "--quick", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    for name in ("fairness", "convergence", "throughput", "shares"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")

    rows = [row for row in read(tmp_path / "fairness.csv") if row["window"] == "100"]
    jain = {(row["policy"], row["alpha"]): float(row["mean"]) for row in rows}
    assert jain["dscfq", "0.001"] > 0.2 + max(jain["type1", "0.001"], jain["type2", "0.001"])
    assert jain["dscfq", "0.08"] == pytest.approx(jain["central-scfq", ""], abs=0.01)

    small, best, large = read(tmp_path / "throughput.csv")
    assert float(best["mean"]) > max(float(small["mean"]), float(large["mean"]))
    assert float(best["mean"]) == pytest.approx(float(best["theory"]), abs=0.01)

    first, *_, last = read(tmp_path / "convergence.csv")
    assert float(first["alpha"]) == 0.2 and float(last["alpha"]) < 0.15
    assert float(last["throughput"]) == pytest.approx(float(best["mean"]), abs=0.01)

    final = {row["weight"]: float(row["mbps_per_weight"]) for row in read(tmp_path / "shares.csv")}
    fair_mbps = 12 * float(best["mean"]) / 60
    assert final == pytest.approx({"2": fair_mbps, "8": fair_mbps}, rel=0.05)


def test_leaves_a_users_file_alone(dscfq, tmp_path):
    (tmp_path / "shares.csv").write_text("mine")
    result = dscfq("paper", "--quick", "--out", tmp_path)
    assert result.returncode == 2 and "shares.csv" in result.stderr
    assert (tmp_path / "shares.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("policy", "alpha"), [("dscfq", "0.001"), ("dscfq", "0.04"), ("dscfq", "1.6"), ("type2", "0.01")]
)
def test_agrees_with_a_slot_level_model(shared, policy, alpha):
    rows = read(shared / "baselines" / "paper-scenario.csv")
    (row,) = (row for row in rows if (row["policy"], row["alpha"]) == (policy, alpha))
    summary = simulate(scenario_from(paper_network(packets=4000, mac={"policy": policy, "alpha": alpha})))
    ours = {f"jain_w{window}": index for window, index in summary["fairness"].items()}
    ours["throughput"] = summary["throughput"]
    assert ours == pytest.approx({key: float(row[key]) for key in ours}, abs=0.01)


@pytest.mark.parametrize("senders", [10, 50])
def test_dcf_agrees_with_ns3(shared, senders):
    lines = (shared / "baselines" / "ns3" / "results.csv").read_text().splitlines()
    (line,) = (line for line in lines if line.startswith(f"dcf,{senders},1,10,throughput_norm,"))
    nodes = [{"name": "sink"}, {"count": senders, "to": "sink", "bytes": 2016}]
    summary = simulate(scenario_from({"packets": 1500, "mac": {"policy": "dcf"}, "node": nodes}))
    assert summary["throughput"] == pytest.approx(float(line.split(",")[5]), abs=0.02)
