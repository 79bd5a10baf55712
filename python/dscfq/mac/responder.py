"""A node as a receiver: which frames it delivers, and which it answers."""

from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst
from dscfq.mac.frames import ACK, CTS, Frame
from dscfq.mac.sequence import DuplicateFilter


class Responder:
    """It is given only the frames that are addressed to this node."""

    def __init__(self, airtime: Airtime, control_rate_mbps: int) -> None:
        self._airtime = airtime
        self._rate_mbps = control_rate_mbps
        self._duplicates = DuplicateFilter()
        self.is_new = self._duplicates.is_new
        """Whether a DATA frame is to be delivered. One whose ACK was lost comes again."""

    def ack(self, data: Frame, start: int) -> Burst:
        return self._burst(Frame(ACK, 0, data.src), start)

    def cts(self, rts: Frame, start: int, clear: bool) -> Burst | None:
        """An RTS gets no answer unless the medium is `clear` of other nodes' reservations."""
        if not rts.retry:
            self._duplicates.forget(rts.src)
        if not clear:
            return None
        return self._burst(Frame(CTS, self._airtime.cts_duration(rts.duration), rts.src), start)

    def _burst(self, answer: Frame, start: int) -> Burst:
        return Burst(start, start + self._airtime.answer, answer, self._rate_mbps)
