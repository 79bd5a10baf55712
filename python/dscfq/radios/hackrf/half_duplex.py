"""A half-duplex radio without timestamps, made to look like one that keeps time. One thread owns it.

listening | switch | four buffers of zeros | zeros | burst | play-out | switch | listening
          ^ as late as is safe                     ^ its start
"""

import logging
import math
import queue
import statistics
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Final

from dscfq.errors import InputError
from dscfq.mac.timing import PROFILES, Profile
from dscfq.node.events import Stretch
from dscfq.radios.hackrf import samples as hackrf_samples
from dscfq.radios.hackrf.bursts import Burst, whole_buffers
from dscfq.radios.hackrf.clock import SampleClock
from dscfq.radios.hackrf.device import (
    BUFFER_SAMPLES,
    FIFO_SAMPLES,
    LEADING_BUFFERS,
    PATIENCE_S,
    RING_BUFFERS,
    Device,
    check_frequency,
    check_rate,
    vanished,
)
from dscfq.radios.hackrf.samples import OVERSAMPLING, Decimator, Raw
from dscfq.radios.shutdown import close_at_exit
from dscfq.radios.stream import SETTLING_S, Gaps, RadioCounts

_POLL_S: Final = 0.004
_SWITCH_S: Final = 0.01
"""Until a switch has been timed."""
_PLAY_OUT_S: Final = 0.006
"""For the device's own memory, and for a start that comes after the driver's call has returned."""
_WAITING_BURSTS: Final = 16
_QUIET_BUFFERS: Final = 64

log = logging.getLogger(__name__)


def check_profile(profile: Profile) -> None:
    """Refuses what no HackRF can keep, however fast its host."""
    rate = profile.sample_rate
    check_rate(rate)
    turnaround_s = (LEADING_BUFFERS + 1) * BUFFER_SAMPLES / (OVERSAMPLING * rate) + _SWITCH_S
    deaf_s = _PLAY_OUT_S + _SWITCH_S
    if profile.turnaround_samples < turnaround_s * rate or profile.misalignment_samples < deaf_s * rate:
        good = PROFILES["hackrf"]
        values = {"turnaround": good.turnaround_samples, "misalignment": good.misalignment_samples}
        values |= {"slot": good.slot_samples, "sifs": good.sifs_samples}
        advice = ", ".join(f"{key}_us = {good.microseconds(value):.0f}" for key, value in values.items())
        raise InputError(
            f"this timing is too short for a HackRF, which needs {turnaround_s * 1e3:.0f} ms to turn around "
            f"and is deaf for {deaf_s * 1e3:.0f} ms after a burst: use the profile 'hackrf', or {advice}"
        )


