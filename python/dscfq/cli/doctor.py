"""`dscfq doctor`"""

from typing import Annotated

import typer

from dscfq.errors import RunError


def command(
    pin_numpy: Annotated[
        bool,
        typer.Option("--pin-numpy", help="Instead, make pip in this venv keep to GNU Radio's numpy."),
    ] = False,
) -> None:
    """Check the install, and name what is wrong and its remedy.

    Exits with 1 only for a fault that stops runs. It never searches for radios.
    """
    from concurrent.futures import ThreadPoolExecutor

    from dscfq.doctor import extras, pin, runtime
    from dscfq.doctor.finding import Level

    if pin_numpy:
        print(pin.pin_numpy())
        return

    checks = (
        runtime.gnuradio,
        runtime.numpy,
        pin.check,
        runtime.libraries,
        runtime.kernel_cache,
        extras.grc_blocks,
        extras.grc_window,
        extras.uhd,
        extras.hackrf,
    )
    faults = []
    with ThreadPoolExecutor(4) as pool:
        for finding in pool.map(lambda check: check(), checks):
            print(f"{finding.level:<6} {finding.topic:<14} {finding.detail}", flush=True)
            if finding.remedy:
                print(f"{'':<21} remedy: {finding.remedy}", flush=True)
            if finding.level is Level.FAULT:
                faults.append(finding.topic)
    if faults:
        raise RunError(f"at fault: {', '.join(faults)}")
