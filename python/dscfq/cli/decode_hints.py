"""What `dscfq decode` says about how it reads a file, and about how it should have."""

from collections.abc import Iterator

from dscfq.phy.rates import NOMINAL_SAMPLE_RATE
from dscfq.recordings.formats import SampleFormat
from dscfq.recordings.other_readings import better_reading
from dscfq.recordings.raw import Recording
from dscfq.recordings.reading import Reading


def assumptions(recording: Recording, reading: Reading) -> Iterator[str]:
    if recording.is_guessed and recording.format_name != SampleFormat.CF32:
        yield f"reading the samples as {recording.format_name}, by their look; --format overrules that"
    mega = f"{reading.sample_rate / 1e6:g}"
    if reading.resample:
        yield f"reading {mega} MS/s as a 20 MHz channel, resampled to 20 MS/s"
    elif reading.sample_rate != NOMINAL_SAMPLE_RATE:
        yield f"reading {mega} MS/s as a channel scaled to {mega} MHz"


def hint(recording: Recording, tried: Reading, has_resample_flag: bool) -> str:
    """The one piece of advice for a recording without a good frame. It names only flags that were tried."""
    if (better := better_reading(recording, tried)) is None:
        formats = "in another format, " if recording.is_raw else ""
        return (
            f"no good frame, nor in the first part of the file {formats}with I and Q swapped, "
            "off centre or at another usual sample rate"
        )
    works = better.reading
    add, drop = [], []
    if better.sample_format:
        add.append(f"--format {better.sample_format}")
    if works.sample_rate != tried.sample_rate:
        add.append(f"--sample-rate {works.sample_rate / 1e6:g}e6")
    if works.resample and not has_resample_flag:
        add.append("--resample")
    elif has_resample_flag and not works.resample and works.sample_rate != NOMINAL_SAMPLE_RATE:
        drop.append("--resample")
    if works.offset_hz and works.offset_hz != tried.offset_hz:
        add.append(f"--offset {works.offset_hz / 1e6:g}e6")
    elif tried.offset_hz and not works.offset_hz:
        drop.append("--offset")
    if works.swap_iq != tried.swap_iq:
        (add if works.swap_iq else drop).append("--swap-iq")
    changes = [f"{verb} {' '.join(flags)}" for verb, flags in (("leave out", drop), ("add", add)) if flags]
    return f"no good frame this way, but the file has frames if you {' and '.join(changes)}"
