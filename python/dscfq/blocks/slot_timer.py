"""Turns edges of energy and frames into the state of the medium: its NAV and its count of idle slots."""

from gnuradio import gr

from dscfq.blocks import links
from dscfq.blocks.guard import guarded
from dscfq.mac import frames
from dscfq.mac.slots import SlotTimer
from dscfq.mac.timing import Profile
from dscfq.radios.profiles import load_profile


class slot_timer(gr.basic_block):
    def __init__(self, profile: str | Profile = "paper") -> None:
        gr.basic_block.__init__(self, "slot_timer", None, None)
        self.message_port_register_in(links.EVENTS)
        self.message_port_register_out(links.EVENTS)
        self.set_msg_handler(links.EVENTS, self.handle_events)
        self._profile = load_profile(profile)
        self._timer: SlotTimer | None = None
        self._energy = self._blind = False
        self._blind_end = 0

    @guarded
    def handle_events(self, message: links.Pmt) -> None:
        self.message_port_pub(links.EVENTS, self.timed(links.Batch.from_pmt(message)).to_pmt())

    def timed(self, batch: links.Batch) -> links.Batch:
        out = batch.emptied()
        if self._timer is None:
            self._timer = SlotTimer(self._profile, batch.start)
            self._report(out, batch.start)
        for (kind, known, at, *values), psdu in batch:
            if kind == links.FRAME:
                length, snr_mdb, skimmed = values[:3]
                frame = frames.parse_data_header(psdu) if skimmed else frames.parse(psdu)
                if frame is None:
                    continue
                clear = self._timer.heard(frame, at)
                self._report(out, known)
                if not skimmed:
                    out.add(links.FRAME, known, at, length, snr_mdb, clear, psdu=psdu)
            else:
                self._edge(self._timer, kind, at, bool(values[0]))
                self._report(out, known)
        return out

    def _edge(self, timer: SlotTimer, kind: int, at: int, begins: bool) -> None:
        """Time in which the radio sent, or lost samples, is never idle."""
        if kind == links.ENERGY:
            self._energy = begins
        else:
            self._blind, self._blind_end = begins, at
        if begins:
            timer.energy_began(at)
        elif not (self._energy or self._blind):
            timer.energy_ended(max(at, self._blind_end))

    def _report(self, out: links.Batch, known: int) -> None:
        assert self._timer is not None
        medium = self._timer.medium
        out.add(
            links.MEDIUM,
            known,
            medium.busy,
            medium.energy_end,
            medium.free_at,
            medium.idle_slots,
            medium.collisions,
            medium.hidden_answers,
            medium.insane_durations,
        )
