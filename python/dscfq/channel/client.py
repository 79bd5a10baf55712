"""What the channel keeps for one node: how far it has heard, and the soonest that it could send.

None of this reaches the node. It decides only when the node is woken and which noise is left out.
"""

import math
from typing import Final, NamedTuple

from dscfq.channel.model import ChannelModel
from dscfq.channel.wire import MAX_SAMPLES, MAX_TIME, Hello, Reply
from dscfq.mac.addresses import BROADCAST, GROUP_BIT, address_of
from dscfq.mac.timing import NEVER, senses_noise
from dscfq.text import has_controls

SURELY_SENSED_DB: Final = 7.0
"""Over the node's threshold."""
INAUDIBLE_DB: Final = -25.0
EDGE_ERROR_SAMPLES: Final = 16
"""How much too early a node may place the end of a burst that it surely senses."""
LEAST_PAUSE_SAMPLES: Final = 256
"""Between a node's bursts of two replies. On long slots, timed handover leaves far less than half a slot."""
FIRST_NOISE_SAMPLES: Final = 8192
"""Never left out, so that the node learns its noise floor."""
FAR_SAMPLES: Final = MAX_TIME // 8
"""A plan this far ahead counts as none: following it would use up the clock for every node."""
MAX_WINDOW_SAMPLES: Final = 1 << 20
MONITOR_SAMPLES: Final = 1 << 22
"""A node that wants every sample is woken at least this often, which bounds its steps."""


class Span(NamedTuple):
    """A burst, on the channel's clock."""

    src: str
    start: float
    end: float
    concerns: int


def objection(hello: Hello) -> str | None:
    """Why the channel cannot admit this node, if it cannot."""
    address = address_of(hello.name)
    if has_controls(hello.name) or address & GROUP_BIT or not address:
        return f"{hello.name!r} is not the name or address of one node"
    for what, samples, most in (
        ("slot or SIFS", max(hello.slot, hello.reaction), MAX_SAMPLES),
        ("sensing window", hello.window, MAX_WINDOW_SAMPLES),
        ("start", hello.start, FAR_SAMPLES),
    ):
        if samples > most:
            return f"{hello.name!r} has a {what} of {samples} samples, and the channel takes {most} at most"
    return None


def _monitoring(hello: Hello) -> Hello:
    return hello._replace(every_sample=True, longest_step=min(hello.longest_step or NEVER, MONITOR_SAMPLES))


