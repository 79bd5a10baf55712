"""The radios that a node can use, by name. A new radio needs only its line in `KINDS`."""

import inspect
import logging
import pkgutil
from typing import TYPE_CHECKING, Any, Final

from dscfq.errors import InputError
from dscfq.mac.timing import Profile
from dscfq.radios.profiles import load_profile, oscillator_warning

if TYPE_CHECKING:
    from dscfq.radios.radio import RadioDriver

KINDS: Final = {
    "loopback": "dscfq.radios.loopback.driver:LoopbackDriver",
    "usrp": "dscfq.radios.usrp.driver:UsrpDriver",
    "hackrf": "dscfq.radios.hackrf.driver:HackRFDriver",
}
"""Each is a `RadioDriver`, loaded on first use. It takes `name`, `profile` and options of its own."""


def open_radio(kind: str, name: str, profile: str | Profile, **options: Any) -> "RadioDriver":
    """The radio of the node called `name`."""
    if kind not in KINDS:
        raise InputError(f"radio must be one of {', '.join(KINDS)}, not {kind!r}")
    driver = pkgutil.resolve_name(KINDS[kind])
    try:
        inspect.signature(driver).bind(name=name, profile=profile, **options)
    except TypeError as error:
        raise InputError(f"radio {kind!r}: {error}") from None
    timing = load_profile(profile)
    radio = driver(name=name, profile=timing, **options)
    if "freq_hz" in options and (warning := oscillator_warning(options["freq_hz"], timing.sample_rate)):
        logging.getLogger(__name__).warning("dscfq: warning: %s", warning)
    return radio
