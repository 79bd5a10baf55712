"""Frames and impairments for the OFDM tests, written apart from the product's channel."""

import zlib

import numpy as np

from dscfq.phy.rates import BURST_POWER
from dscfq.phy.receiver import Receiver

US = bytes.fromhex("020000000001")
THEM = bytes.fromhex("020000000002")


def make_psdu(rng, length, to=THEM, piggyback=0):
    """Random bytes with a receiver address, a piggyback and a valid FCS, as far as they fit."""
    body = (rng.bytes(4) + to + rng.bytes(8) + piggyback.to_bytes(4) + rng.bytes(length))[
        : max(length - 4, 0)
    ]
    return (body + zlib.crc32(body).to_bytes(4, "little"))[:length]


def join(*parts):
    """Signals one after another. A number stands for so many zeros."""
    arrays = [part if np.ndim(part) else np.zeros(part, np.complex64) for part in parts]
    return np.concatenate(arrays).astype(np.complex64)


def amplitude(db):
    return 10 ** (db / 20)


def add_noise(rng, samples, snr_db):
    noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    return (samples + noise * (float(np.sqrt(BURST_POWER / 2)) / amplitude(snr_db))).astype(np.complex64)


def shift(samples, cycles_per_sample):
    return (samples * np.exp(2j * np.pi * cycles_per_sample * np.arange(len(samples)))).astype(np.complex64)


def fast_oscillator(samples, ppm, sample_rate=20e6):
    """What is heard from a sender at 5.8 GHz whose carrier and sample clock are both this fast."""
    times = np.arange(int(len(samples) / (1 + ppm * 1e-6))) * (1 + ppm * 1e-6)
    whole, steps = np.divmod(np.rint(times * 1024).astype(int), 1024)
    padded, heard = join(16, samples, 18), np.zeros(len(times), np.complex64)
    for tap in range(-15, 17):
        distance = np.arange(1024) / 1024 - tap
        weights = np.sinc(distance) * np.cos(np.pi * distance / 32) ** 2
        heard += padded[whole + tap + 16] * weights.astype(np.float32)[steps]
    return shift(heard, ppm * 1e-6 * 5.8e9 / sample_rate)


def good_psdus(samples):
    return [frame.psdu for frame in Receiver().push(samples) if frame.fcs_ok]
