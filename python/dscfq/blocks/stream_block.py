"""A base for blocks with at most one complex stream in and one out, at no fixed rate."""

from typing import Final

import numpy as np

from dscfq.blocks.guard import guarded
from dscfq.node.events import Samples
from dscfq.radios.usrp.lean_block import lean_block

PIECE_SAMPLES: Final = 1 << 17
"""Room for the longest frame, so that it passes in one call."""

_NONE: Final[Samples] = np.empty(0, np.complex64)


class stream_block(lean_block):
    def __init__(self, name: str, has_input: bool, has_output: bool, pieces: int = 2) -> None:
        """The output buffer holds so many `pieces`. A call is offered half of it at most."""
        lean_block.__init__(self, name, has_input, has_output)
        if has_output:
            self.set_min_output_buffer(0, pieces * PIECE_SAMPLES)
        if has_input and has_output:
            # With no input, the scheduler asks `forecast` again and again, halving down to this.
            self.set_output_multiple(PIECE_SAMPLES)

    def start(self) -> bool:
        """GNU Radio notes the buffer's size as a maximum, and would ignore our minimum at a new start."""
        if self.output_signature().max_streams():
            self.set_max_output_buffer(0, -1)
        return True

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        """Returns how many samples it has used, and how many it has written."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @guarded
    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        samples = input_items[0] if input_items else _NONE
        used, written = self.process(samples, output_items[0] if output_items else _NONE)
        if used:
            self.consume(0, used)
        return written
