"""Is a packet worth another try? Counts its failures, and remembers the receivers that were given up on."""

from typing import Final

from dscfq.mac.policy import Policy
from dscfq.mac.sequence import MAX_PEERS

PROBE_ATTEMPTS: Final = 2
"""Attempts for each packet to a node that has been given up on, until it is heard again."""
PATIENCE: Final = 16
"""A failure is excused if a hidden node has been answered since the last, up to this many times the limit."""


class Retries:
    def __init__(self, max_attempts: int, policy: Policy) -> None:
        self.failures = 0
        """Of the packet under way."""
        self.unreachable: set[int] = set()
        self._max_attempts = max_attempts
        self._policy = policy
        self._excused = self._hidden_answers = 0

    def new_packet(self) -> None:
        self.failures = self._excused = 0

    def own_cts_heard(self) -> None:
        """The slot timer did not hear this node's RTS, and so has taken the CTS for a hidden node's."""
        self._hidden_answers += 1

    def mark_unreachable(self, dst: int) -> None:
        if len(self.unreachable) < MAX_PEERS:
            self.unreachable.add(dst)

    def failed(self, dst: int, hidden_answers: int) -> bool:
        """Count a failure. Returns whether to try again. `hidden_answers` is the slot timer's count."""
        self.failures += 1
        if self.failures > 1 and hidden_answers > self._hidden_answers:
            self._excused += 2  # the try after a wait, and the one after its pulse
        self._hidden_answers = hidden_answers
        limit = PROBE_ATTEMPTS if dst in self.unreachable else self._max_attempts
        if self.failures >= limit + self._excused or self.failures >= PATIENCE * limit:
            self.mark_unreachable(dst)
            return False
        return self.failures != self._policy.max_attempts
