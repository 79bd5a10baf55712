"""Imported ahead of the blocks, so that a GNU Radio that is missing or broken is met with a remedy."""

import sys

try:
    import pmt  # noqa: F401
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise type(error)(
        f"{sys.executable} cannot import GNU Radio ({error}). `dscfq doctor` gives the remedy",
        name=error.name,
    ) from error
