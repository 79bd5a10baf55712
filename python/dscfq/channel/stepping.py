"""Advance the air as far as the nodes' promises allow, and work out whom to wake. No I/O, no clock.

Nobody can start a burst before the soonest promise, so the air is settled up to there. Only the nodes
whose promises run out get their samples and are asked again; the others catch up later, in one piece.
"""

import math
from typing import Final

import numpy as np

from dscfq.channel.client import Client, Span
from dscfq.channel.model import ChannelModel
from dscfq.channel.propagation import REACH_SAMPLES, Air
from dscfq.channel.wire import MAX_SAMPLES, Hello, Reply, Step
from dscfq.node.events import Stretch

REACH: Final = REACH_SAMPLES + 1
BACKLOG_SAMPLES: Final = 200_000
"""A node with this much air to catch up on is woken, which bounds the bursts that are kept."""
UNANSWERED_STEPS: Final = 8
"""Catching up goes on beside the rounds, but for so many steps only: that bounds what is in flight."""
INTERFERED_SAMPLES: Final = 1 << 21
"""Under interferers there is always something to hear, so a round goes no further than this."""
TOGETHER_SAMPLES: Final = 8
"""Promises that run out within this are served in one round."""


class Stepper:
    def __init__(self, model: ChannelModel) -> None:
        self.now = 0.0
        """The air is settled up to here, in samples of the channel's clock."""
        self.late_bursts = 0
        """Bursts that broke a promise or lay absurdly far ahead. They are dropped, as by a radio."""
        self.clients: dict[str, Client] = {}
        self.air = Air(model)
        self._model = model
        self._spans: list[Span] = []
        self._jammed = False

    def join(self, hello: Hello) -> int:
        """Returns the node's first sample."""
        client = self.clients[hello.name] = Client(hello, self._model, self.now)
        self._expect_all(client)
        return client.heard

    def leave(self, name: str) -> None:
        del self.clients[name]
        self.air.keep_only(self.clients)
        for client in self.clients.values():
            client.forget_links()

    def jams(self, name: str) -> None:
        """From now on no promise is put off, as under an interferer."""
        self._jammed = self.clients[name].is_jammer = True
        for client in self.clients.values():
            client.doubt_sensing()

    def horizon(self) -> float:
        """Where the next round would take the air: infinity if nobody has anything to do."""
        return min(map(Client.soonest, self.clients.values()), default=math.inf) - REACH

    def advance(self, to: float, everyone: bool = False) -> list[tuple[str, bool]]:
        """Settle the air up to `to`, which must not pass the horizon. With interferers it may stop short.

        Returns the nodes to step, each with whether to wait for its reply.
        """
        interfered = bool(self._model.interferers)
        self.now = now = max(self.now, min(to, self.now + INTERFERED_SAMPLES) if interfered else to)
        behind = now - BACKLOG_SAMPLES
        self._forget()
        due, lagging = [], []
        for name, client in self.clients.items():
            if everyone or client.soonest() - REACH <= now + TOGETHER_SAMPLES:
                due.append((name, True))
            elif client.heard < behind * client.ratio and (
                interfered or (client.others and client.others[0][0] < behind * client.ratio)
            ):
                lagging.append((name, client.unanswered >= UNANSWERED_STEPS))
        return due + lagging

    def step(self, name: str, awaited: bool = True) -> Step | None:
        """The node's samples up to now. None if it has none."""
        client = self.clients[name]
        pieces = client.stretches(math.floor(self.now * client.ratio))
        if not pieces:
            client.not_before(self.now + REACH + 2)
            return None
        client.heard = pieces[-1][1]
        if not awaited:
            client.fed()
        render = self.air.render
        return Step(
            [Stretch(first, blind, render(name, first, end - first)) for first, end, blind in pieces], awaited
        )

    def replied(self, name: str, reply: Reply) -> None:
        client = self.clients[name]
        client.promised(reply)
        if self._jammed:
            client.doubt_sensing()
        client.not_before(self.now + REACH + 2)
        self._expect_all(client)
        for start, concerns, samples in reply.transmissions:
            if not 0 <= start - client.heard <= 2 * MAX_SAMPLES or (client.own and start < client.own[-1][1]):
                self.late_bursts += 1
                continue
            if not np.isfinite(samples.view(np.float32)).all():
                samples = np.nan_to_num(samples, posinf=0, neginf=0)
            self.air.add(name, start, samples)
            if not client.is_jammer:
                client.own.append((start, start + len(samples)))
            span = Span(name, start / client.ratio, (start + len(samples)) / client.ratio, concerns)
            self._spans.append(span)
            for other in self.clients.values():
                if other is not client:
                    other.expect(span, REACH)

    def _expect_all(self, client: Client) -> None:
        past = client.heard_past() - self.air.tail_samples
        for span in self._spans:
            if span.end >= past and span.src != client.hello.name:
                client.expect(span, REACH)

    def _forget(self) -> None:
        before = self.now - 2 * BACKLOG_SAMPLES
        if self._spans and self._spans[0].end < before:
            waiting = (
                client.others[0][0] / client.ratio for client in self.clients.values() if client.others
            )
            before = min([self.now - BACKLOG_SAMPLES, *waiting])
            self._spans = [span for span in self._spans if span.end >= before]
            self.air.forget(before)
