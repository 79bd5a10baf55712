"""A flowgraph on a loopback channel of its own, for tests. pytest_dscfq.py makes it a fixture."""

import functools
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Final, NamedTuple, Self
from unittest import mock

import pmt
from gnuradio import gr
from gnuradio.gr.gateway import gateway_block

from dscfq.blocks import guard, messages, pdus
from dscfq.blocks.loopback_channel import loopback_channel
from dscfq.blocks.loopback_radio import loopback_radio
from dscfq.blocks.transceiver import transceiver
from dscfq.errors import InputError, RunError
from dscfq.mac.timing import Profile

_POLL_S: Final = 0.01
_IN: Final = pmt.intern("in")


class Pdu(NamedTuple):
    meta: dict[str, Any]
    data: bytes


class Collector(gr.basic_block):
    """Keeps every PDU from one port."""

    def __init__(self, network: "LoopbackNetwork") -> None:
        gr.basic_block.__init__(self, "collector", None, None)
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self.handle)
        self.pdus: list[Pdu] = []
        self._network = network

    def handle(self, message: messages.Pmt) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            raise InputError("collect takes PDUs of bytes; connect a Message Debug block to other ports")
        self.pdus.append(Pdu(pmt.to_python(pmt.car(message)) or {}, messages.from_vector(pmt.cdr(message))))

    def wait(self, count: int, timeout_s: float | None = None) -> list[Pdu]:
        """All PDUs so far, once there are `count`."""
        __tracebackhide__ = True
        try:
            self._network.wait_until(lambda: len(self.pdus) >= count, timeout_s)
        except TimeoutError as error:
            error.add_note(f"{len(self.pdus)} of {count} PDUs have come")
            raise
        return list(self.pdus)


class _Graph(gr.top_block):
    def __init__(self, prepare: Callable[[], None]) -> None:
        gr.top_block.__init__(self, "dscfq_test")
        self._prepare = prepare

    def start(self, *arguments: int) -> None:
        self._prepare()
        gr.top_block.start(self, *arguments)

    def unlock(self) -> None:
        self._prepare()
        gr.top_block.unlock(self)


class LoopbackNetwork:
    """While it is open, an exception in any Python block stops the graph and is raised in the test.

    GNU Radio has no list of a graph's blocks. It calls `to_basic_block` on each that it connects, inside
    hierarchical blocks too, so that is where they are noted. This also keeps them from being collected.
    """

    def __init__(self, timeout_s: float = 30.0, profile: str | Profile = "paper", **channel: Any) -> None:
        """`channel` holds other parameters of `loopback_channel`. A wait gives up after `timeout_s`."""
        self.channel = loopback_channel(profile=profile, **channel)
        self.graph = _Graph(self._guard_blocks)
        self._timeout_s, self._profile = timeout_s, profile
        self._radios: list[loopback_radio] = []
        self._blocks: dict[Any, bool] = {}  # and whether each is guarded yet
        self._failures: list[BaseException] = []
        self._raised = False
        connectable = gateway_block.to_basic_block

        def noted(block: Any) -> Any:
            self._blocks.setdefault(block, False)
            return connectable(block)

        self._undo = ExitStack()
        self._undo.enter_context(mock.patch.object(gateway_block, "to_basic_block", noted))
        self._undo.enter_context(guard.failures_to(self._failed))
        self._undo.callback(self.channel.close)
        self._undo.callback(self._stop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def radio(self, name: str, **options: Any) -> loopback_radio:
        """A radio on the channel, for you to connect. The air waits for all that are made before `start`."""
        self._radios.append(loopback_radio(self.channel.address, name, self._profile, **options))
        self.channel.nodes = max(self.channel.nodes, len(self._radios))
        return self._radios[-1]

    def node(self, name: str, **settings: Any) -> transceiver:
        """A transceiver, connected to a radio of its own."""
        node = transceiver(name, profile=self._profile, **settings)
        radio = self.radio(name)
        self.graph.connect(radio, node, radio)
        self.graph.msg_connect(node, "promise", radio, "promise")
        return node

    def collect(self, block: Any, port: str) -> Collector:
        collector = Collector(self)
        self.graph.msg_connect(block, port, collector, "in")
        return collector

    def start(self) -> None:
        self.graph.start()

    def send(self, node: Any, data: bytes, **meta: Any) -> None:
        """Puts a PDU on the block's `send` port."""
        node.to_basic_block()._post(pmt.intern("send"), pdus.make(data, **meta))

    def wait_until(self, condition: Callable[[], object], timeout_s: float | None = None) -> None:
        __tracebackhide__ = True
        timeout_s = self._timeout_s if timeout_s is None else timeout_s
        deadline_s = time.monotonic() + timeout_s
        while not (self._failures or condition()):
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"the graph did not get there in {timeout_s:g} s")
            time.sleep(_POLL_S)
        self._raise_failure()

    def close(self) -> None:
        """Stops the graph and the channel, and raises a block's exception if no wait has."""
        __tracebackhide__ = True
        try:
            self._undo.close()
        finally:
            if not self._raised:
                self._raise_failure()

    def _raise_failure(self) -> None:
        __tracebackhide__ = True
        if self._failures:
            self._raised = True
            raise self._failures[0]

    def _failed(self, error: BaseException) -> None:
        """From another thread, since `unlock` holds the graph while it waits for the block's."""
        self._failures.append(error)
        if len(self._failures) == 1:
            threading.Thread(target=self.graph.stop, daemon=True).start()

    def _stop(self) -> None:
        self.graph.stop()
        waiter = threading.Thread(target=gr.top_block_wait_unlocked, args=(self.graph._impl,), daemon=True)
        waiter.start()
        waiter.join(self._timeout_s)
        if waiter.is_alive():
            raise RunError(f"the graph did not stop in {self._timeout_s:g} s: a block does not return")

    def _guard_blocks(self) -> None:
        """GNU Radio calls these methods by name, so an attribute of the block can stand in for each."""
        for block, is_guarded in list(self._blocks.items()):
            if not is_guarded:
                self._blocks[block] = True
                results: dict[str, Any] = {handler.__name__: None for handler in block.msg_handlers.values()}
                results |= {"handle_general_work": guard.WORK_DONE, "start": False, "stop": False}
                for name, result in results.items():
                    self._guard(block, name, lambda *_, result=result: result)
                self._guard(block, "handle_forecast", lambda _, inputs: [1] * inputs)

    def _guard(self, block: Any, name: str, instead: Callable[..., Any]) -> None:
        if (method := getattr(block, name, None)) is None:
            raise InputError(f"a message handler of {block.name()} must be a method, and {name} is not")

        @functools.wraps(method)
        def run(*arguments: Any) -> Any:
            __tracebackhide__ = True
            try:
                return method(*arguments)
            except BaseException as error:  # pytest.fail raises no Exception
                self._failed(error)
                return instead(*arguments)

        setattr(block, name, run)
