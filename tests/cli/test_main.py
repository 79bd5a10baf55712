import os
import signal
import subprocess
import sys
import textwrap
from importlib.metadata import version

import pytest

PROGRAM = """
import os, signal, sys, types
from dscfq.cli import main
from dscfq.errors import InputError, RunError

def command():
{body}

sys.modules["dscfq.cli.trial"] = types.SimpleNamespace(command=command)
main.COMMANDS = ("trial",)
main.main()
"""


def run_command(body, stdout=subprocess.PIPE):
    """Runs the program with one command, whose code is `body`."""
    code = PROGRAM.format(body=textwrap.indent(textwrap.dedent(body), "    "))
    return subprocess.run(
        [sys.executable, "-c", code, "trial"], stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=60
    )


def test_version(dscfq):
    assert dscfq("--version").stdout == f"dscfq {version('gr-dscfq')}\n"


def test_help_loads_nothing_heavy(dscfq):
    result = dscfq("--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "decode" in result.stdout
    assert "typer" in loaded
    assert not loaded & {"gnuradio", "pmt", "numba", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        ("raise InputError('[radio] has no key [/bold] :smile:')", 2, "[radio] has no key [/bold] :smile:"),
        ("raise RunError('the channel stopped')", 1, "the channel stopped"),
        ("open('/dev/null/x')", 1, "/dev/null/x: Not a directory"),
        ("r, w = os.pipe(); os.close(r); os.write(w, b'x')", 1, "Broken pipe"),
    ],
)
def test_an_error_is_one_plain_line(body, status, message):
    result = run_command(body)
    assert (result.returncode, result.stdout, result.stderr) == (status, "", f"dscfq: {message}\n")


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_and_its_echo_let_the_clean_up_finish(name, status):
    result = run_command(f"""
        main._REPEAT_S = 60
        try:
            signal.raise_signal(signal.{name})
            print("went on")
        finally:
            signal.raise_signal(signal.{name})
            print("cleaned up")
    """)
    assert (result.returncode, result.stdout, result.stderr) == (status, "cleaned up\n", "")


def test_a_signal_that_falls_in_a_finaliser_is_not_lost():
    result = run_command("""
        class Unlucky:
            def __del__(self):
                signal.raise_signal(signal.SIGTERM)
        Unlucky()
        while True:
            signal.pause()
    """)
    assert (result.returncode, result.stderr) == (143, "")


def test_sigterm_ends_a_forked_child_at_once():
    result = run_command("""
        if os.fork() == 0:
            signal.raise_signal(signal.SIGTERM)
            os._exit(0)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """)
    assert int(result.stdout) == -signal.SIGTERM


def test_a_reader_that_leaves_is_no_error_to_report():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed:
        result = run_command("print('frame')", stdout=closed)
    assert (result.returncode, result.stderr) == (141, "")


def test_output_that_cannot_be_stored_fails_the_run():
    with open("/dev/full", "w") as full:
        result = run_command("print('frame')", stdout=full)
    assert (result.returncode, result.stderr) == (1, "dscfq: No space left on device\n")


@pytest.mark.parametrize(
    "variables",
    [
        {"PYTHONIOENCODING": "ascii"},
        {"PYTHONIOENCODING": "latin-1"},
        {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    ],
    ids=["ascii", "latin-1", "C"],
)
def test_output_that_cannot_encode_alpha_spells_it_out(variables):
    code = (
        "import sys\n"
        "from dscfq.cli import main\n"
        "for sys.argv[1:] in [[name, '--help'] for name in main.COMMANDS]:\n"
        "    try: main.main()\n"
        "    except SystemExit as end: assert not end.code\n"
        "print('\\u03b1 \\u2212 \\u4e2d')"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, **variables}, capture_output=True, timeout=60
    )
    assert (result.returncode, result.stderr) == (0, b"")
    assert result.stdout.endswith(b"\nalpha - \\u4e2d\n")
