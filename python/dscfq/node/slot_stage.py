"""The third stage: from edges and frames to the state of the medium, with its NAV and its idle slots."""

from dscfq.mac import frames
from dscfq.mac.slots import SlotTimer
from dscfq.mac.timing import Profile
from dscfq.node.events import Batch, BlindEdge, EnergyEdge, FrameHeard, MediumChanged, PreambleHeard, Sensed


class SlotStage:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._timer: SlotTimer | None = None
        self._energy = self._blind = False
        self._blind_end = 0

    def take(self, batch: Batch) -> Batch:
        """Edges become `MediumChanged`. Whole frames pass on, each after the change that it made."""
        out: list[Sensed] = []
        if self._timer is None:
            self._timer = SlotTimer(self._profile, batch.start)
            out.append(MediumChanged.of(batch.start, self._timer.medium))
        timer = self._timer
        for event in batch.events:
            if isinstance(event, FrameHeard):
                out += self._frame(timer, event)
            elif isinstance(event, PreambleHeard):
                if timer.medium.in_doubt:
                    timer.energy_is_ours()
                    out.append(MediumChanged.of(event.known, timer.medium))
            elif not isinstance(event, MediumChanged):
                self._edge(timer, event)
                out.append(MediumChanged.of(event.known, timer.medium))
        return Batch(batch.start, batch.complete, batch.step_end, batch.threshold_db, out)

    @staticmethod
    def _frame(timer: SlotTimer, heard: FrameHeard) -> list[Sensed]:
        """A header that no FCS has checked is DATA's, which can reserve no more than its own ACK takes."""
        frame = frames.parse_data_header(heard.psdu) if heard.header_only else frames.parse(heard.psdu)
        if frame is None:
            return []
        heard.clear = timer.heard(frame, heard.end)
        change = MediumChanged.of(heard.known, timer.medium)
        return [change] if heard.header_only else [change, heard]

    def _edge(self, timer: SlotTimer, edge: EnergyEdge | BlindEdge) -> None:
        """Time in which the radio sent, or lost samples, is never idle."""
        if isinstance(edge, EnergyEdge):
            begins = self._energy = edge.busy
        else:
            begins = self._blind = edge.blind
            self._blind_end = edge.at
        if begins:
            timer.energy_began(edge.at)
            if self._blind:
                timer.energy_is_ours()
        elif not (self._energy or self._blind):
            timer.energy_ended(max(edge.at, self._blind_end))
