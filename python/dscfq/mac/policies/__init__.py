"""The backoff policies, by the names that scenarios and blocks use."""

from typing import Final

from dscfq.mac.plugins import find_plugin
from dscfq.mac.policies.announced import Announced
from dscfq.mac.policies.baselines import Dcf, Type1, Type2
from dscfq.mac.policies.dscfq import Dscfq
from dscfq.mac.policies.pipelined import Pipelined
from dscfq.mac.policy import Policy

POLICIES: Final[dict[str, type[Policy]]] = {
    "dscfq": Dscfq,
    "type1": Type1,
    "type2": Type2,
    "dcf": Dcf,
    "announced": Announced,
    "pipelined": Pipelined,
}


def find_policy(name: str) -> type[Policy]:
    """A built-in name, or `module:Class` for a policy of the user's."""
    found: type[Policy] = find_plugin("policy", name, POLICIES, Policy)
    return found
