"""The README's examples run, print what it says they print, and its figures are measured."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cpdiv.core.limits import POINTS
from cpdiv.interface.cli import build_parser

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", README, re.DOTALL | re.MULTILINE)
LINES = [line for language, text in BLOCKS if language == "bash" for line in text.splitlines()]
COMMANDS = [words for line in LINES if (words := shlex.split(line, comments=True))]


def test_the_python_runs_and_prints_the_text_that_follows_it(tmp_path):
    code = "\n".join(text for language, text in BLOCKS if language == "python")
    assert "cpdiv.detect" in code
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0 and "Warning" not in run.stderr, run.stderr
    printed = " ".join(run.stdout.split())
    for (before, _), (language, text) in zip(BLOCKS, BLOCKS[1:], strict=False):
        if (before, language) == ("python", "text"):
            for line in set(text.splitlines()) - {"…", "..."}:
                assert " ".join(line.split()) in printed


def test_the_make_targets_exist():
    targets = {words[1] for words in COMMANDS if words[0] == "make"}
    offered = set(re.findall(r"^(\w+):.*## ", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert {"demo", "test"} <= targets <= offered


@pytest.mark.parametrize("words", [w for w in COMMANDS if Path(w[0]).name == "cpdiv"], ids=" ".join)
def test_the_commands_are_understood(words):
    assert callable(build_parser().parse_args(words[1:]).run)


def test_the_links_lead_to_files():
    links = re.findall(r"\]\((?!\w+:|#)([^)#]+)", README)
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_the_figures_are_those_measured():
    command = [sys.executable, ROOT / "tools" / "readme_figures.py", "--check"]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr


def test_the_size_limit_is_the_enforced_one():
    assert f"at most {POINTS.most // 10**6} million values" in " ".join(README.split())
