"""Each diagnosis, in a venv that really has the fault."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.util import find_spec
from pathlib import Path

import numpy
import pytest

from dscfq.doctor import runtime
from dscfq.doctor.probe import probe
from dscfq.grc_path import blocks_dir

GNURADIO = Path(find_spec("gnuradio.gr").origin).parents[1]
CHECK = """
from dscfq.doctor import extras, pin, runtime
finding = {}()
print(finding.level, finding.detail, finding.remedy, sep=" | ")
"""


class Install:
    """A venv of links to this one's packages, less those whose names begin with any of `without`."""

    def __init__(self, root, *without):
        venv.create(root, symlinks=True)
        self.root = root
        self.site = Path(sysconfig.get_path("purelib", "venv", {"base": str(root)}))
        self.python = root / "bin" / "python"
        for folder in filter(Path.is_dir, map(Path, site.getsitepackages())):
            link(folder, self.site, "dscfq", "gnuradio", *without)  # `make install` adds a folder of each
        if "gnuradio" not in without:
            (self.site / "gnuradio").symlink_to(GNURADIO)

    def run(self, *arguments, **variables):
        environment = {"PATH": os.defpath, "HOME": str(self.root), **variables}
        command = [self.python, *arguments]
        return subprocess.run(
            command, cwd=self.root, env=environment, capture_output=True, text=True, timeout=200
        )

    def check(self, name, **variables):
        result = self.run("-c", CHECK.format(name), **variables)
        assert result.returncode == 0, result.stderr
        return result.stdout


def link(source, target, *without):
    target.mkdir(exist_ok=True)
    for entry in source.iterdir():
        if not entry.name.startswith(without) and not (target / entry.name).is_symlink():
            (target / entry.name).symlink_to(entry)


def test_what_only_some_users_need_does_not_fail(tmp_path):
    install = Install(tmp_path, "gnuradio", "SoapySDR", "gi")
    link(GNURADIO, install.site / "gnuradio", "uhd")
    result = install.run("-m", "dscfq", "doctor")
    assert (result.returncode, result.stderr) == (0, "")
    assert "FAULT" not in result.stdout
    for remedy in ("uhd-host", "python3-soapysdr", "gir1.2-gtk-3.0"):
        assert remedy in result.stdout


def test_the_doctor_works_without_gnuradio_and_numba(tmp_path):
    result = Install(tmp_path, "gnuradio", "pmt", "numba").run("-m", "dscfq", "doctor")
    assert (result.returncode, result.stderr) == (1, "dscfq: at fault: GNU Radio, libraries, kernel cache\n")
    assert "wrong Python" in result.stdout
    assert "-m venv --system-site-packages" in result.stdout
    assert "numba: ModuleNotFoundError" in result.stdout


def test_a_run_without_gnuradio_says_so_in_one_line(tmp_path):
    result = Install(tmp_path, "gnuradio", "pmt").run("-m", "dscfq", "bench")
    [line] = result.stderr.splitlines()
    assert result.returncode == 1
    assert "cannot import GNU Radio" in line
    assert "dscfq doctor" in line


def test_a_broken_gnuradio_is_not_blamed_on_the_python(tmp_path):
    install = Install(tmp_path, "pmt")
    assert install.check("runtime.gnuradio").startswith("FAULT | is installed, but fails to import")


def test_another_major_numpy_in_front(tmp_path):
    """A real one would need the network, and the check reads only its version."""
    shadow = tmp_path / "shadow" / "numpy"
    shadow.mkdir(parents=True)
    (shadow / "__init__.py").write_text("__version__ = '99.0.0'")
    report = Install(tmp_path / "venv").check("runtime.numpy", PYTHONPATH=str(shadow.parent))
    assert report.startswith(f"FAULT | mismatch: 99.0.0 in {shadow}")
    assert f"pip install numpy=={numpy.__version__}" in report


def test_blocks_off_on_and_stale_on_the_path(tmp_path):
    install = Install(tmp_path / "venv")
    no_system_blocks = {"GR_CONF_GRC_GLOBAL_BLOCKS_PATH": str(tmp_path / "none")}
    assert f"export GRC_BLOCKS_PATH={blocks_dir()}" in install.check("extras.grc_blocks", **no_system_blocks)
    copy = shutil.copytree(blocks_dir(), tmp_path / "blocks")
    variables = {"GRC_BLOCKS_PATH": str(copy), **no_system_blocks}
    assert install.check("extras.grc_blocks", **variables).startswith("ok")
    (copy / "dscfq_transceiver.block.yml").write_text("id: dscfq_transceiver\n")
    assert f"another version in {copy}" in install.check("extras.grc_blocks", **variables)


