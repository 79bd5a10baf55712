"""Runs saturated nodes on radios in real time, one process each. A job comes as JSON on standard input.

It is a program of its own so that it can be started inside a network namespace, with a stand-in on its paths.
"""

import functools
import json
import math
import multiprocessing
import os
import socket
import sys
import time
from collections.abc import MutableSequence
from typing import Any, Final

from dscfq.engines.member import RunningMember
from dscfq.engines.processes import Child
from dscfq.errors import InputError, RunError
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Burst, Delivered, Event, Outcome
from dscfq.radios.kinds import open_radio
from dscfq.scenario.reader import Member, Scenario, scenario_from
from dscfq.warm import warm_up

_POLL_S: Final = 0.05
_BACKLOG_PACKETS: Final = 32
_PAYLOAD_BYTES: Final = 492
_NOT_READY: Final = -1
_STOPPING_S: Final = 30.0


class _Story:
    """What one node did. Each payload opens with its number."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = {member.address: member.name for member in scenario.members}
        self.delivered: list[tuple[float, str, int]] = []
        self.outcomes: list[tuple[int, str]] = []
        self.pulses = 0

    def record(self, event: Event) -> None:
        if type(event) is Delivered:
            frame = event.frame
            self.delivered.append(
                (time.monotonic(), self._names[frame.src], int.from_bytes(frame.payload[:4]))
            )
        elif type(event) is Outcome:
            self.outcomes.append((int.from_bytes(event.packet.payload[:4]), event.status))
        elif type(event) is Burst and event.frame is None:
            self.pulses += 1


def _run_node(
    scenario: Scenario, member: Member, job: dict[str, Any], cells: MutableSequence[int], over: Any
) -> dict[str, Any]:
    """`cells` has each node's count of deliveries, from the moment at which it hears the air."""
    os.environ.update(job.get("environments", {}).get(member.name, {}))
    radio = open_radio(job.get("kind", "usrp"), member.name, scenario.profile, **job["radios"][member.name])
    node, story, offered = RunningMember(scenario, member, radio), _Story(scenario), 0
    backlog = node.settings.queue if node.settings.train_us else _BACKLOG_PACKETS
    payload_bytes = job.get("payload_bytes", _PAYLOAD_BYTES)
    node.core.mac.attach(lambda start: None)  # numbered payloads take the place of the scenario's
    node.observers.append(story.record)
    began_s, began_cpu_s = time.monotonic(), time.process_time()
    first_offer_s = math.inf
    with node:
        while not node.wait(_POLL_S) and not over.value:
            if node.core.air_time_s:
                cells[member.index] = len(story.delivered)
            sends = member.to[0] != "broadcast" and _NOT_READY not in cells[:]
            while sends and offered - len(story.outcomes) < backlog:
                node.offer(address_of(member.to[0]), offered.to_bytes(4).ljust(payload_bytes))
                offered += 1
                first_offer_s = min(first_offer_s, time.monotonic())
    return {
        "delivered": story.delivered,
        "outcomes": story.outcomes,
        "sending_s": max(0.0, time.monotonic() - first_offer_s),
        "cores": (time.process_time() - began_cpu_s) / (time.monotonic() - began_s),
        "pulses": story.pulses,
        "delays_s": radio.delays_s(),
        **node.counters(),
    }


def run(job: dict[str, Any]) -> dict[str, Any]:
    """Runs the scenario's nodes that are in `radios`, each saturated if it has a `to`.

    The scenario's `packets` or `duration_s` ends the run. Optional are the radios' `kind`,
    `payload_bytes`, and `environments`, with variables for each node.
    """
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise RunError("stand-in devices are opened only in a network namespace that has only loopback")
    scenario = scenario_from(job["scenario"])
    members = [member for member in scenario.members if member.name in job["radios"]]
    warm_up()
    cells: Any = multiprocessing.RawArray("q", [_NOT_READY if m in members else 0 for m in scenario.members])
    over = multiprocessing.RawValue("b", 0)
    children = [
        Child(
            member.name,
            functools.partial(_run_node, scenario, member, job, cells, over),
        )
        for member in members
    ]
    try:
        began_s = time.monotonic()
        while time.monotonic() - began_s < (scenario.duration_s or 0):
            time.sleep(_POLL_S)
            for child in children:
                child.check()
            if _NOT_READY in cells[:]:
                began_s = time.monotonic()
            elif scenario.packets and sum(cells[:]) >= scenario.packets:
                break
        over.value = 1
        return {child.name: child.result(_STOPPING_S) for child in children}
    finally:
        for child in children:
            child.end(0)


if __name__ == "__main__":
    try:
        print(f"\n{json.dumps(run(json.load(sys.stdin)))}")  # a line of its own, after GNU Radio's log
    except (InputError, RunError) as error:
        sys.exit(str(error))
