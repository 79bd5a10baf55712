"""The block descriptions, as GRC reads them, against the real blocks."""

import dataclasses
import subprocess
import sys
from pathlib import Path

import pmt
import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform

from dscfq import blocks
from dscfq.errors import InputError
from dscfq.mac.policies import POLICIES
from dscfq.mac.settings import DECLARED, Settings
from other_settings import other_value, probes

GRC = Path(__file__).resolve().parents[2] / "grc"
REAL_RADIOS = ["usrp_radio", "hackrf_radio"]
WITH_MAC = ["dscfq_mac", "transceiver"]
KINDS = {name for name in blocks.__all__ if name.islower()}
DEFINITIONS = {"dscfq_backoff": "policy_definition", "pulse_splitting": "resolver_definition"}
OFFERS = {
    "transceiver": list(DECLARED),
    "dscfq_mac": [key for key in DECLARED if key != "threshold_db"],
    "energy_detector": ["threshold_db"],
    **{kind: [f.name for f in dataclasses.fields(getattr(blocks, kind)) if f.init] for kind in DEFINITIONS},
}
"""The settings that each block must have as parameters."""


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """`place(kind, **parameters)` puts a block on a new canvas, with the definitions in `beside`."""
    folder = tmp_path_factory.mktemp("grc")
    platform = Platform(version=gr.version(), version_parts=("3", "10", "0"), prefs=gr.prefs())
    needed = ("options.block.yml", "*.domain.yml")
    stock = [
        str(file) for path in platform.config.block_paths for name in needed for file in Path(path).glob(name)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Constants, "CACHE_FILE", str(folder / "cache.json"), raising=False)  # 3.10.5
        patch.setenv("XDG_CACHE_HOME", str(folder))  # 3.10.12
        platform.build_library([*stock, str(GRC)])

    def place(kind, beside=(), **parameters):
        canvas = platform.make_flow_graph()
        for other in beside:
            canvas.new_block(f"dscfq_{other}").params["id"].set_value(f"my_{other}")
        block = canvas.new_block(f"dscfq_{kind}")
        if kind == "loopback_radio":
            parameters.setdefault("address", f"ipc://{folder}/air")
        for key, value in {"id": "block", **parameters}.items():
            block.params[key].set_value(str(value))
        canvas.rewrite()
        canvas.validate()
        return block

    return place


def complaints(block):
    return [text for element, text in block.iter_error_messages() if not element.is_port]


def build(block):
    scope = {}
    exec(block.templates.render("imports"), scope)
    return eval(block.templates.render("make"), scope)


def test_every_block_has_one_description():
    assert {path.name for path in GRC.glob("*.block.yml")} == {f"dscfq_{k}.block.yml" for k in KINDS}


def test_the_channel_is_a_variable_that_opens_no_socket_in_the_editor(place):
    block = place("loopback_channel", nodes=2)
    assert not complaints(block)
    assert block.parent.evaluate("block.address") == "tcp://127.0.0.1:*"
    assert complaints(place("loopback_channel", nodes=251))


@pytest.mark.parametrize("kind", REAL_RADIOS)
def test_a_real_radio_as_it_is_placed_refuses_to_start(place, kind):
    with pytest.raises(InputError, match="freq_hz"):
        build(place(kind))


@pytest.mark.parametrize("kind", sorted(KINDS - {"loopback_channel", *DEFINITIONS, *REAL_RADIOS}))
def test_make_builds_the_block_with_the_declared_ports(place, kind):
    block = place(kind)
    assert not complaints(block)
    assert block.category == ["DSCFQ"] and block.documentation[""]
    real = build(block)
    assert type(real) is getattr(blocks, kind)
    basic = real.to_basic_block()
    for ports, signature, registered in (
        (block.sinks, basic.input_signature(), basic.message_ports_in()),
        (block.sources, basic.output_signature(), basic.message_ports_out()),
    ):
        streams = [port.item_size for port in ports if port.domain == "stream"]
        assert streams == [signature.sizeof_stream_item(i) for i in range(signature.max_streams())]
        declared = {port.key for port in ports if port.domain == "message"}
        if isinstance(real, gr.hier_block2):
            graph = gr.top_block()
            other = gr.basic_block("other", None, None)
            other.message_port_register_in(pmt.intern("port"))
            other.message_port_register_out(pmt.intern("port"))
            for key in declared:  # raises for a port that does not exist
                ends = (other, "port", real, key) if ports is block.sinks else (real, key, other, "port")
                graph.msg_connect(*ends)
        else:
            assert declared == set(map(str, pmt.to_python(registered))) - {"system"}
    if kind == "loopback_radio":
        real.parts[0].stop()


@pytest.mark.parametrize("kind", WITH_MAC)
def test_defaults_and_every_setting_reach_the_mac(place, kind):
    for given in ({}, {key: other_value(key) for key in OFFERS[kind]}):
        real = build(place(kind, **given))
        assert getattr(real, "mac", real).settings == Settings("alice", **given)


