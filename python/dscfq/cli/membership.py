"""Who a `dscfq node` is: a member of a scenario, or of a network of two made from its flags."""

from pathlib import Path
from typing import Any, Final

from dscfq.errors import InputError
from dscfq.radios.profiles import defaults_for
from dscfq.scenario.reader import Member, Scenario, load_scenario, scenario_from

_KEYS: Final = {
    "--weight": ("node", "weight"),
    "--to": ("node", "to"),
    "--traffic": ("node", "traffic"),
    "--bytes": ("node", "bytes"),
    "--rate-pps": ("node", "rate_pps"),
    "--alpha": ("mac", "alpha"),
    "--adaptive": ("mac", "adaptive"),
    "--policy": ("mac", "policy"),
    "--resolver": ("mac", "resolver"),
    "--branches": ("mac", "branches"),
    "--share": ("mac", "share"),
    "--train-us": ("mac", "train_us"),
    "--queue": ("mac", "queue"),
    "--max-attempts": ("mac", "max_attempts"),
    "--no-rts": ("mac", "rts"),
    "--rate": ("radio", "data_rate_mbps"),
    "--control-rate": ("radio", "control_rate_mbps"),
    "--profile": ("radio", "profile"),
    "--threshold-db": ("radio", "threshold_db"),
    "--seed": ("", "seed"),
}
"""Each flag's table and key in a scenario. The top has no name."""


def find_member(
    name: str, path: Path | None, flags: dict[str, Any], radio: str = "loopback"
) -> tuple[Scenario, Member]:
    """A flag that was not given is None. A scenario is taken as it is, whatever the radio."""
    given = {flag: value for flag, value in flags.items() if value is not None}
    if path is None:
        network = _network_of(name, given, radio)
        return network, network.members[0]
    if given:
        raise InputError(f"{min(given)} cannot be used with --scenario, which sets it")
    network = load_scenario(path)
    for member in network.members:
        if member.name == name:
            return network, member
    raise InputError(f"--name: {path} has no node {name!r}")


def _network_of(name: str, flags: dict[str, Any], radio: str) -> Scenario:
    profile, mac = defaults_for(radio, flags.get("--policy", "").strip().lower())
    tables: dict[str, dict[str, Any]] = {"node": {"name": name}, "mac": mac, "radio": {"profile": profile}}
    top: dict[str, Any] = {"duration_s": 1}
    for flag, value in flags.items():
        table, key = _KEYS[flag]
        tables.get(table, top)[key] = value
    to = flags.get("--to", "broadcast")
    peer = {"name": to if to not in ("broadcast", name) else "02:00:00:00:00:00"}
    try:
        return scenario_from({**tables, **top, "node": [tables["node"], peer]})
    except InputError as error:
        message = str(error)  # it names a key, where the user typed a flag
        for flag, (table, key) in {**_KEYS, "--name": ("node", "name")}.items():
            written = f"{'node[0]' if table == 'node' else table}.{key}".lstrip(".")
            if message.startswith(written):
                raise InputError(flag + message.removeprefix(written)) from None
        raise
