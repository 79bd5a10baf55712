"""`dscfq survey`"""

import math
from typing import TYPE_CHECKING, Annotated, Final

import typer

from dscfq.cli.radios import (
    Args,
    ClockSource,
    RealRadio,
    RxAntenna,
    RxGain,
    Subdevice,
    check_freq,
    check_sample_rate,
    device_options,
)
from dscfq.errors import InputError, RunError
from dscfq.mac.timing import PROFILES
from dscfq.text import shown

if TYPE_CHECKING:
    from dscfq.engines.survey import Finding

MOST_FREQUENCIES: Final = 2000
_BAR_CELLS: Final = 20
_CROWDED_SHARE: Final = 0.1
_HEADING: Final = f"{'MHz':>9}  Noise, dBFS  Peak, dB  Bursts/s    Busy"


def frequencies_hz(texts: list[str], default_step_hz: float) -> list[float]:
    """Each text is a list, with commas, of frequencies and of ranges FIRST:LAST or FIRST:LAST:STEP."""
    found: dict[float, None] = {}
    for item in ",".join(texts).split(","):
        try:
            numbers = [float(part) for part in item.split(":")]
        except ValueError:
            numbers = []
        if not 1 <= len(numbers) <= 3:
            raise InputError(f"--freq takes Hz, such as 915e6,2.45e9 or 2.4e9:2.48e9:5e6, not {shown(item)}")
        first, last = numbers[0], numbers[:2][-1]
        step = numbers[2] if len(numbers) == 3 else default_step_hz
        check_freq(first)
        check_freq(last)
        if last < first or not 1 <= step < math.inf:
            raise InputError(f"--freq: a range goes upward, in steps of 1 Hz or more, unlike {shown(item)}")
        count = math.floor((last - first) / step + 1e-6) + 1
        if len(found) + count > MOST_FREQUENCIES:
            raise InputError(f"--freq names over {MOST_FREQUENCIES} frequencies: take a larger step, in Hz")
        found |= dict.fromkeys(first + index * step for index in range(count))
    return list(found)


def row(found: "Finding") -> str:
    bar = "#" * math.ceil(round(found.busy_share, 3) * _BAR_CELLS)
    notes = ["clipped"] * bool(found.clipped_samples) + ["samples lost"] * bool(found.overflows)
    return (
        f"{found.freq_hz / 1e6:9.3f}  {found.noise_db:11.1f}  {found.peak_db:8.1f}  "
        f"{found.bursts_per_s:8.0f}  {found.busy_share:6.1%}  {' '.join(filter(None, [bar, *notes]))}"
    ).rstrip()


def command(
    radio: Annotated[RealRadio, typer.Option()],
    freq: Annotated[
        list[str],
        typer.Option(
            metavar="HZ",
            help="A list such as 915e6,2.45e9, or a range such as 2.4e9:2.48e9:5e6. "
            "A range without its step goes by the sample rate. May be given again.",
        ),
    ],
    args: Args = None,
    rx_gain: RxGain = None,
    rx_antenna: RxAntenna = None,
    subdevice: Subdevice = None,
    clock_source: ClockSource = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The width to listen to.  [default: 5e6]")
    ] = None,
    duration_s: Annotated[
        float, typer.Option(min=0.01, max=60, help="How long to listen at each frequency.")
    ] = 1.0,
) -> None:
    """Listen to some frequencies, and say which is the quietest.

    It never transmits.
    """
    from dscfq.engines.survey import best, measure
    from dscfq.radios.kinds import open_listener

    rate = PROFILES[radio].sample_rate if sample_rate is None else check_sample_rate(sample_rate)
    wanted_hz = frequencies_hz(freq, rate)
    options = device_options(
        radio,
        args=args,
        rx_gain_db=rx_gain,
        rx_antenna=rx_antenna,
        subdevice=subdevice,
        clock_source=clock_source,
    )
    findings = []
    with open_listener(radio.value, rate, **options) as listener:
        for freq_hz in {min(wanted_hz), max(wanted_hz)}:  # refuse now what the radio cannot tune to
            listener.listen(freq_hz, duration_s)
        print(_HEADING, flush=True)
        for freq_hz in wanted_hz:
            if (found := measure(listener, freq_hz, duration_s)) is None:
                print(f"{freq_hz / 1e6:9.3f}  not even noise shows", flush=True)
            else:
                findings.append(found)
                print(row(found), flush=True)
    if not findings:
        raise RunError("the gain is too low: the samples show no noise. Raise --rx-gain")
    choice = best(findings)
    print(f"\nQuietest: --freq {choice.freq_hz / 1e6:.10g}e6. Use it only if you may transmit there.")
    if choice.busy_share > _CROWDED_SHARE:
        print(f"Even that is busy {choice.busy_share:.0%} of the time: try another band, or a cable.")
    if any(each.clipped_samples for each in findings):
        print("Clipping hides how strong a signal is: lower --rx-gain.")
