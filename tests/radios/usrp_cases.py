"""What test_usrp.py runs inside the stand-in's namespace: `usrp_cases.py CASE JSON`."""

import json
import sys
from dataclasses import asdict

from gnuradio import gr

from dscfq.blocks import transceiver, usrp_radio
from dscfq.engines.running import RunningNode
from dscfq.errors import InputError, RunError
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Burst
from dscfq.mac.settings import Settings
from dscfq.mac.timing import NEVER, derive_profile
from dscfq.radios import discovery
from dscfq.radios.kinds import open_radio
from dscfq.radios.shutdown import exit_with
from processes import until

PROFILE = derive_profile(1e6, 0.029, 0.0007)


def refusals(cases):
    found, discovery.SEARCH_S = {}, 0
    for name, options in cases.items():
        if name == "no driver":
            del sys.modules["gnuradio"].uhd
            sys.modules["gnuradio.uhd"] = None
        try:
            usrp_radio(**options)
            found[name] = "accepted"
        except (InputError, RunError) as error:
            found[name] = f"{type(error).__name__}: {error}"
    return found


def node_flowgraph(radio, node):
    graph = gr.top_block()
    graph.connect(radio, node, radio)
    return graph


class LongPulse:
    """A source that has its station send a pulse of a minute."""

    def __init__(self, start):
        self.due = start + PROFILE.samples(0.1)

    def feed(self, now, station):
        start, self.due = now + PROFILE.samples(0.7), NEVER
        station.events.append(Burst(start, start + PROFILE.samples(60)))


def pulsing(options):
    """Starts a long pulse, in a flowgraph or as `dscfq node` does, and at a line of input ends."""
    ending = options.pop("ending")
    if options.pop("blocks"):
        radio, node = usrp_radio(profile=PROFILE, **options), transceiver("a", profile=PROFILE)
        running = node_flowgraph(radio, node)
    else:
        node = running = RunningNode(Settings("a", PROFILE), open_radio("usrp", "a", PROFILE, **options))
    node.core.mac.attach(LongPulse)
    running.start()
    sys.stdin.readline()
    if ending == "failure":
        exit_with(RunError("a block failed"))
    running.stop()
    if running is not node:
        running.wait()


def lone(options):
    """Sends to nobody, as a flowgraph made by GRC would, until `bursts` have gone or the radio fails."""
    bursts = options.pop("bursts", 1000)
    radio, node = usrp_radio(profile=PROFILE, **options), transceiver("a", profile=PROFILE, alpha=0.001)
    graph = node_flowgraph(radio, node)
    node.mac.offer(address_of("nobody"), b"hello")
    graph.start()
    until(lambda: radio.counts.bursts - radio.counts.late_bursts >= bursts)
    graph.stop()
    graph.wait()
    return node.core.counters() | asdict(radio.counts)


if __name__ == "__main__":
    print(f"\n{json.dumps(globals()[sys.argv[1]](json.loads(sys.argv[2])))}")
