"""DSCFQ: weighted-fair medium access for software-defined radio."""

from dscfq.api.messages import Message, Receipt
from dscfq.api.networks import Loopback, Radio, Simulator
from dscfq.api.node import Node
from dscfq.api.result import Result
from dscfq.api.scenarios import emulate, simulate
from dscfq.errors import InputError, RunError
from dscfq.mac.policy import Policy, PolicyView
from dscfq.mac.resolver import Attempt, Resolver
from dscfq.mac.splitting import PulseSplitting
from dscfq.mac.timing import Profile

__all__ = [
    "Attempt",
    "InputError",
    "Loopback",
    "Message",
    "Node",
    "Policy",
    "PolicyView",
    "Profile",
    "PulseSplitting",
    "Radio",
    "Receipt",
    "Resolver",
    "Result",
    "RunError",
    "Simulator",
    "emulate",
    "simulate",
]
