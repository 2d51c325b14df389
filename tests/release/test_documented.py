"""Programs that follow the user docs of commit 466c2bd still run.

documented/ holds the code of its README, guides, reference pages, public docstrings and family
recipe. Simulations are left out, and so are assertions on the default's answers and wording.
"""

import argparse
import doctest
import inspect
import json
import pkgutil
import subprocess
import sys
from annotationlib import Format
from pathlib import Path

import pytest

from cpdiv.interface.cli import build_parser

DOCUMENTED = Path(__file__).parent / "documented"
INTERFACE = json.loads((DOCUMENTED / "interface.json").read_bytes())
RECIPE = DOCUMENTED / "contributing.txt"
PROGRAMS = sorted(set(DOCUMENTED.glob("*.txt")) - {RECIPE})
pytestmark = pytest.mark.filterwarnings(
    "ignore::cpdiv.CpdivWarning", "ignore:More than 20 figures:RuntimeWarning"
)


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_documented_program_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(path.read_text(encoding="utf-8"), path, "exec"), {"__name__": "__main__"})


def test_family_recipe_runs():
    # A separate process, because defining a model registers its name.
    process = subprocess.run([sys.executable, RECIPE], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr


def test_docstring_examples_of_the_papers_print_the_same():
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    path = str(DOCUMENTED / "docstrings.doctest")
    results = doctest.testfile(path, False, optionflags=flags, encoding="utf-8", verbose=False)
    assert results.attempted > 100 and results.failed == 0


def test_public_names_keep_their_parameters():
    missing = []
    for name, expected in INTERFACE["names"].items():
        value = pkgutil.resolve_name(name)
        if expected:
            parameters = inspect.signature(value, annotation_format=Format.STRING).parameters
            missing += [f"{name}({key}=)" for key in expected if key not in parameters]
    assert missing == []


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_command_keeps_its_flags(command):
    actions = build_parser()._actions
    (commands,) = (action for action in actions if isinstance(action, argparse._SubParsersAction))
    flags = {
        flag for action in commands.choices[command]._actions for flag in action.option_strings
    }
    assert set(INTERFACE["flags"][command]) <= flags
