"""The Python names, files, commands and flags that the manual and the GRC definitions mention all exist."""

import functools
import inspect
import pkgutil
import re

import pytest
import typer
import yaml
from gnuradio import dscfq as alias

import dscfq
from dscfq.cli.main import _build_app
from manual import PAGES, ROOT, Page, read

DEFINITIONS = sorted(path.name for path in (ROOT / "grc").glob("*.block.yml"))
FOR_FLOWGRAPHS = {"docs/blocks.md", "docs/grc.md", "docs/settings.md", "docs/stages.md"}
"""On these pages `dscfq` is what `from gnuradio import dscfq` gives."""

DOTTED = re.compile(r"(?<![\w./-])dscfq(?:\.[A-Za-z_]\w*)+")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
COMMAND = re.compile(r"(?:^|\$ |/|exec \w+ |sudo |-m |\| )(?:dscfq|(?<=\./)run) +([a-z]+\b[^|;&#\n]*)", re.M)
PATH = re.compile(r"(?<![\w./~$-])(?:\.ci|docs|flowgraphs|gr-dscfq|grc|python|tests|{})/[\w./*-]*")

OTHER_PROGRAMS = {"--nthreads", "--nworkers", "--no-deps", "--system-site-packages", "--wheel-dir"}
"""Flags of Dask, pip and venv."""
NOT_IN_THE_TREE = ("results/", "tests/release/COMMIT")
"""A folder that a run writes, and a placeholder."""


def exists(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def unknown_names(text, package):
    """A name must be a module, or work as written: from `package`, or after an import that the text shows."""
    unknown = []
    for name in sorted(set(DOTTED.findall(text)) - {"dscfq.py"}):
        _, first, *_ = name.split(".")
        if not exists(f"{package.__name__}:{name.partition('.')[2]}") or first not in package.__all__:
            module = name.rpartition(".")[0]
            shown = module != "dscfq" and re.search(rf"import {re.escape(module)}\b(?!\.)", text)
            if not (exists(name) and (shown or inspect.ismodule(pkgutil.resolve_name(name)))):
                unknown.append(name)
    for module, names in re.findall(r"from (dscfq[\w.]*) import (\w+(?:, \w+)*)", text):
        unknown += [f"{module}.{name}" for name in names.split(", ") if not exists(f"{module}.{name}")]
    return unknown


def missing_paths(page):
    """A path starts at the top of the tree, or at the package's folder."""
    package = ROOT / "python" / "dscfq"
    folders = "|".join(path.parent.name for path in package.glob("*/__init__.py"))
    found = re.findall(PATH.pattern.format(folders), "\n".join(page.code))
    paths = {path.rstrip(".") for path in found if not path.startswith(NOT_IN_THE_TREE)}
    return sorted(path for path in paths if not any([*ROOT.glob(path), *package.glob(path)]))


@functools.cache
def commands():
    """Each command's flags."""
    program = typer.main.get_command(_build_app())
    return {
        name: {"--help", *(flag for option in command.params for flag in option.opts + option.secondary_opts)}
        for name, command in {"": program, **program.commands}.items()
    }


@functools.cache
def flags_of_scripts():
    """Those of pytest's hardware tests and of the examples. A flowgraph's are its Parameter blocks."""
    scripts = [ROOT / "tests" / "conftest.py", *(ROOT / "flowgraphs").glob("*.py")]
    flags = {flag for path in scripts for flag in FLAG.findall(path.read_text())}
    for path in (ROOT / "flowgraphs").glob("*.grc"):
        names = re.findall(r"- name: (\w+)\n  id: parameter\n", path.read_text())
        flags |= {"--" + name.replace("_", "-") for name in names}
    return flags


def unknown_commands_and_flags(page):
    """A flag after a command must be that command's. One that is named alone must be some program's."""
    unknown = []
    for line in COMMAND.findall("\n".join(page.code).replace("\\\n", " ")):
        name = line.split()[0]
        if name in commands():
            unknown += [f"{name} {flag}" for flag in FLAG.findall(line) if flag not in commands()[name]]
        elif name != "test":  # `./run test` is pytest
            unknown.append(name)
    known = OTHER_PROGRAMS.union(flags_of_scripts(), *commands().values())
    alone = [span for span in page.spans if span.startswith("--")]
    return unknown + [flag for span in alone for flag in FLAG.findall(span) if flag not in known]


@pytest.mark.parametrize("name", PAGES)
def test_python_names(name):
    assert unknown_names("\n".join(read(name).code), alias if name in FOR_FLOWGRAPHS else dscfq) == []


@pytest.mark.parametrize("name", PAGES)
def test_paths(name):
    assert missing_paths(read(name)) == []


@pytest.mark.parametrize("name", PAGES)
def test_commands_and_flags(name):
    assert unknown_commands_and_flags(read(name)) == []


@pytest.mark.parametrize("name", DEFINITIONS)
def test_what_a_grc_definition_mentions(name):
    text = yaml.load((ROOT / "grc" / name).read_text(), yaml.CSafeLoader)["documentation"]
    assert unknown_names(text, alias) == []
    assert set(FLAG.findall(text)) <= set().union(*commands().values())
    for page, anchor in re.findall(r"([\w-]+\.md)(?:#([\w-]+))?", text):
        assert anchor in {"", *read(f"docs/{page}").anchors}


def test_the_checks_find_what_is_wrong():
    names = "dscfq.Profile dscfq.Loopback dscfq.mac.timing dscfq.mac.timing.Profile dscfq.Gone"
    assert unknown_names(names, alias) == ["dscfq.Gone", "dscfq.Loopback", "dscfq.mac.timing.Profile"]
    assert unknown_names("import dscfq.grc_path; dscfq.grc_path.blocks_dir()", dscfq) == []
    assert unknown_names("from dscfq.errors import RunError, Gone", dscfq) == ["dscfq.errors.Gone"]
    page = Page("`mac/slots.py` `mac/gone.py` `tests/gone/` `./run demo --tap x` `dscfq gone` `--gone`")
    assert missing_paths(page) == ["mac/gone.py", "tests/gone/"]
    assert unknown_commands_and_flags(page) == ["demo --tap", "gone", "--gone"]
