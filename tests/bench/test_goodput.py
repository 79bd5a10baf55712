"""Trains through the real drivers in real time: that they arrive, not how fast."""

from unittest.mock import Mock

import netns
from dscfq.bench import goodput, goodput_ip
from dscfq.bench.radio import load_harness
from standins import air  # noqa: F401


def test_three_usrps_hand_over_and_deliver_each_payload_once(air, monkeypatch):  # noqa: F811
    share_error = Mock(wraps=goodput.share_error)
    monkeypatch.setattr(goodput, "share_error", share_error)
    cells = goodput.measure(load_harness(), goodput.Case("usrp", "pipelined", 3))
    row = dict(zip(goodput.COLUMNS, cells, strict=True))
    assert row["Mb/s"] > 0 and row["Wrong"] == 0
    assert len(set(share_error.call_args.args[0])) == 3, "somebody sent nothing"


def test_tcp_and_ping_cross_two_usrps(air):  # noqa: F811
    netns.require("ping", tap=True)
    row = dict(zip(goodput_ip.COLUMNS, goodput_ip.measure(load_harness(), "usrp", 200_000), strict=True))
    assert row["Intact"] == "yes" and row["worst"] is not None


def test_a_repeat_a_loss_and_a_packet_given_up_each_count_as_wrong():
    sender = {"delivered": [], "outcomes": [(0, "sent"), (1, "sent"), (2, "sent"), (3, "unreachable")]}
    receiver = {"delivered": [(0.0, "a", number) for number in (0, 0, 2)], "outcomes": []}
    assert goodput.wrong_payloads({"a": sender, "b": receiver}) == 3
