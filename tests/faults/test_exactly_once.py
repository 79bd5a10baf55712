"""Restarts, stale answers, and received values that are not to be obeyed."""

import pytest

from dscfq.blocks import dscfq_mac, messages, slot_timer
from dscfq.mac.adaptive import ALPHA_SHIFT, to_code
from dscfq.mac.addresses import address_of
from dscfq.mac.events import SENT, UNREACHABLE, Burst, Delivered
from dscfq.mac.frames import ACK, CTS, DATA, RTS, Frame
from dscfq.mac.policies import POLICIES
from dscfq.node.events import Batch, FrameHeard
from timeline import IdealLinks, Network, exchange

pulsing = pytest.mark.parametrize(
    "policy", [name for name, policy in POLICIES.items() if policy.pulses and not policy.hands_over]
)
"""These timelines are of single frames. Those of trains are in tests/mac."""


class Losing(IdealLinks):
    """Loses the next `count` frames of a kind."""

    def __init__(self, kind, count=0):
        self.kind, self.count = kind, count

    def decodes(self, src, dst, burst, overlapping):
        if self.count and burst.frame.kind == self.kind and burst.frame.dst == address_of(dst):
            self.count -= 1
            return False
        return not overlapping


def restart(net, name):
    net.medium.switch_off(net.nodes[name])
    net.add(name)


def statuses(net):
    return [status for *_, status in net.outcomes()]


def frames(net, kind):
    return [burst.frame for _, burst in net.of(Burst) if burst.frame and burst.frame.kind == kind]


@pulsing
def test_a_restarted_senders_packet_is_new_even_with_the_old_epoch_number_and_payload(policy):
    lossy = Losing(DATA)
    net = Network("as", lossy, policy=policy)
    numbering = net.station("a")._numbering
    net.send("a", "s")
    net.run()
    restart(net, "a")
    net.station("a")._numbering._first = numbering._first
    lossy.count = 1
    net.send("a", "s")
    net.medium.run(net.medium.now + 10**6)
    old, _, retry = frames(net, DATA)
    assert (old.seq, old.epoch, old.payload, True) == (retry.seq, retry.epoch, retry.payload, retry.retry)
    assert (statuses(net), len(net.deliveries())) == ([SENT, SENT], 2)


@pytest.mark.parametrize(("step_end", "repeats"), [(0, False), (100, True)], ids=["radio", "loopback"])
def test_on_a_radio_the_epoch_does_not_follow_from_the_clock(step_end, repeats):
    def first_number():
        mac = dscfq_mac("a")
        mac.handle_events(messages.from_batch(Batch(0, 10, step_end)))
        return mac.mac.entity.station._numbering.take(1)

    assert (len({first_number() for _ in range(8)}) == 1) == repeats


@pulsing
def test_a_receiver_that_restarts_before_a_retry_delivers_once_in_each_life(policy):
    net = Network("as", Losing(ACK, 3), policy=policy)
    net.send("a", "s")
    while not frames(net, ACK):
        net.medium.run(net.medium.now + 100)
    first_life = net.station("s").counts
    restart(net, "s")
    net.run()
    assert (first_life.received, net.station("s").counts.received, statuses(net)) == (1, 1, [SENT])
    assert net.station("s").counts.duplicates > 0


@pulsing
@pytest.mark.parametrize("rts", [True, False])
def test_an_equal_packet_after_a_give_up_is_no_duplicate(policy, rts):
    lossy = Losing(ACK, 3)
    net = Network("as", lossy, policy=policy, rts=rts, max_attempts=3)
    net.send("a", "s")
    net.run()
    lossy.kind, lossy.count = DATA, 1
    net.send("a", "s")
    net.medium.run(net.medium.now + 10**6)
    assert (statuses(net), len(net.of(Delivered))) == ([UNREACHABLE, SENT], 2)


@pulsing
def test_its_own_cts_does_not_excuse_a_sender_whose_data_never_arrives(policy):
    net = Network("as", Losing(DATA, 10**6), policy=policy, max_attempts=20)
    net.send("a", "s")
    net.run()
    assert (statuses(net), len(frames(net, DATA))) == ([UNREACHABLE], 20)


