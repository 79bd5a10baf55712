"""Turns the abort that follows an exception in gr-uhd into a diagnosis.

When a device is unplugged, UHD may throw in `work`, and again in the `stop` that GNU Radio then calls from a
destructor. C++ answers that with `std::terminate`, so neither the watchdog nor a `finally` gets its turn.
"""

import atexit
import ctypes
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

from dscfq.errors import RunError
from dscfq.radios.shutdown import exit_with

_HANDLER: Final = ctypes.CFUNCTYPE(None)
_SET_TERMINATE: Final = "_ZSt13set_terminatePFvvE"


class _Explainer:
    def __init__(self) -> None:
        self._ours = _HANDLER(self._terminate)
        self._theirs: Any = os.abort

    def install(self) -> None:
        """After the top block is made, since that installs GNU Radio's handler. Only on GNU's C++ library."""
        with suppress(OSError, AttributeError):
            swap = getattr(ctypes.CDLL("libstdc++.so.6"), _SET_TERMINATE)
            swap.argtypes, swap.restype = [_HANDLER], ctypes.c_void_p
            if (previous := swap(self._ours)) != ctypes.cast(self._ours, ctypes.c_void_p).value:
                if self._theirs is os.abort:
                    # Once Python shuts down, a call into it ends the calling thread, which terminates again.
                    atexit.register(lambda: swap(self._theirs))
                self._theirs = _HANDLER(previous)

    def _terminate(self) -> None:
        if Path("/proc/thread-self/comm").read_text().startswith(("usrp_source", "usrp_sink")):
            exit_with(
                RunError("the USRP's driver has lost the device: check its cable and power, and start again")
            )
        self._theirs()


explain_aborts: Final = _Explainer().install
