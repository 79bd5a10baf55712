"""The radios that a node can use, by name. A new radio needs only its line in `KINDS`."""

import inspect
import logging
import pkgutil
from typing import TYPE_CHECKING, Any, Final

from dscfq.errors import InputError
from dscfq.mac.timing import Profile
from dscfq.radios.profiles import load_profile, oscillator_warning

if TYPE_CHECKING:
    from dscfq.radios.listener import Listener
    from dscfq.radios.radio import RadioDriver

KINDS: Final = {
    "loopback": "dscfq.radios.loopback.driver:LoopbackDriver",
    "usrp": "dscfq.radios.usrp.driver:UsrpDriver",
    "hackrf": "dscfq.radios.hackrf.driver:HackRFDriver",
}
"""Each is a `RadioDriver`, loaded on first use. It takes `name`, `profile` and options of its own."""


def open_radio(kind: str, name: str, profile: str | Profile, **options: Any) -> "RadioDriver":
    """The radio of the node called `name`."""
    driver = _driver(kind)
    _check_options(kind, driver, name=name, profile=profile, **options)
    timing = load_profile(profile)
    radio: RadioDriver = driver(name=name, profile=timing, **options)
    if "freq_hz" in options and (warning := oscillator_warning(options["freq_hz"], timing.sample_rate)):
        logging.getLogger(__name__).warning("dscfq: warning: %s", warning)
    return radio


def open_listener(kind: str, sample_rate: float, **options: Any) -> "Listener":
    """A real radio that only listens. It takes those of the radio's options that concern its receiver."""
    if (listener := _driver(kind).listener) is None:
        raise InputError(f"radio {kind!r} has no band to listen to: name a real radio")
    _check_options(kind, listener, sample_rate=sample_rate, **options)
    opened: Listener = listener(sample_rate=sample_rate, **options)
    return opened


def _driver(kind: str) -> Any:
    if kind not in KINDS:
        raise InputError(f"radio must be one of {', '.join(KINDS)}, not {kind!r}")
    return pkgutil.resolve_name(KINDS[kind])


def _check_options(kind: str, opener: Any, /, **options: Any) -> None:
    try:
        inspect.signature(opener).bind(**options)
    except TypeError as error:
        raise InputError(f"radio {kind!r}: {error}") from None
