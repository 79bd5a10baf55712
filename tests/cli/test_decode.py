import json
import zlib
from collections import Counter

import numpy as np
import pytest
from scipy.signal import resample
from typer import Typer
from typer.testing import CliRunner

from dscfq.cli import decode
from dscfq.errors import InputError
from dscfq.phy import ofdm
from dscfq.phy.rates import frame_samples
from dscfq.phy.transmitter import modulate
from dscfq.recordings.raw import CHUNK_SAMPLES

BODY = bytes(range(96))
PSDU = BODY + zlib.crc32(BODY).to_bytes(4, "little")


def run_here(*arguments):
    """The command in this process, which spares each file the loading of numba."""
    app = Typer()
    app.command()(decode.command)
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return result


def frames_in(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def signal(psdu=PSDU, silence=300):
    """Silence, then a frame at 12 Mb/s with not a sample after it."""
    frame = modulate(psdu, 12)[: frame_samples(len(psdu), 12)]
    return np.concatenate([np.zeros(silence), frame]).astype(np.complex64)


@pytest.mark.parametrize(("folder", "total"), [("transmitted", 40), ("captures", 87)])
def test_finds_every_frame_that_others_sent(shared, folder, total):
    found = 0
    for path in sorted((shared / "vectors" / folder).glob("*.[cs][fc][13][26]")):
        listed = json.loads(path.with_suffix(".json").read_text())["frames"]
        expected = Counter((frame["rate_mbps"], frame["psdu_hex"]) for frame in listed)
        decoded = Counter(
            (f["rate_mbps"], f["psdu"]) for f in frames_in(run_here(path, "--json")) if f["fcs_ok"]
        )
        assert not expected - decoded, path.name
        found += (expected & decoded).total()
    assert found == total


def test_reads_a_pipe_and_reports_place_and_offset(dscfq):
    start = CHUNK_SAMPLES - 500
    samples = signal(silence=start)
    samples *= np.exp(2j * np.pi * 50e3 / 20e6 * np.arange(len(samples)))
    result = dscfq("decode", "/dev/stdin", "--json", input=samples.tobytes(), text=False)
    [frame] = frames_in(result)
    assert (result.returncode, result.stderr) == (0, b"")
    assert frame.pop("snr_db") > 25
    assert frame == {
        "sample": pytest.approx(start, abs=2),
        "rate_mbps": 12,
        "psdu": PSDU.hex(),
        "fcs_ok": True,
        "cfo_hz": pytest.approx(50e3, abs=500),
    }


def test_the_table_lists_good_and_damaged_frames(tmp_path):
    np.concatenate([signal(), signal(BODY)]).tofile(tmp_path / "a.cf32")
    heading, good, bad, summary = run_here(tmp_path / "a.cf32").stdout.splitlines()
    assert heading.split()[:4] == ["sample", "Mb/s", "bytes", "FCS"]
    assert (good.split()[1:4], bad.split()[1:4]) == (["12", "100", "ok"], ["12", "96", "bad"])
    assert summary == "2 frames in 4200 samples, 1 with a good FCS"


def test_the_format_is_asked_for_when_the_name_does_not_tell(tmp_path):
    path = tmp_path / "a.dat"
    np.round(signal().view(np.float32) * 250).astype(np.int8).tofile(path)
    assert "--format" in run_here(path).stderr
    assert [frame["psdu"] for frame in frames_in(run_here(path, "--format", "sc8", "--json"))] == [PSDU.hex()]


def test_a_spoilt_recording_gives_its_whole_frames_and_says_what_was_wrong(tmp_path):
    samples = np.concatenate([signal(), signal()])
    samples[100] = np.nan
    (tmp_path / "a.cf32").write_bytes(samples.tobytes()[: -8 * 700 + 3])
    result = run_here(tmp_path / "a.cf32", "--json")
    assert [frame["psdu"] for frame in frames_in(result) if frame["fcs_ok"]] == [PSDU.hex()]
    for note in ("ends inside the frame", "bytes left over: 3", "read as zero: 1"):
        assert note in result.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "is empty"), (b"abc", "shorter than one cf32 sample")],
)
def test_a_file_without_samples_is_bad_input(dscfq, tmp_path, content, cause):
    path = tmp_path / "[red].cf32"
    if content is not None:
        path.write_bytes(content)
    result = dscfq("decode", path)
    [message] = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in message
    assert str(path) in message