@pulsing
@pytest.mark.parametrize("kind", [CTS, ACK])
def test_an_answer_outside_its_time_is_ignored(policy, kind):
    net = Network("a", IdealLinks(), policy=policy, rts=kind == CTS)
    net.send("a", "s")
    while not net.air():
        net.medium.run(net.medium.now + 100)
    asked_end = net.air()[0][1]
    net.medium.transmit("oven", Burst(asked_end + 200, asked_end + 1000))  # keeps the sender waiting
    net.medium.transmit("s", Burst(asked_end + 1000, asked_end + 1880, Frame(kind, 0, address_of("a")), 6))
    net.run()
    assert statuses(net) == [UNREACHABLE]
    assert kind == ACK or not frames(net, DATA)


@pulsing
def test_a_frame_that_is_decoded_but_not_sensed_holds_up_nobody(policy):
    class Faint(IdealLinks):
        def senses(self, src, dst, burst):
            return src != "y"

    net, quiet = Network("as", Faint(), policy=policy), 10**8
    net.medium.run(quiet)
    net.send("a", "s", 2000)
    net.medium.transmit("y", Burst(quiet + 100, quiet + 980, Frame(CTS, 100, address_of("x")), 6))
    assert quiet + 980 + 2000 < net.run()[0][0] < quiet + 20_000


INSANE = [(RTS, 3300), (CTS, 3300), (CTS, 0xFFFF), (DATA, 55), (ACK, 1000)]


def stranger(kind, duration, to="x", piggyback=0):
    src = address_of("y") if kind in (RTS, DATA) else 0
    return Frame(kind, duration, address_of(to), src, piggyback=piggyback, payload=b"?" * (kind == DATA))


@pytest.mark.parametrize(("kind", "duration"), INSANE)
def test_an_insane_duration_is_counted_and_not_obeyed(kind, duration):
    net = Network("as", IdealLinks())
    net.send("a", "s")
    net.medium.transmit("y", Burst(4000, 5000, stranger(kind, duration), 6))
    net.medium.transmit("x", Burst(5200, 5400))  # an RTS reserves only if energy follows
    assert net.run() == exchange(5400 + 560 + 4 * 180, "a", "s")
    assert net.station("a").counters()["insane_durations"] == 1


def test_the_longest_sane_duration_is_obeyed_and_not_counted():
    net = Network("as", IdealLinks(), data_rate_mbps=6)
    net.send("a", "s", 2304)
    net.run()
    assert net.station("s").counters()["insane_durations"] == 0
    net.send("a", "s")
    now, longest = net.medium.now, frames(net, CTS)[0].duration
    net.medium.transmit("y", Burst(now, now + 880, stranger(CTS, longest), 6))
    net.medium.run(now + 10**6)
    assert net.air()[4][0] > now + 880 + 20 * longest


def test_a_cts_does_not_pass_on_an_insane_duration():
    net = Network("s", IdealLinks())
    net.medium.transmit("y", Burst(5000, 6040, stranger(RTS, 3300, to="s"), 6))
    net.run()
    assert [frame.duration for frame in frames(net, CTS)] == [0]


def test_the_blocks_carry_the_count_of_insane_durations():
    timer, mac = slot_timer(), dscfq_mac("a")
    timer.message_port_pub = lambda port, message: mac.handle_events(message)
    heard = FrameHeard(8010, 8000, stranger(CTS, 30_000).to_bytes(), 30.0)
    timer.handle_events(messages.from_batch(Batch(0, 9000, events=[heard])))
    assert mac.mac.entity.station.counters()["insane_durations"] == 1
    assert mac.mac.entity.station.medium.free_at < 9000


@pulsing
@pytest.mark.parametrize(("alpha", "in_force", "counted"), [(1000, 0.04, 1), (200, 0.04, 1), (2, 2, 0)])
def test_an_insane_alpha_is_counted_and_not_obeyed(policy, alpha, in_force, counted):
    net = Network("a", IdealLinks(), policy=policy, adaptive=True)
    net.medium.transmit("y", Burst(5000, 6000, stranger(DATA, 0, piggyback=to_code(alpha) << ALPHA_SHIFT), 6))
    net.run()
    assert net.station("a").policy.alpha == pytest.approx(in_force, rel=1e-3)
    assert net.station("a").counters()["insane_alphas"] == counted
