import numpy as np
import pytest

from dscfq.cli.radios import radio_options
from dscfq.cli.survey import frequencies_hz
from dscfq.engines.survey import best, measure
from dscfq.errors import InputError
from dscfq.radios.listener import Listener
from standins import air

__all__ = ["air"]


def test_lists_and_ranges_mix():
    found = frequencies_hz(["915e6,2.40e9:2.41e9", "433e6:433.35e6:0.1e6", "915e6"], 5e6)
    assert found == pytest.approx([915e6, 2400e6, 2405e6, 2410e6, 433e6, 433.1e6, 433.2e6, 433.3e6], abs=1)


@pytest.mark.parametrize(
    "text",
    ["", "wifi", "2450", "nan", "1e9:inf", "2e9:1e9", "1e9:2e9:0", "1e9:2e9:5", "1e9:2e9:1e8:1", "1e9,"],
)
def test_bad_frequencies_are_refused(text):
    with pytest.raises(InputError, match=r"^--freq"):
        frequencies_hz([text], 5e6)


class Band(Listener):
    """Noise at -60 dB. 1 MHz has blips, 2 MHz a carrier, 3 MHz a dip and a DC offset, and 4 MHz is dead."""

    def _tune(self, freq_hz):
        self.mhz = round(freq_hz / 1e6)

    def _receive(self):
        rng = np.random.default_rng(0)
        while True:  # 10 ms at a time
            samples = rng.standard_normal(100_000).view(complex) * 1e-3 / np.sqrt(2)
            samples[5000:15_000] *= {1: 10 ** (12 / 20)}.get(self.mhz, 1)
            samples[:1000] *= {3: 0.1}.get(self.mhz, 1)
            samples += {2: 0.01 * np.exp(0.2j * np.pi * np.arange(50_000)), 3: 0.1}.get(self.mhz, 0)
            yield (samples * (self.mhz != 4)).astype(np.complex64)


def test_noise_and_occupancy_are_measured_and_the_quiet_frequency_chosen():
    blips, carrier, quiet, dead = (measure(Band(5e6, 0), mhz * 1e6, 0.2) for mhz in (1, 2, 3, 4))
    assert [each.noise_db for each in (blips, carrier, quiet)] == pytest.approx([-60, -40, -60], abs=0.2)
    assert (blips.busy_share, blips.bursts_per_s) == (pytest.approx(0.2, abs=0.01), 100)
    assert blips.peak_db == pytest.approx(12.5, abs=0.7)
    assert carrier.busy_share == quiet.busy_share == 0 and dead is None
    assert best([blips, carrier, quiet]) is quiet and best([carrier, blips]) is blips


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_a_survey_only_listens(air, radio):
    flags = ("--args", air.usrp_args("a"), "--rx-antenna", "RX2") if radio == "usrp" else ()
    process = air.dscfq("survey", "--radio", radio, *flags, "--freq", "430e6:440e6", "--duration-s", 0.1)
    stdout, stderr = process.communicate(timeout=60)
    assert process.returncode == 0, stderr
    assert [line.split()[0] for line in stdout.splitlines()[1:4]] == ["430.000", "435.000", "440.000"]
    assert "Quietest: --freq 4" in stdout
    assert "open" in air.events(None) and "tx_on" not in air.events(None) and not air.bursts()


@pytest.mark.parametrize("command", ["node", "calibrate", "survey"])
@pytest.mark.parametrize("flag", ["--rx-antenna", "--subdevice", "--clock-source"])
def test_a_usrps_front_end_is_chosen_by_flags(command, flag, monkeypatch, tmp_path):
    from typer.testing import CliRunner

    from dscfq.cli.main import _build_app

    def refuse(*_, **options):
        raise InputError(f"opened with {options[flag[2:].replace('-', '_')]}")

    for name in ("radios.kinds.open_radio", "radios.kinds.open_listener", "engines.calibration.open_radio"):
        monkeypatch.setattr(f"dscfq.{name}", refuse)
    more = {"node": ["--name", "a"], "calibrate": ["--out", str(tmp_path / "p")], "survey": []}[command]
    result = CliRunner().invoke(_build_app(), [command, "--radio", "usrp", "--freq", "1e9", flag, "X", *more])
    assert result.exit_code == 2 and "opened with X" in result.output


def test_other_radios_refuse_those_flags():
    with pytest.raises(InputError, match="--tx-antenna is for --radio usrp"):
        radio_options("hackrf", 1e9, None, None, None, tx_antenna="TX/RX")