def offset_signal():
    """At sample 4000 and 0.0025 cycles a sample off, which is 50 kHz at 20 MS/s."""
    samples = np.concatenate([signal(silence=4000), np.zeros(160)])
    return samples * np.exp(2j * np.pi * 0.0025 * np.arange(len(samples)))


def test_another_rate_is_a_scaled_channel(tmp_path):
    offset_signal().astype(">c16").tofile(tmp_path / "a.sigmf-data")
    core = {"core:datatype": "cf64_be", "core:sample_rate": 40e6}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": core}))
    result = run_here(tmp_path / "a", "--json")
    [frame] = frames_in(result)
    assert (frame["psdu"], frame["cfo_hz"]) == (PSDU.hex(), pytest.approx(100e3, rel=0.01))
    assert "scaled to 40 MHz" in result.stderr
    assert "leave out --resample" in run_here(tmp_path / "a", "--resample").stderr


def test_a_resampled_frame_keeps_its_place_in_the_file(tmp_path):
    samples, path = offset_signal(), tmp_path / "a.cf32"
    resample(samples, len(samples) * 5 // 2).astype(np.complex64).tofile(path)
    [frame] = frames_in(run_here(path, "--sample-rate", "50e6", "--resample", "--json"))
    assert (frame["psdu"], frame["cfo_hz"]) == (PSDU.hex(), pytest.approx(50e3, rel=0.01))
    assert frame["sample"] == pytest.approx(10_000, abs=5)
    assert "add --resample" in run_here(path, "--sample-rate", "50e6").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a.cf32", "--resample"], "needs the rate"),
        (["a.cf32", "--resample", "--sample-rate", "10e6"], "from 16.6"),
        (["a.cf32", "--sample-rate", "nan"], "--sample-rate must"),
        (["a.sigmf", "--format", "sc8"], "for raw files"),
        (["a.cf32", "--offset", "10e6"], "lies outside"),
    ],
)
def test_options_that_cannot_be_met_are_bad_input(tmp_path, arguments, cause):
    (tmp_path / arguments[0]).write_bytes(bytes(8))
    with pytest.raises(InputError, match=cause):
        run_here(tmp_path / arguments[0], *arguments[1:])


def recorded(rate=20e6, offset_hz=0, swap=False):
    """A frame in a little noise, from a radio at this rate and this far below the channel."""
    samples = np.concatenate([signal(), np.zeros(220)])
    samples = resample(samples, round(len(samples) * rate / 20e6))
    samples *= np.exp(2j * np.pi * (offset_hz + 40e3) / rate * np.arange(len(samples)))
    samples += np.random.default_rng(0).normal(0, 0.002, (len(samples), 2)) @ [1, 1j]
    return (1j * samples.conj() if swap else samples).astype(np.complex64)


