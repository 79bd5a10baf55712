"""What one station sends, answers, delivers and counts."""

import pytest

from dscfq.errors import InputError
from dscfq.mac.addresses import BROADCAST, address_of, format_address
from dscfq.mac.events import Burst, Delivered, Offered, Outcome
from dscfq.mac.frames import ACK, CTS, RTS, Frame
from dscfq.mac.sequence import MAX_PEERS, Numbering
from mac.lone import ME, OTHER, PEER, Lone, data
from timeline import kind


@pytest.mark.parametrize(
    ("answer", "waited", "taken"),
    [(CTS, 0, False), (CTS, 1, True), (CTS, 1260, True), (CTS, 1261, False), (ACK, 1080, False)],
)
def test_only_the_awaited_answer_counts_and_only_within_a_slot_of_its_time(answer, waited, taken):
    me = Lone().send()
    reaction = me.hear(Frame(answer, 0, ME), me.step().end + waited)
    assert [kind(burst) for burst in reaction] == ["DATA"] * taken and not me.of(Outcome)


@pytest.mark.parametrize(("waited", "blamed"), [(110, True), (111, False), (1169, False), (1170, True)])
def test_an_answer_half_a_slot_off_shows_other_timing(waited, blamed):
    me = Lone().send()
    me.hear(Frame(CTS, 0, ME), me.step().end + waited)
    assert me.counted().get("other_timing", 0) == blamed


@pytest.mark.parametrize(("duration_us", "blamed"), [(29, True), (30, False), (3254, False), (3255, True)])
def test_so_does_an_rts_that_no_exchange_could_have(duration_us, blamed):
    me = Lone()
    for end in (6000, 9000):
        me.hear(Frame(RTS, duration_us, ME, PEER), end)
    me.hear(Frame(ACK, 0, ME), 20_000)  # for nothing that it has asked
    assert me.counted() == ({"other_timing": 2} if blamed else {})


@pytest.mark.parametrize(("asked_us", "passed_on_us"), [(40, 0), (226, 172), (3254, 3200), (3255, 0)])
def test_a_cts_passes_on_what_is_left_of_a_sane_reservation(asked_us, passed_on_us):
    [cts] = Lone(control_rate_mbps=6).hear(Frame(RTS, asked_us, ME, PEER), 6000)
    assert (cts.start, cts.rate_mbps, cts.frame) == (6200, 6, Frame(CTS, passed_on_us, PEER))


def test_a_frame_that_is_decoded_late_is_answered_a_turnaround_later():
    assert Lone().hear(data(), 6000, late=500)[0].start == 6540


@pytest.mark.parametrize(("end", "answers"), [(6319, []), (6320, ["ACK"])])
def test_a_node_answers_only_once_its_own_burst_is_over_and_its_attempt_has_then_failed(end, answers):
    me = Lone().send()
    assert me.step().end == 6320
    assert [kind(burst) for burst in me.hear(data(), end)] == answers
    assert me.counted().get("failed_attempts", 0) == len(answers)


def test_what_is_delivered_and_what_is_counted():
    me = Lone()
    frames = [
        (data(), True),
        (data(retry=True), False),
        (data(retry=True), False),
        (data(BROADCAST), True),
        (data(BROADCAST, src=ME), False),  # its own echo
        (data(OTHER, piggyback=5), False),
        (Frame(RTS, 226, BROADCAST, PEER), False),
        (Frame(RTS, 226, ME, PEER, retry=True), False),
        (data(retry=True), False),
        (Frame(RTS, 226, ME, PEER), False),  # the peer has a fresh packet, so it has been restarted
        (data(retry=True), True),
    ]
    for number, (frame, _) in enumerate(frames, 1):
        me.hear(frame, 10_000 * number)
    assert [event.time // 10_000 for event in me.of(Delivered)] == [
        number for number, (_, delivered) in enumerate(frames, 1) if delivered
    ]
    assert me.counted() == {"received": 3, "duplicates": 3}


