"""A HackRF through SoapySDR: its settings, and whole buffers in and out. For one thread at a time."""

import math
from typing import Any, Final

import numpy as np

from dscfq.errors import InputError, RunError
from dscfq.radios.discovery import keep_looking
from dscfq.radios.hackrf.samples import Raw

BUFFER_SAMPLES: Final = 131072
"""One USB transfer. The driver never sends a part of one."""
LEADING_BUFFERS: Final = 4
"""Of zeros, which go out first after each switch to transmit."""
FIFO_SAMPLES: Final = 16384
"""The device's own memory, which both directions share."""
RING_BUFFERS: Final = 64
PATIENCE_S: Final = 3.0

_INSTALL: Final = "sudo apt-get install python3-soapysdr soapysdr-module-hackrf"


def vanished(symptom: str) -> RunError:
    return RunError(
        f"the HackRF has vanished or stopped streaming ({symptom}): check its USB cable and power"
    )


def _driver() -> Any:
    try:
        import SoapySDR
    except ImportError as error:
        raise RunError(f"no driver for the HackRF ({error}): {_INSTALL}") from None
    if not any("hackrf" in module.rpartition("/")[2].lower() for module in SoapySDR.listModules()):
        raise RunError(f"no driver for the HackRF (SoapySDR has no module for it): {_INSTALL}")
    return SoapySDR


def _complete(args: str) -> str:
    """As text, because Debian 13's SoapySDR finds no device for the same arguments in a dict."""
    pairs = [part.partition("=") for part in args.split(",") if part.strip()]
    given = {key.strip(): value.strip() for key, _, value in pairs}
    if not all(given.values()) or given.setdefault("driver", "hackrf") != "hackrf":
        raise InputError(f"args must be empty, or serial= and a HackRF's 32 digits, not {args!r}")
    return ",".join(f"{key}={value}" for key, value in given.items())


def check_frequency(freq_hz: float) -> None:
    if not (isinstance(freq_hz, int | float) and 10e6 <= freq_hz <= 6e9):
        raise InputError(f"freq_hz must be given, from 10e6 to 6e9 on a HackRF, not {freq_hz}")


def check_rate(sample_rate: float) -> None:
    if not 4e6 <= sample_rate <= 10e6:
        raise InputError(
            f"a HackRF cannot keep a sample rate of {sample_rate / 1e6:g} MS/s, since it samples twice as "
            "fast, at 8 to 20 MS/s: use the profile 'hackrf', or sample_rate = 5e6"
        )


def check_gains(tx_gain_db: float | None, rx_gain_db: float | None) -> None:
    for key, gain_db, most_db in (("tx_gain_db", tx_gain_db, 47), ("rx_gain_db", rx_gain_db, 102)):
        if gain_db is not None and not 0 <= gain_db <= most_db:
            raise InputError(f"{key} must be from 0 to {most_db} on a HackRF, not {gain_db}")


class Device:
    def __init__(
        self,
        args: str,
        rate: float,
        rx_gain_db: float,
        tx_gain_db: float | None = None,
        amplifier: bool = False,
    ) -> None:
        """Without a `tx_gain_db` it has no transmit stream."""
        check_gains(tx_gain_db, rx_gain_db)
        self._rate = rate
        wanted = _complete(args)
        self._soapy = soapy = _driver()
        try:
            self._device = device = keep_looking(lambda: soapy.Device(wanted), lambda _: True)
        except RuntimeError as error:
            raise RunError(
                f"no HackRF found{f' with {args!r}' if args else ''} ({error}): plug it in, close other "
                "programs that use it, and see that `hackrf_info` lists it without sudo"
            ) from None
        receive, send = soapy.SOAPY_SDR_RX, soapy.SOAPY_SDR_TX
        try:
            for direction in (send, receive):
                device.setSampleRate(direction, 0, rate)
                device.setBandwidth(direction, 0, rate)
        except RuntimeError as error:
            raise RunError(f"the HackRF refused a sample rate of {rate / 1e6:g} MS/s ({error})") from None
        device.writeSetting("bias_tx", "false")
        device.setGain(send, 0, "AMP", 14 * amplifier)
        device.setGain(receive, 0, 0.0)  # the only call that switches the amplifier off in an idle device
        self.set_gains(tx_gain_db, rx_gain_db)
        self._rx = self._stream(receive)
        self._tx = None if tx_gain_db is None else self._stream(send)
        self._sending = self._closed = False

    def tune(self, freq_hz: float) -> None:
        """To a quarter of the rate below the channel at `freq_hz`."""
        for direction in (self._soapy.SOAPY_SDR_TX, self._soapy.SOAPY_SDR_RX):
            self._device.setFrequency(direction, 0, freq_hz - self._rate / 4)

    def set_gains(self, tx_gain_db: float | None, rx_gain_db: float) -> None:
        if tx_gain_db is not None:
            self._device.setGain(self._soapy.SOAPY_SDR_TX, 0, "VGA", math.floor(tx_gain_db))
        lna_db = min(40, 8 * round(rx_gain_db / 16))
        self._device.setGain(self._soapy.SOAPY_SDR_RX, 0, "LNA", lna_db)
        self._device.setGain(self._soapy.SOAPY_SDR_RX, 0, "VGA", 2 * ((rx_gain_db - lna_db) // 2))

    def _stream(self, direction: int) -> Any:
        buffers = RING_BUFFERS if direction == self._soapy.SOAPY_SDR_RX else 16
        return self._device.setupStream(direction, self._soapy.SOAPY_SDR_CS8, [0], {"buffers": str(buffers)})

    def listen(self) -> None:
        """Start to receive anew. Whatever has not been read, or has not left the antenna, is dropped."""
        self._device.deactivateStream(self._rx)
        if self._device.activateStream(self._rx):
            raise vanished("it does not start to receive")

    def key(self) -> None:
        """Switch to transmit."""
        if self._sending:  # only closing empties the ring, whose leftovers would precede the next burst
            self._device.closeStream(self._tx)
            self._tx = self._stream(self._soapy.SOAPY_SDR_TX)
        self._sending = True
        if self._device.activateStream(self._tx):
            raise vanished("it does not start to transmit")

    def read(self, timeout_s: float) -> Raw | None:
        """None if no buffer came. Raises OverflowError if the driver has dropped some."""
        raw = np.empty(2 * BUFFER_SAMPLES, np.int8)
        count = self._device.readStream(self._rx, [raw], BUFFER_SAMPLES, timeoutUs=round(timeout_s * 1e6)).ret
        if count == self._soapy.SOAPY_SDR_OVERFLOW:
            raise OverflowError
        if count not in (BUFFER_SAMPLES, self._soapy.SOAPY_SDR_TIMEOUT):
            raise vanished(f"a read gave {self._soapy.errToStr(count)}")
        return raw if count > 0 else None

    def write(self, raw: Raw, timeout_s: float) -> bool:
        """One whole buffer. False if the driver had no room for it."""
        timeout_us = round(timeout_s * 1e6)
        return self._device.writeStream(self._tx, [raw], BUFFER_SAMPLES, timeoutUs=timeout_us).ret > 0

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        streams = [stream for stream in (self._tx, self._rx) if stream is not None]
        for stream in streams:
            self._device.deactivateStream(stream)
        for stream in streams:
            self._device.closeStream(stream)
        self._device.close()
