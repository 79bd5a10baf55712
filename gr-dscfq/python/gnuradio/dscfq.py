"""The DSCFQ blocks under the name that flowgraphs expect: `from gnuradio import dscfq`.

GNU Radio adds every `gnuradio` folder on the path to its own package; an `__init__.py` in this one would
hide GNU Radio itself. The alias is a plain module, so nothing can be loaded a second time through it.
"""

from dscfq import Result, emulate, simulate
from dscfq.blocks import *  # noqa: F403
from dscfq.blocks import __all__ as _blocks

__all__ = ["Result", "emulate", "simulate"]
__all__ += _blocks
