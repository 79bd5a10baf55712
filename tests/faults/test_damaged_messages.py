"""Damaged frames, and damaged or absurd messages between the channel and its nodes."""

import contextlib
import math
import time
import zlib

import numpy as np
import pytest
import zmq
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dscfq.channel import client, server, wire
from dscfq.channel.model import ChannelModel
from dscfq.channel.stepping import Stepper
from dscfq.errors import InputError
from dscfq.mac import frames
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.radios.loopback import link as loopback
from dscfq.radios.loopback.link import LoopbackLink, hello_for

HELLO = hello_for("odd", PROFILES["paper"])
IQ = np.ones(4, np.complex64)
MESSAGES = [
    HELLO,
    wire.Welcome(9),
    wire.Refusal("no"),
    wire.Signal.PING,
    wire.Step([wire.Stretch(4, False, IQ)]),
    wire.Reply(Promise(1, 2, 3, 4), 3.5, [wire.Transmission(8, 9, IQ)]),
]
EDITS = st.lists(st.tuples(st.integers(0, 70), st.integers(0, 8), st.binary(max_size=8)), max_size=3)
TIMES = st.sampled_from([0, 1, 200, 1 << 20, 1 << 27, 1 << 40, wire.MAX_TIME - 1, 1 << 61, NEVER, -1])
SAMPLES = st.sampled_from([1, math.nan, math.inf, 3e38]).map(lambda value: np.full(50, value, np.complex64))


def edited(data, edits):
    for place, cut, new in edits:
        data = data[:place] + new + data[place + cut :]
    return data


@given(st.sampled_from([frames.RTS, frames.CTS, frames.ACK, frames.DATA]), EDITS)
def test_a_damaged_frame_with_a_good_fcs_is_refused_or_read_within_its_bytes(kind, edits):
    body = edited(frames.Frame(kind, 50, 2, 4, payload=b"payload").to_bytes()[:-4], edits)
    psdu = body + zlib.crc32(body).to_bytes(4, "little")
    frame, head = frames.parse(psdu), frames.parse_data_header(psdu)
    if frame is not None:
        assert (frame.kind, frame.dst.to_bytes(6), frame.payload) == (body[0], body[4:10], body[32:])
    assert head is None or head.src.to_bytes(6) == psdu[10:16]


@settings(max_examples=200)
@given(st.sampled_from(MESSAGES), EDITS, st.none() | st.lists(st.binary(max_size=16), max_size=2))
def test_a_damaged_message_is_refused_or_is_one_that_could_have_been_sent(message, edits, others):
    first, *rest = map(bytes, wire.pack(7, message))
    with contextlib.suppress(wire.WireError):
        session, read = wire.unpack([edited(first, edits), *(rest if others is None else others)])
        assert repr(wire.unpack(list(map(bytes, wire.pack(session, read))))) == repr((session, read))


def until(condition):
    give_up = time.monotonic() + 20
    while not (result := condition()):
        assert time.monotonic() < give_up
    return result


@contextlib.contextmanager
def quick():
    """Short polls, and a message limit small enough to be reached."""
    with pytest.MonkeyPatch.context() as patch, zmq.Context() as context:
        patch.setattr(server, "POLL_S", 0.002)
        patch.setattr(loopback, "POLL_MS", 1)
        for module in (wire, client):
            patch.setattr(module, "MAX_SAMPLES", 1 << 18)
        try:
            yield context
        finally:
            context.destroy(0)


HELLOS = st.builds(
    lambda key, value, every: HELLO._replace(**{key: value}, every_sample=every),
    st.sampled_from(["slot", "reaction", "window", "start", "longest_step"]),
    TIMES,
    st.booleans(),
)
PLANS = st.tuples(TIMES, TIMES, TIMES, st.floats(), st.lists(st.tuples(TIMES, SAMPLES), max_size=2))


