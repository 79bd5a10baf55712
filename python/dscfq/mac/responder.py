"""A node as a receiver: which frames it delivers, and which it answers. Its own policy plays no part."""

from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst
from dscfq.mac.frames import ACK, BLOCK_ACK, CTS, Frame
from dscfq.mac.handover import Layout, Turn
from dscfq.mac.reorder import Reorder
from dscfq.mac.sequence import DuplicateFilter
from dscfq.mac.settings import Settings


class Responder:
    def __init__(self, settings: Settings, airtime: Airtime) -> None:
        self.reorder = Reorder()
        self.layout = Layout(settings.profile)
        self._address = settings.address
        self._airtime = airtime
        self._rate_mbps = settings.control_rate_mbps
        self._duplicates = DuplicateFilter()
        self.is_new = self._duplicates.is_new
        """Whether a single DATA frame is to be delivered. One whose ACK was lost comes again."""
        self._owed: tuple[int, int] | None = None

    def ack(self, data: Frame, start: int) -> Burst:
        return self._burst(Frame(ACK, 0, data.src), start)

    def cts(self, rts: Frame, start: int, clear: bool) -> Burst | None:
        """An RTS gets no answer unless the medium is `clear` of other nodes' reservations."""
        if not rts.retry:
            self._duplicates.forget(rts.src)
        if not clear:
            return None
        duration = self._airtime.cts_duration(rts.duration, rts.in_train)
        return self._burst(Frame(CTS, duration, rts.src, in_train=rts.in_train), start)

    def block_ack(self, src: int, start: int) -> Burst | None:
        if (bitmap := self.reorder.bitmap(src)) is None:
            return None
        frame = Frame(BLOCK_ACK, 0, src, self._address, fields=bitmap)
        return Burst(start, start + self._airtime.block_ack(bitmap.frames), frame, self._rate_mbps)

    def owes_answer_after(self, src: int, turn: Turn) -> None:
        """The train of this turn is for this node. Its block ACK goes in the gap of the turn that follows."""
        self._owed = src, turn.following

    def owed_in_turn(self, lead_end: int) -> int | None:
        """Whom to answer in the gap of the turn whose lead has just ended. At most one node owes that."""
        if self._owed is None or not 0 < lead_end - self._owed[1] <= self.layout.leads + self.layout.guard:
            return None
        return self._owed[0]

    def _burst(self, answer: Frame, start: int) -> Burst:
        return Burst(start, start + self._airtime.answer, answer, self._rate_mbps)
