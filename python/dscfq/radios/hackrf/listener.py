"""A HackRF that only listens, tuned and filtered as a node's is."""

from collections.abc import Generator

from dscfq.node.events import Samples
from dscfq.radios.hackrf.device import PATIENCE_S, Device, check_frequency, check_rate, vanished
from dscfq.radios.hackrf.samples import OVERSAMPLING, Decimator, warm_up
from dscfq.radios.listener import Listener


class HackRFListener(Listener):
    def __init__(self, sample_rate: float, args: str = "", rx_gain_db: float = 32.0) -> None:
        super().__init__(sample_rate, rx_gain_db)
        check_rate(sample_rate)
        self._device = Device(args, OVERSAMPLING * sample_rate, rx_gain_db)
        warm_up()

    def close(self) -> None:
        super().close()
        self._device.close()

    def _tune(self, freq_hz: float) -> None:
        check_frequency(freq_hz)
        self._device.tune(freq_hz)

    def _receive(self) -> Generator[Samples, None, None]:
        decimator, follows = Decimator(), False
        self._device.listen()
        while True:
            try:
                raw = self._device.read(PATIENCE_S)
            except OverflowError:
                self.counts.overflows += 1
                follows = False
                continue
            if raw is None:
                raise vanished(f"no samples for {PATIENCE_S:g} s")
            decimator.clipped_samples = 0
            samples, follows = decimator.push(raw, follows), True
            self.counts.clipped_samples += decimator.clipped_samples
            yield samples
