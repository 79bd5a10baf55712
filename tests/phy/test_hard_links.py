"""Moving nodes and cheap radios: fading, gain control, a far-off carrier and spurs."""

import numpy as np
import pytest
from gnuradio import channels

from dscfq.bench import hard
from dscfq.phy.rates import BURST_POWER, MAX_CARRIER_OFFSET
from dscfq.phy.receiver import Receiver
from dscfq.phy.transmitter import modulate
from phy.air import US, add_noise, amplitude, fast_oscillator, good_psdus, join, make_psdu, shift
from phy.test_peers import through
from phy.test_receiver_impairments import SENSITIVITY_DB


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def tone(rng, count, level_db, cycles_per_sample):
    return shift(
        np.full(count, np.sqrt(BURST_POWER) * amplitude(level_db) * 1j ** rng.uniform(0, 4)),
        cycles_per_sample,
    )


@pytest.mark.parametrize(("link", "least"), list(zip(hard.LINKS, (90, 75, 98, 98, 95), strict=True)))
def test_the_hard_links_of_the_benchmark_in_any_chunks(rng, link, least):
    psdus, samples = link.signal(100, seed=2)
    whole, receiver = Receiver().push(samples), Receiver()
    assert len({frame.psdu for frame in whole}.intersection(psdus)) >= least
    pieces = np.split(samples, np.sort(rng.integers(len(samples), size=5000)))
    assert [frame for piece in pieces for frame in receiver.push(piece)] == whole
    assert all(frame.end <= frame.known <= frame.end + 32 for frame in whole)


def test_follows_gnuradios_fading(rng):
    psdus = [make_psdu(rng, 1528) for _ in range(20)]
    model = channels.selective_fading_model(8, 5.5e-5, False, 0, 1, [1, 3, 5, 8], [0.8, 0.5, 0.3, 0.2], 12)
    faded = through(join(*(join(modulate(psdu, 12), 500) for psdu in psdus)), model)
    assert len(good_psdus(add_noise(rng, faded, 30))) >= 17


@pytest.mark.parametrize(("rate", "snr_db"), SENSITIVITY_DB.items())
@pytest.mark.parametrize("ppm", [-60, 60])
def test_two_cheap_crystals_at_5_megasamples(rng, rate, snr_db, ppm):
    psdu = make_psdu(rng, 2332)
    samples = fast_oscillator(join(300, modulate(psdu, rate), 50), ppm, 5e6)
    frames = [f for _ in range(10) for f in Receiver().push(add_noise(rng, samples, snr_db + 2)) if f.fcs_ok]
    assert len(frames) >= 9
    assert all(frame.cfo == pytest.approx(ppm * 1e-6 * 5.8e9 / 5e6, abs=1e-4) for frame in frames)


@pytest.mark.parametrize(("rate", "snr_db", "dc_db"), [(6, 3, -np.inf), (12, 25, -10), (54, 30, -20)])
def test_every_carrier_offset_even_with_the_receivers_dc_on_a_subcarrier(rng, rate, snr_db, dc_db):
    lost = 0
    for cfo in [*np.linspace(-MAX_CARRIER_OFFSET, MAX_CARRIER_OFFSET, 178), *np.arange(-11, 12) / 128]:
        psdu = make_psdu(rng, 200)
        samples = shift(join(rng.integers(200, 216), modulate(psdu, rate), 32), cfo)
        lost += good_psdus(add_noise(rng, samples + tone(rng, len(samples), dc_db, 0), snr_db)) != [psdu]
    assert lost <= 4


@pytest.mark.parametrize("step_db", [-20, -6, 6, 20, 40])
@pytest.mark.parametrize("dc_db", [-np.inf, -10])
def test_a_gain_step_anywhere_in_the_short_training_field(rng, step_db, dc_db):
    for place in range(8, 140, 3):
        psdu, start = make_psdu(rng, 200), rng.integers(300, 316)
        samples = shift(join(start, modulate(psdu, 54), 32), rng.uniform(-0.003, 0.003))
        samples = add_noise(rng, samples + tone(rng, len(samples), dc_db, 0), 30)
        samples[: start + place] *= amplitude(step_db)
        assert good_psdus(samples) == [psdu], place


@pytest.mark.parametrize("address", [None, US])
def test_a_spur_on_or_between_any_subcarriers(rng, address):
    lost = 0
    for subcarrier in np.arange(-27, 27.1, 0.25):
        psdu = make_psdu(rng, 300)
        samples = join(rng.integers(400, 416), modulate(psdu, 12), 32)
        samples += tone(rng, len(samples), -10, subcarrier / 64)
        frames = Receiver(address).push(add_noise(rng, samples, 30))
        assert all(frame.psdu == psdu[:24] for frame in frames if frame.header_only)
        lost += not any(frame.fcs_ok or frame.header_only for frame in frames)
    assert lost <= 4
