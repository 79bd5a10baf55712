"""One run of a scenario in steps, and what each sender knows of its own packets."""

from collections.abc import Callable

from dscfq.engines.simulate import Simulation
from dscfq.mac.events import SENT, Event, Offered, Outcome
from dscfq.scenario.reader import Member, Scenario


class Sender:
    """Times are in samples. Its age is the time since its newest acknowledged packet was offered."""

    def __init__(self, start: int) -> None:
        self._offered: dict[int, int] = {}
        self._newest = self._summed_to = start
        self._age_sum = 0.0
        self._sent_bytes = 0

    @property
    def queue(self) -> int:
        return len(self._offered)

    def age(self, now: int) -> int:
        return max(0, now - self._newest)

    def record(self, event: Event) -> None:
        if type(event) is Offered:
            self._offered[event.packet.number] = event.time
        elif type(event) is Outcome:
            offered = self._offered.pop(event.packet.number)
            if event.status == SENT:
                self._sum_age(event.time)
                self._newest = max(self._newest, offered)
                self._sent_bytes += event.packet.size_bytes

    def end_step(self, now: int) -> tuple[int, float]:
        """The bytes that it got through in the step, and the integral of its age over the step."""
        self._sum_age(now)
        totals = self._sent_bytes, self._age_sum
        self._sent_bytes, self._age_sum = 0, 0.0
        return totals

    def _sum_age(self, now: int) -> None:
        if now > self._summed_to:
            self._age_sum += (now - self._summed_to) * (self.age(self._summed_to) + self.age(now)) / 2
            self._summed_to = now


class Episode(Simulation):
    """It keeps no logs, so its memory does not grow."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        samples = scenario.profile.samples
        self.senders = {m.name: Sender(samples(m.start_s)) for m in scenario.members if m.sends}
        self.run_to(0)

    def recorder(self, member: Member) -> Callable[[Event], None]:
        return self.senders[member.name].record if member.sends else lambda event: None

    def run_to(self, end: int) -> None:
        self.medium.run(end)
        while self.medium.halted:
            self.medium.run(end)

    def set_weight(self, name: str, weight: float) -> None:
        """A node that is switched off has none to set."""
        node, now = self.nodes.get(name), self.medium.now
        if node is not None and now < node.stop and weight != node.station.policy.weight:
            node.station.retune(now, weight=weight)
            self.medium.touched(node)
