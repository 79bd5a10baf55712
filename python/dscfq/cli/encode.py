"""`dscfq encode`: one frame as a file of samples."""

import re
from pathlib import Path
from typing import Annotated

import typer

from dscfq.errors import InputError
from dscfq.phy.rates import MAX_PSDU_BYTES, RATES_MBPS
from dscfq.recordings.formats import HEADED_SUFFIXES, SIGMF_ARCHIVE_SUFFIXES, SampleFormat, format_from_name

_RATES = ", ".join(map(str, RATES_MBPS))


def _parse_psdu(text: str) -> bytes:
    """Takes hex as hex dumps and Wireshark give it."""
    digits = re.sub(r"^\s*0[xX]|[\s:]", "", text)
    if stray := re.search(r"[^0-9a-fA-F]", digits):
        raise InputError(f"HEX has {stray[0]!r} in byte {stray.start() // 2 + 1}, which is not a hex digit")
    if len(digits) % 2:
        raise InputError(f"HEX has an odd number of digits ({len(digits)}); each byte takes two")
    if not 1 <= len(digits) // 2 <= MAX_PSDU_BYTES:
        raise InputError(f"HEX has {len(digits) // 2} bytes; a PSDU has 1 to {MAX_PSDU_BYTES}")
    return bytes.fromhex(digits)


def command(
    psdu_hex: Annotated[str, typer.Argument(metavar="HEX", help="The PSDU. Spaces and colons are ignored.")],
    rate_mbps: Annotated[int, typer.Option("--rate", metavar="MBPS", help=f"One of {_RATES}.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the samples.", readable=False)],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write one 802.11a/g frame as cf32 samples at 20 MS/s.

    The PSDU is sent as given: its last four bytes stand as the FCS, and none is added.
    """
    psdu = _parse_psdu(psdu_hex)
    if rate_mbps not in RATES_MBPS:
        raise InputError(f"--rate {rate_mbps} is not an 802.11a/g rate; choose from {_RATES}")
    named = format_from_name(out) or HEADED_SUFFIXES.get(out.suffix.lower())
    if named not in (None, SampleFormat.CF32):
        raise InputError(f"the name {out} stands for {named}, but encode writes cf32")
    if out.name.endswith((".sigmf-meta", *SIGMF_ARCHIVE_SUFFIXES)):
        raise InputError(f"the name {out} stands for SigMF, but encode writes bare cf32 samples")

    from dscfq.phy.transmitter import modulate
    from dscfq.recordings.raw import write_cf32

    try:
        write_cf32(out, modulate(psdu, rate_mbps), overwrite=force)
    except FileExistsError:
        raise InputError(f"{out} exists; add --force to replace it") from None
