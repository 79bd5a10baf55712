"""The benchmarks behind `dscfq bench`, each beside its peers where they are installed."""

from typing import Final

SECTIONS: Final[dict[str, str]] = {
    "headline": "dscfq.bench.headline",
    "speed": "dscfq.bench.speed",
    "sensitivity": "dscfq.bench.sensitivity",
    "hard": "dscfq.bench.hard",
    "sensing": "dscfq.bench.sensing",
    "faults": "dscfq.bench.faults",
    "loopback": "dscfq.bench.loopback",
    "radio": "dscfq.bench.radio",
    "goodput": "dscfq.bench.goodput",
    "simulator": "dscfq.bench.simulator",
    "learning": "dscfq.bench.learning",
    "policies": "dscfq.bench.policies",
    "rates": "dscfq.bench.rates",
    "band": "dscfq.bench.band",
}
"""Each module has `run(options: Options) -> list[Table]`, and is imported only if it is to run."""
WITH_BASELINE: Final = ("loopback", "radio", "simulator")
"""The sections that measure `Options.baseline`."""
