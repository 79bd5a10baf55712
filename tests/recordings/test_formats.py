"""Each format as its usual writer saves it, under a name that says nothing."""

import contextlib
import io
import os
import struct
import threading
import tracemalloc
import wave
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from dscfq.errors import InputError
from dscfq.recordings.opening import open_recording
from dscfq.scenario.interferers import load_recorded

PAIRS = np.random.default_rng(1).normal(0, 20, (600, 2)).round()
WHOLE = PAIRS @ [1, 1j]
UNIT = WHOLE / 128


def read(path, chunk_samples=77):
    with open_recording(path) as recording:
        return np.concatenate([[], *recording.chunks(chunk_samples)]), recording


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def wav_24_bits(file):
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 3, 25_000_000, 0, "NONE", ""))
        writer.writeframes(
            b"".join(int(part * 2**16).to_bytes(3, "little", signed=True) for part in PAIRS.flat)
        )


def lines(pattern, title=""):
    return title + "".join(pattern.format(i=i, q=q, n=n) for n, (i, q) in enumerate(PAIRS))


WAV = saved(wavfile.write, 25_000_000, (PAIRS * 256).astype("<i2"))
DS64 = b"ds64" + struct.pack("<IQQQI", 28, 0, 2400, 600, 0)
TAIL = b"auxi" + struct.pack("<I", 3) + b"abc\0"
FILES = {
    "cf32": (UNIT.astype("<c8").tobytes(), UNIT),
    "cf64": ((UNIT / 3).tobytes(), UNIT / 3),
    "cf64 of whole numbers": (WHOLE.tobytes(), WHOLE),
    "sc16": ((PAIRS * 250).astype("<i2").tobytes(), UNIT * 250 / 256),
    "sc16, weak": (PAIRS.astype("<i2").tobytes(), UNIT / 256),
    "sc8": (PAIRS.astype("i1").tobytes(), UNIT),
    "cu8": ((PAIRS + 128).astype("u1").tobytes(), UNIT),
    "wav": (WAV, UNIT),
    "wav, 8 bits": (saved(wavfile.write, 25_000_000, (PAIRS + 128).astype("u1")), UNIT),
    "wav, 24 bits": (saved(wav_24_bits), UNIT),
    "wav, floats": (saved(wavfile.write, 25_000_000, PAIRS.astype("<f4")), WHOLE),
    "wav, more chunks": (WAV[:36] + TAIL + WAV[36:] + TAIL, UNIT),
    "wav, unfinished": (WAV[:40] + bytes(4) + WAV[44:], UNIT),
    "wav, RF64": (b"RF64" + WAV[4:12] + DS64 + WAV[12:40] + b"\xff" * 4 + WAV[44:] + TAIL, UNIT),
    "npy": (saved(np.save, WHOLE), WHOLE),
    "npy, big-endian column": (saved(np.save, WHOLE.astype(">c8")[:, None]), WHOLE),
    "npy, columns": (saved(np.save, PAIRS.astype(int)), WHOLE),
    "npy, transposed": (saved(np.save, PAIRS.T), WHOLE),
    "npy, rows": (saved(np.save, PAIRS.T.copy()), WHOLE),
    "savetxt": (saved(np.savetxt, PAIRS, header="capture"), WHOLE),
    "savetxt, complex": (saved(np.savetxt, WHOLE), WHOLE),
    "MATLAB": (lines("{i:g} + {q:g}i\n").replace("+ -", "- ").encode(), WHOLE),
    "hex": (b"".join(pair.tobytes().hex().encode() + b"\n" for pair in PAIRS.astype(">i2")), WHOLE),
    "csv, Q first": (lines("{n},{q},{i}\r\n", "\ufeff,Q,I\r\n").encode(), WHOLE),
    "csv, with times": (lines('"{n}e-9", "{i}", "{q}"\n').encode(), WHOLE),
    "csv, with words": (lines("{i},{q},roof\n", "real,imag,place\nV,V,-\n").encode(), WHOLE),
    "tuples": (lines("({i}, {q})\n").encode(), WHOLE),
    "decimal commas": (lines("{i};{q}\r", "re;im\r").replace(".", ",").encode("utf-16"), WHOLE),
    "one list": (lines("{i}, {q}, ").encode(), WHOLE),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_is_known_by_its_content(tmp_path, kind):
    content, expected = FILES[kind]
    (tmp_path / "a.dat").write_bytes(content)
    samples, recording = read(tmp_path / "a.dat")
    assert samples == pytest.approx(expected, rel=1e-6)
    assert recording.sample_rate == (25e6 if kind.startswith("wav") else None)


@pytest.mark.parametrize("kind", ["sc16", "wav", "npy", "savetxt"])
def test_so_is_a_pipe(tmp_path, kind):
    content, expected = FILES[kind]
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(content,), daemon=True).start()
    assert read(pipe)[0] == pytest.approx(expected)


