"""A `gr.basic_block` of complex streams that costs less to call, for a block that runs many times a slot.

GNU Radio's gateway to Python does two costly things in each call. It makes a new class for every buffer, to
show it as an array. And since its threads are not Python's, it makes and frees Python's state for the thread,
which maps and unmaps memory. This block avoids both; docs/performance.md says what that saves.
"""

import ctypes
import threading
from typing import Any, Final

import numpy as np
from gnuradio import gr

from dscfq.node.events import Samples

_MEMORY: Final[Any] = ctypes.c_char * (1 << 40)
"""One type for buffers of any size. It allocates nothing."""
_address: Final = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_thread: Final = threading.local()


class lean_block(gr.basic_block):
    def __init__(self, name: str, has_input: bool, has_output: bool) -> None:
        gr.basic_block.__init__(self, name, [np.complex64] * has_input, [np.complex64] * has_output)

    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        if not hasattr(_thread, "kept"):
            ctypes.pythonapi.PyGILState_Ensure()  # never released: a few kilobytes outlive the thread
            _thread.kept = True
        written: int = self.general_work(
            [_view(inputs[0], available[0])] if inputs else [], [_view(outputs[0], room)] if outputs else []
        )
        return written


def _view(capsule: Any, count: int) -> Samples:
    return np.frombuffer(_MEMORY.from_address(_address(capsule, None)), np.complex64, count)
