"""Stages written from docs/stages.md alone, and the messages that people would really make."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import dscfq, gr

from blocks.graphs import Collector, post, running
from dscfq.blocks import fields, messages, pdus
from dscfq.errors import InputError
from dscfq.mac.addresses import BROADCAST
from dscfq.mac.events import Promise
from dscfq.mac.slots import MediumState
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.node.events import Batch, BlindEdge, EnergyEdge, FrameHeard, MediumChanged, PreambleHeard
from dscfq.node.transmitter import Waveform
from dscfq.phy.rates import frame_samples
from processes import until

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "stages.md").read_text()
EVERY_KIND = [
    EnergyEdge(10, 5, True),
    BlindEdge(11, 10, False),
    PreambleHeard(12),
    FrameHeard(13, 12, b"abc", 20.0),
    MediumChanged(14, MediumState(busy=True, idle_slots=3)),
]


def from_the_page(name):
    scope = {}
    exec(
        next(code for code in re.findall(r"```python\n(.*?)```", PAGE, re.S) if f"class {name}" in code),
        scope,
    )
    return scope[name]


class SlotTimer(gr.basic_block):
    """By the page's tables, with stock conversions and no NAV."""

    def __init__(self):
        gr.basic_block.__init__(self, "timer", None, None)
        self.message_port_register_in(messages.EVENTS)
        self.message_port_register_out(messages.EVENTS)
        self.set_msg_handler(messages.EVENTS, self.handle)
        self.medium, self.on = None, {}

    def handle(self, message):
        batch, out = pmt.to_python(message), []
        if self.medium is None:
            self.medium = {"busy": False, "free_at": batch["start"] + 4000, "idle_slots": 0}
            out.append({"kind": "medium", "known": batch["start"], "medium": dict(self.medium)})
        medium = self.medium
        for event in batch["events"]:
            if event["kind"] == "frame" and not event["header_only"]:
                out.append(event)
            elif event["kind"] in ("energy", "blind"):
                self.on[event["kind"]] = event.get("busy") or event.get("blind")
                if not (busy := any(self.on.values())):
                    medium["free_at"] = medium["energy_end"] = event["at"]
                elif not medium["busy"]:
                    medium["idle_slots"] += max(0, round((event["at"] - medium["free_at"] - 560) / 180))
                medium["busy"] = busy
                out.append({"kind": "medium", "known": event["known"], "medium": dict(medium)})
        self.message_port_pub(messages.EVENTS, pmt.to_pmt(batch | {"events": out}))


@pytest.mark.parametrize("own", ["detector", "slot timer"])
def test_nodes_with_a_stage_of_their_own_share_by_weight(own):
    air, graph, sink, got = dscfq.loopback_channel(3), gr.top_block(), dscfq.transceiver("sink"), Collector()
    radio = dscfq.loopback_radio(air.address, "sink")
    graph.connect(radio, sink, radio)
    graph.msg_connect(sink, "promise", radio, "promise")
    graph.msg_connect(sink, "received", got, "in")
    parts = [sink, radio, *radio.parts]
    for name, weight in (("a", 1), ("b", 3)):
        radio, mac = dscfq.loopback_radio(air.address, name), dscfq.dscfq_mac(name, "sink", weight=weight)
        detector = from_the_page("Detector")() if own == "detector" else dscfq.energy_detector()
        timer = SlotTimer() if own == "slot timer" else dscfq.slot_timer()
        receiver, transmitter = dscfq.ofdm_receiver(name), dscfq.ofdm_transmitter()
        graph.connect(transmitter, radio, detector, receiver)
        graph.msg_connect(receiver, "events", timer, "events")
        graph.msg_connect(timer, "events", mac, "events")
        graph.msg_connect(mac, "bursts", transmitter, "bursts")
        graph.msg_connect(mac, "promise", radio, "promise")
        parts += radio, *radio.parts, detector, receiver, timer, mac, transmitter
        for _ in range(40):
            post(mac, "send", pdus.make(name.encode() * 500))
    try:
        with running(graph, parts):
            senders = [data[:1] for _, data in got.pdus(32)[:32]]
    finally:
        air.close()
    assert senders.count(b"a") == pytest.approx(8, abs=1)


@pytest.mark.parametrize("kind", ["loopback", "stream"])
def test_the_pages_aloha_delivers(kind):
    air, graph, adder, parts = dscfq.loopback_channel(2), gr.top_block(), stock.add_cc(), []
    payloads = [b"one", b"two", b"three"]
    macs = from_the_page("Aloha")(payloads, 1), from_the_page("Aloha")([], 2)
    for index, mac in enumerate(macs):
        if kind == "loopback":
            radio = dscfq.loopback_radio(air.address, f"n{index}")
        else:
            radio = dscfq.stream_radio(PROFILES["paper"])
            graph.connect((radio, 1), (adder, index))
            graph.connect(adder, (radio, 1))
        receiver, transmitter = dscfq.ofdm_receiver(), dscfq.ofdm_transmitter()
        graph.connect(transmitter, radio, receiver)
        graph.msg_connect(receiver, "events", mac, "events")
        graph.msg_connect(mac, "bursts", transmitter, "bursts")
        graph.msg_connect(mac, "promise", radio, "promise")
        parts += radio, *radio.parts, receiver, transmitter
    try:
        with running(graph, parts):
            until(lambda: len(macs[1].received) == 3)
    finally:
        air.close()
    assert macs[1].received == payloads and not macs[0].received


