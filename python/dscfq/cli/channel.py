"""`dscfq channel`"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from dscfq.errors import InputError


def command(
    address: Annotated[str, typer.Option(help="Where to listen. * takes a free port.")] = "tcp://127.0.0.1:*",
    scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the sample rate, seed, [channel] and interferers from here."),
    ] = None,
    snr_db: Annotated[float | None, typer.Option(help="Of every link.  [default: 30]")] = None,
    ppm: Annotated[float | None, typer.Option(help="The largest oscillator error.  [default: 0]")] = None,
    nodes: Annotated[int, typer.Option(min=0, help="Start the clock once this many have joined.")] = 0,
    paced: Annotated[bool, typer.Option("--paced", help="Never run ahead of the wall clock.")] = False,
    timeout_s: Annotated[float, typer.Option(min=0.5, help="Drop a node that is silent this long.")] = 10.0,
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Admit only nodes with a copy of this file, which is made if it is missing. "
            "An address beyond this machine needs it.",
        ),
    ] = None,
) -> None:
    """Run the loopback medium by itself. It prints the address at which nodes join it."""
    from dscfq.channel import propagation
    from dscfq.channel.keys import load_key, make_key
    from dscfq.channel.model import ChannelModel
    from dscfq.channel.server import MAX_NODES, Channel
    from dscfq.scenario.reader import load_scenario

    if nodes > MAX_NODES:
        raise InputError(f"--nodes: a channel takes {MAX_NODES} at most, not {nodes}")
    model = ChannelModel() if scenario is None else load_scenario(scenario).channel_model()
    model = replace(
        model, snr_db=model.snr_db if snr_db is None else snr_db, ppm=model.ppm if ppm is None else ppm
    )
    logging.basicConfig(format="%(message)s")
    logging.getLogger("dscfq").setLevel(logging.INFO)
    if key is not None and not key.exists():
        make_key(key)
        logging.getLogger(__name__).info("made the key %s: give each node a copy", key)
    propagation.warm_up()
    channel = Channel(model, address, paced, timeout_s, None if key is None else load_key(key))
    try:
        print(channel.address, flush=True)
        while len(channel.names) < nodes:
            channel.listen()
        while True:
            channel.serve()
    finally:
        channel.close()
