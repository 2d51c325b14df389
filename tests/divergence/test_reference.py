"""The pages on the two papers name only code and tests that exist; test_links checks the links."""

import json
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

HERE = Path(__file__).parent
PAGES = HERE.parents[1] / "nbs" / "reference"


@pytest.mark.parametrize("paper", ["michalek", "touboul"])
def test_the_page_points_at_what_exists(paper):
    cells = json.loads((PAGES / f"{paper}.ipynb").read_bytes())["cells"]
    text = "\n".join("".join(cell["source"]) for cell in cells)
    tests = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("test_*.py"))
    names = re.findall(r"`([\w.]+)`", "\n".join(re.findall(r"(?m)^\|.*", text)))
    assert names
    for name in names:
        if name.startswith("test_"):
            assert f"def {name}(" in tests
        else:
            assert resolve_name(name if name.startswith("cpdiv") else f"cpdiv.divergence.{name}")