def test_soapy_without_and_with_its_hackrf_module(tmp_path):
    if not find_spec("SoapySDR"):
        pytest.skip("needs python3-soapysdr")
    install = Install(tmp_path / "venv")
    assert "no SoapyHackRF module" in install.check("extras.hackrf", SOAPY_SDR_ROOT=str(tmp_path))
    (tmp_path / "libHackRFSupport.so").touch()
    variables = {"SOAPY_SDR_ROOT": str(tmp_path), "SOAPY_SDR_PLUGIN_PATH": str(tmp_path)}
    assert install.check("extras.hackrf", **variables).startswith(f"ok | {tmp_path}")


def test_kernels_of_a_read_only_install(tmp_path):
    """Root writes whatever the mode bits say, so a file stands where each directory would be made."""
    install = Install(tmp_path / "venv")
    package = install.site / "dscfq"
    shutil.copytree(Path(runtime.__file__).parents[1], package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("phy", "channel"):
        (package / folder / "__pycache__").touch()
    assert install.check("runtime.kernel_cache").startswith(f"ok | {install.root}/.cache/numba")

    report = install.check("runtime.kernel_cache", HOME=os.devnull)
    assert report.startswith("FAULT")
    assert "NUMBA_CACHE_DIR" in report
    result = install.run("-m", "dscfq", "demo", HOME=os.devnull)
    [line] = result.stderr.splitlines()
    assert result.returncode == 1
    assert "NUMBA_CACHE_DIR" in line


def test_a_probe_survives_a_crash_and_a_banner():
    assert probe("import os; os.kill(os.getpid(), 9)").error == "Python was killed by signal 9"
    assert probe("print('banner', end=''); answer = [1]", sys.executable).answer == [1]


def test_our_own_bugs_keep_their_traceback():
    assert runtime.explain(RuntimeError("dictionary changed size during iteration")) is None


def wheel(folder, name, version, *needs):
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        info = f"{name}-{version}.dist-info"
        lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
        archive.writestr(f"{info}/METADATA", "\n".join(lines + [f"Requires-Dist: {need}" for need in needs]))
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{info}/RECORD", "")


def test_the_pin_binds_later_installs_and_keeps_the_users_constraints(tmp_path):
    """Like pandas, the newest `tables` wants a newer numpy. The user has ruled out the one before it."""
    wheel(tmp_path, "numpy", "99")
    for version, need in (("1", "numpy"), ("2", "numpy"), ("3", "numpy>=99")):
        wheel(tmp_path, "tables", version, need)
    install = Install(tmp_path / "my venv", "tables")
    (tmp_path / "own.txt").write_text("tables!=2")
    (install.root / ".pip").mkdir()
    (install.root / ".pip/pip.conf").write_text(f"[global]\nconstraint = {tmp_path}/own.txt\n")

    def would_install():
        options = ["--dry-run", "--no-index", "--disable-pip-version-check", "--find-links", tmp_path]
        return install.run("-m", "pip", "install", *options, "tables").stdout.splitlines()[-1]

    assert would_install() == "Would install numpy-99 tables-3"
    assert "--pin-numpy" in install.check("pin.check")
    assert install.run("-m", "dscfq", "doctor", "--pin-numpy").returncode == 0
    assert would_install() == "Would install tables-1"
    assert install.check("pin.check").startswith(f"ok | numpy=={numpy.__version__}")
    assert "PIP_CONSTRAINT" in install.check("pin.check", PIP_CONSTRAINT=str(tmp_path / "own.txt"))


@pytest.mark.parametrize("statement", ["from gnuradio import dscfq", "import dscfq.blocks"])
def test_a_gnuradio_that_fails_to_import_points_to_the_doctor(tmp_path, statement):
    (tmp_path / "pmt.py").write_text("raise ImportError('initialization failed')")  # as under another numpy
    result = subprocess.run([sys.executable, "-c", statement], cwd=tmp_path, capture_output=True, text=True)
    assert result.stderr.endswith("(initialization failed). `dscfq doctor` gives the remedy\n")