@settings(max_examples=25)
@given(st.just(HELLO) | HELLOS, st.lists(PLANS, min_size=1, max_size=3))
@example(HELLO, [(1 << 61, 0, 0, 3.0, [])])
@example(HELLO, [(200, 0, 0, 3.0, [(wire.MAX_TIME - (1 << 20), IQ)])])
@example(HELLO._replace(every_sample=True), [(1 << 40, 0, 0, 3.0, [])])
@example(HELLO._replace(window=1 << 40), [(1 << 40, 0, 0, 3.0, [])])
def test_the_channel_and_a_good_node_outlast_an_absurd_one(tmp_path_factory, hello, plans):
    address = f"ipc://{tmp_path_factory.mktemp('c')}/air"
    with (
        quick() as context,
        contextlib.closing(server.Channel(ChannelModel(), address)) as channel,
        contextlib.closing(LoopbackLink(address, hello_for("good", PROFILES["paper"]))) as good,
    ):
        odd, plans, steps = context.socket(zmq.DEALER), list(plans), []
        odd.connect(address)

        def ask(*messages):
            """The answer to a ping from a stranger shows that the channel has read them."""
            for session, message in (*((5, message) for message in messages), (6, wire.Signal.PING)):
                odd.send_multipart(wire.pack(session, message))
            answers = []
            while wire.Signal.UNKNOWN not in answers:
                until(lambda: channel.listen(0.001) or odd.poll(0))
                answers.append(wire.unpack(odd.recv_multipart())[1])
            return [answer for answer in answers if isinstance(answer, wire.Step)]

        def serve_good():
            if step := good.receive():
                steps.append(step)
                good.reply(Promise(step.end, NEVER, 0, 0), 3.0, [])
            channel.listen(0.001)
            return channel.settled

        until(lambda: serve_good() and good.joined)
        ask(hello)
        for _ in range(len(plans) + 2):
            if (horizon := channel.stepper.horizon()) < math.inf:
                channel.start_round(horizon)
            for step in [step for step in ask() if step.awaited]:
                ahead, gap, slots, threshold_db, bursts = plans.pop(0) if plans else (NEVER, 0, 0, 3.0, [])
                sent = [wire.Transmission(step.end + lead, 0, samples) for lead, samples in bursts]
                promise = Promise(step.end, min(step.end + ahead, NEVER), gap, slots)
                damaged = channel.damaged_messages
                ask(wire.Reply(promise, threshold_db, sent))
                if channel.damaged_messages > damaged:  # in place of waiting for its timeout
                    ask(wire.Signal.BYE)
            until(serve_good)
        ask(wire.Signal.BYE)
        before = len(steps)
        good.poke()
        until(lambda: channel.serve() or (serve_good() and len(steps) > before))
        assert (good.damaged_messages, channel.names, channel.lost) == (0, {"good"}, {})
        assert channel.stepper.now < wire.MAX_TIME / 2


STEPS = st.builds(lambda first, samples: wire.Step([wire.Stretch(first, False, samples)]), TIMES, SAMPLES)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.booleans(), STEPS | TIMES.map(wire.Welcome) | st.just(HELLO)), max_size=6))
@example([(False, wire.Welcome(0))])
def test_a_node_s_clock_only_goes_forward_whatever_a_channel_says(tmp_path_factory, messages):
    address = f"ipc://{tmp_path_factory.mktemp('n')}/air"
    with quick() as context:
        router, steps = context.socket(zmq.ROUTER), []
        router.bind(address)
        with contextlib.closing(LoopbackLink(address, HELLO)) as link:
            until(lambda: link.receive() or router.poll(1))
            route, *hello = router.recv_multipart()
            session, _ = wire.unpack(hello)
            for ours, message in [(True, wire.Welcome(0)), *messages, (True, wire.Signal.END)]:
                router.send_multipart([route, *wire.pack(session + (not ours), message)])
                router.send_multipart([route, b"DSCQ"])
            until(lambda: steps.append(link.receive()) or link.ended)
    times = [time for step in steps if step for time in (step.stretches[0].first, step.end)]
    assert times == sorted(times) and link.damaged_messages > len(messages)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"name": "a\n\x1b[2J"}, r"'a\n\x1b[2J' is not the name"),
        ({"name": "broadcast"}, "is not the name"),
        ({"slot": 1 << 40}, "slot or SIFS"),
        ({"start": wire.MAX_TIME - 1}, "start"),
    ],
)
def test_a_node_that_cannot_be_seated_is_told_why(tmp_path, caplog, change, words):
    with (
        quick(),
        contextlib.closing(server.Channel(ChannelModel(), f"ipc://{tmp_path}/air")) as channel,
        contextlib.closing(LoopbackLink(channel.address, HELLO._replace(**change))) as link,
        pytest.raises(InputError) as error,
    ):
        until(lambda: link.receive() or channel.listen(0.001))
    assert words in str(error.value) and all(line.isprintable() for line in caplog.messages)


def test_a_refusal_cannot_steer_the_terminal():
    assert wire.unpack(wire.pack(0, wire.Refusal("é\x1b[2J")))[1].reason == "é\ufffd[2J"


def test_too_long_a_burst_is_refused_at_both_ends(tmp_path):
    with quick(), contextlib.closing(LoopbackLink(f"ipc://{tmp_path}/air", HELLO)) as link:
        bursts = [wire.Transmission(9, 0, np.zeros(wire.MAX_SAMPLES + 1, np.complex64))]
        with pytest.raises(InputError, match="fewer branches"):
            link.reply(Promise(1, 2, 0, 0), 3.0, bursts)
        with pytest.raises(wire.WireError, match="too many samples"):
            wire.unpack(wire.pack(1, wire.Reply(Promise(1, 2, 0, 0), 3.0, bursts)))


def test_nodes_that_have_left_leave_nothing_behind():
    stepper = Stepper(ChannelModel())
    for number in range(20):
        stepper.join(HELLO._replace(name=str(number)))
        stepper.air.render(str(number), 0, 8)
        stepper.leave(str(number))
    assert not stepper.air._nodes
