"""What test_control.py runs inside the stand-ins' namespace: `control_cases.py KIND JSON`."""

import json
import sys

import numpy as np
import pytest

from dscfq.errors import InputError
from dscfq.node.core import Decisions
from dscfq.radios.kinds import open_listener, open_radio
from processes import until


def power_db(samples):
    return float(10 * np.log10(np.mean(np.abs(samples) ** 2)))


def listening(kind, options):
    heard = []
    with open_listener(kind, 5e6, **options) as listener:
        next(listener.listen(868e6, 100))  # left unfinished
        for freq_hz in (915e6, 2.45e9):
            samples = np.concatenate(list(listener.listen(freq_hz, 0.03)))
            levels = [power_db(part) for part in np.split(samples, 100)]
            heard.append([len(samples), str(samples.dtype), max(levels) - min(levels)])
    with pytest.raises(InputError, match="closed"):
        listener.listen(915e6, 0.03)
    return heard


def gains(kind, options):
    radio, levels, refusal = open_radio(kind, "a", kind, freq_hz=915e6, **options), [], ""

    def hear(stretches, _):
        levels.append(power_db(stretches[-1].samples))
        return Decisions([], [], 0)

    def level():
        levels.clear()
        until(lambda: len(levels) > 30)
        return float(np.median(levels[-10:]))

    radio.start(hear, sys.exit)
    before = level()
    radio.set_gains(rx_gain_db=radio.rx_gain_db + 10)
    radio.set_gains(tx_gain_db=7)
    try:
        radio.set_gains(tx_gain_db=9, rx_gain_db=200)
    except InputError as error:
        refusal = str(error)
    rise_db = level() - before
    radio.close()
    return {"rise_db": rise_db, "gains_db": [radio.tx_gain_db, radio.rx_gain_db], "refusal": refusal}


if __name__ == "__main__":
    kind, options = sys.argv[1], json.loads(sys.argv[2])
    print(f"\n{json.dumps({case.__name__: case(kind, options) for case in (listening, gains)})}")