@pytest.mark.parametrize(
    ("samples", "given", "advice"),
    [
        (recorded(swap=True), "", "add --swap-iq"),
        (recorded(), "--swap-iq", "leave out --swap-iq"),
        (recorded(), "--offset 5e6", "leave out --offset"),
        (recorded().astype(complex), "", "add --format cf64"),
        (recorded(swap=True), "--format sc16", "add --format cf32 --swap-iq"),
        (recorded(25e6), "", "add --sample-rate 25e6 --resample"),
        (recorded(), "--sample-rate 25e6 --resample", "leave out --resample"),
        (recorded(40e6, 10e6), "--sample-rate 40e6", "add --resample --offset 10e6"),
        (recorded(40e6, 10e6), "--sample-rate 40e6 --offset -10e6", "add --resample --offset 10e6"),
        (recorded(50e6, -13e6, True), "", "add --sample-rate 50e6 --resample --offset -13e6 --swap-iq"),
        (np.concatenate([np.zeros(10**6, np.complex64), recorded(swap=True)]), "", "add --swap-iq"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_one_hint_names_flags_that_work(tmp_path, samples, given, advice):
    samples.tofile(path := tmp_path / "a.cf32")
    [hint] = (line for line in run_here(path, *given.split()).stderr.splitlines() if "--" in line)
    assert hint.endswith(f"if you {advice}")
    if advice.startswith("add"):
        [frame] = frames_in(run_here(path, "--json", *given.split(), *advice.split()[1:]))
        assert (frame["psdu"], frame["cfo_hz"]) == (PSDU.hex(), pytest.approx(40e3, abs=1e3))


def test_noise_is_not_blamed_on_a_flag(tmp_path):
    np.random.default_rng(0).normal(size=4000).astype(np.float32).tofile(tmp_path / "a.cf32")
    [note] = run_here(tmp_path / "a.cf32").stderr.splitlines()
    assert "no good frame" in note and "--" not in note


def test_a_shift_keeps_its_phase_from_one_chunk_to_the_next(tmp_path):
    samples = np.concatenate([np.zeros(CHUNK_SAMPLES - 2500, np.complex64), recorded(40e6, 7.3e6)])
    samples.tofile(path := tmp_path / "a.cf32")
    [frame] = frames_in(run_here(path, "--json", "--sample-rate", "40e6", "--offset", "7.3e6"))
    assert frame["psdu"] == PSDU.hex()


@pytest.mark.parametrize(("turned", "standard"), [((1, 2), "802.11n"), ((2,), "802.11ac"), ((), None)])
def test_later_standards_are_named_and_damaged_frames_are_not(tmp_path, turned, standard):
    """A frame at 6 Mb/s that ends in noise, with these symbols after SIGNAL turned by 90 degrees."""
    samples, noise = modulate(bytes(300), 6), np.random.default_rng(0).normal
    for start in 320 + 80 * np.array(turned, int):
        spectrum = np.fft.fft(samples[start + 16 : start + 80])
        spectrum[ofdm.DATA_BINS] *= 1j
        samples[start : start + 80] = np.fft.ifft(spectrum)[np.arange(-16, 64)]
    samples[560:] = noise(0, 0.08, (len(samples) - 560, 2)) @ [1, 1j]
    samples = np.pad(np.convolve(samples, [1, 0, 0.4j]), (CHUNK_SAMPLES - 450, 100))
    samples *= np.exp(2j * np.pi * 400e3 / 20e6 * np.arange(len(samples)))
    samples.astype(np.complex64).tofile(path := tmp_path / "a.cf32")
    [frame] = frames_in(run_here(path, "--json"))
    assert (frame.get("standard"), frame["fcs_ok"]) == (standard, False)
    if standard:
        table = run_here(path)
        assert (table.stdout.count(standard), table.stderr) == (2, "")
        assert frame["cfo_hz"] == pytest.approx(400e3, abs=1e3)


def test_others_802_11n_frames_are_named(shared):
    found = frames_in(run_here(shared / "vectors/captures/air-a.sc16", "--json"))
    assert Counter(frame.get("standard") for frame in found if not frame["fcs_ok"]) == {"802.11n": 5}


def test_a_frame_that_another_cuts_off_is_counted(tmp_path):
    np.concatenate([signal()[:1000], signal(silence=0)]).tofile(path := tmp_path / "a.cf32")
    assert "1 with a good FCS; 1 abandoned" in run_here(path).stdout
    assert "1 abandoned" in run_here(path, "--json").stderr
