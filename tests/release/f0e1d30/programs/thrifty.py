"""Policies of a user's own, which between them use all that `Policy` offers."""

from dscfq import Policy


class Thrifty(Policy):
    """Short packets wait a random few slots; long ones pay for them."""

    debt_bytes = 0

    def backoff(self, size_bytes):
        self.debt_bytes += size_bytes
        if size_bytes < 200 and self.debt_bytes < 2000:
            return self.rng.randrange(4)
        slots = int(self.alpha * self.debt_bytes / self.weight)
        self.debt_bytes = 0
        return slots

    def retry(self, collisions):
        return None if collisions < 8 else self.rng.randrange(64)


class Impatient(Policy):
    """Has a constructor of its own, sends no pulses, and soon gives up."""

    pulses = False
    max_attempts = 2

    def __init__(self, weight, alpha, rng):
        super().__init__(weight, alpha, rng)
        self.window = 8

    def backoff(self, size_bytes):
        return self.rng.randrange(self.window)

    def retry(self, collisions):
        return self.rng.randrange(self.window << collisions)
