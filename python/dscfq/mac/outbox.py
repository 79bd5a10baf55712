"""The sender's side of trains: which packets of the queue go next, and what a block ACK says of them.

A packet stays in the queue until its receiver has delivered it. That the receiver holds it behind a gap is
not enough, since a receiver that restarts loses what it holds.
"""

from collections import deque
from collections.abc import Iterator
from itertools import groupby, islice, takewhile
from operator import attrgetter
from typing import Final

from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst, Packet, Passage
from dscfq.mac.frames import DATA, POLL, SEQUENCE_NUMBERS, Frame
from dscfq.mac.rate_control import RateControl
from dscfq.mac.sequence import COUNTS, Numbering
from dscfq.mac.settings import Settings
from dscfq.mac.train_fields import WINDOW_FRAMES, Bitmap, Coupling

_LOOK_AHEAD_PACKETS: Final = 8 * WINDOW_FRAMES
"""A train is picked from no more of the queue, so that a long queue costs no time."""


class Outbox:
    def __init__(
        self,
        settings: Settings,
        airtime: Airtime,
        queue: deque[Packet],
        numbering: Numbering,
        rates: RateControl,
        life: int,
    ) -> None:
        self.life, self._rates = life, rates
        self._settings, self._airtime, self._queue, self._numbering = settings, airtime, queue, numbering
        self._address, self._fingerprint = settings.address, settings.profile.fingerprint
        self._train_samples = settings.profile.samples(settings.train_us / 1e6)

    def ahead(self) -> Iterator[Packet]:
        """The packets that may go. A broadcast neither overtakes nor is overtaken, so all see one order."""
        front = islice(self._queue, _LOOK_AHEAD_PACKETS)
        if self._queue and (first := self._queue[0].dst) & GROUP_BIT:  # nor by one to another group
            return takewhile(lambda packet: packet.dst == first, front)
        return takewhile(lambda packet: not packet.dst & GROUP_BIT, front)

    def window(self, dst: int) -> list[Packet]:
        """The packets to `dst` that have gone out, in order."""
        return list(takewhile(lambda packet: packet.seq is not None, self._to(dst)))

    def board(self, dst: int) -> list[Packet]:
        """The next train: what was lost and then what is new, as far as `train_us` allows; one at least."""
        train: list[Packet] = []
        left, rate_mbps = self._train_samples, self._rates.to(dst)
        for packet in self._to(dst):
            if packet.passage is Passage.WAITING:
                left -= self._airtime.train_data(packet.size_bytes, rate_mbps)
                if left < 0 and train:
                    break
                train.append(packet)
        return train

    def samples(self, train: list[Packet]) -> int:
        return sum(
            self._airtime.train_data(packet.size_bytes, self._rates.to(packet.dst)) for packet in train
        )

    def first_count(self, dst: int) -> int:
        """Where the window to `dst` starts."""
        first = next(self._to(dst), None)
        return self._numbering.peek(dst) if first is None or first.seq is None else first.seq

    def send(self, train: list[Packet], start: int, answered_at_sifs: bool) -> list[Burst]:
        """The train's frames, back to back."""
        first, bursts, retries = self.first_count(train[0].dst), [], [p.seq is not None for p in train]
        for packet in train:
            if packet.seq is None:
                packet.seq = self._numbering.take(packet.dst)
        duration = self._reservation(train[0].dst) if answered_at_sifs else 0
        for packet, retry in zip(train, retries, strict=True):
            assert packet.seq is not None
            frame = self._frame(
                DATA, duration, packet.dst, packet.seq, first, answered_at_sifs and packet is train[-1]
            )
            frame.retry, frame.ethertype, frame.payload = retry, packet.ethertype, packet.payload
            packet.rate_mbps = self._rates.to(packet.dst)
            end = start + self._airtime.train_data(packet.size_bytes, packet.rate_mbps)
            packet.passage, packet.sent_end, packet.tries = Passage.FLYING, end, packet.tries + 1
            bursts.append(Burst(start, end, frame, packet.rate_mbps, packet))
            start = end
        return bursts

    def poll(self, dst: int, start: int) -> Burst:
        """Asks for the block ACK again, and tells the receiver of frames that have been given up."""
        window = self.window(dst)
        frame = self._frame(POLL, self._reservation(dst), dst, window[-1].seq or 0, window[0].seq or 0, True)
        return Burst(start, start + self._airtime.poll, frame, self._settings.control_rate_mbps)

    def acknowledge(
        self, dst: int, bitmap: Bitmap, heard_until: int, protected: bool = True
    ) -> tuple[list[Packet], bool]:
        """The receiver made `bitmap` of the frames that had ended by `heard_until`.

        Returns the packets that it has delivered, and whether it has any that it did not have before.
        Unless the frames were `protected` from collisions, their loss is not held against the rate.
        """
        delivered, news = [], False
        in_order = (bitmap.bits ^ bitmap.bits + 1).bit_length() - 1
        window = self.window(dst)
        flying = [packet for packet in window if packet.passage is Passage.FLYING]
        for packet in window:
            bit = ((packet.seq or 0) - bitmap.first) % SEQUENCE_NUMBERS
            if bit < in_order:
                delivered.append(packet)
            if bitmap.bits >> bit & 1:
                news = news or packet.passage is not Passage.HELD or bit < in_order
                packet.passage = Passage.HELD
            elif packet.sent_end <= heard_until:
                packet.passage = Passage.WAITING
        if self._rates.adapts:
            for rate_mbps, frames in groupby(flying, attrgetter("rate_mbps")):
                self._judge(list(frames), rate_mbps, protected)
        return delivered, news

    def _judge(self, frames: list[Packet], rate_mbps: int, protected: bool) -> None:
        fates = [packet.passage for packet in frames]
        lost = fates.count(Passage.WAITING) * protected
        self._rates.judge(frames[0].dst, rate_mbps, frames[0].size_bytes, fates.count(Passage.HELD), lost)

    def gap(self, dst: int) -> list[Packet]:
        """What giving up drops: the window's packets up to the first that the receiver holds, or else one."""
        missing = takewhile(lambda packet: packet.passage is not Passage.HELD, self.window(dst))
        return list(missing) or [next(self._to(dst))]

    def _to(self, dst: int) -> Iterator[Packet]:
        return islice((packet for packet in self.ahead() if packet.dst == dst), WINDOW_FRAMES)

    def _reservation(self, dst: int) -> int:
        return self._airtime.duration(self._airtime.after_train(len(self.window(dst))))

    def _frame(self, kind: int, duration: int, dst: int, count: int, first: int, wants_answer: bool) -> Frame:
        epoch, seq = divmod(count, SEQUENCE_NUMBERS)
        frame = Frame(kind, duration, dst, self._address, seq, False, epoch, self._fingerprint, in_train=True)
        frame.fields = Coupling(self.life, (count - first) % COUNTS, wants_answer)
        return frame
