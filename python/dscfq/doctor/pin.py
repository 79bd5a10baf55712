"""Holds a venv to the numpy that GNU Radio was built with, which pip would gladly replace.

The pin is a constraint in the venv's own pip.conf, so it binds every later `pip install` there.
"""

import configparser
import os
import shlex
import sys
from pathlib import Path
from typing import Final

from dscfq.doctor.finding import Finding, Level
from dscfq.doctor.probe import probe
from dscfq.errors import InputError, RunError

PIN_COMMAND: Final = f"{shlex.quote(sys.executable)} -m dscfq doctor --pin-numpy"

_PIN_FILE: Final = Path(sys.prefix, "numpy-pin.txt")
# A distribution, or conda, puts the numpy that it built GNU Radio with in the same directory.
_NUMPY_OF_GNURADIO: Final = """
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
site = Path(find_spec("gnuradio.gr").origin).parents[2]
answer = next(iter(distributions(name="numpy", path=[str(site)]))).version
"""
_WORKING_NUMPY: Final = "from gnuradio import gr; import numpy; answer = numpy.__version__"
_PIP_SETTINGS: Final = """
import ast, subprocess, sys
lines = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True).splitlines()
answer = {key: ast.literal_eval(value) for key, _, value in (line.partition("=") for line in lines)}
"""


def in_venv() -> bool:
    return sys.prefix != sys.base_prefix


def numpy_of_gnuradio() -> str | None:
    """A GNU Radio built from source has no numpy beside it. Then it is the one that it imports with."""
    return probe(_NUMPY_OF_GNURADIO).answer or probe(_WORKING_NUMPY).answer


def _configured_constraints() -> list[str]:
    settings = probe(_PIP_SETTINGS).answer or {}
    return (settings.get("install.constraint") or settings.get("global.constraint", "")).split()


def pin_numpy() -> str:
    """Returns what it did, for the user."""
    if not in_venv():
        raise InputError(f"--pin-numpy is for a venv, and {sys.executable} is in none")
    if (version := numpy_of_gnuradio()) is None:
        raise RunError("cannot tell which numpy GNU Radio needs. `dscfq doctor` gives the remedy")
    path, settings = Path(sys.prefix, "pip.conf"), configparser.RawConfigParser()
    try:
        settings.read(path)
    except (configparser.Error, UnicodeError):
        raise InputError(f"{path} is damaged: mend or remove it") from None
    # This setting hides the user's and the machine's, so theirs are repeated.
    # pip splits it at spaces: hence a URL.
    constraints = dict.fromkeys([*_configured_constraints(), _PIN_FILE.as_uri()])
    settings.read_dict({"install": {"constraint": " ".join(constraints)}})
    _PIN_FILE.write_text(f"numpy=={version}\n")
    with path.open("w") as file:
        settings.write(file)
    return f"pip now keeps numpy at {version} in {sys.prefix}"


def check() -> Finding:
    if not in_venv():
        return Finding(Level.OK, "numpy pin", "not in a venv")
    overruling = os.environ.get("PIP_CONSTRAINT", "").split()
    if not _PIN_FILE.is_file() or _PIN_FILE.as_uri() not in (overruling or _configured_constraints()):
        remedy = PIN_COMMAND
        if overruling:
            remedy += f", and add {_PIN_FILE.as_uri()} to PIP_CONSTRAINT, which overrules it"
        return Finding(Level.NOTE, "numpy pin", "none, so `pip install` may replace numpy", remedy)
    pinned, wanted = _PIN_FILE.read_text().strip(), numpy_of_gnuradio()
    if wanted and pinned != f"numpy=={wanted}":
        return Finding(Level.NOTE, "numpy pin", f"{pinned}, but GNU Radio now has {wanted}", PIN_COMMAND)
    return Finding(Level.OK, "numpy pin", pinned)
