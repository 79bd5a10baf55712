import pytest

import dscfq
from dscfq.blocks import transceiver
from dscfq.errors import InputError
from dscfq.mac.timing import derive_profile
from dscfq.radios.profiles import load_profile, oscillator_warning, profile_text
from dscfq.scenario.reader import load_scenario, scenario_from

PROFILE = derive_profile(3.84e6, 7.3e-3, 0.5e-3)
TEXT = profile_text(PROFILE, {"noise_floor_db": -61.5})


def test_a_file_serves_wherever_a_name_does(tmp_path):
    path = tmp_path / "Lab.toml"
    path.write_text(TEXT)
    assert transceiver("a", profile=str(path)).mac.settings.profile == PROFILE
    with dscfq.Simulator(profile=str(path)) as network:
        network.open("b")
        assert network.open("a").send(b"x", to="b").wait() == "acknowledged"
        assert network.time_s > 4 * 7.3e-3
    (tmp_path / "s.toml").write_text(
        'duration_s = 1\nradio.profile = "Lab.toml"\nnode = {name = "n", count = 2}'
    )
    scenario = load_scenario(tmp_path / "s.toml")
    path.unlink()
    assert scenario.profile == scenario_from(scenario.resolved()).profile == PROFILE


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version = 1", "format_version = 2", "format_version 1"),
        ("\nslot_us = ", "\nslot_us = 1 #", "use slot_us = 7866"),
        ("\nslot_us = ", "\nslot_us = 'x' #", "slot_us must be"),
        ("\nslot_us", "\nslot", "unknown key 'slot'"),
        ("\nslot_us", "\n[", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, words):
    (tmp_path / "p").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=words):
        load_profile(tmp_path / "p")


def test_high_carriers_need_a_high_sample_rate():
    assert oscillator_warning(2.45e9, 2e6) is oscillator_warning(5.8e9, 5e6) is None
    warning = oscillator_warning(5.8e9, 2e6)
    assert "within 31 ppm" in warning and "under 3000 MHz" in warning
