"""`dscfq decode`: the frames in a recording."""

import json
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

import typer

from dscfq.cli.options import Force
from dscfq.cli.progress import progress
from dscfq.errors import InputError
from dscfq.phy.rates import NOMINAL_SAMPLE_RATE
from dscfq.recordings.formats import SampleFormat, find_sigmf
from dscfq.recordings.pcapng import PcapWriter

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from dscfq.recordings.raw import Recording
    from dscfq.recordings.reading import Found, Reading

_ROW: Final = "{:>12}  {:>4}  {:>5}  {:<3}  {:>6}  {:>8}  {}"
_HEADING: Final = _ROW.format("sample", "Mb/s", "bytes", "FCS", "SNR dB", "CFO kHz", "PSDU")
_SHOWN_BYTES: Final = 12


def _note(message: str) -> None:
    print(f"dscfq: {message}", file=sys.stderr)


def _rounded(value: float) -> float | None:
    """JSON has no infinity."""
    return round(float(value), 1) if math.isfinite(value) else None


def _json_line(found: "Found", reading: "Reading") -> str:
    frame = found.frame
    line = {
        "sample": reading.file_sample(frame.start),
        "rate_mbps": int(frame.rate_mbps),
        "psdu": frame.psdu.hex(),
        "fcs_ok": bool(frame.fcs_ok),
        "snr_db": _rounded(frame.snr_db),
        "cfo_hz": _rounded(reading.hertz(frame.cfo)),
    }
    return json.dumps(line | ({"standard": found.standard} if found.standard else {}))


def _table_row(found: "Found", reading: "Reading") -> str:
    frame = found.frame
    header = (frame.rate_mbps, frame.length, "ok" if frame.fcs_ok else "bad")
    psdu = frame.psdu[:_SHOWN_BYTES].hex() + ("..." if frame.length > _SHOWN_BYTES else "")
    return _ROW.format(
        reading.file_sample(frame.start),
        *("---" if found.standard else header),
        f"{frame.snr_db:.1f}",
        f"{reading.hertz(frame.cfo) / 1e3:z.1f}",
        f"{found.standard}, not decoded" if found.standard else psdu,
    )


def _open_pcap(path: Path | None, file: Path, force: bool) -> AbstractContextManager[PcapWriter | None]:
    if path is None:
        return nullcontext()
    if path.is_file():
        if find_sigmf(path) or (file.exists() and path.samefile(file)):
            raise InputError(f"--pcap {path} would replace a recording")
        if not force:
            raise InputError(f"{path} exists: choose another name, or replace it with --force")
    return closing(PcapWriter(path))


def _choose_reading(
    file: Path, rate: float | None, resample: bool, offset_hz: float, swap: bool
) -> "Reading":
    from dscfq.recordings.reading import RESAMPLED_RATES, Reading

    if rate is None and resample:
        raise InputError(f"--resample needs the rate of {file}; give it with --sample-rate")
    rate = rate or NOMINAL_SAMPLE_RATE
    if not abs(offset_hz) < rate / 2:
        raise InputError(
            f"--offset {offset_hz:g} Hz lies outside {file}, which at {rate / 1e6:g} MS/s "
            f"reaches {rate / 2e6:g} MHz to each side"
        )
    resample = (resample and rate != NOMINAL_SAMPLE_RATE) or (offset_hz != 0 and rate > NOMINAL_SAMPLE_RATE)
    lowest, highest = RESAMPLED_RATES
    if resample and not lowest <= rate <= highest:
        raise InputError(
            f"--resample takes a 20 MHz channel from {lowest / 1e6:g} to {highest / 1e6:g} MS/s, "
            f"and {file} has {rate / 1e6:g} MS/s"
        )
    return Reading(rate, resample, offset_hz, swap)


def _chunks(recording: "Recording", update: Callable[[float], None]) -> Iterator["NDArray[np.complex64]"]:
    for chunk in recording.chunks():
        yield chunk
        update(recording.samples_read)