class HackRF:
    def __init__(
        self,
        freq_hz: float,
        profile: Profile,
        args: str,
        tx_gain_db: float,
        rx_gain_db: float,
        amplifier: bool,
    ) -> None:
        check_frequency(freq_hz)
        check_profile(profile)
        self.counts = RadioCounts()
        self.delays_s: deque[float] = deque(maxlen=1024)
        self._profile = profile
        self._rate = OVERSAMPLING * profile.sample_rate
        self._buffer_s = BUFFER_SAMPLES / self._rate
        self._freq_hz, self._args, self._amplifier = freq_hz, args, amplifier
        self.gains_db = tx_gain_db, rx_gain_db
        """To send and to receive. Any thread may replace the pair, which takes effect between bursts."""
        self._open()
        hackrf_samples.warm_up()
        self._gaps = Gaps(self.counts, profile.samples(SETTLING_S))
        self._decimator = Decimator()
        self._switches_s = deque([_SWITCH_S], maxlen=5)
        self._recent: deque[bytes] = deque([b""], maxlen=8 * RING_BUFFERS)
        self._decimated_to = self._quiet_buffers = 0
        self._has_clock = False
        self._failure: Exception | None = None
        self._closing = threading.Event()
        self._lock = threading.RLock()
        close_at_exit(self)

    def _open(self) -> None:
        self._set_gains_db = tx_gain_db, rx_gain_db = self.gains_db
        self._device = Device(self._args, self._rate, rx_gain_db, tx_gain_db, self._amplifier)
        self._device.tune(self._freq_hz)
        self._received: queue.Queue[tuple[int, Raw]] = queue.Queue(RING_BUFFERS)
        self._bursts: deque[Burst] = deque()
        self._thread = threading.Thread(target=self._run, name="hackrf", daemon=True)

    def reopen(self) -> None:
        """After `close`. The clock goes on, and the time between is a gap."""
        with self._lock:
            self._open()
            self._closing.clear()

    def fetch(self) -> list[Stretch] | None:
        """Waits briefly for samples. The first call starts the radio and its clock. None once closed."""
        with self._lock:
            if self._failure is not None:
                raise self._failure
            if self._closing.is_set():
                return None
            if self._thread.ident is None:
                self._thread.start()
        try:
            first, raw = self._received.get(timeout=0.05)
        except queue.Empty:
            return []
        samples = self._decimator.push(raw, follows=first == self._decimated_to)
        self._decimated_to = first + len(raw) // (2 * OVERSAMPLING)
        self.counts.clipped_samples = self._decimator.clipped_samples
        self._check_level()
        return self._gaps.stretches(self._decimated_to - len(samples), samples)

    def offer(self, burst: Burst) -> None:
        """In time order, once it has its first piece."""
        with self._lock:
            if self._closing.is_set() or len(self._bursts) >= _WAITING_BURSTS:
                self.counts.bursts += 1
                self.counts.late_bursts += 1
                burst.drop()
            else:
                self._bursts.append(burst)

    def close(self) -> None:
        """From any thread. When it returns, the transmitter is off."""
        with self._lock:
            unused = self._thread.ident is None and not self._closing.is_set()
            self._stop()
        if unused:
            self._device.close()
        elif self._thread.is_alive():
            self._thread.join(PATIENCE_S)

    def _stop(self) -> None:
        with self._lock:
            self._closing.set()
            for burst in list(self._bursts):
                burst.drop()

    def _check_level(self) -> None:
        self._quiet_buffers += self._decimator.power_steps < 0.25
        if self._quiet_buffers == _QUIET_BUFFERS:
            self._quiet_buffers += 1
            log.warning("the HackRF's gain is too low for its 8 bits to show the noise: raise rx_gain_db")

    def _run(self) -> None:
        try:
            self._device.listen()
            if not self._has_clock:
                self._clock = SampleClock(
                    self._profile.sample_rate, BUFFER_SAMPLES // OVERSAMPLING, time.monotonic()
                )
                self._has_clock = True
            self._listening()
            while not self._closing.is_set():
                if (gains_db := self.gains_db) != self._set_gains_db:
                    self._device.set_gains(*gains_db)
                    self._set_gains_db = gains_db
                if self._bursts and time.monotonic() >= self._switch_at_s(self._bursts[0]):
                    self._send(self._bursts[0])
                    self._bursts.popleft().drop()
                else:
                    self._receive()
        except Exception as error:
            self._failure = error
        finally:
            self._stop()
            self._device.close()

    def _listening(self) -> None:
        self._heard_s = time.monotonic()
        self._clock.restarted(self._heard_s)
        self._stale_samples, self._waited = FIFO_SAMPLES, False

    def _receive(self) -> None:
        try:
            raw = self._device.read(_POLL_S)
        except OverflowError:  # how much is missing is not told, and the backlog is too old to act on
            self._device.listen()
            self._listening()
            return
        now_s = time.monotonic()
        if raw is None:
            if self._waited and now_s - self._heard_s > PATIENCE_S:
                raise vanished(f"no samples for {PATIENCE_S:g} s")
            self._heard_s = self._heard_s if self._waited else now_s
            self._waited = True
            return
        first = self._clock.arrived(now_s, self._waited) + self._stale_samples // OVERSAMPLING
        if not self._replayed(raw):
            with suppress(queue.Full):  # Gaps counts what is missing
                self._received.put_nowait((first, raw[2 * self._stale_samples :]))
        self._stale_samples, self._waited = 0, False

    def _replayed(self, raw: Raw) -> bool:
        """If a buffer arrives while another is read, the driver's ring gives an old or unused one instead.

        Noise tells buffers apart, unless the gain is too low to show any.
        """
        mark = raw[::2048].tobytes()
        seen = mark in self._recent and len(set(mark)) > 2
        seen |= not any(mark) and any(self._recent[-1])
        self._recent.append(mark)
        return seen

    def _lead_s(self) -> float:
        return statistics.median(self._switches_s) + LEADING_BUFFERS * self._buffer_s

    def _switch_at_s(self, burst: Burst) -> float:
        """Early, which zeros make up for, so that a slow switch does not delay the burst.

        The MAC has no use for the turnaround's samples, but a carrier half a slot early would mislead peers.
        """
        profile = self._profile
        spare = min(0.4 * profile.slot_samples, profile.turnaround_samples - BUFFER_SAMPLES)
        ahead_s = max(self._lead_s() + self._buffer_s, spare / profile.sample_rate)
        return self._clock.host_s(burst.start) - ahead_s

    def _send(self, burst: Burst) -> None:
        profile, clock = self._profile, self._clock
        due_s = clock.host_s(burst.start)
        latest_s = due_s + profile.misalignment_samples / profile.sample_rate / 3
        decided_s = clock.host_s(burst.start - profile.turnaround_samples)
        self.delays_s.append(max(0.0, burst.offered_s - decided_s) + _POLL_S + self._lead_s())
        self.counts.bursts += 1
        began_s = time.monotonic()
        if began_s + self._lead_s() > latest_s:
            self.counts.late_bursts += 1
            self._gaps.sending(burst.start, burst.end, 0, 0)
            return
        self._device.key()
        keyed_s = time.monotonic()
        self._switches_s.append(keyed_s - began_s)
        first_s = keyed_s + LEADING_BUFFERS * self._buffer_s
        if first_s > latest_s:
            self.counts.late_bursts += 1
        else:
            self._play(burst, round(max(0.0, due_s - first_s) * self._rate), keyed_s)
        self._device.listen()
        self._listening()
        # The next samples come no later than this. What the profile has no room for stays lost time.
        resumed = math.ceil((self._heard_s - clock.host_s(0)) * profile.sample_rate) + FIFO_SAMPLES
        self._gaps.sending(
            burst.start,
            burst.end,
            min(max(0, burst.start - clock.position), profile.turnaround_samples),
            min(max(0, resumed - burst.end), profile.misalignment_samples),
        )

    def _play(self, burst: Burst, zeros: int, keyed_s: float) -> None:
        """Returns when the last sample has left the antenna: to stop sooner would cancel it."""
        taken_s = over_s = keyed_s  # the driver takes one buffer as each of those before it ends
        starved = False
        for raw, used in whole_buffers(zeros, burst.pieces(PATIENCE_S)):
            give_up_s = time.monotonic() + PATIENCE_S
            while not self._device.write(raw, 0.05) and not self._closing.is_set():
                if time.monotonic() > give_up_s:
                    raise vanished(f"it took no samples for {PATIENCE_S:g} s")
            if self._closing.is_set():
                return
            taken_s += self._buffer_s
            if (now_s := time.monotonic()) > taken_s:
                starved, taken_s = True, now_s + self._buffer_s
            over_s = taken_s + (LEADING_BUFFERS - 1) * self._buffer_s + used / self._rate
        self.counts.underflows += starved
        self._closing.wait(over_s + _PLAY_OUT_S - time.monotonic())
