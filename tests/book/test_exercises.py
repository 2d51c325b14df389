"""Every derivation has exercises, every exercise a solution, and every answer a check."""

import json
import re
from pathlib import Path

import pytest
from export import notebooks

from cpdiv.interface.course import tags

BOOK = Path(__file__).parents[2] / "nbs"
CELLS = {
    path.relative_to(BOOK).as_posix(): json.loads(path.read_bytes())["cells"]
    for path in notebooks(BOOK.parent)
    if path.parent.name != "assignments"
}


def text(cell):
    return "".join(cell["source"])


def derives(cells):
    """Whether the prose has a displayed equation, or numbered steps with mathematics in them."""
    prose = "\n".join(text(cell) for cell in cells if cell["cell_type"] == "markdown")
    return "$$" in prose or bool(re.search(r"^2\. .*\$", prose, re.MULTILINE))


def exercises(cells):
    """For each question, the tagged cells that follow it."""
    found = []
    for cell in cells:
        if {*tags(cell)} - {"hide-input"}:
            assert found, "a tagged cell comes before the first exercise"
            found[-1].append(cell)
        elif cell["cell_type"] == "markdown":
            found += [[] for _ in re.findall(r"^\*\*Exercise \d+", text(cell), re.MULTILINE)]
    return found


def test_each_chapter_that_derives_something_has_two_exercises():
    chapters = [name for name in CELLS if name[0].isdigit() and derives(CELLS[name])]
    assert len(chapters) > 20
    assert [name for name in chapters if len(exercises(CELLS[name])) < 2] == []


@pytest.mark.parametrize("name", [name for name in CELLS if exercises(CELLS[name])])
def test_each_exercise_is_whole(name):
    for number, cells in enumerate(exercises(CELLS[name]), 1):
        parts = " ".join(f"{tags(cell)[0]}:{cell['cell_type']}" for cell in cells) + " "
        assert "solution:markdown" in parts, f"exercise {number} has no solution in prose"
        if "exercise:code" in parts or "check" in parts:
            order = r"exercise:code (solution:\w+ )*solution:code (solution:\w+ )*check:code "
            assert re.match(order, parts), f"exercise {number} is: {parts}"
        for cell in cells:
            calls_check = bool(re.search(r"check_(answer|function)\(", text(cell)))
            assert ("check" in tags(cell)) == calls_check, f"exercise {number}"
