"""`python -m dscfq.warm` compiles the kernels into numba's cache, so that no run waits for them."""

from dscfq.channel import propagation
from dscfq.phy import energy, receiver
from dscfq.phy.pulses import pulse
from dscfq.radios.hackrf import samples as hackrf_samples
from dscfq.radios.usrp import samples as usrp_samples


def warm_up() -> None:
    receiver.warm_up()
    energy.warm_up()
    propagation.warm_up()
    hackrf_samples.warm_up()
    usrp_samples.warm_up()
    pulse(1000, 0)


if __name__ == "__main__":
    warm_up()
