"""The API's back ends with samples: each node on a radio of its own, in this process."""

import math
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, Final, NoReturn

from dscfq.channel.model import ChannelModel
from dscfq.channel.server import Channel
from dscfq.channel.stepping import REACH
from dscfq.engines.running import RunningNode
from dscfq.errors import InputError, RunError
from dscfq.mac.events import Burst, Event
from dscfq.mac.settings import Settings
from dscfq.radios.kinds import open_radio
from dscfq.radios.radio import RadioDriver
from dscfq.warm import warm_up

JOIN_TIMEOUT_S: Final = 10.0
REPLY_TIMEOUT_S: Final = 30.0
LINGER_S: Final = 0.3
_LOOK_S: Final = 0.05
"""How often a wait looks for what comes with no event: a failure, a radio's end, another thread's close."""


class _RadioPort:
    def __init__(
        self, radio: RadioDriver, settings: Settings, emit: Callable[[Event], None], on_close: "_OnClose"
    ) -> None:
        self.name = settings.name
        self.radio = radio
        self.touched = False
        """The program has given the MAC something that its last promise did not foresee."""
        self._on_close = on_close
        self._reported = False
        self._node = RunningNode(settings, radio)
        self._node.observers.append(emit)
        self._node.start()

    @property
    def sending(self) -> bool:
        mac = self._node.core.mac.entity
        return mac.now < mac.station.access.own_end

    def offer(self, dst: int, payload: bytes, tag: object) -> None:
        self._node.offer(dst, payload, tag=tag)
        self.touched = True

    def tune(self, key: str, value: Any) -> None:
        self._node.tune(key, value)
        self.touched = True

    def check(self) -> None:
        if (failure := self._node.failure) is not None:
            self._reported = True
            if isinstance(failure, InputError | RunError):
                raise failure
            raise RunError(f"node {self.name!r} failed: {failure!r}") from failure
        if self.radio.ended.is_set():
            raise RunError(f"the radio of node {self.name!r} has ended the run")

    def stop(self) -> None:
        self._node.stop()
        self._node.core.mac.let_go()

    def close(self) -> None:
        self._on_close(self)
        if self._node.failure is not None and not self._reported:
            self.check()


_OnClose = Callable[[_RadioPort], None]


def _join(port: _RadioPort, pause: Callable[[], object], where: str) -> None:
    """A loopback radio would wait for its channel for ever. Other radios are ready once made."""
    give_up = time.monotonic() + JOIN_TIMEOUT_S
    try:
        while not port.radio.joined:
            port.check()
            if time.monotonic() > give_up:
                raise RunError(f"no channel answered {port.name!r} at {where} in {JOIN_TIMEOUT_S:g} s")
            pause()
    except BaseException:
        port.stop()
        raise


class _Uncopyable:
    def __getstate__(self) -> NoReturn:
        raise TypeError("only a Simulator can be copied or pickled: other networks hold threads and radios")


class FreeEngine(_Uncopyable):
    """The air goes on by itself, as on a radio or another process's channel. Waits are by the wall clock."""

    def __init__(self, kind: str, options: dict[str, Any]) -> None:
        warm_up()
        self._kind = kind
        self._options = options
        self._ports: list[_RadioPort] = []
        self._news = threading.Condition()
        self._began = time.monotonic()

    @property
    def time_s(self) -> float:
        return time.monotonic() - self._began

    def open(self, settings: Settings, emit: Callable[[Event], None]) -> _RadioPort:
        def relay(event: Event) -> None:
            emit(event)
            if type(event) is not Burst:
                with self._news:
                    self._news.notify_all()

        radio = open_radio(self._kind, settings.name, settings.profile, **self._options)
        port = _RadioPort(radio, settings, relay, self._remove)
        _join(port, lambda: time.sleep(0.01), self._options.get("address", self._kind))
        self._ports.append(port)
        return port

    def wait(self, done: Callable[[], bool], timeout_s: float) -> None:
        end_s = self.time_s + timeout_s
        with self._news:
            while not done() and (left_s := end_s - self.time_s) > 0:
                for port in list(self._ports):
                    port.check()
                self._news.wait(min(left_s, _LOOK_S))

    def close(self) -> None:
        """Each node has closed its own radio."""

    def _remove(self, port: _RadioPort) -> None:
        self._ports.remove(port)
        # A broadcast has its receipt when it is decided on, and must still get through the transmitter.
        give_up = time.monotonic() + LINGER_S
        while port.sending and time.monotonic() < give_up:
            time.sleep(0.01)
        port.stop()


class SteppedEngine(_Uncopyable):
    """A channel that the caller's thread serves while it waits, so that thinking takes no air time."""

    def __init__(self, model: ChannelModel) -> None:
        warm_up()
        self._channel = Channel(model, f"ipc://@dscfq-{uuid.uuid4().hex}", timeout_s=REPLY_TIMEOUT_S)
        self._sample_rate = model.sample_rate
        self._ports: list[_RadioPort] = []

    @property
    def time_s(self) -> float:
        return self._channel.stepper.now / self._sample_rate

    def open(self, settings: Settings, emit: Callable[[Event], None]) -> _RadioPort:
        channel = self._channel
        radio = open_radio("loopback", settings.name, settings.profile, address=channel.address)
        port = _RadioPort(radio, settings, emit, self._remove)
        _join(port, lambda: channel.listen(0.005), channel.address)
        self._ports.append(port)
        return port

    def wait(self, done: Callable[[], bool], timeout_s: float) -> None:
        channel, stepper = self._channel, self._channel.stepper
        end = stepper.now + timeout_s * self._sample_rate
        self._settle()
        for port in self._ports:
            if port.touched:  # its own request for a step may still be on its way
                port.touched = False
                stepper.clients[port.name].wake_by(stepper.now + REACH + 2)
        while not done() and stepper.now < end and (horizon := min(stepper.horizon(), end)) < math.inf:
            channel.start_round(horizon)
            self._settle()

    def close(self) -> None:
        self._channel.close()

    def _settle(self) -> None:
        channel = self._channel
        while True:
            for port in self._ports:
                port.check()
                if port.name not in channel.stepper.clients:
                    raise RunError(f"node {port.name!r} {channel.lost.get(port.name, 'left the channel')}")
            if channel.settled:
                return
            channel.listen()

    def _remove(self, port: _RadioPort) -> None:
        self._ports.remove(port)
        port.stop()
        give_up = time.monotonic() + 1
        while port.name in self._channel.names and time.monotonic() < give_up:
            self._channel.listen(_LOOK_S)
