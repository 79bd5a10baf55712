"""A PettingZoo environment in which a scenario's senders set their weights. See `docs/learning.md`."""

try:
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "dscfq.learning needs PettingZoo: install the extra gr-dscfq[learning]", name=error.name
    ) from error

from dscfq.learning.environment import parallel_env

__all__ = ["parallel_env"]
