"""`from gnuradio import dscfq`, from this install and from a wheel."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

CHECK = """
import sys
from gnuradio import dscfq as alias, gr
import dscfq
from dscfq import blocks

runs = ["Result", "emulate", "simulate"]
assert blocks.__all__
names = {name for name in vars(alias) if not name.startswith("_")}
assert names == {*blocks.__all__, *runs} == set(alias.__all__)
assert all(getattr(alias, name) is getattr(dscfq, name) for name in runs)
assert all(getattr(alias, name) is getattr(blocks, name) for name in blocks.__all__)
assert not [name for name in sys.modules if name.startswith("gnuradio.dscfq.")]
print(alias.__file__, blocks.__file__, sep="\\n")
"""


def python(*arguments, **options):
    result = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=120, **options
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


def test_from_the_checkout(tmp_path):
    assert [Path(file).is_relative_to(ROOT) for file in python("-c", CHECK, cwd=tmp_path)] == [True, True]


def test_from_a_wheel(tmp_path):
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    [wheel] = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    files = python("-c", CHECK, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site)})
    assert [Path(file).is_relative_to(site) for file in files] == [True, True]
