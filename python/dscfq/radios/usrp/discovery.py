"""Finds a USRP, asks for the buffers that its model needs, and says why when it cannot be opened."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from dscfq.errors import InputError, RunError
from dscfq.radios.discovery import keep_looking

_USB_FRAMES: Final = 256
"""0.1 s at 5 MS/s, for a B2xx's own 16. Each way takes 2 of the 16 MB that Linux allows all USB transfers."""
_NOT_FOUND: Final = "No devices found"
_CLAIMED: Final = "libusb_claim_interface"
_FIRMWARE: Final = "usrp_b200_fw.hex"
_NETWORK_TYPES: Final = ("usrp2", "x300", "n3xx", "e3xx", "x4xx")
_DOWNLOAD: Final = "run `sudo uhd_images_downloader`, or set UHD_IMAGES_DIR to their folder"


def load_uhd() -> Any:
    try:
        from gnuradio import uhd
    except ImportError as error:
        raise RunError(
            f"there is no driver for the USRP ({error}): install GNU Radio with gr-uhd, and uhd-host. "
            "If they are there, `dscfq doctor` gives the remedy"
        ) from None
    return uhd


def find(args: str) -> str:
    """The arguments with which to open the device that `args` name."""

    def products() -> list[str]:
        uhd = load_uhd()
        if not (found := uhd.find(uhd.device_addr(args))):
            raise LookupError(_NOT_FOUND)
        return [_pairs(device.to_string()).get("product", "") for device in found]

    return with_frames(args, patiently(products, args))


def with_frames(args: str, products: Sequence[str]) -> str:
    """Other models size their buffers by their link, and the same arguments would shrink them."""
    if not all(product.startswith("B2") for product in products):
        return args
    keys = [key for key in ("num_recv_frames", "num_send_frames") if key not in _pairs(args)]
    return ",".join(filter(None, [args.strip(" ,"), *(f"{key}={_USB_FRAMES}" for key in keys)]))


def patiently(attempt: Callable[[], Any], args: str) -> Any:
    """For a call in which UHD searches for the device."""

    def may_be_claimed(error: Exception) -> bool:
        return (_NOT_FOUND in str(error) and not _lacks_firmware(args)) or _CLAIMED in str(error)

    with explained(args):
        return keep_looking(attempt, may_be_claimed)


@contextmanager
def explained(args: str = "") -> Iterator[None]:
    try:
        yield
    except (InputError, RunError):
        raise
    except (RuntimeError, LookupError, ValueError) as error:
        raise RunError(_diagnosis(args, " ".join(str(error).split()))) from None


def _diagnosis(args: str, cause: str) -> str:
    if "Could not find" in cause and "image" in cause:
        return f"UHD lacks the images that it must load into this USRP: {_DOWNLOAD}"
    if _NOT_FOUND not in cause:
        return f"the USRP could not be set up: {cause}"
    missed = f"no USRP was found{f' with args {args!r}' if args else ''}"
    if _lacks_firmware(args):
        return (
            f"{missed}, and UHD sees none on USB until its firmware images are installed: {_DOWNLOAD}. "
            "A USRP on Ethernet needs no images: give its addr= in args"
        )
    return (
        f"{missed}: check its cable and power, that no other program has it open, "
        "and what `uhd_find_devices` lists"
    )


def _lacks_firmware(args: str) -> bool:
    """Whether `args` may mean a B2xx, and UHD has no firmware for one. UHD only logs that."""
    given = _pairs(args)
    if given.keys() & {"addr", "mgmt_addr", "resource", "fw"} or given.get("type") in _NETWORK_TYPES:
        return False
    for folder in os.environ.get("UHD_IMAGES_DIR", "").split(os.pathsep):
        if os.path.isdir(folder):  # UHD looks no further
            return not Path(folder, _FIRMWARE).exists()
    prefixes = (os.environ.get("UHD_PKG_PATH", "/usr"), "/usr", "/usr/local", sys.base_prefix)
    return not any(any(Path(prefix, "share/uhd").rglob(_FIRMWARE)) for prefix in prefixes)


def _pairs(args: str) -> dict[str, str]:
    return {key.strip(): value.strip() for key, _, value in (part.partition("=") for part in args.split(","))}
