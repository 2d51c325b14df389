"""The reference page names every result of the paper, and only calls and tests that exist."""

import json
import re
from importlib import import_module
from pathlib import Path

from cpdiv import switching

HERE = Path(__file__).parent
PAGE = json.loads((HERE.parents[1] / "nbs/reference/bosq_blanke.ipynb").read_bytes())
LINES = [line for cell in PAGE["cells"] for line in cell["source"]]
ROWS = [line.split("|")[1:-1] for line in LINES if line.startswith("| ")][1:]
RESULTS_IN_SECTION = {2: 11, 3: 7, 4: 4, 5: 3, 6: 3, 7: 6}


def found(pattern, column):
    return {name for row in ROWS for name in re.findall(pattern, row[column])}


def test_every_numbered_result_has_a_row():
    sections = RESULTS_IN_SECTION.items()
    numbers = {f"{section}.{i + 1}" for section, count in sections for i in range(count)}
    assert found(r"\d\.\d+", 0) == numbers


def test_its_calls_and_tests_exist():
    source = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("test_*.py"))
    assert found(r"`(\w+)`", 3) <= set(switching.__all__)
    for module, name in found(r"`(\w+)\.(\w+)`", 3):
        assert hasattr(import_module(f"cpdiv.switching.{module}"), name)
    assert found(r"`(\w+)`", 4) <= set(re.findall(r"def test_(\w+)", source))
