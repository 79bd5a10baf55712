"""What a node hears of its peers, for the person who sets it up. The MAC uses none of it."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

import numpy as np

from dscfq.mac import frames
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.frame_loss import TENTH_LOST_DB
from dscfq.node.events import EnergyEdge, Samples, Stretch
from dscfq.node.frame_receiver import FrameReceiver
from dscfq.phy.receiver import ReceivedFrame

MOST_PEERS: Final = 8
_WEAK_MARGIN_DB: Final = 3.0
"""A frame this far over the SNR that its rate needs is not lost to noise."""
_PERIOD: Final = 16
"""Of the short training field, with which every frame begins. It lasts ten periods."""
_EMPTY_TONES: Final = np.array([0, 7, 8, 9])
_LEAST_LIKENESS: Final = 0.8
"""Of one period to the next. It takes an SNR of 6 dB, at which a frame's header is safe."""
_FAR_OFF_CYCLES: Final = 2 / 64
"""Two subcarriers. A frame that is lost with a smaller offset has another fault."""


class Peer(NamedTuple):
    """As its last frame arrived."""

    snr_db: float
    offset_hz: float
    """Its carrier less ours."""
    heard_s: float
    """On the radio's clock."""


def preamble_offset(samples: Samples) -> float | None:
    """The carrier offset, in cycles per sample, of the clear preamble that `samples` begin with, if they do.

    The field has twelve tones, four subcarriers apart. The turn from one period to the next gives the offset
    within that spacing, and the places of the missing tones give the rest.
    """
    field = samples[_PERIOD : 9 * _PERIOD]
    if len(field) < 8 * _PERIOD:
        return None
    field = field - field.mean()
    early, late = field[:-_PERIOD], field[_PERIOD:]
    turn = complex(np.vdot(early, late))
    if not abs(turn) > _LEAST_LIKENESS * (np.vdot(early, early) + np.vdot(late, late)).real / 2:
        return None
    fine = cmath.phase(turn) / (2 * math.pi * _PERIOD)
    period = (field * np.exp(-2j * np.pi * fine * np.arange(len(field)))).reshape(-1, _PERIOD).sum(axis=0)
    tones = np.abs(np.fft.fft(period)) ** 2
    if tones.max() > tones.sum() / 2:  # a carrier repeats too
        return None
    shift = min(range(-_PERIOD // 2, _PERIOD // 2), key=lambda k: tones[(_EMPTY_TONES + k) % _PERIOD].sum())
    return fine + shift / _PERIOD


class PeerWatch(FrameReceiver):
    """A node's frame receiver that also notes each peer's signal, and why frames are lost."""

    def __init__(self, address: int, sample_rate: float, addressee: Callable[[], int | None]) -> None:
        """`addressee` gives whom the node is sending to, since an answer does not name its sender."""
        super().__init__(address)
        self.peers: dict[int, Peer] = {}
        """By address, the `MOST_PEERS` that were heard last."""
        self.weak_frames = 0
        """Damaged frames whose SNR explains it."""
        self.off_tune = 0
        """Clear preambles, far off our carrier, of which no frame came."""
        self.off_tune_hz = 0.0
        self._own, self._sample_rate, self._addressee = address, sample_rate, addressee
        self._asked: tuple[int, int] | None = None
        self._far_off: float | None = None

    def push(self, stretch: Stretch, edges: Sequence[EnergyEdge]) -> list[ReceivedFrame]:
        heard = super().push(stretch, edges)
        if heard or edges:
            events: list[ReceivedFrame | EnergyEdge] = [*heard, *edges]
            for event in sorted(events, key=lambda each: each.known):
                if isinstance(event, ReceivedFrame):
                    self._note_frame(event)
                else:
                    self._note_edge(event, stretch)
        return heard

    def _note_edge(self, edge: EnergyEdge, stretch: Stretch) -> None:
        if self._far_off is not None:
            self.off_tune, self.off_tune_hz = self.off_tune + 1, self._far_off * self._sample_rate
            self._far_off = None
        if edge.busy and edge.at >= stretch.first:
            offset = preamble_offset(stretch.samples[edge.at - stretch.first :])
            if offset is not None and abs(offset) > _FAR_OFF_CYCLES:
                self._far_off = offset

    def _note_frame(self, heard: ReceivedFrame) -> None:
        self._far_off = None
        if not (heard.fcs_ok or heard.header_only):
            self.weak_frames += heard.snr_db < TENTH_LOST_DB[heard.rate_mbps] + _WEAK_MARGIN_DB
            return
        frame = frames.parse_data_header(heard.psdu) if heard.header_only else frames.parse(heard.psdu)
        sender = None if frame is None else self._sender(frame)
        if sender is None or sender == self._own or sender & GROUP_BIT:
            return
        if heard.header_only and sender not in self.peers:  # no FCS has checked the address
            return
        self.peers.pop(sender, None)
        self.peers[sender] = Peer(heard.snr_db, heard.cfo * self._sample_rate, heard.end / self._sample_rate)
        if len(self.peers) > MOST_PEERS:
            del self.peers[next(iter(self.peers))]

    def _sender(self, frame: frames.Frame) -> int | None:
        if frame.src:
            self._asked = frame.src, frame.dst
            return frame.src
        if frame.dst == self._own:
            return self._addressee()
        return self._asked[1] if self._asked is not None and self._asked[0] == frame.dst else None
