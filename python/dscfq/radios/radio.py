"""What a node needs of a radio, whatever its kind."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from dscfq.errors import InputError
from dscfq.mac.timing import NEVER
from dscfq.node.core import Decisions
from dscfq.node.events import Stretch
from dscfq.radios.listener import Listener
from dscfq.radios.stream import RadioCounts

Hear = Callable[[Sequence[Stretch], int], Decisions]
"""A node's `hear`: it takes samples and the end of their step."""
Fail = Callable[[Exception], None]


class RadioDriver(ABC):
    """It gives a node each piece of received samples, and sends what the node decides, all in one thread."""

    counts: RadioCounts | None = None
    """Of a real radio."""
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    """A real radio's gains, as they were last asked for. `set_gains` changes them."""
    listener: type[Listener] | None = None
    """The same kind of radio, for listening only."""

    def __init__(self) -> None:
        self.ended = threading.Event()
        """Set when the air itself ends the run, as only the loopback's channel does."""
        self.due: Callable[[], int] = lambda: NEVER
        """A node's `due`, for a radio that can choose when to call `hear`. Only for the radio's thread."""

    @abstractmethod
    def start(self, hear: Hear, fail: Fail) -> None:
        """`fail` gets the exception that ends the radio's thread."""

    @abstractmethod
    def close(self) -> None:
        """When it returns, the transmitter is off and `hear` is called no more."""

    @property
    def joined(self) -> bool:
        """Whether the radio is on the air. A loopback radio is not until its channel has answered."""
        return True

    def set_gains(self, tx_gain_db: float | None = None, rx_gain_db: float | None = None) -> None:
        """From any thread, also while running. None leaves a gain as it is, and a refusal leaves both."""
        raise InputError("only a real radio has gains")

    def check_handover(self, takes_turns: bool) -> None:  # noqa: B027
        """A radio that is unfit for timed handover refuses a node that `takes_turns`, and warns others."""

    def poke(self) -> None:  # noqa: B027
        """From any thread: the node has something new to send. Only the loopback needs to be told."""

    def delays_s(self) -> list[float]:
        """For each recent burst, the least turnaround that would have put it on the air in time."""
        return []

    def turnaround_s(self, delay_s: float) -> float:
        """What a burst of this delay needs if it answers a frame that came when none was expected."""
        return delay_s


class PolledRadio(RadioDriver):
    """A radio whose samples are fetched in a loop."""

    def __init__(self) -> None:
        super().__init__()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    @abstractmethod
    def fetch(self) -> tuple[list[Stretch], int] | None:
        """Waits briefly. Gives stretches, perhaps none, with the end of their step; or None for ever."""

    @abstractmethod
    def carry_out(self, decisions: Decisions) -> None:
        """Never waits for the air."""

    @abstractmethod
    def reopen(self) -> None:
        """After `close`, for a flowgraph that starts again and calls `fetch` itself. The clock goes on."""

    def interrupt(self) -> None:
        """From the thread that closes the radio: cut short the wait of `fetch`, if that can be done."""

    def start(self, hear: Hear, fail: Fail) -> None:
        self._thread = threading.Thread(target=self._run, args=(hear, fail), name="dscfq_node", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread is not None and self._thread is not threading.current_thread():
            self.interrupt()
            self._thread.join()

    def _run(self, hear: Hear, fail: Fail) -> None:
        try:
            while not self._closing.is_set() and (step := self.fetch()) is not None:
                if step[0]:
                    self.carry_out(hear(*step))
        except Exception as error:
            fail(error)
