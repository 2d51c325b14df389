"""Clear the notebooks' outputs and export them to cpdiv/. Only files that change are touched.

An untouched module keeps its compiled kernels, and does not make `make` run notebooks again.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
KERNEL = {"display_name": "python3", "language": "python", "name": "python3"}


def notebooks(root: Path) -> list[Path]:
    """The notebooks of the book in `root`, without Jupyter's checkpoints."""
    return sorted(path for path in root.glob("nbs/**/*.ipynb") if path.parent.name[0] != ".")


def cleaned(notebook: dict[str, Any]) -> dict[str, Any]:
    """`notebook` as it is committed: no outputs, and no metadata but its kernel and the tags."""
    cells = []
    for cell in notebook["cells"]:
        tags = cell["metadata"].get("tags")
        not_run = {"outputs": [], "execution_count": None} if cell["cell_type"] == "code" else {}
        cells.append({**cell, **not_run, "metadata": {"tags": tags} if tags else {}})
    return {**notebook, "cells": cells, "metadata": {"kernelspec": KERNEL}}


def clean(root: Path) -> None:
    """Rewrite each notebook in `root` that is not clean."""
    for path in notebooks(root):
        notebook = json.loads(path.read_bytes())
        if (wanted := cleaned(notebook)) != notebook:
            text = json.dumps(wanted, indent=1, sort_keys=True, ensure_ascii=False)
            path.write_text(text + "\n", encoding="utf-8")
            print(f"cleaned {path.relative_to(root)}")


def modules(root: Path) -> dict[Path, str]:
    """The text of each module of the package in `root`, by its relative path."""
    return {
        path.relative_to(root): path.read_text(encoding="utf-8")
        for path in (root / "cpdiv").rglob("*.py")
        if path.name != "_modidx.py"
    }


def exported(root: Path) -> dict[Path, str]:
    """The modules that the notebooks in `root` export into an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(root / "nbs", Path(folder, "nbs"), ignore=shutil.ignore_patterns(".*"))
        for name in ("pyproject.toml", "settings.ini"):
            shutil.copy(root / name, folder)
        subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=folder, check=True)
        return modules(Path(folder))


def export(root: Path) -> None:
    """Bring the package in `root` up to date with its notebooks."""
    wanted, present = exported(root), modules(root)
    for name in present.keys() - wanted.keys():
        (root / name).unlink()
        print(f"removed {name}")
    for name, text in wanted.items():
        if text != present.get(name):
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text, encoding="utf-8")
            print(f"wrote {name}")


if __name__ == "__main__":
    clean(ROOT)
    export(ROOT)