@pytest.mark.parametrize(("kind", "key"), [(kind, key) for kind, keys in OFFERS.items() for key in keys])
def test_a_parameter_has_the_declared_default_and_limits(place, kind, key):
    parameters = place(kind).params
    assert key in parameters, f"add {key} to grc/dscfq_{kind}.block.yml"
    assert parameters[key].get_evaluated() == DECLARED[key].default
    if choices := {"policy": POLICIES}.get(key, DECLARED[key].choices):
        assert {str(option).strip("'") for option in parameters[key].options} == set(map(str, choices))
    for value, allowed in probes(key):
        as_typed = repr(value) if value == "auto" else value
        assert (not complaints(place(kind, **{key: as_typed}))) == allowed, value


@pytest.mark.parametrize("kind", WITH_MAC)
@pytest.mark.parametrize("definition", DEFINITIONS)
def test_a_definition_in_conflict_or_in_the_wrong_field_shows_on_the_canvas(place, kind, definition):
    field, name = DEFINITIONS[definition], f"my_{definition}"
    assert not complaints(place(kind, [definition], **{field: name}))
    for key in dataclasses.asdict(getattr(blocks, definition)()):
        (text,) = complaints(place(kind, [definition], **{field: name, key: other_value(key)}))
        assert field in text and key in text
    (other_field,) = set(DEFINITIONS.values()) - {field}
    assert complaints(place(kind, [definition], **{other_field: name}))
    assert complaints(place(kind, **{field: name}))


RUN_COMPILED = """
from defined import defined
graph = defined()
print(*(getattr(graph.node.settings, key) for key in ("policy", "alpha", "adaptive", "branches")))
graph.node.set_alpha = print
graph.set_alpha(0.25)
"""


@pytest.mark.parametrize("own_alpha", [False, True])
def test_grcc_gives_the_definitions_to_a_node_and_a_variable_moves_alpha(dscfq, tmp_path, own_alpha):
    """A node's own Alpha that is a variable at 0.04 passes the canvas, but must not be ignored."""
    node = {"policy_definition": "backoff", "resolver_definition": "splitting"}
    placed = [
        ("alpha", "variable", {"value": "0.04"}),
        ("backoff", "dscfq_dscfq_backoff", {"policy": "announced", "alpha": "alpha / 2", "adaptive": "True"}),
        ("splitting", "dscfq_pulse_splitting", {"branches": "5"}),
        ("node", "dscfq_dscfq_mac", node | ({"alpha": "alpha"} if own_alpha else {})),
    ]
    states = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}
    flowgraph = {
        "options": {"parameters": {"id": "defined", "generate_options": "no_gui"}, "states": states},
        "blocks": [{"name": n, "id": kind, "parameters": p, "states": states} for n, kind, p in placed],
        "connections": [["node", "bursts", "node", "events"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "defined.grc").write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    result = dscfq("grc", "--compile", tmp_path / "defined.grc", "--out", tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    ran = subprocess.run(
        [sys.executable, "-c", RUN_COMPILED], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    if own_alpha:
        assert "alpha is given twice" in ran.stderr
    else:
        assert ran.stdout.splitlines() == ["announced 0.02 True 5", "0.125"], ran.stderr


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("transceiver", "name", "broadcast"),
        ("transceiver", "to", "alice"),
        ("transceiver", "data_rate_mbps", 11),
        ("energy_detector", "threshold_db", 0),
        ("loopback_radio", "address", "5555"),
        ("loopback_radio", "start_s", -1),
    ],
)
def test_a_bad_parameter_shows_on_the_canvas(place, kind, key, value):
    assert any(key in text for text in complaints(place(kind, **{key: value})))


@pytest.mark.parametrize("name", ["it's", 'a "b"', "back\\slash", "${x}", "7", "café", "02:00:00:00:00:01"])
def test_names_stay_text(place, name):
    assert build(place("dscfq_mac", name=name)).settings.name == name


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("transceiver", ["weight", "data_rate_mbps", "alpha", "threshold_db"]),
        ("dscfq_mac", ["weight", "data_rate_mbps", "alpha"]),
        ("energy_detector", ["threshold_db"]),
    ],
)
def test_callbacks_name_real_setters(place, kind, keys):
    block = place(kind, **dict.fromkeys(keys, 5))
    assert block.get_callbacks() == [f"self.block.set_{key}(5)" for key in keys]
    assert all(callable(getattr(getattr(blocks, kind), f"set_{key}")) for key in keys)


def test_only_the_ports_that_a_node_can_do_without_are_optional(place):
    def required(kind):
        block = place(kind)
        return [port.name for port in block.sinks + block.sources if not port.optional]

    assert required("transceiver") == ["rx", "tx"]
    assert required("dscfq_mac") == ["events", "bursts"]
    assert required("loopback_radio") == ["tx"]  # a jammer has no more
    assert required("ofdm_receiver") == ["in"]
