"""How does a packet go, once its node has won the medium? The sender's side of RTS - CTS - DATA - ACK."""

from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst, Packet
from dscfq.mac.frames import ACK, BLOCK_ACK, CTS, DATA, MAX_DURATION, RTS, SEQUENCE_NUMBERS, Frame
from dscfq.mac.rate_control import RateControl
from dscfq.mac.sequence import Numbering
from dscfq.mac.settings import Settings


class Exchange:
    def __init__(
        self, settings: Settings, airtime: Airtime, numbering: Numbering, rates: RateControl
    ) -> None:
        profile = settings.profile
        self.awaited = 0
        """The kind of answer that is due, if one is."""
        self._settings = settings
        self._address = settings.address
        self._fingerprint = profile.fingerprint
        self._airtime = airtime
        self._numbering = numbering
        self._rates = rates
        self._asked_end: int | None = None  # of the last frame that wanted an answer
        self._slot = profile.slot_samples
        leeway = max(profile.slot_samples // 2, 2 * profile.misalignment_samples)
        self._usual_waits = range(profile.sifs_samples - leeway + 1, airtime.slowest_after_data + leeway)

    def open(self, start: int, packet: Packet, probe: bool) -> Burst:
        """The first frame. A `probe` of a receiver that may be dead risks no more than an RTS."""
        if packet.dst & GROUP_BIT or not (self._settings.rts or probe):
            return self.data(start, packet)
        airtime = self._airtime
        reserved = airtime.after_rts(packet.size_bytes, self._rates.to(packet.dst))
        rts = Frame(RTS, airtime.duration(reserved), packet.dst, self._address)
        rts.retry = packet.seq is not None
        end = start + airtime.rts
        self.awaited, self._asked_end = CTS, end
        return Burst(start, end, rts, self._settings.control_rate_mbps)

    def train_rts(self, start: int, dst: int, reserved_samples: int) -> Burst:
        """It reserves so much after the gap that follows its CTS, as far as the duration field reaches."""
        airtime = self._airtime
        duration = airtime.duration(
            airtime.after_data + self._settings.profile.sifs_samples + reserved_samples
        )
        rts = Frame(RTS, min(duration, MAX_DURATION), dst, self._address, in_train=True)
        self.awaits(CTS, start + airtime.rts)
        return Burst(start, start + airtime.rts, rts, self._settings.control_rate_mbps)

    def awaits(self, kind: int, asked_end: int) -> None:
        self.awaited, self._asked_end = kind, asked_end

    def data(self, start: int, packet: Packet) -> Burst:
        airtime = self._airtime
        retry = packet.seq is not None
        if packet.seq is None:
            packet.seq = self._numbering.take(packet.dst)
        epoch, seq = divmod(packet.seq, SEQUENCE_NUMBERS)
        reserve = 0 if packet.dst & GROUP_BIT else airtime.after_data
        data = Frame(DATA, airtime.duration(reserve), packet.dst, self._address, seq, retry, epoch)
        data.fingerprint, data.ethertype, data.payload = self._fingerprint, packet.ethertype, packet.payload
        rate_mbps = self._rates.to(packet.dst)
        end = start + airtime.data(packet.size_bytes, rate_mbps)
        self.awaited, self._asked_end = ACK, end
        return Burst(start, end, data, rate_mbps, packet)

    def opening_samples(self, packet: Packet) -> int:
        """The length of the frame that would collide."""
        return (
            self._airtime.rts
            if self._settings.rts
            else self._airtime.data(packet.size_bytes, self._rates.to(packet.dst))
        )

    def is_in_time(self, waited_samples: int) -> bool:
        """Whether an answer that ended so long after this node's frame can be meant for it."""
        airtime = self._airtime
        slowest = airtime.slowest_after_train if self.awaited == BLOCK_ACK else airtime.slowest_after_data
        return 0 < waited_samples <= slowest + self._slot

    def shows_other_timing(self, frame: Frame, end: int) -> bool:
        """Control frames have no fingerprint, and nodes whose timing differs much never get to DATA."""
        if frame.kind == BLOCK_ACK:
            return False
        if frame.kind not in (RTS, CTS, ACK):
            return frame.fingerprint != self._fingerprint
        if frame.kind == RTS:
            return not frame.in_train and frame.duration not in self._airtime.rts_durations
        return self._asked_end is not None and end - self._asked_end not in self._usual_waits