def test_every_key_on_the_page_is_in_the_messages():
    batch = messages.from_pmt(messages.from_batch(Batch(0, 20, events=EVERY_KIND)))
    sent = {*batch, *batch["events"][-1]["medium"], *(event["kind"] for event in batch["events"])}
    sent |= {key for event in batch["events"] for key in event}
    sent |= set(messages.from_pmt(messages.from_waveform(Waveform(0, 1))))
    sent |= set(messages.from_pmt(messages.from_promise(Promise(0, 1, 0, 0), 3.0, 0)))
    rows = re.findall(r"^\| (\[?`.*)\|[^|]*\|$", PAGE.split("## Messages")[1], re.M)
    promised = set(re.findall(r"`(\w+)`", " ".join(rows)))
    assert len(promised) > 25 and promised <= sent


@pytest.mark.parametrize("events", [[], EVERY_KIND])
def test_a_message_survives_the_stock_conversions(events):
    batch = Batch(0, 20, 20, 3.0, events)
    assert messages.to_batch(pmt.to_pmt(pmt.to_python(messages.from_batch(batch)))) == batch


def test_numbers_of_any_type_do_and_optional_keys_may_be_missing():
    event = {"kind": "energy", "known": np.int32(9), "at": np.float32(5), "busy": 1}
    given = {"start": pmt.from_uint64(0), "complete": 1e4, "step_end": None, "events": (event,)}
    assert messages.to_batch(messages.to_pmt(given)) == Batch(0, 10_000, events=[EnergyEdge(9, 5, True)])
    for psdu in ([1, 2], np.array([1, 2], np.uint8)):
        burst = messages.to_waveform(pmt.to_pmt({"start": 7.0, "psdu": psdu}), 24)
        assert burst == Waveform(7, frame_samples(2, 24), b"\1\2", 24, concerns=BROADCAST)
    promise = pmt.to_pmt({"heard": 5, "until": 1e30, "bursts": 0})
    assert messages.to_promise(promise)[0] == Promise(5, NEVER, 0, 0)


def test_unknown_keys_and_kinds_are_named_once_and_passed_over(caplog, monkeypatch):
    monkeypatch.setattr(fields, "_remarked", set())
    for _ in range(2):
        given = {"start": 0, "complete": 5, "mine": 1j, "events": [{"kind": "radar"}]}
        assert messages.to_batch(pmt.to_pmt(given)) == Batch(0, 5)
    assert caplog.text.count("'mine'") == caplog.text.count("'radar'") == 1


def test_a_record_may_gain_a_field():
    later = dataclasses.make_dataclass("Later", [("rate", float, 6.0)], bases=(MediumState,))
    assert fields.read(later, {"busy": True}, "it") == later(busy=True)
    assert fields.read(later, {"rate": 9}, "it").rate == 9.0


def batch_of(*events):
    return {"start": 0, "complete": 9, "events": list(events)}


@pytest.mark.parametrize(
    ("read", "given", "cause"),
    [
        (messages.to_batch, "hello", "must be a dictionary"),
        (messages.to_batch, pdus.make(b"x", start=1), "must be a dictionary"),
        (messages.to_batch, {"start": 0}, "lacks complete"),
        (messages.to_batch, {"start": 0, "complete": 1.5}, "complete .* whole number"),
        (messages.to_batch, {"start": 0, "complete": float("inf")}, "complete .* whole number"),
        (messages.to_batch, {"start": 0, "complete": 1, "events": {"kind": "energy"}}, "vector of"),
        (messages.to_batch, batch_of(5), "an event must be a dictionary"),
        (messages.to_batch, batch_of({"known": 1}), "needs a kind"),
        (messages.to_batch, batch_of({"kind": "energy", "known": 1}), "lacks at, busy"),
        (messages.to_batch, batch_of({"kind": "medium", "known": 1, "medium": {"busy": "no"}}), "busy in"),
        (messages.to_batch, batch_of(*({"kind": "preamble", "known": n} for n in (2, 1))), "order"),
        (messages.to_waveform, {"psdu": b"x"}, "lacks start"),
        (messages.to_waveform, {"start": -1, "length": 5}, "start in"),
        (messages.to_waveform, {"start": 1}, "needs a psdu"),
        (messages.to_waveform, {"start": 1, "psdu": "text"}, "u8vector"),
        (messages.to_waveform, {"start": 1, "psdu": b"x", "rate_mbps": 11}, "rate_mbps"),
        (messages.to_waveform, {"start": 1, "psdu": b"x", "length": 1}, "leave it out"),
        (messages.to_promise, {"heard": 5, "until": 9}, "lacks bursts"),
        (messages.to_promise, {"heard": 5, "until": 5, "bursts": 0}, "after heard"),
    ],
)
def test_a_malformed_message_is_refused_by_name(read, given, cause):
    with pytest.raises(InputError, match=f"{cause}.*stages.md"):
        read(messages.to_pmt(given))


@pytest.mark.parametrize(
    ("key", "value"), [("energy_began", "now"), ("energy_ended", 5000), ("energy_threshold_db", -3)]
)
def test_a_malformed_tag_is_refused_by_name(key, value):
    tag = gr.tag_utils.python_to_tag((10, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))
    graph, receiver, failures = gr.top_block(), dscfq.ofdm_receiver(), []
    receiver.on_failure = failures.append
    graph.connect(stock.vector_source_c([0j] * 100, tags=[tag]), receiver)
    graph.run()
    assert [type(error) for error in failures] == [InputError] and key in str(failures[0])
