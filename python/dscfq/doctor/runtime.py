"""Checks of what every run needs: GNU Radio, its numpy, the libraries, and a cache for the kernels."""

import os
import platform
import shlex
import sys
from pathlib import Path
from typing import Final

from dscfq.doctor.finding import Finding, Level
from dscfq.doctor.pin import PIN_COMMAND, in_venv, numpy_of_gnuradio
from dscfq.doctor.probe import probe

_PIP: Final = f"{shlex.quote(sys.executable)} -m pip install"
_NO_CACHE: Final = "cannot cache function"
_CACHE_REMEDY: Final = "set NUMBA_CACHE_DIR to a directory that you can write to"
_LIBRARIES: Final = {
    "jinja2": "jinja2",
    "matplotlib": "matplotlib",
    "numba": "numba",
    "pydantic": "pydantic",
    "rich": "rich",
    "scipy.special": "scipy",
    "sigmf": "sigmf",
    "zmq": "pyzmq",
}

_GNURADIO: Final = "from gnuradio import gr; answer = gr.version()"
_GNURADIO_IS_THERE: Final = """
from importlib.util import find_spec
answer = bool(find_spec("gnuradio") and find_spec("gnuradio.gr"))
"""
_NEED_NUMPY: Final = """
import re, sysconfig
from importlib.metadata import distributions
answer = sorted(
    each.name.lower()
    for each in distributions(path=[sysconfig.get_path("purelib")])
    if each.name != "gr-dscfq"
    and any(re.match(r"numpy(?![\\w.-])", need) and "extra ==" not in need for need in each.requires or ())
)
"""
_CACHE: Final = """
from dscfq.channel import kernels
from dscfq.phy import energy_kernel, receiver
answer = next(each.stats.cache_path for each in vars(energy_kernel).values() if hasattr(each, "py_func"))
"""


def _python_with_gnuradio() -> str | None:
    folders = dict.fromkeys(["/usr/bin", *filter(os.path.isabs, os.get_exec_path())])
    pythons = (str(Path(folder, "python3")) for folder in folders)
    return next((python for python in pythons if probe(_GNURADIO, python).answer), None)


def gnuradio() -> Finding:
    python = f"Python {platform.python_version()} ({sys.executable})"
    reply = probe(_GNURADIO)
    if reply.answer:
        if reply.answer.removeprefix("v").startswith("3.10."):
            return Finding(Level.OK, "GNU Radio", f"{reply.answer} on {python}")
        return Finding(Level.NOTE, "GNU Radio", f"{reply.answer} is untested", "install GNU Radio 3.10")
    if probe(_GNURADIO_IS_THERE).answer:
        remedy = "mend numpy first if it is at fault below; otherwise reinstall GNU Radio"
        return Finding(Level.FAULT, "GNU Radio", f"is installed, but fails to import: {reply.error}", remedy)
    if other := _python_with_gnuradio():
        detail = f"wrong Python: {python} does not see it, and {other} does"
        remedy = (
            f"install gr-dscfq in a venv made by: {shlex.quote(other)} -m venv --system-site-packages DIR"
        )
        return Finding(Level.FAULT, "GNU Radio", detail, remedy)
    return Finding(Level.FAULT, "GNU Radio", "no python3 on PATH has it", "sudo apt-get install gnuradio")


def _numpy_remedy(wanted: str) -> str:
    """Whatever brought the other numpy must be named too, so that pip finds a version of it that fits."""
    dependants = probe(_NEED_NUMPY).answer or []
    packages = dict.fromkeys([f"numpy=={wanted}", "scipy", "matplotlib", "numba", *dependants])
    return f"{_PIP} {shlex.join(packages)}" + (f" && {PIN_COMMAND}" if in_venv() else "")


def numpy() -> Finding:
    reply = probe("import numpy; answer = numpy.__version__, numpy.__path__[0]")
    wanted = numpy_of_gnuradio()
    remedy = _numpy_remedy(wanted) if wanted else f"{_PIP} numpy"
    if reply.error:
        return Finding(Level.FAULT, "numpy", f"fails to import: {reply.error}", remedy)
    version, folder = reply.answer
    if wanted and version.split(".")[0] != wanted.split(".")[0]:
        detail = f"mismatch: {version} in {folder} hides the {wanted} that GNU Radio was built with"
        return Finding(Level.FAULT, "numpy", detail, remedy)
    return Finding(Level.OK, "numpy", version)


def libraries() -> Finding:
    if not probe(f"import {', '.join(_LIBRARIES)}").error:
        return Finding(Level.OK, "libraries", ", ".join(_LIBRARIES.values()))
    errors = {package: probe(f"import {module}").error for module, package in _LIBRARIES.items()}
    broken = {package: error for package, error in errors.items() if error}
    detail = "; ".join(f"{package}: {error}" for package, error in broken.items())
    wanted = numpy_of_gnuradio()
    packages = [f"numpy=={wanted}" if wanted else "numpy", *broken]
    remedy = f"{_PIP} --upgrade {' '.join(packages)}"
    return Finding(Level.FAULT, "libraries", detail or "they fail when imported together", remedy)


def kernel_cache() -> Finding:
    reply = probe(_CACHE)
    if _NO_CACHE in reply.error:
        detail = "neither the install nor the user's cache directory is writable"
        return Finding(Level.FAULT, "kernel cache", detail, _CACHE_REMEDY)
    if reply.error:
        detail = f"the kernels fail to load: {reply.error}"
        return Finding(Level.FAULT, "kernel cache", detail, "mend what is above, or reinstall gr-dscfq")
    return Finding(Level.OK, "kernel cache", reply.answer)


def explain(error: BaseException) -> str | None:
    """One line for an exception that comes of a bad install, and None for any other."""
    if isinstance(error, ImportError):
        if "dscfq doctor" in str(error):
            return str(error)
        package = (error.name or "").partition(".")[0]
        name = "GNU Radio" if package in ("gnuradio", "pmt") else package or "a library"
        cause = " ".join(str(error).split())
        return f"{sys.executable} cannot import {name} ({cause}). `dscfq doctor` gives the remedy"
    if isinstance(error, ValueError) and str(error).startswith("numpy.dtype size changed"):
        return "a library was built with another numpy than this one. `dscfq doctor` gives the remedy"
    if isinstance(error, RuntimeError) and str(error).startswith(_NO_CACHE):
        return f"there is nowhere to keep the compiled kernels: {_CACHE_REMEDY}"
    return None
