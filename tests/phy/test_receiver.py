"""The receiver's contract: which frames it returns, when, and with what times."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dscfq.errors import InputError
from dscfq.phy import ofdm, stream, transmitter
from dscfq.phy.pulses import pulse
from dscfq.phy.rates import RATES_MBPS, frame_samples
from dscfq.phy.receiver import Receiver, ReceiverCounts, warm_up
from dscfq.phy.transmitter import modulate
from phy.air import THEM, US, add_noise, amplitude, good_psdus, join, make_psdu, shift


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_decodes_all_40_frames_of_another_transmitter(shared):
    found = 0
    for path in sorted(shared.glob("vectors/transmitted/*.cf32")):
        listed = json.loads(path.with_suffix(".json").read_text())["frames"]
        frames = Receiver().push(np.fromfile(path, np.complex64))
        assert [(f.start, f.end - f.start + 1, f.rate_mbps, f.psdu.hex(), f.fcs_ok) for f in frames] == [
            (f["start_sample"], f["n_samples"], f["rate_mbps"], f["psdu_hex"], True) for f in listed
        ]
        found += len(frames)
    assert found == 40


def test_decodes_all_87_frames_recorded_from_an_access_point(shared):
    found = 0
    for path in sorted(shared.glob("vectors/captures/*.sc16")):
        listed = json.loads(path.with_suffix(".json").read_text())["frames"]
        samples = np.fromfile(path, "<i2").astype(np.float32).view(np.complex64)
        assert [psdu.hex() for psdu in good_psdus(samples)] == [frame["psdu_hex"] for frame in listed]
        found += len(listed)
    assert found == 87


@settings(max_examples=150)
@given(
    sent=st.lists(st.tuples(st.sampled_from(RATES_MBPS), st.integers(1, 4095)), min_size=1, max_size=3),
    chunks=st.lists(st.integers(0, 100) | st.integers(0, 30_000), min_size=1).filter(any),
    gap=st.integers(0, 300),
    seed=st.integers(1, 127),
)
@example(sent=[(54, 1), (6, 4095), (54, 4095), (9, 1)], chunks=[1], gap=0, seed=127)
def test_round_trip_in_any_chunks(sent, chunks, gap, seed):
    rng = np.random.default_rng(seed)
    psdus = [make_psdu(rng, length) for _, length in sent]
    bursts = [join(gap, modulate(psdu, rate, seed)) for psdu, (rate, _) in zip(psdus, sent, strict=True)]
    samples = add_noise(rng, join(*bursts, 32), 30)
    whole = Receiver().push(samples)
    assert [(f.rate_mbps, f.length) for f in whole] == sent
    assert [(f.psdu, f.fcs_ok) for f in whole] == [(psdu, len(psdu) >= 4) for psdu in psdus]
    assert [f.end + 1 for f in whole] == list(itertools.accumulate(map(len, bursts)))
    assert all(f.end - f.start == frame_samples(f.length, f.rate_mbps) for f in whole)
    assert all(f.end <= f.known <= f.end + 32 for f in whole)

    receiver, pieces, sizes = Receiver(), [], itertools.cycle(chunks)
    while (before := receiver.position) < len(samples):
        frames = receiver.push(samples[before : before + next(sizes)])
        assert all(before < frame.known <= receiver.position for frame in frames)
        pieces += frames
    assert pieces == whole


def test_chunks_change_nothing_on_a_messy_channel(rng):
    samples = np.zeros(600_000, np.complex64)
    for _ in range(200):
        psdu = make_psdu(rng, rng.integers(14, 400), [US, THEM][rng.integers(2)])
        burst = modulate(psdu, rng.choice(RATES_MBPS)) * amplitude(rng.uniform(-25, 10))
        samples[rng.integers(580_000) :][: len(burst)] += burst
    samples = add_noise(rng, samples, 22)
    whole, cut = Receiver(US), Receiver(US)
    expected = whole.push(samples)
    pieces = np.split(samples, np.sort(rng.integers(len(samples), size=20_000)))
    assert [frame for piece in pieces for frame in cut.push(piece)] == expected
    assert all(frame.end <= frame.known <= frame.end + 32 for frame in expected)
    counts = whole.counts
    outcomes = (counts.good, counts.bad_fcs, counts.skimmed, counts.abandoned)
    assert cut.counts == counts and min(outcomes) > 0 and sum(outcomes) == counts.headers


@pytest.mark.parametrize("snr_db", [30, np.inf])
def test_loses_no_frame_at_sifs_among_pulses_and_uneven_senders(rng, snr_db):
    psdus, parts = [make_psdu(rng, rng.integers(5, 300)) for _ in range(1000)], []
    for psdu in psdus:
        if rng.random() < 0.3:
            parts += [pulse(rng.integers(180, 15_000), rng.integers(2**31)) * 10, rng.choice([0, 200])]
        parts += [modulate(psdu, rng.choice(RATES_MBPS)) * amplitude(rng.uniform(0, 30)), 199]
    frames = Receiver().push(add_noise(rng, join(*parts), snr_db))
    assert [frame.psdu for frame in frames] == psdus


@pytest.mark.parametrize("address", [None, US])
@pytest.mark.parametrize("cfo", [0, 0.06])
def test_loses_no_frame_of_a_train_without_gaps(rng, address, cfo):
    psdus = [make_psdu(rng, rng.choice([14, 20, 70, 300]), [US, THEM][rng.integers(2)]) for _ in range(500)]
    bursts = [modulate(psdu, rng.choice(RATES_MBPS))[:-1] for psdu in psdus]  # less the fading last sample
    frames = Receiver(address).push(add_noise(rng, shift(join(*bursts, 32), cfo), 28))
    assert [f.end for f in frames] == list(itertools.accumulate(map(len, bursts)))
    assert all(f.psdu == (p[:24] if f.header_only else p) for f, p in zip(frames, psdus, strict=True))
    assert all(f.known <= f.end + 32 for f in frames)


def test_noise_pulses_tones_and_silence_deliver_nothing(rng):
    receiver = Receiver()
    tone = np.exp(2j * np.pi * np.arange(100_000) / 16)
    pulses = [join(pulse(rng.integers(180, 15_000), seed), 180) for seed in range(100)]
    for samples in (np.zeros(5_000_000), tone, np.ones(100_000), join(*pulses)):
        assert receiver.push(add_noise(rng, samples, 20)) == receiver.push(samples) == []
    assert receiver.counts == ReceiverCounts()


@pytest.mark.parametrize("rate", RATES_MBPS)
def test_stops_at_the_header_only_of_long_frames_for_another_station(rng, rate):
    cases = [(THEM, 65), (THEM, 4095), (THEM, 64), (US, 500), (b"\xff" * 6, 500), (b"\x01" + THEM[1:], 500)]
    psdus = [make_psdu(rng, length, to) for to, length in cases] + [make_psdu(rng, 500, THEM, 1)]
    samples = add_noise(rng, join(*(join(modulate(psdu, rate), 199) for psdu in psdus)), 28)
    receiver = Receiver()
    in_full = receiver.push(samples)
    receiver.address = US
    receiver.jump(0)
    frames = receiver.push(samples)
    assert [(f.psdu, f.header_only, f.fcs_ok) for f in frames[:2]] == [
        (p[:24], True, False) for p in psdus[:2]
    ]
    assert frames[2:] == in_full[2:]
    assert [(f.start, f.known, f.length) for f in frames] == [(f.start, f.end, f.length) for f in in_full]
    assert receiver.counts == ReceiverCounts(preambles=14, headers=14, good=12, skimmed=2)


@pytest.mark.parametrize("rate", RATES_MBPS)
def test_an_unchecked_header_is_never_wrong_in_collisions_or_noise(rng, rate):
    receiver = Receiver(US)
    for trial in range(800):
        psdus = [make_psdu(rng, 100), make_psdu(rng, 100)]
        if trial % 4 == 1:  # two senders' headers are much alike
            psdus[1] = bytes(byte ^ (n in (2, 15, 22)) for n, byte in enumerate(psdus[0]))
        level_db = rng.choice([0, rng.uniform(-2, 26)])
        other = amplitude(-level_db) * np.exp(2j * np.pi * rng.random()) if trial % 2 else 0
        samples = join(modulate(psdus[0], rate) + other * modulate(psdus[1], rate), 200)
        for frame in receiver.push(add_noise(rng, samples, 30 if other else level_db)):
            assert not frame.header_only or frame.psdu in (psdus[0][:24], psdus[1][:24])
    assert receiver.counts.skimmed > 10 and receiver.counts.bad_fcs > 5


@pytest.mark.parametrize("address", [None, US])
@pytest.mark.parametrize("cut", [160, 320, 400, 5000])
@pytest.mark.parametrize("gap", [0, 200])
def test_a_frame_right_after_one_that_broke_off(rng, address, cut, gap):
    psdu = make_psdu(rng, 100, US)
    broken = modulate(make_psdu(rng, 4000), 6)[:cut] * 10
    frames = Receiver(address).push(add_noise(rng, join(broken, gap, modulate(psdu, 12), 120_000), 12))
    assert [(frame.start, frame.psdu) for frame in frames] == [(cut + gap, psdu)]


@pytest.mark.parametrize("address", [None, US])
@pytest.mark.parametrize(("late_db", "winner"), [(15, 1), (-15, 0)])
def test_the_much_stronger_of_two_overlapping_frames_wins(rng, address, late_db, winner):
    psdus = [make_psdu(rng, 2000), make_psdu(rng, 100, US)]
    samples, late = join(modulate(psdus[0], 12), 50), modulate(psdus[1], 12)
    samples[5003 : 5003 + len(late)] += late * amplitude(late_db)
    (frame,) = Receiver(address).push(add_noise(rng, samples, 30))
    assert frame.psdu == (psdus[winner][:24] if frame.header_only else psdus[winner])


def test_interference_barely_moves_the_end_of_a_frame(rng):
    for seed in range(30):
        samples = join(modulate(make_psdu(rng, 2000), 12), 500)
        samples[500:] += 3 * pulse(len(samples) - 500, seed)
        (frame,) = Receiver().push(add_noise(rng, samples, 30))
        assert not frame.fcs_ok and frame.end == pytest.approx(frame_samples(2000, 12), abs=4)


@pytest.mark.parametrize("rate", RATES_MBPS)
def test_the_first_error_of_a_clean_frame_is_corrected_in_any_symbol(rng, rate):
    psdu = make_psdu(rng, 10 * rate)
    clean = modulate(psdu, rate)
    for start in range(400, len(clean) - 1, 80):
        for k in rng.choice(ofdm.DATA_BINS, 6):
            point = np.fft.fft(clean[start + 16 : start + 80])[k] / 64
            step = ofdm.LEVEL_STEP[RATES_MBPS.index(rate)] / 64 * np.sign(point.real)
            spoilt = clean.copy()  # one point, moved just past a decision boundary
            spoilt[start : start + 80] -= 1.3 * step * np.exp(2j * np.pi * k * np.arange(-16, 64) / 64)
            assert good_psdus(add_noise(rng, spoilt, 40)) == [psdu]


def test_a_bad_fcs_is_returned_and_counted(rng):
    receiver, psdu = Receiver(), rng.bytes(100)
    (frame,) = receiver.push(modulate(psdu, 24))
    assert (frame.psdu, frame.fcs_ok, frame.header_only) == (psdu, False, False)
    assert receiver.counts == ReceiverCounts(preambles=1, headers=1, bad_fcs=1)


def test_a_jump_abandons_the_frame_and_renumbers(rng):
    receiver, samples = Receiver(), modulate(make_psdu(rng, 200), 6)
    receiver.push(samples[:1000])
    receiver.jump(2**40 + 5)
    (frame,) = receiver.push(join(samples[1000:], samples))
    assert frame.fcs_ok and frame.start == 2**40 + 5 + len(samples) - 1000
    assert receiver.position == frame.end + 1
    assert receiver.counts.abandoned == 1


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 3e38, 9e14, 1e-44])
def test_wild_samples_spoil_no_later_frame(rng, value):
    psdu = make_psdu(rng, 100)
    for place in range(0, 1200, 37):
        spoilt = modulate(make_psdu(rng, 100), 24)
        spoilt[place : place + rng.choice([1, 300])] = complex(value, value)
        samples = join(spoilt, 200, modulate(psdu, 24))
        before = samples.tobytes()
        assert good_psdus(samples)[-1] == psdu
        assert samples.tobytes() == before and samples.flags.writeable


def test_no_kind_of_array_compiles_anything_after_the_warm_up(rng):
    warm_up()
    psdu = make_psdu(rng, 100)
    samples = modulate(psdu, np.int32(54))
    unaligned = np.frombuffer(b"x" + samples.tobytes(), np.complex64, offset=1)
    for kind in (unaligned, samples.repeat(2)[::2], samples.astype(np.complex128)):
        assert good_psdus(kind) == [psdu]
    assert len(stream.advance.signatures) == len(transmitter._write_symbols.signatures) == 1


def test_refuses_a_wrong_address_or_shape():
    with pytest.raises(InputError, match="6 bytes"):
        Receiver(b"abc")
    with pytest.raises(InputError, match="one-dimensional"):
        Receiver().push(np.zeros((4, 2), np.complex64))