def _report_flaws(file: Path, recording: "Recording") -> None:
    if not recording.samples_read:
        fault = f"is shorter than one {recording.format_name} sample" if recording.stray_bytes else "is empty"
        raise InputError(f"{file} {fault}")
    for note in recording.notes:
        _note(f"{file} {note}")
    if recording.stray_bytes:
        _note(
            f"{file} ends inside a {recording.format_name} sample; bytes left over: {recording.stray_bytes}"
        )
    if recording.invalid_samples:
        _note(f"samples that are NaN or infinite, and were read as zero: {recording.invalid_samples}")


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="I/Q samples: raw, SigMF, WAV, .npy, text or GNU Radio meta.", readable=False
        ),
    ],
    sample_format: Annotated[
        SampleFormat | None,
        typer.Option("--format", help="Of a file with no header. By default its name or look tells."),
    ] = None,
    sample_rate: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Samples per second. By default the file's, or else 20e6."),
    ] = None,
    resample: Annotated[
        bool, typer.Option("--resample", help="FILE holds a 20 MHz channel at another sample rate.")
    ] = False,
    offset_hz: Annotated[
        float,
        typer.Option("--offset", metavar="HZ", help="How far the channel lies above the centre of FILE."),
    ] = 0.0,
    swap_iq: Annotated[bool, typer.Option("--swap-iq", help="FILE has Q before I.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each frame.")] = False,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the frames here, as pcapng.")
    ] = None,
    force: Force = False,
) -> None:
    """List the 802.11a/g frames in a recording.

    Damaged frames are listed too. With --json, each line has: sample (where the preamble starts), rate_mbps,
    psdu (hex, FCS included), fcs_ok, snr_db and cfo_hz. An 802.11n or 802.11ac frame is not decoded, and
    also has: standard.

    Without --resample, the channel is taken to be as wide as the sample rate: 10 MS/s is a 10 MHz channel.
    If there is no good frame, other settings are tried, and those that work are named.
    """
    if sample_rate is not None and not 1 <= sample_rate <= 1e12:
        raise InputError(f"--sample-rate must be from 1 to 1e12 samples per second, not {sample_rate:g}")

    from dscfq.cli.decode_hints import assumptions, hint
    from dscfq.phy.receiver import Receiver
    from dscfq.recordings.opening import open_recording
    from dscfq.recordings.other_readings import FIRST_PART_BYTES
    from dscfq.recordings.reading import find_frames

    listed, later, receiver = 0, Counter[str](), Receiver()
    with open_recording(file, sample_format) as recording:
        reading = _choose_reading(file, sample_rate or recording.sample_rate, resample, offset_hz, swap_iq)
        for assumption in assumptions(recording, reading):
            _note(assumption)
        recording.keep_bytes = FIRST_PART_BYTES
        with _open_pcap(pcap, file, force) as writer, progress("Decoding", recording.total_samples) as update:
            for found in find_frames(reading.channel(_chunks(recording, update)), receiver):
                frame, start = found.frame, reading.file_sample(found.frame.start)
                if found.is_sure:
                    recording.keep_bytes = 0
                elif reading.file_sample(frame.end) > recording.samples_read:
                    _note(f"the recording ends inside the frame that starts at sample {start}")
                if not listed and not as_json:
                    print(_HEADING)
                print(_json_line(found, reading) if as_json else _table_row(found, reading), flush=True)
                listed += 1
                if found.standard:
                    later[found.standard] += 1
                elif writer is not None:
                    time_s = start / reading.sample_rate
                    writer.write(time_s, frame.psdu, frame.rate_mbps, frame.fcs_ok, frame.snr_db)

    _report_flaws(file, recording)
    counts = receiver.counts
    if not counts.good and not later:
        _note(hint(recording, reading, resample))
    undecoded = [f"{count} of {standard}, which is not decoded" for standard, count in later.items()]
    if counts.abandoned:
        undecoded.append(f"{counts.abandoned} abandoned when another began, and not listed")
    if not as_json:
        frames = "1 frame" if listed == 1 else f"{listed} frames"
        print(
            f"{frames} in {recording.samples_read} samples, {counts.good} with a good FCS",
            *undecoded,
            sep="; ",
        )
    elif undecoded:
        _note(f"frames: {'; '.join(undecoded)}")
