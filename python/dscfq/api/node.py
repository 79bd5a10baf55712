"""One agent's end of a network, the same on every back end."""

import threading
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final, Self, cast

from dscfq.api.attributes import TUNABLE, warn_if_futile
from dscfq.api.engine import Engine, checked_timeout
from dscfq.api.messages import Message, Receipt, Status
from dscfq.errors import InputError, RunError
from dscfq.mac.addresses import GROUP_BIT, address_of, format_address
from dscfq.mac.events import QUEUE_FULL, SENT, Delivered, Event, Offered, Outcome
from dscfq.mac.frames import ETHERTYPE
from dscfq.mac.settings import DECLARED, Settings, check_limit
from dscfq.mac.station import check_packet

if TYPE_CHECKING:
    from numpy.typing import NDArray

MAX_NAMES: Final = 65536
NODE_KEYS: Final = (*DECLARED, "inbox", "peers", "position_m", "profile", "velocity_mps")


class Names:
    """Frames carry addresses. These are the names behind those that the program has mentioned."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}

    def learn(self, name: str) -> int:
        if not isinstance(name, str):
            raise InputError(f"a node's name must be text, not {name!r}")
        address = address_of(name)
        known = address in self._names
        if not known and len(self._names) < MAX_NAMES and name.lower() != format_address(address):
            self._names[address] = str(name)
        return address

    def of(self, address: int) -> str:
        return self._names.get(address) or format_address(address)


def _bytes_of(payload: Any) -> bytes:
    if isinstance(payload, bytes | bytearray | memoryview):
        return bytes(payload)
    if not (getattr(payload, "ndim", 0) and hasattr(payload, "tobytes")):
        raise InputError(f"a payload must be bytes or a numpy array, not {type(payload).__name__}")
    if payload.dtype.hasobject:
        raise InputError("a payload must be bytes or an array of numbers, not an array of Python objects")
    return payload.tobytes()


class Node:
    """Made by a network's `open`."""

    def __init__(self, engine: Engine, settings: Settings, names: Names, inbox: int) -> None:
        self._engine = engine
        self._name, self._address = str(settings.name), settings.address
        self._tuning = {key: getattr(settings, key) for key in TUNABLE}
        self._sample_rate = settings.profile.sample_rate
        self._names = names
        self._inbox: deque[Message] = deque(maxlen=inbox)
        self._dropped = 0
        self._pending: set[Receipt] = set()
        self._closed = False
        self._lock = threading.Lock()  # never held in a call to the port, whose thread calls `_note`
        self._port = engine.open(settings, self._note)

    @property
    def name(self) -> str:
        return self._name

    @property
    def weight(self) -> float:
        """A new weight also holds for the messages that are already queued."""
        return float(self._tuning["weight"])

    @weight.setter
    def weight(self, weight: float) -> None:
        self._tune("weight", weight)

    @property
    def alpha(self) -> float:
        """As it was last set. Give every node the same."""
        return float(self._tuning["alpha"])

    @alpha.setter
    def alpha(self, alpha: float) -> None:
        self._tune("alpha", alpha)

    @property
    def data_rate_mbps(self) -> int | str:
        """A rate, or "auto"."""
        return cast("int | str", self._tuning["data_rate_mbps"])

    @data_rate_mbps.setter
    def data_rate_mbps(self, data_rate_mbps: int | str) -> None:
        self._tune("data_rate_mbps", data_rate_mbps)

    @property
    def pending(self) -> int:
        """How many receipts are still open."""
        return len(self._pending)

    @property
    def dropped(self) -> int:
        """How many messages a full inbox has pushed out, oldest first."""
        return self._dropped

    def send(
        self, payload: "bytes | bytearray | memoryview | NDArray[Any]", to: str = "broadcast"
    ) -> Receipt:
        """Never waits. If the queue is full, the receipt says so at once."""
        payload, dst = _bytes_of(payload), self._names.learn(to)
        check_packet(self._address, dst, payload, ETHERTYPE)
        receipt = Receipt(self._wait)
        with self._lock:
            self._check()
            self._pending.add(receipt)
        self._port.offer(dst, payload, receipt)
        return receipt

    def receive(self, timeout_s: float | None = None) -> Message | None:
        """The oldest message, or None if the time runs out or none can come any more."""
        self._wait(lambda: bool(self._inbox), timeout_s)
        with self._lock:
            return self._inbox.popleft() if self._inbox else None

    def close(self) -> None:
        """Open receipts become `closed`. What is in the inbox can still be read."""
        with self._lock:
            if self._closed:
                return
            self._closed = True
            for receipt in self._pending:
                receipt.status = "closed"
            self._pending.clear()
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Node {self._name!r}, weight {self.weight:g}>"

    def __setattr__(self, name: str, value: object) -> None:
        warn_if_futile(self, name, NODE_KEYS)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _tune(self, key: str, value: object) -> None:
        value = check_limit(key, value)
        self._check()
        self._port.tune(key, value)
        self._tuning[key] = value

    def _check(self) -> None:
        if self._closed:
            raise RunError(f"node {self._name!r} is closed")
        self._port.check()

    def _wait(self, done: Callable[[], bool], timeout_s: float | None) -> None:
        timeout_s = checked_timeout(timeout_s)
        if not (self._closed or done()):
            self._port.check()
            if timeout_s:
                self._engine.wait(lambda: self._closed or done(), timeout_s)

    def _note(self, event: Event) -> None:
        if type(event) is Delivered:
            self._deliver(event)
        elif type(event) is Offered and isinstance(event.packet.tag, Receipt):
            event.packet.tag._offered = event.time
        elif type(event) is Outcome and isinstance(event.packet.tag, Receipt):
            self._settle(event.packet.tag, event)

    def _deliver(self, event: Delivered) -> None:
        frame = event.frame
        if frame.ethertype != ETHERTYPE:  # such as IP, from a node with a TAP interface
            return
        sender, to_all = self._names.of(frame.src), bool(frame.dst & GROUP_BIT)
        with self._lock:
            self._dropped += len(self._inbox) == self._inbox.maxlen
            self._inbox.append(Message(sender, frame.payload, to_all, event.time / self._sample_rate))

    def _settle(self, receipt: Receipt, outcome: Outcome) -> None:
        status: Status = "queue_full" if outcome.status == QUEUE_FULL else "unreachable"
        with self._lock:
            if receipt in self._pending:
                if outcome.status == SENT:
                    status = "broadcast" if outcome.packet.dst & GROUP_BIT else "acknowledged"
                    receipt.delay_s = (outcome.time - receipt._offered) / self._sample_rate
                self._pending.remove(receipt)
                receipt.status = status
