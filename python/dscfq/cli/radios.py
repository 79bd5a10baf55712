"""The flags that choose and tune a real radio, for `node`, `calibrate` and `survey`."""

import math
from enum import StrEnum
from typing import Annotated, Any, Final

import typer

from dscfq.errors import InputError


class RealRadio(StrEnum):
    USRP = "usrp"
    HACKRF = "hackrf"


Freq = Annotated[
    float | None, typer.Option(metavar="HZ", help="The carrier, such as 2.45e9. Nothing is sent without it.")
]
Args = Annotated[
    str | None, typer.Option(help="Device arguments, such as type=b200, or serial=... for one of several.")
]
TxGain = Annotated[float | None, typer.Option(metavar="DB", help="Transmit gain.  [default: 0]")]
RxGain = Annotated[
    float | None, typer.Option(metavar="DB", help="Receive gain.  [default: 20 on a USRP, 32 on a HackRF]")
]
TxAntenna = Annotated[
    str | None, typer.Option(metavar="PORT", help="Where a USRP sends.  [default: its own, TX/RX on most]")
]
RxAntenna = Annotated[
    str | None, typer.Option(metavar="PORT", help="Where a USRP receives.  [default: its own, RX2 on most]")
]
Subdevice = Annotated[
    str | None, typer.Option(metavar="SPEC", help="A USRP's front end, such as A:B.  [default: its first]")
]
ClockSource = Annotated[
    str | None, typer.Option(metavar="NAME", help="A USRP's reference: internal, external or gpsdo.")
]

_USRP_ONLY: Final = ("tx_antenna", "rx_antenna", "subdevice", "clock_source")


def _flag(key: str) -> str:
    return "--" + key.removesuffix("_hz").removesuffix("_db").replace("_", "-")


def check_freq(freq_hz: float) -> None:
    if not 1e6 <= freq_hz < math.inf:
        raise InputError(f"--freq is in Hz and at least 1e6, such as 2.45e9, not {freq_hz:g}")


def check_sample_rate(sample_rate: float) -> float:
    if not 1e5 <= sample_rate <= 1e9:
        raise InputError(f"--sample-rate must be from 1e5 to 1e9, not {sample_rate:g}")
    return sample_rate


def device_options(kind: str, **options: Any) -> dict[str, Any]:
    """The keywords of the radio's driver. None is a flag that was not given, which keeps its default."""
    given = {key: value for key, value in options.items() if value is not None}
    if kind != "usrp" and (keys := given.keys() & _USRP_ONLY):
        raise InputError(f"{_flag(min(keys))} is for --radio usrp, not {kind}")
    if kind == "loopback" and given:
        raise InputError(f"{_flag(min(given))} is for a real radio: add --radio usrp or --radio hackrf")
    return given


def radio_options(
    kind: str,
    freq_hz: float | None,
    args: str | None,
    tx_gain_db: float | None,
    rx_gain_db: float | None,
    **front_end: str | None,
) -> dict[str, Any]:
    """The same for a radio that transmits, and so must be given its frequency."""
    options = device_options(
        kind, freq_hz=freq_hz, args=args, tx_gain_db=tx_gain_db, rx_gain_db=rx_gain_db, **front_end
    )
    if freq_hz is not None:
        check_freq(freq_hz)
    elif kind != "loopback":
        raise InputError(f"--radio {kind} needs --freq, in a band in which you may transmit or on a cable")
    return options
