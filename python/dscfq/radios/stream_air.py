"""The clock of a radio whose air is two continuous streams, in which sample n has the time n.

    heard            returned                 sent          settled
      |-- with the node --|---- in the air ----|-- to send --|
      |<----------------------- latency -------------------->|

A node decides each burst at least a turnaround ahead. So once it has answered for all that it has `heard`,
its output is settled for a latency beyond. Nothing here waits for the wall clock, so a slow host is no fault.
"""

import logging
from collections import deque
from typing import Final

import numpy as np

from dscfq.channel.client import LEAST_PAUSE_SAMPLES
from dscfq.channel.wire import Transmission
from dscfq.errors import InputError
from dscfq.mac.events import Promise
from dscfq.mac.timing import MIN_TURNAROUND_SAMPLES, Profile, shortest_slot
from dscfq.node.events import Samples, Stretch

MAX_WAITING_BURSTS: Final = 4096

log = logging.getLogger(__name__)


def latency_samples(profile: Profile, latency_us: float | None) -> int:
    """By default the profile's turnaround, which is the most that it can afford."""
    most = profile.turnaround_samples
    if latency_us is None:
        return most
    least_us, most_us = profile.microseconds(MIN_TURNAROUND_SAMPLES), profile.microseconds(most)
    if not isinstance(latency_us, int | float | np.number) or not 0 <= latency_us <= 1e7:
        raise InputError(f"latency_us must be a number from {least_us:g} to {most_us:g}, not {latency_us!r}")
    samples = profile.samples(float(latency_us) / 1e6)
    if samples < MIN_TURNAROUND_SAMPLES:
        raise InputError(
            f"latency_us = {latency_us:g} leaves no room for filters: use {least_us:.10g} or more"
        )
    if samples > most:
        slot = shortest_slot(samples, profile.window_samples, profile.misalignment_samples)
        slot_us, sifs_us = (
            profile.microseconds(max(slot, now)) for now in (profile.slot_samples, profile.sifs_samples)
        )
        raise InputError(
            f"latency_us = {latency_us:g} is more than the profile's turnaround: use latency_us = "
            f"{most_us:.10g}, or give every block a profile with turnaround_us = {latency_us:.10g}, "
            f"slot_us = {slot_us:.10g} and sifs_us = {sifs_us:.10g}"
        )
    return samples


class StreamAir:
    """Whoever drives it from more than one thread must hold a lock around each call."""

    def __init__(self, profile: Profile, latency: int) -> None:
        self.sent = self.returned = 0
        self.handed = self.heard = 0
        """The end of what the node has been given, and of what it has answered for."""
        self.late_bursts = 0
        self._latency = latency
        self._pause = min(profile.slot_samples // 2, LEAST_PAUSE_SAMPLES)
        self._settled, self._until = latency, 0
        self._bursts: deque[Transmission] = deque()
        self._own: deque[tuple[int, int]] = deque()
        self._blind = False

    def add(self, burst: Transmission) -> None:
        if burst.start < max(self.sent, self._own[-1][1] if self._own else 0):
            self.late_bursts += 1
            if self.late_bursts.bit_count() == 1:
                words = "stream_radio dropped a late burst (%d so far): has its node the same profile?"
                log.warning(words, self.late_bursts)
        elif len(self._bursts) >= MAX_WAITING_BURSTS:
            raise InputError(f"{MAX_WAITING_BURSTS} bursts wait in stream_radio: the MAC outruns its radio")
        else:
            self._bursts.append(burst)
            self._own.append((burst.start, burst.start + len(burst.samples)))

    def answered(self, promise: Promise) -> None:
        """The bursts that were decided before the promise must have been added."""
        self.heard, self._until = max(self.heard, promise.heard), promise.until
        self._settled = max(self._settled, self.heard + self._latency)

    def settled(self) -> int:
        """A node hears nothing while it sends, and so cannot answer. It pauses before its next burst."""
        for start, end in self._own:
            if start <= self._settled:
                quiet = self._until if self.heard >= min(start, self.handed) else 0
                self._settled = max(self._settled, end + self._pause, min(quiet, end + self._latency))
        return self._settled

    def send(self, out: Samples) -> int:
        """Fills `out` as far as it is settled, and returns how far."""
        first, end = self.sent, min(self.settled(), self.sent + len(out))
        out[: end - first] = 0
        while self._bursts and (start := self._bursts[0].start) < end:
            samples, begin = self._bursts[0].samples, max(start, first)
            piece = samples[begin - start : end - start]
            out[begin - first : begin - first + len(piece)] = piece
            if start + len(samples) > end:
                break
            self._bursts.popleft()
        self.sent = end
        return end - first

    def receive(self, samples: Samples) -> list[Stretch]:
        """Takes the next samples, no further than `sent`, and leaves out those of the node's own bursts."""
        first, end, stretches = self.returned, self.returned + len(samples), []
        while self.returned < end:
            start, stop = self._own[0] if self._own else (end, end)
            if self.returned < start:
                self.handed = min(start, end)
                heard = samples[self.returned - first : self.handed - first]
                stretches.append(Stretch(self.returned, self._blind, heard))
                self.returned, self._blind = self.handed, False
            else:
                self.settled()
                self.returned, self._blind = min(stop, end), True
                if stop <= end:
                    self._own.popleft()
        return stretches

    def start_afresh(self) -> None:
        """The graph has new buffers, and what was in the old ones is lost."""
        self._blind = self.sent > 0
        self._own = deque(span for span in self._own if span[1] > self.sent)
        self.returned = self.handed = self.heard = self.sent
        self._settled = max(self._settled, self.sent + self._latency)