@pytest.mark.parametrize(("others", "deliveries"), [(MAX_PEERS - 1, 1), (MAX_PEERS, 2)])
def test_the_longest_silent_of_too_many_senders_is_forgotten(others, deliveries):
    station = Lone().station
    for frame in (data(), *(data(src=2 + n) for n in range(others)), data(retry=True)):
        station.receive(0, frame, 0, True)
    assert station.counts.received - others == deliveries


def test_every_packet_is_numbered_and_counted():
    me = Lone(queue=2, max_attempts=2)
    for _ in range(4):
        me.send()
    assert [me.fail_until_given_up() for _ in range(2)] == [2, 2]
    for _ in range(2):
        me.send(BROADCAST).fail_until_given_up()
    assert [event.packet.number for event in me.of(Offered)] == list(range(6))
    assert [(event.packet.number, event.status) for event in me.of(Outcome)] == [
        *((number, "queue_full") for number in (2, 3)),
        *((number, "unreachable") for number in (0, 1)),
        *((number, "sent") for number in (4, 5)),
    ]
    assert me.of(Outcome)[0].idle_slot == 0 and me.of(Burst)[-1].frame.duration == 0
    assert me.counted() == {"offered": 6, "refused": 2, "given_up": 2, "sent": 2, "failed_attempts": 4}


def test_a_packet_keeps_its_bytes_ethertype_and_tag_and_a_repeat_says_that_it_is_one():
    me = Lone(data_rate_mbps=24, control_rate_mbps=12)
    me.station.send(0, PEER, b"hello", 0x0800, tag="mine")
    frames = []
    for _ in range(2):
        while not (rts := me.step()).frame or rts.frame.kind != RTS:
            pass
        [burst] = me.hear(Frame(CTS, 0, ME), rts.end + 840)
        frames.append((rts.frame.retry, burst.frame.retry, burst.frame.seq))
        assert (rts.rate_mbps, burst.rate_mbps, burst.packet.tag) == (12, 24, "mine")
        assert (burst.frame.payload, burst.frame.ethertype, burst.frame.piggyback) == (b"hello", 0x0800, 0)
    assert frames == [(False, False, 0), (True, True, 0)]


@pytest.mark.parametrize(
    ("dst", "size", "ethertype", "fault"),
    [
        (PEER, 1, 0, None),
        (PEER, 2296, 0xFFFF, None),
        (PEER, 0, 0, "payload"),
        (PEER, 2297, 0, "payload"),
        (ME, 1, 0, "itself"),
        (PEER, 1, -1, "ethertype"),
        (PEER, 1, 0x10000, "ethertype"),
    ],
)
def test_the_limits_of_a_packet(dst, size, ethertype, fault):
    station = Lone().station
    if fault is None:
        assert station.send(0, dst, bytes(size), ethertype).size_bytes == size + 8
    else:
        with pytest.raises(InputError, match=fault):
            station.send(0, dst, bytes(size), ethertype)


def test_addresses_follow_from_names_alike_on_every_host():
    assert format_address(address_of("bob")) == "02:81:b6:37:d8:fc"  # SHA-256 begins 81b637d8fc
    assert address_of("caf\u00e9") == address_of("cafe\u0301") and address_of("\udc80") == address_of("?")
    assert format_address(address_of("02:00:00:00:1A:0b")) == "02:00:00:00:1a:0b"
    with pytest.raises(InputError, match="empty"):
        address_of("")


def test_a_forgotten_destination_is_numbered_from_the_next_epoch():
    numbering = Numbering(63)
    firsts = [numbering.take(dst) for dst in range(MAX_PEERS)]
    assert set(firsts) == {63 * 4096} and numbering.take(0) == 63 * 4096 + 1
    assert [numbering.take(dst) for dst in (MAX_PEERS, 1, 2)] == [63 * 4096, 0, 4096]
