"""Lint, and run the notebooks and tests nearest to the edits since a commit: quick.py BASE.

The edited notebooks always run. The tests that mention them run for the rest of about a minute,
quickest first. `make check test` remains the full check.
"""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MINUTE = 60
LEAST_FOR_TESTS = 15  # seconds, even where the notebooks had to compile
MOST_READERS = 8  # unedited notebooks; a module of the core has a hundred that import it


def run(*arguments: object) -> int:
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT).returncode


def edited_since(base: str) -> list[Path]:
    """The files that differ from the commit `base`, committed or not, and still exist."""
    listed = b"".join(
        subprocess.run(["git", *query, "-z"], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        for query in (("diff", "--name-only", base), ("ls-files", "-o", "--exclude-standard"))
    )
    return sorted({Path(name) for name in listed.decode().split("\0") if (ROOT / name).is_file()})


def exports(notebook: Path) -> tuple[set[str], set[str]]:
    """The modules that `notebook` feeds, and the public names that it defines for them."""
    cells = ["".join(cell["source"]) for cell in json.loads(notebook.read_bytes())["cells"]]
    code = "\n".join(cell for cell in cells if re.match(r"#\| *(export|default_exp)", cell))
    modules = re.findall(r"(?m)^#\| *(?:default_exp|exporti?) +([\w.]+)", code)
    names = re.findall(r"(?m)^(?:def|class) ([^\W_]\w*)", code)
    return {f"cpdiv.{module}".removesuffix(".__init__") for module in modules}, set(names)


def mentioning(words: set[str], paths: list[Path]) -> list[Path]:
    """Those of `paths` whose text has any of `words`, those with the most mentions first."""
    pattern = re.compile(rf"\b(?:{'|'.join(map(re.escape, words))})\b")
    counts = {path: len(pattern.findall(path.read_text("utf-8"))) for path in paths if words}
    return sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True)


def touched(root: Path, edited: list[Path]) -> tuple[list[Path], list[Path]]:
    """The notebooks and the test files to run after these files of `root` were edited."""
    notebooks = [root / path for path in edited if path.suffix == ".ipynb"]
    modules, names = set[str](), set[str]()
    for fed, defined in map(exports, notebooks):
        modules |= fed
        names |= defined
    book = [path for path in sorted(root.glob("nbs/**/*.ipynb")) if path.parent.name[0] != "."]
    readers = [path for path in mentioning(modules, book) if path not in notebooks]
    suite = sorted(root.glob("tests/**/test_*.py"))
    parts = {module.split(".")[1] for module in modules if "." in module}
    tests = [path for path in suite if path.relative_to(root) in edited]
    tests += mentioning(modules | names | {path.name for path in edited}, suite)
    tests += [path for path in suite if path.parent.name in parts]
    return notebooks + readers[:MOST_READERS], list(dict.fromkeys(tests))


def quick(base: str) -> bool:
    """Whether everything that was run passes."""
    started = time.monotonic()
    notebooks, tests = touched(ROOT, edited_since(base))
    statuses = [run("-m", "ruff", "check", "-q", "."), run("-m", "ruff", "format", "-q", "--check")]
    if notebooks:
        names = [path.relative_to(ROOT / "nbs") for path in notebooks]
        statuses.append(run("nbs/_site/execute.py", "nbs", "build/quick", *names))
    if tests:
        seconds = max(MINUTE - (time.monotonic() - started), LEAST_FOR_TESTS)
        statuses.append(run("-m", "pytest", "-q", f"--seconds={seconds:.0f}", *tests))
    if not notebooks and not tests:
        print(f"No notebook or test is touched by the edits since {base}.")
    return not any(statuses)


if __name__ == "__main__":
    sys.exit(not quick(sys.argv[1]))
