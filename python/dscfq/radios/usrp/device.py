"""Opens a USRP through gr-uhd, and reads back what UHD would otherwise change without a word."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

from dscfq.errors import InputError, RunError
from dscfq.radios.usrp.discovery import explained, find, load_uhd, patiently

LENGTH_TAG: Final = "packet_len"

LARGEST_PACKET_SAMPLES: Final = 2040
_ETHERNET_PACKET_SAMPLES: Final = 360
"""Fits every transport. Some devices take a larger `spp` unchecked, and then overrun their frames."""
_BUFFER_STEPS: Final = 32
_LEAST_BUFFER_SAMPLES: Final = 1 << 18
_RECEIVE_TIMEOUT_S: Final = 0.1
_LOCK_S: Final = 2.0
_LO_OFFSET_RATES: Final = 0.6
"""Just outside the sampled band, where the device's own filters remove the oscillator's spur."""
_OCCUPIED_RATES: Final = 0.42
"""From the carrier to the edge of the outermost subcarrier."""
_USABLE_MASTER_RATES: Final = 0.4
"""Beyond this the filters around the converters cut the signal."""
_RATE_TOLERANCE: Final = 1e-6
_TUNING_TOLERANCE_HZ: Final = 1e3


@dataclass(frozen=True)
class Direction:
    prefix: str
    """`tx` or `rx`, as in the names of the options."""
    gain_db: float
    antenna: str


@dataclass(frozen=True)
class Setup:
    args: str
    sample_rate: float
    lo_offset_hz: float | None
    clock_source: str
    subdevice: str

    def __post_init__(self) -> None:
        if self.lo_offset_hz is not None and not math.isfinite(self.lo_offset_hz):
            raise InputError(f"lo_offset_hz must be finite, not {self.lo_offset_hz}")


def open_usrp(
    setup: Setup, freq_hz: float, rx: Direction, tx: Direction, step_samples: int
) -> tuple[Any, Any]:
    """A source that yields `step_samples` at a time, and a sink for length-tagged bursts."""
    check_frequency(freq_hz)
    source = open_source(setup, rx, step_samples)
    bursts = _stream("underflow_policy=next_burst")
    sink = patiently(lambda: load_uhd().usrp_sink(setup.args, bursts, LENGTH_TAG), setup.args)
    with explained():
        _set_up(sink, setup, tx)
        _check_rate(source, setup.sample_rate)  # the sink's rate can move the master clock under it
    for block in (source, sink):
        tune(block, setup, freq_hz)
    return source, sink


def open_source(setup: Setup, rx: Direction, step_samples: int) -> Any:
    """It is not yet tuned."""
    small = step_samples < LARGEST_PACKET_SAMPLES
    packets = f"spp={min(step_samples, _ETHERNET_PACKET_SAMPLES)}" if small else ""
    args = find(setup.args)
    source = patiently(lambda: load_uhd().usrp_source(args, _stream(packets)), setup.args)
    with explained():
        if setup.clock_source:
            _set_clock(source, setup.clock_source)
        _set_up(source, setup, rx)
    # Packets are joined in the driver, where that costs no call into Python.
    source.set_recv_timeout(_RECEIVE_TIMEOUT_S, False)
    source.set_max_noutput_items(step_samples)
    source.set_min_output_buffer(0, max(_LEAST_BUFFER_SAMPLES, _BUFFER_STEPS * step_samples))
    return source


def check_frequency(freq_hz: float) -> None:
    if not (isinstance(freq_hz, int | float) and 0 < freq_hz < math.inf):
        raise InputError(f"freq_hz must be a frequency on which you may transmit, not {freq_hz!r}")


def tune(block: Any, setup: Setup, freq_hz: float) -> None:
    check_frequency(freq_hz)
    with explained():
        offset_hz = (
            _lo_offset_hz(block, setup.sample_rate) if setup.lo_offset_hz is None else setup.lo_offset_hz
        )
        _tune(block, load_uhd().tune_request(freq_hz, offset_hz), freq_hz)
        if not offset_hz and hasattr(block, "set_auto_dc_offset"):  # a source
            block.set_auto_dc_offset(True, 0)


def _lo_offset_hz(block: Any, rate: float) -> float:
    """Where the device's filters remove the oscillator's spur, or 0 if they would cut the signal there.

    An odd decimation has no sharp filter, but the one that it has is deaf a whole sample rate away.
    """
    master_hz = block.get_clock_rate(0)
    offset_hz = rate if round(master_hz / rate) % 2 else _LO_OFFSET_RATES * rate
    room_hz = min(_USABLE_MASTER_RATES * master_hz, block.get_bandwidth_range(0).stop() / 2 or math.inf)
    return offset_hz if offset_hz + _OCCUPIED_RATES * rate <= room_hz else 0.0


def set_gains(*wanted: tuple[Any, str, float | None]) -> None:
    """Each is a block, `tx` or `rx`, and its gain or None. If one is out of range, none is set."""
    given = [(block, prefix, gain_db) for block, prefix, gain_db in wanted if gain_db is not None]
    with explained():
        for block, prefix, gain_db in given:
            span = block.get_gain_range(0)
            if not span.start() <= gain_db <= span.stop():
                raise InputError(
                    f"{prefix}_gain_db must be from {span.start():g} to {span.stop():g} on this USRP, "
                    f"not {gain_db:g}"
                )
        for block, _, gain_db in given:
            block.set_gain(gain_db, 0)


def _stream(options: str) -> Any:
    return load_uhd().stream_args(cpu_format="fc32", args=options, channels=[0])


def _check_rate(block: Any, rate: float) -> None:
    granted = block.get_samp_rate()
    if abs(granted - rate) > _RATE_TOLERANCE * rate:
        raise InputError(
            f"the USRP grants a sample rate of {granted:.10g}, not the profile's {rate:.10g}: use "
            f"sample_rate = {granted:.10g} on every node, or a master_clock_rate in args that is an even "
            f"multiple of {rate:.10g}"
        )


def _tune(block: Any, request: Any, freq_hz: float) -> None:
    block.set_center_freq(request, 0)
    if abs((granted_hz := block.get_center_freq(0)) - freq_hz) > _TUNING_TOLERANCE_HZ:
        span = block.get_freq_range(0)
        raise InputError(
            f"the USRP tunes to {granted_hz:.10g} Hz, not to freq_hz = {freq_hz:.10g}: its range is "
            f"{span.start():.4g} to {span.stop():.4g} Hz. lo_offset_hz must be smaller near its ends, and "
            f"always under half of the master clock's {block.get_clock_rate(0):.4g} Hz"
        )
    if "lo_locked" in block.get_sensor_names(0) and not _locks(lambda: block.get_sensor("lo_locked", 0)):
        raise RunError(f"the USRP's oscillator does not lock at {freq_hz:.10g} Hz: check its clock source")


def _set_up(block: Any, setup: Setup, direction: Direction) -> None:
    if setup.subdevice:
        _choose_front_end(block, setup.subdevice)
    block.set_samp_rate(setup.sample_rate)
    _check_rate(block, setup.sample_rate)
    set_gains((block, direction.prefix, direction.gain_db))
    if direction.antenna:
        _check_choice(f"{direction.prefix}_antenna", direction.antenna, block.get_antennas(0))
        block.set_antenna(direction.antenna, 0)


def _choose_front_end(block: Any, subdevice: str) -> None:
    """UHD may complete the name after the colon, so only the slot before it is read back."""
    try:
        block.set_subdev_spec(subdevice, 0)
        if (granted := block.get_subdev_spec(0)).partition(":")[0] != subdevice.strip().partition(":")[0]:
            raise ValueError(f"it uses {granted}")
    except (RuntimeError, LookupError, ValueError) as error:
        raise InputError(
            f"subdevice must be one that `uhd_usrp_probe` lists, such as A:A on a B2xx or A:0, "
            f"not {subdevice!r} ({' '.join(str(error).split())})"
        ) from None


def _set_clock(block: Any, clock_source: str) -> None:
    _check_choice("clock_source", clock_source, block.get_clock_sources(0))
    block.set_clock_source(clock_source, 0)
    watched = clock_source != "internal" and "ref_locked" in block.get_mboard_sensor_names(0)
    if watched and not _locks(lambda: block.get_mboard_sensor("ref_locked", 0)):
        raise RunError(f"the USRP does not lock to clock_source {clock_source!r}: check the reference")


def _check_choice(key: str, value: str, choices: list[str]) -> None:
    if value not in choices:
        raise InputError(f"{key} must be one of this USRP's ({', '.join(choices) or 'none'}), not {value!r}")


def _locks(sensor: Callable[[], Any]) -> bool:
    deadline = time.monotonic() + _LOCK_S
    while not sensor().to_bool():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True
