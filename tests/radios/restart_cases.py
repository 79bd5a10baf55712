"""What test_restart.py runs inside the stand-ins' namespace: `restart_cases.py JSON`.

A node in a flowgraph, which is restarted at the word of its input.
"""

import json
import sys

from gnuradio import dscfq, gr

from blocks.graphs import Collector, post
from dscfq.blocks import pdus
from dscfq.mac.timing import PROFILES, derive_profile
from processes import until
from radios.hackrf_node import hurry


def node(kind, name, separate, options):
    profile = derive_profile(1e6, 0.029, 0.0007) if kind == "usrp" else PROFILES[kind]
    graph, radio = gr.top_block(), getattr(dscfq, f"{kind}_radio")(915e6, profile, **options)
    settings = {"profile": profile, "alpha": 0.001, "rts": False}
    if separate:
        mac, timer = dscfq.dscfq_mac(name, **settings), dscfq.slot_timer(profile)
        chain = dscfq.ofdm_transmitter(), radio, dscfq.energy_detector(profile), dscfq.ofdm_receiver(name)
        graph.msg_connect(chain[-1], "events", timer, "events")
        graph.msg_connect(timer, "events", mac, "events")
        graph.msg_connect(mac, "bursts", chain[0], "bursts")
    else:
        mac, timer = dscfq.transceiver(name, **settings), None
        chain = radio, mac, radio
    graph.connect(*chain)
    got = Collector()
    graph.msg_connect(mac, "received", got, "in")
    return graph, mac, got, (timer, chain)


def main(kind, name, separate, options):
    """A line of input is `send PEER TEXT`, or names calls on the graph."""
    graph, mac, got, _kept = node(kind, name, separate, options)
    status, stage = Collector(), mac.mac
    graph.msg_connect(mac, "status", status, "in")
    hurry()
    for words in map(str.split, sys.stdin):
        if words[0] == "send":
            status.messages.clear()
            post(mac, "send", pdus.make(words[2].encode(), dst=words[1]))
            until(lambda: status.messages, 90)
            print("status", status.pdus(1)[0][0]["status"], flush=True)
            continue
        for call in words:
            getattr(graph, call)()
        listened = stage.entity.now + 2 * stage.settings.profile.listen_samples
        until(lambda listened=listened: stage.entity.now > listened)
        print("listening yes", flush=True)
    graph.stop()
    graph.wait()
    print("received", *(data.decode() for _, data in got.pdus(0)), flush=True)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
