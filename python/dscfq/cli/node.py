"""`dscfq node`"""

import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dscfq.cli.options import CaptureMb, Force, Iq
from dscfq.cli.radios import (
    Args,
    ClockSource,
    Freq,
    RxAntenna,
    RxGain,
    Subdevice,
    TxAntenna,
    TxGain,
    radio_options,
)
from dscfq.errors import InputError
from dscfq.mac.settings import DECLARED
from dscfq.recordings.formats import CAPTURE_MB


class Radio(StrEnum):
    LOOPBACK = "loopback"
    USRP = "usrp"
    HACKRF = "hackrf"


def _setting(key: str, *flag: str, metavar: str | None = None, on_a_radio: str = "") -> Any:
    """The option for one of a node's settings, with the help that its declaration gives."""
    setting = DECLARED[key]
    text = "; ".join(filter(None, [setting.help, setting.limits])) + "."
    if setting.default is not False:
        text += f"  [default: {setting.default}{on_a_radio and ', on a radio '}{on_a_radio}]"
    return typer.Option(*flag, metavar=metavar, help=text)


def command(
    name: Annotated[str, typer.Option(help="This node's name, from which its address follows.")],
    radio: Annotated[Radio, typer.Option()] = Radio.LOOPBACK,
    freq: Freq = None,
    args: Args = None,
    tx_gain: TxGain = None,
    rx_gain: RxGain = None,
    tx_antenna: TxAntenna = None,
    rx_antenna: RxAntenna = None,
    subdevice: Subdevice = None,
    clock_source: ClockSource = None,
    channel: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="What `dscfq channel` printed.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A copy of the channel's key, if it has one.")
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Be the node of this name in a scenario.")
    ] = None,
    tap: Annotated[
        str | None, typer.Option(metavar="NAME", help="Carry the traffic of a new network interface.")
    ] = None,
    ip: Annotated[str | None, typer.Option(metavar="CIDR", help="Its address, such as 10.77.0.1/24.")] = None,
    weight: Annotated[float | None, _setting("weight")] = None,
    to: Annotated[str | None, typer.Option(help="Whom its traffic goes to.  [default: broadcast]")] = None,
    traffic: Annotated[
        str | None, typer.Option(help="none, saturated, poisson or periodic.  [default: none]")
    ] = None,
    size: Annotated[int | None, typer.Option("--bytes", help="The MSDU size of that traffic.")] = None,
    rate_pps: Annotated[float | None, typer.Option(help="Of poisson or periodic traffic.")] = None,
    alpha: Annotated[float | None, _setting("alpha", on_a_radio="0.004")] = None,
    adaptive: Annotated[bool, _setting("adaptive", "--adaptive")] = False,
    policy: Annotated[str | None, _setting("policy")] = None,
    resolver: Annotated[str | None, _setting("resolver")] = None,
    branches: Annotated[int | None, _setting("branches")] = None,
    no_rts: Annotated[bool, typer.Option("--no-rts", help="Send DATA without RTS and CTS.")] = False,
    rate: Annotated[str | None, _setting("data_rate_mbps", metavar="MBPS")] = None,
    control_rate: Annotated[int | None, _setting("control_rate_mbps", metavar="MBPS")] = None,
    share: Annotated[str | None, _setting("share")] = None,
    train_us: Annotated[int | None, _setting("train_us")] = None,
    queue: Annotated[int | None, _setting("queue")] = None,
    max_attempts: Annotated[int | None, _setting("max_attempts")] = None,
    seed: Annotated[int | None, _setting("seed")] = None,
    profile: Annotated[
        str | None,
        typer.Option(help="The network's timing: a name or a file.  [default: the radio's, or paper]"),
    ] = None,
    threshold_db: Annotated[float | None, _setting("threshold_db")] = None,
    duration_s: Annotated[float | None, typer.Option(min=0, help="Stop after this much air time.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep this node's log and capture here.")
    ] = None,
    force: Force = False,
    iq: Iq = False,
    capture_mb: CaptureMb = CAPTURE_MB,
) -> None:
    """Run one node, on a channel or a radio, and show its counters.

    It ends at Ctrl-C, after --duration-s or, on a radio, with its scenario. A radio's gains can be
    changed meanwhile: by the keys T, t, R and r, or by lines such as `tx 40` on standard input.
    """
    from dscfq.cli.membership import find_member
    from dscfq.cli.status import showing_status
    from dscfq.engines.member import RunningMember
    from dscfq.engines.over_the_air import Ending, recording
    from dscfq.radios.kinds import open_radio
    from dscfq.results.capture import Capture
    from dscfq.results.capture_node import capturing
    from dscfq.results.folder import prepare_out
    from dscfq.results.host_record import HostRecord
    from dscfq.tap.bridge import TapBridge
    from dscfq.warm import warm_up

    capture = Capture(capture_mb, iq)
    capture.require_out(out)
    flags = {
        "--weight": weight,
        "--to": to,
        "--traffic": traffic,
        "--bytes": size,
        "--rate-pps": rate_pps,
        "--alpha": alpha,
        "--adaptive": adaptive or None,
        "--policy": policy,
        "--no-rts": False if no_rts else None,
        "--resolver": resolver,
        "--branches": branches,
        "--rate": rate,
        "--control-rate": control_rate,
        "--share": share,
        "--train-us": train_us,
        "--queue": queue,
        "--max-attempts": max_attempts,
        "--seed": seed,
        "--profile": profile,
        "--threshold-db": threshold_db,
    }
    options = radio_options(
        radio,
        freq,
        args,
        tx_gain,
        rx_gain,
        tx_antenna=tx_antenna,
        rx_antenna=rx_antenna,
        subdevice=subdevice,
        clock_source=clock_source,
    )
    network, member = find_member(name, scenario, flags, radio.value)
    if ip is not None and tap is None:
        raise InputError("--ip needs --tap, the interface that gets the address")
    if radio is Radio.LOOPBACK:
        if channel is None:
            raise InputError(
                "--radio loopback needs --channel: start `dscfq channel`, and give the address it prints"
            )
        options = {"address": channel, "start_s": member.start_s, "key": key}
    elif channel is not None or key is not None:
        raise InputError(
            f"{'--key' if channel is None else '--channel'} is for --radio loopback, not {radio}"
        )
    elif network.link_events:
        raise InputError(
            f"an [[event]] with a peer changes the loopback's channel, and cannot do so on {radio}"
        )
    interface = None if tap is None else TapBridge(tap, member.address, ip or "")
    if interface is not None:
        interface.open()
    if out is not None:
        prepare_out(out, force)
    warm_up()  # a radio does not wait while the kernels load
    device = open_radio(radio.value, member.name, network.profile, **options)
    node = RunningMember(network, member, device, out)
    if radio is not Radio.LOOPBACK:
        node.watch_peers()
    if interface is not None:
        node.connect_tap(interface)
    record = HostRecord(
        name=member.name,
        index=member.index,
        radio=radio.value,
        freq_hz=freq,
        scenario=None if scenario is None else network.resolved(),
        file_bytes=[other.file_bytes for other in network.members],
        started_unix_s=time.time(),
    )
    ending = Ending(network, member) if scenario is not None and radio is not Radio.LOOPBACK else None
    with (
        recording(record, node, out),
        capturing(node.core, out, capture),
        node,
        showing_status(node, {other.address: other.name for other in network.members}) as update,
    ):
        while not node.wait(0.1) and not (duration_s is not None and node.core.air_time_s >= duration_s):
            if ending is not None and ending.is_over(node.core.air_time_s, node.counters()):
                break
            update()
