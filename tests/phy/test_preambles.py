"""The receiver tells of every preamble of ours, even in a collision, and of nothing else."""

import numpy as np
import pytest

from dscfq.phy.pulses import pulse
from dscfq.phy.rates import RATES_MBPS
from dscfq.phy.receiver import Receiver
from dscfq.phy.transmitter import modulate
from phy.air import add_noise, amplitude, join, make_psdu, shift


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def preambles(samples):
    receiver = Receiver()
    receiver.push(samples)
    return receiver.preambles


def collision(rng, senders, spread_samples, max_cfo):
    """Frames within 3 dB of each other. The first starts at sample 200."""
    samples = np.zeros(2400 + spread_samples, np.complex64)
    for start in (0, *rng.integers(spread_samples + 1, size=senders - 1)):
        burst = shift(modulate(make_psdu(rng, 20), 6, rng.integers(1, 128)), rng.uniform(-max_cfo, max_cfo))
        samples[200 + start :][: len(burst)] += burst * amplitude(rng.uniform(0, 3)) * 1j ** rng.uniform(0, 4)
    return add_noise(rng, samples, 15)


def test_each_push_lists_its_own_preambles_even_without_a_header_or_inside_a_frame(rng):
    long, short = modulate(make_psdu(rng, 1000), 6), modulate(make_psdu(rng, 20), 6)
    samples = join(100, short[:320], 583, long, 600)
    samples[5005 : 5005 + len(short)] += 2 * short
    samples = add_noise(rng, samples, 20)
    whole = preambles(samples)
    assert len(whole) == 3
    assert all(320 < known - start <= 512 for known, start in zip(whole, (100, 1003, 5005), strict=True))

    receiver, pieces = Receiver(), []
    for piece in np.split(samples, np.sort(rng.integers(len(samples), size=3000))):
        receiver.push(piece)
        assert all(receiver.position - len(piece) < n <= receiver.position for n in receiver.preambles)
        pieces += receiver.preambles
    assert pieces == whole


@pytest.mark.parametrize("senders", [2, 3, 5])
@pytest.mark.parametrize("spread_samples", [0, 8, 100, 600])
@pytest.mark.parametrize("max_cfo", [0.001, 0.02])
def test_colliding_frames_nearly_always_give_a_preamble(rng, senders, spread_samples, max_cfo):
    heard = [bool(preambles(collision(rng, senders, spread_samples, max_cfo))) for _ in range(100)]
    assert sum(heard) >= (97 if senders < 5 else 90)


def test_tones_and_pulses_give_none(rng):
    tones = [join(shift(np.ones(rng.integers(30, 3000)), rng.random()), 300) for _ in range(500)]
    pulses = [join(pulse(rng.integers(180, 3000), seed), 300) for seed in range(500)]
    for snr_db in (0, 10, 30):
        assert preambles(add_noise(rng, join(*tones, *pulses), snr_db)) == []


@pytest.mark.parametrize("offset_mhz", [0, 2, -5, 8])
def test_wifi_seen_through_a_quarter_of_its_band_gives_none(rng, offset_mhz):
    frames = [join(rng.integers(300, 900), modulate(make_psdu(rng, 100), r)) for r in RATES_MBPS * 50]
    wide = np.fft.fft(shift(np.resize(join(*frames), 2**20), offset_mhz / 20))
    narrow = np.fft.ifft(np.concatenate([wide[: 2**17], wide[-(2**17) :]])) / 4
    assert preambles(add_noise(rng, narrow, 20)) == []