class Client:
    def __init__(self, hello: Hello, model: ChannelModel, now: float) -> None:
        self.hello = _monitoring(hello) if hello.every_sample else hello
        self.ratio = model.clock_ratio(hello.name)
        self.heard = max(hello.start, math.ceil(now * self.ratio))
        """On the node's clock, as are all times here."""
        self.own: list[tuple[int, int]] = []
        """Its bursts that it has not yet heard past."""
        self.others: list[tuple[int, int]] = []
        """What there is to hear after `heard`, with some noise around it."""
        self.is_jammer = False
        self.unanswered = 0
        """Steps since its last reply."""
        self._addresses = address_of(hello.name), BROADCAST
        self._model = model
        self._links: dict[str, tuple[float, float]] = {}
        self._margin = 256 + 4 * hello.window
        self._noise_until = self.heard + max(FIRST_NOISE_SAMPLES, 4 * self._margin)
        self._until: float = self.heard + hello.reaction  # its first promise is still to come
        self._gap = self._slots = 0
        self._sure_db = self._threshold_db = math.inf
        self._provoked: float = NEVER
        self._floor = 0.0

    def soonest(self) -> float:
        """The soonest start of a burst that the node has not handed in, on the channel's clock."""
        soonest = self._until if self._until < self._provoked else self._provoked  # `min` is slower
        if self.hello.longest_step:
            soonest = min(soonest, self.heard + self.hello.reaction + self.hello.longest_step)
        if self.own:
            soonest = max(soonest, self.own[-1][1] + min(self.hello.slot // 2, LEAST_PAUSE_SAMPLES))
        if soonest >= self.heard + FAR_SAMPLES:
            return math.inf
        return (soonest if soonest > self._floor else self._floor) / self.ratio

    def promised(self, reply: Reply) -> None:
        """Take a new promise. The bursts that are still to be heard must then be expected again."""
        _, self._until, self._gap, self._slots = reply.promise
        if not self._model.interferers:  # they may raise its floor, or make a frame pass for a blip
            self._sure_db = reply.threshold_db + SURELY_SENSED_DB
        if reply.threshold_db != self._threshold_db:
            self._threshold_db = reply.threshold_db
            if self.hello.window and senses_noise(reply.threshold_db, self.hello.window):
                self.hello = _monitoring(self.hello)  # leaving noise out would change what it does
        self._provoked = NEVER
        self.unanswered = 0
        self.others.clear()
        self.own = [burst for burst in self.own if burst[1] >= self.heard]

    def doubt_sensing(self) -> None:
        """No burst puts the present promise off."""
        self._sure_db = math.inf

    def fed(self) -> None:
        """It has been given its samples up to `heard`, and is not asked for a new promise."""
        self.unanswered += 1
        self.others = [other for other in self.others if other[1] >= self.heard]

    def not_before(self, time: float) -> None:
        """Whatever a node says, the air must move on between one step and its next."""
        self._floor = time * self.ratio

    def wake_by(self, time: float) -> None:
        self._provoked = min(self._provoked, max(time * self.ratio, self.heard + self.hello.reaction))

    def heard_past(self) -> float:
        """Bursts that had died away by this time, on the channel's clock, no longer matter to the node."""
        return (self.heard - self._margin - 1) / self.ratio

    def expect(self, span: Span, reach: int) -> None:
        """Another node's burst may bring this node's next one forward, or put it off."""
        snr_db, delay = self._links.get(span.src) or self._link(span)
        start, end = (span.start + delay) * self.ratio, (span.end + delay) * self.ratio
        if snr_db < INAUDIBLE_DB or end + self._margin < self.heard:
            return
        self.others.append((int(start) - self._margin, int(end) + self._margin))
        if (
            span.concerns in self._addresses
            and (answer := end + self.hello.reaction) - reach - 2 > self.heard
        ):
            self._provoked = min(self._provoked, answer)
        slot = self.hello.slot
        if self._gap and snr_db >= self._sure_db and end > self.heard and start < self._until - slot / 2:
            if (slots := math.floor((self._until - start) / slot + 0.25)) < self._slots:
                self._slots = slots
            if (until := end + self._gap + self._slots * slot - EDGE_ERROR_SAMPLES) > self._until:
                self._until = until

    def forget_links(self) -> None:
        self._links.clear()

    def _link(self, span: Span) -> tuple[float, float]:
        model, ends = self._model, (span.src, self.hello.name)
        link = model.link_snr_db(*ends, span.start / model.sample_rate), model.delay_samples(*ends)
        if model.is_plain:
            self._links[span.src] = link
        return link

    def stretches(self, end: int) -> list[tuple[int, int, bool]]:
        """What to deliver up to `end`, as (first, end, after_blind). Nothing while the node is sending."""
        if end <= self.heard or any(start < end <= stop for start, stop in self.own):
            return []
        margin = self._margin
        if self.hello.every_sample:
            wanted = [(self.heard, end)]
        else:
            around_own = [(start - margin, stop + margin) for start, stop in self.own]
            heard = [*self.others, *around_own, *self._interference(end)]
            wanted = sorted([(0, self._noise_until), *heard, (end - margin, end)])
        merged: list[list[int]] = []
        position = self.heard
        for first, last in wanted:
            first, last = max(first, position), min(last, end)
            if first < last:
                near = first - position < 4 * margin  # not worth a break in the stream
                if near and merged:
                    merged[-1][1] = last
                else:
                    merged.append([position if near else first, last])
                position = last
        return _newest(self._without_own(merged))

    def _interference(self, end: int) -> list[tuple[int, int]]:
        """Where interferers are on between `heard` and `end`, with some noise around it."""
        clock_hz, margin = self._model.sample_rate * self.ratio, self._margin
        return [
            (int(start_s * clock_hz) - margin, int(end_s * clock_hz) + margin)
            for each in self._model.interferers
            for start_s, end_s, _ in each.spans((self.heard - margin) / clock_hz, (end + margin) / clock_hz)
        ]

    def _without_own(self, merged: list[list[int]]) -> list[tuple[int, int, bool]]:
        pieces = []
        for first, last in merged:
            blind = False
            for start, stop in self.own:
                if start < last and stop > first:
                    if start > first:
                        pieces.append((first, start, blind))
                    first, blind = stop, True
            pieces.append((first, last, blind))
        return pieces


def _newest(pieces: list[tuple[int, int, bool]]) -> list[tuple[int, int, bool]]:
    """What one message cannot hold is lost as in a radio's overflow: the node is told that it was blind."""
    room = MAX_SAMPLES
    for index in reversed(range(len(pieces))):
        first, last, _ = pieces[index]
        if last - first >= room:
            return [(last - room, last, True), *pieces[index + 1 :]]
        room -= last - first
    return pieces
