"""`dscfq calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from dscfq.cli.radios import (
    Args,
    ClockSource,
    Freq,
    RealRadio,
    RxAntenna,
    RxGain,
    Subdevice,
    TxAntenna,
    TxGain,
    check_sample_rate,
    radio_options,
)
from dscfq.errors import InputError


def command(
    radio: Annotated[RealRadio, typer.Option()],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The profile to write, in TOML.")],
    freq: Freq = None,
    args: Args = None,
    tx_gain: TxGain = None,
    rx_gain: RxGain = None,
    tx_antenna: TxAntenna = None,
    rx_antenna: RxAntenna = None,
    subdevice: Subdevice = None,
    clock_source: ClockSource = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Of the profile.  [default: 5e6]")
    ] = None,
    slot_us: Annotated[
        float | None, typer.Option(help="Slot and SIFS.  [default: the shortest that holds]")
    ] = None,
    duration_s: Annotated[float, typer.Option(min=0.1, max=3600, help="How long to measure.")] = 10.0,
    force: Annotated[bool, typer.Option("--force", help="Replace the file.")] = False,
) -> None:
    """Transmit on a radio to measure it, and write a timing profile."""
    from dscfq.engines.calibration import measure
    from dscfq.radios.profiles import profile_text
    from dscfq.results.folder import write_whole

    options = radio_options(
        radio,
        freq,
        args,
        tx_gain,
        rx_gain,
        tx_antenna=tx_antenna,
        rx_antenna=rx_antenna,
        subdevice=subdevice,
        clock_source=clock_source,
    )
    if sample_rate is not None:
        check_sample_rate(sample_rate)
    if out.is_dir():
        raise InputError(f"--out: {out} is a directory, and a profile is a file")
    if out.exists() and not force:
        raise InputError(f"{out} exists: choose another file, or replace it with --force")
    found = measure(radio, options, sample_rate, duration_s)
    figures = found.figures()
    print(
        f"Turnaround   median {figures['median_delay_us'] / 1e3:.2f} ms, "
        f"worst {figures['worst_delay_us'] / 1e3:.2f} ms, of {len(found.delays_s)} measurements"
    )
    print(f"Noise floor  {found.noise_floor_db:.1f} dB of full scale")
    for warning in found.warnings():
        print(f"Warning      {warning}")
    profile = found.profile(slot_us)
    write_whole(out, [profile_text(profile, {"freq_hz": options["freq_hz"], **figures})])
    print(f"Slot         {profile.microseconds(profile.slot_samples) / 1e3:g} ms, written to {out}")
    print("All nodes must use one profile, the slowest node's: copy the file with the longest slot to each.")
