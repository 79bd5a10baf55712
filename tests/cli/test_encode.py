import numpy as np
import pytest


def test_reproduces_the_example_in_the_standard(dscfq, shared, tmp_path):
    annex = shared / "vectors" / "annex"
    out = tmp_path / "frame.cf32"
    assert dscfq("encode", (annex / "psdu.hex").read_text(), "--rate", 36, "--out", out).returncode == 0
    ours, theirs = np.fromfile(out, "<f4"), np.fromfile(annex / "packet.cf32", "<f4")
    np.testing.assert_allclose(ours, theirs, atol=0.001)


def test_replaces_a_file_only_by_force(dscfq, tmp_path):
    out = tmp_path / "frame.cf32"
    out.write_text("precious")
    refused = dscfq("encode", "0xd4:00 00", "--rate", 6, "--out", out)
    assert (refused.returncode, out.read_text()) == (2, "precious")
    assert "--force" in refused.stderr
    assert dscfq("encode", "0xd4:00 00", "--rate", 6, "--out", out, "--force").returncode == 0
    assert out.stat().st_size >= 8 * (400 + 2 * 80)


@pytest.mark.parametrize(
    ("psdu", "rate", "name", "cause"),
    [
        ("00g1", 6, "a.cf32", "'g' in byte 2"),
        ("001", 6, "a.cf32", "odd number"),
        ("", 6, "a.cf32", "0 bytes"),
        pytest.param("00" * 4096, 6, "a.cf32", "4096 bytes", id="too long"),
        ("00", 11, "a.cf32", "--rate 11"),
        ("00", 6, "a.sc16", "writes cf32"),
        ("00", 6, "a.wav", "stands for WAV"),
        ("00", 6, "absent/a.cf32", "No such file"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(dscfq, tmp_path, psdu, rate, name, cause):
    result = dscfq("encode", psdu, "--rate", rate, "--out", tmp_path / name)
    [message] = result.stderr.splitlines()
    assert result.returncode == 2
    assert cause in message
    assert not list(tmp_path.iterdir())
