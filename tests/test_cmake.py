"""The CMake install, to a temporary prefix and without the network."""

import os
import shlex
import site
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# A new venv borrows the libraries of this one, so that pip has only the package itself to build and install.
PYTHON = """#!/bin/sh
{python} "$@" || exit
if [ "$2" = venv ]; then
    for venv; do :; done
    site=$("$venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')
    echo {libraries} >"$site/borrowed.pth"
fi
"""
IMPORT = (
    "from gnuradio import dscfq as alias; import dscfq; print(alias.transceiver.__name__, dscfq.__file__)"
)


def test_installs_runs_and_uninstalls(tmp_path):
    prefix, build, python = tmp_path / "my prefix", tmp_path / "build", tmp_path / "python3"
    libraries = site.getsitepackages()[0]
    python.write_text(
        PYTHON.format(python=shlex.quote(sys._base_executable), libraries=shlex.quote(libraries))
    )
    python.chmod(0o755)
    # pip takes the second as the value of "build isolation".
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_COMPILE": "0"}

    def run(*command, **variables):
        environment = {"PATH": os.defpath, "HOME": str(tmp_path), **offline, **variables}
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    settings = [f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPYTHON_EXECUTABLE={python}"]
    run("cmake", "-S", ROOT / "gr-dscfq", "-B", build, *settings)
    assert "pip now keeps numpy" in run("make", "-C", build, "install")

    assert "decode" in run(prefix / "bin/dscfq", "--help")
    for ours, installed in (("grc/*.yml", "grc/blocks"), ("flowgraphs/*.grc", "examples/dscfq")):
        names = {file.name for file in ROOT.glob(ours)}
        assert names and names <= set(os.listdir(prefix / "share/gnuradio" / installed))
    [alias] = (
        file for file in prefix.rglob("gnuradio/dscfq.py") if "gr-dscfq" not in file.relative_to(prefix).parts
    )
    path = os.pathsep.join([str(alias.parents[1]), libraries])
    assert run(python, "-c", IMPORT, PYTHONPATH=path).startswith(f"transceiver {prefix}/lib/gr-dscfq/")

    run("make", "-C", build, "uninstall")
    assert [file for file in prefix.rglob("*") if not file.is_dir()] == []