@pytest.mark.parametrize("detached", [False, True])
def test_gnu_radios_meta_sink_with_segments_and_tags(tmp_path, detached):
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("rx_rate"), "value": pmt.from_double(25e6)})
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("place"), pmt.intern("roof"))
    path, graph = tmp_path / "a.cf32", gr.top_block()
    sink = blocks.file_meta_sink(8, str(path), 25e6, 1, blocks.GR_FILE_FLOAT, True, 250, extra, detached)
    graph.connect(blocks.vector_source_c(WHOLE, tags=[tag]), sink)
    graph.run()
    sink.close()
    samples, recording = read(path)
    assert (samples.tolist(), recording.sample_rate, recording.notes) == (WHOLE.tolist(), 25e6, [])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wav", saved(wavfile.write, 8000, np.zeros(9, "<i2")), "2 channels"),
        ("a.wav", WAV[:30], "damaged WAV header"),
        ("a.wav", WAV[44:], "no WAV header"),
        ("a.npy", saved(np.save, np.zeros((3, 5))), r"shape \(3, 5\)"),
        ("a.npy", saved(np.save, np.array([{}])), "array of object"),
        ("a.npz", saved(np.savez, WHOLE), "unpack it"),
        ("a.txt", b"1 2\n3 x\n5 6\n", "line 2 is not a sample"),
        ("a.txt", b"1 2\n3\n5 6\n", "line 2 is not a sample"),
        ("a.csv", b"1,2\n(3),4\n5,6\n", "line 2 is not a sample"),
        ("a.csv", b"I,Q\nn/a,4\n5,6\n", "line 2 is not a sample"),
        ("a.csv", b"1,2\n#N/A,4\n5,6\n", "line 2 is not a sample"),
        ("a.csv", b"I,Q\n", "does not open with lines of samples"),
        ("a.txt", b"1 2 3\n0 5 6\n", "head their columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


@pytest.mark.parametrize(("kind", "cut"), [("wav", 4), ("npy", 16), ("savetxt", 30)])
def test_a_file_cut_short_gives_its_samples_and_a_note(tmp_path, kind, cut):
    content, expected = FILES[kind]
    (tmp_path / "a").write_bytes(content[:-cut])
    samples, recording = read(tmp_path / "a")
    assert (samples.tolist(), len(recording.notes)) == (expected[:-1].tolist(), 1)


@settings(max_examples=200)
@given(st.sampled_from(sorted(FILES)), st.integers(0, 130), st.binary(max_size=4), st.integers(0, 4))
def test_damage_gives_finite_samples_or_an_input_error(tmp_path_factory, kind, place, junk, lost):
    path, content = tmp_path_factory.getbasetemp() / "damaged", FILES[kind][0]
    path.write_bytes(content[:place] + junk + content[place + lost :])
    with contextlib.suppress(InputError):
        assert np.isfinite(read(path)[0]).all()


@pytest.mark.parametrize(
    "save", [np.save, lambda file, pairs: wavfile.write(file, 1, pairs)], ids=["npy", "wav"]
)
def test_memory_does_not_grow_with_the_file(tmp_path, save):
    (tmp_path / "a").write_bytes(saved(save, np.ones((1 << 21, 2), np.float32)))
    tracemalloc.start()
    try:
        with open_recording(tmp_path / "a") as recording:
            assert sum(map(len, recording.chunks())) == 1 << 21
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_an_interferer_takes_the_same_formats_but_no_guess(tmp_path):
    def played(name, kind):
        Path(tmp_path, name).write_bytes(FILES[kind][0])
        return load_recorded(tmp_path / name, 0, 25e6).samples

    expected = pytest.approx(WHOLE / np.sqrt(np.mean(abs(WHOLE) ** 2)), rel=1e-5)
    for name, kind in (("a", "wav"), ("b", "npy"), ("c", "savetxt"), ("d.cu8", "cu8"), ("e.cf64", "cf64")):
        assert played(name, kind) == expected
    with pytest.raises(InputError, match="to say its format"):
        played("f.dat", "sc8")
