"""A station that sends several frames a turn, under any policy.

    RTS | CTS | DATA DATA DATA DATA | block ACK | RTS | CTS | DATA | block ACK
                                      one is missing          that one

To the policy and the resolver a train is one packet: the turn lasts until all of it is in.
"""

from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.events import SENT, UNREACHABLE, Packet, Passage
from dscfq.mac.frames import BLOCK_ACK, Frame
from dscfq.mac.outbox import Outbox
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from dscfq.mac.station import Station
from dscfq.mac.train_fields import Bitmap


class TrainStation(Station):
    def __init__(self, settings: Settings, medium: MediumState, start: int = 0, chance: int = 0) -> None:
        super().__init__(settings, medium, start, chance)
        self.backlog_packets = settings.queue
        self._outbox = Outbox(settings, self._airtime, self.queue, self._numbering, self.rates, self._life)
        self._dst = 0
        self._boarded: list[Packet] = []
        """The train that the RTS has reserved the medium for."""
        self._polled = False

    def _next_packet(self, now: int) -> None:
        if self.queue and not self._outbox.window(self._dst):  # or a gap was given up, and the rest is open
            self._dst = self.queue[0].dst
        super()._next_packet(now)

    def _head(self) -> Packet:
        return next(packet for packet in self.queue if packet.dst == self._dst)

    def _open_exchange(self, start: int) -> None:
        if self._dst & GROUP_BIT:
            self._charge([self.queue[0]])
            super()._open_exchange(start)
            return
        window = self._outbox.window(self._dst)
        self._polled = bool(window) and (self._retries.failures > 0 or not self._train())
        if self._polled:
            self._poll(start)
        else:
            self._open_train(start)

    def _train(self) -> list[Packet]:
        """Once a turn's train has gone out, nothing new joins it."""
        train = self._outbox.board(self._dst)
        return (
            [packet for packet in train if packet.seq is not None]
            if self._outbox.window(self._dst)
            else train
        )

    def _open_train(self, start: int) -> None:
        self._protected = False
        if self.settings.rts or self._needs_rts(self._dst):
            self._boarded = train = self._train()
            reserved = self._outbox.samples(train) + self._airtime.after_train(len(train))
            self._request([self._exchange.train_rts(start, self._dst, reserved)])
        else:
            self._send_train(self._train(), start)

    def _cleared(self, start: int) -> None:
        self._send_train(self._boarded, start)

    def _invited(self, start: int) -> None:
        train = self._train()
        self._polled = not train
        if train:
            self._send_train(train, start)
        else:
            self._poll(start)

    def _send_train(self, train: list[Packet], start: int) -> None:
        self._charge(train)
        bursts = self._outbox.send(train, start, answered_at_sifs=True)
        self._send_data(bursts, len(self._outbox.window(self._dst)))
        self._exchange.awaits(BLOCK_ACK, bursts[-1].end)

    def _poll(self, start: int) -> None:
        poll = self._outbox.poll(self._dst, start)
        self._request([poll])
        self._exchange.awaits(BLOCK_ACK, poll.end)

    def _charge(self, packets: list[Packet]) -> None:
        """In bytes a packet counts once, however often it goes."""
        assert self._meter is not None
        self._meter.packets(sum(packet.size_bytes for packet in packets if packet.seq is None))

    def _block_ack_heard(self, now: int, frame: Frame, bitmap: Bitmap, end: int) -> None:
        exchange = self._exchange
        if (
            frame.src != self._dst
            or exchange.awaited != BLOCK_ACK
            or not exchange.is_in_time(end - self.access.own_end)
        ):
            return
        self._retries.unreachable.discard(self._dst)
        delivered, news = self._outbox.acknowledge(self._dst, bitmap, end, self._protected)
        self._invitee.acknowledged(self._dst, frame.invited)
        self._settle(now, delivered, SENT, end)
        window, polled, self._polled = self._outbox.window(self._dst), self._polled, False
        if not window:
            self._next_packet(now)
        elif (news or polled) and any(packet.passage is Passage.WAITING for packet in window):
            if news:
                self._retries.new_packet()
            self._open_train(self._after_sifs(now, end))
        else:
            self._attempt_failed(now)

    def _give_up(self, now: int) -> None:
        gap = self._outbox.gap(self._dst)
        self._charge(gap)
        self._settle(now, gap, UNREACHABLE, now)
        self._next_packet(now)
