"""The README and the tutorial, followed from top to bottom in a scratch folder.

A block's language says what a reader does with it:

    sh      types each line
    bash    types it into a root shell, which stays open for the page's later `bash` blocks
    python  saves it, if the paragraph before says "Save ... as `NAME`", and otherwise runs it
    toml    saves it likewise
    text    finds its lines, in order, in what the block before printed; "..." stands for anything
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field

import pytest

from manual import ROOT, Page, read
from netns import SEALED, require

NOT_RUN = {
    r"--radio\b|dscfq\.Radio\(|(usrp|hackrf)_node|run (survey|calibrate)\b": "needs a radio",
    r"^\./run test\b": "is this suite",
    r"^git clone |^cd gr-dscfq$": "fetches the checkout, for which the scratch folder stands",
}
REWRITTEN = {
    # The editor waits for a person, so the flowgraph is compiled instead. tests/flowgraphs runs it.
    r"^\./run grc (\S+\.grc)": r"./run grc --compile \1 --out build",
    # The paper's 2000 packets take half a minute with samples.
    r"^\./run emulate (flowgraphs/paper\.toml)": (
        r"sed 's/^packets = .*/packets = 20/' \1 >short.toml && ./run emulate short.toml"
    ),
}
RUN_ONCE = {"./run demo": None}
"""Both pages show this command, which is slow and leaves no file. Its output is kept here for the second."""


@dataclass
class Step:
    commands: list
    as_root: bool = False
    shown: list = field(default_factory=list)


def typed(text):
    """The commands of a `sh` block that are run, without their comments."""
    for line in text.replace("\\\n", " ").splitlines():
        command = re.sub(r"(^|\s+)#.*", "", line)
        if command and not any(re.search(rule, command) for rule in NOT_RUN):
            for rule, replacement in REWRITTEN.items():
                command = re.sub(rule, replacement, command)
            yield command


def steps_of(page):
    steps = []
    for block in page.blocks:
        saved = re.search(r"Save\s+\w+\s+as\s+`([\w.]+)`", block.lead)
        if block.language == "text":
            steps[-1].shown += filter(str.strip, block.text.splitlines())
        elif block.language == "sh":
            steps.append(Step(list(typed(block.text))))
        elif any(re.search(rule, block.text) for rule in NOT_RUN):
            steps.append(Step([]))
        elif block.language == "bash":
            if not (steps and steps[-1].as_root):
                steps.append(Step([""], as_root=True))
            steps[-1].commands[0] += block.text
        elif saved:
            steps.append(Step([f"printf %s {shlex.quote(block.text)} >{saved[1]}"]))
        else:
            assert block.language == "python", f"nothing says what to do with this block:\n{block.text}"
            steps.append(Step([f".venv/bin/python -c {shlex.quote(block.text)}"]))
    return steps


def not_printed(shown, output):
    """The first shown line that the output lacks. The widths of columns do not count."""
    lines = (" ".join(line.split()) for line in output.splitlines())
    for line in shown:
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        if not any(re.fullmatch(pattern, printed) for printed in lines):
            return line
    return None


@pytest.fixture
def checkout(tmp_path_factory):
    """What a reader has once `./run` has set up, with this Python in place of the venv's."""
    folder = tmp_path_factory.mktemp("reader")  # short, since it is part of a socket's name
    shutil.copytree(ROOT / "flowgraphs", folder / "flowgraphs")
    (folder / ".venv" / "bin").mkdir(parents=True)
    for name, arguments in (("run", "-m dscfq"), (".venv/bin/python", "")):
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (folder / name).chmod(0o755)
    return folder


def output_of(command, folder, prefix=()):
    if RUN_ONCE.get(command):
        return RUN_ONCE[command]
    env = os.environ | {"LC_ALL": "C.UTF-8", "COLUMNS": "120"}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "encoding": "utf-8", "timeout": 240}
    result = subprocess.run([*prefix, "bash", "-ec", command], cwd=folder, env=env, **options)
    assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"
    if command in RUN_ONCE:
        RUN_ONCE[command] = result.stdout
    return result.stdout


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_what_any_user_types(name, checkout):
    steps = [step for step in steps_of(read(name)) if not step.as_root]
    assert any(step.shown for step in steps)
    for step in steps:
        output = "".join(output_of(command, checkout) for command in step.commands)
        assert not_printed(step.shown, output) is None, output


def test_what_root_types(checkout):
    require("ping", tap=True)
    steps = [step for name in ("README.md", "docs/tutorial.md") for step in steps_of(read(name))]
    [step] = [step for step in steps if step.as_root]
    private_names = "mkdir -p /run/netns; mount -t tmpfs none /run/netns\n"
    output = output_of(private_names + step.commands[0], checkout, SEALED)
    assert step.shown and not_printed(step.shown, output) is None, output


def test_a_wrong_figure_and_an_unknown_block_are_found():
    assert not_printed(["a  1", "c ..."], "a 1\nb 2\nc 3") is None
    assert not_printed(["a 1"], "a 10") == "a 1"
    assert not_printed(["b 2", "a 1"], "a 1\nb 2") == "a 1"
    with pytest.raises(AssertionError, match="nothing says"):
        steps_of(Page("Try:\n\n```\n./run demo\n```"))
