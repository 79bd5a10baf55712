"""Values to try each setting with, worked out from its declaration, so that a new one is tried too."""

from dscfq.mac.settings import DECLARED

_NAMES = {"share": "airtime", "policy": "announced", "resolver": "dscfq:PulseSplitting"}


def other_value(key):
    """An allowed value that is not the default."""
    setting = DECLARED[key]
    if isinstance(setting.default, bool):
        return not setting.default
    if isinstance(setting.default, str):
        return _NAMES[key]
    return setting.choices[-1] if setting.choices else setting.default + 1


def probes(key):
    """(value, whether it is allowed), on both sides of each limit."""
    setting = DECLARED[key]
    if setting.choices:
        return [(setting.choices[0], True), (setting.choices[-1], True), (other_value(key) * 2, False)]
    if setting.low is None:
        return []
    step = 1 if isinstance(setting.default, int) else 1e-7
    return [
        (setting.low - step, False),
        (setting.low, not setting.above_low),
        (setting.low + step, True),
        (setting.high, True),
        (setting.high + step, False),
    ]
