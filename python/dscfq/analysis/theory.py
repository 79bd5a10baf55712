"""The saturation throughput of DSCFQ: the paper's formula, corrected, with this MAC's gaps and pulses.

Each idle slot brings a Poisson number of attempts, with mean G = Σφ / (αL̄), and all of them succeed in
the end. The printed formula counts G(1 − e^−G) nodes for each collision, which is their number for each
idle slot. It is close for senders that are many and draw their sizes at random.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dscfq.analysis.columns import Floats
from dscfq.mac.adaptive import HIGHEST, LOWEST
from dscfq.mac.airtime import Airtime
from dscfq.mac.settings import Settings
from dscfq.mac.slots import GUARD_SLOTS
from dscfq.phy.rates import SYMBOL_SAMPLES


def samples_per_byte(rate_mbps: int) -> float:
    """A symbol holds four bits for each Mb/s of its rate's name, at any sample rate."""
    return 2 * SYMBOL_SAMPLES / rate_mbps


def throughput(alpha: float, weights: Sequence[float], mean_bytes: float, settings: Settings) -> float:
    """As a part of the data rate. `weights` are the senders'; `settings` gives timing, rates, m and RTS."""
    profile = settings.profile
    airtime = Airtime(profile, settings.control_rate_mbps)
    gap = profile.sifs_samples + GUARD_SLOTS * profile.slot_samples
    data = airtime.data(round(mean_bytes), settings.fastest_rate_mbps)
    success = gap + data + airtime.after_data
    if settings.rts:
        success += airtime.rts + airtime.after_data + profile.sifs_samples
    collision = gap + (airtime.rts if settings.rts else data)
    attempts = sum(weights) / (alpha * mean_bytes)
    collisions, pulse_slots = _waste_per_packet(attempts, len(weights), settings.branches)
    samples = success + collisions * collision + (pulse_slots + 1 / attempts) * profile.slot_samples
    return mean_bytes * samples_per_byte(settings.fastest_rate_mbps) / samples


def best_alpha(weights: Sequence[float], mean_bytes: float, settings: Settings) -> float:
    """The α at which `throughput` peaks, to within 1%. The peak is flat."""

    def peak(low: float, high: float) -> float:
        alphas = map(float, np.clip(np.geomspace(low, high, 41), LOWEST, HIGHEST))
        return max(alphas, key=lambda alpha: throughput(alpha, weights, mean_bytes, settings))

    one_attempt = sum(weights) / mean_bytes
    rough = peak(one_attempt / 10, one_attempt * 1000)
    return peak(rough / 1.3, rough * 1.3)


def _waste_per_packet(attempts: float, senders: int, branches: int) -> tuple[float, float]:
    """Collisions and slots of pulses. A packet meets a Poisson number of others, but no more than exist."""
    most = min(senders, 1 << math.ceil(math.log2(attempts + 10 * math.sqrt(attempts) + 20)))
    if most < 2:
        return 0.0, 0.0
    others = np.arange(most - 1)
    chance = np.exp(others * math.log(attempts) - attempts - _log_factorials(most - 2))
    chance = np.append(chance, max(0.0, 1 - chance.sum()))[1:]
    nodes = np.arange(2, most + 1)
    rounds, pulse_slots = resolution(most, branches)
    return float(chance @ ((1 + rounds[2:]) / nodes - 1)), float(chance @ (pulse_slots[2:] / nodes))


@lru_cache(maxsize=16)
def resolution(most: int, branches: int) -> tuple[Floats, Floats]:
    """For 0 to `most` nodes that collided, the expected rounds of pulses and the slots that these last.

    The k nodes with the longest pulse send. If k > 1 they collide again and go first, with pulses that
    are m slots longer. Then the others take their turn.
    """
    rounds, slots = np.zeros(most + 1), np.zeros(most + 1)
    log_factorial = _log_factorials(most)
    shorter = np.arange(1, branches)[:, None]
    for n in range(1, most + 1):
        k = np.arange(1, n)
        ways = log_factorial[n] - log_factorial[k] - log_factorial[n - k]
        chance = np.exp(ways + (n - k) * np.log(shorter) - n * math.log(branches)).sum(axis=0)
        all_tie = float(branches) ** (1 - n) if n > 1 else 0.0
        longest = branches - float(((shorter / branches) ** n).sum())
        again = k > 1
        rounds[n] = (1 + chance @ (again * rounds[k] + rounds[n - k])) / (1 - all_tie)
        deeper = again * (slots[k] + branches * rounds[k])
        slots[n] = (longest + chance @ (deeper + slots[n - k]) + all_tie * branches * rounds[n]) / (
            1 - all_tie
        )
    return rounds, slots


def _log_factorials(last: int) -> Floats:
    return np.append(0.0, np.cumsum(np.log(np.arange(1, last + 1))))
