"""Renumber the notebooks, and mend every link to them: move.py [OLD NEW].

A chapter's number is the prefix of its file. To put a chapter after `04_mean`, name it `04z_...`
and run this with no arguments. With two paths, it first moves the notebook OLD to NEW.
Run `make export` afterwards, since each module names its notebook.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from export import ROOT, notebooks

LINK = re.compile(r"(?<=\]\()(?!\w+:)[\w./-]+\.\w+(?=[)#])")
MENTIONS = ("*.md", "nbs/_site/*.py", "tests/**/*.py", "benchmarks/*.py")


def renumbered(root: Path) -> dict[Path, Path]:
    """The new path of each notebook whose prefix is not its place in its part."""
    wanted = {
        path: path.with_name(f"{place:02}_{path.name.partition('_')[2]}")
        for part in root.glob("nbs/[0-9]_*")
        for place, path in enumerate(sorted(part.glob("*.ipynb")))
    }
    return {old: new for old, new in wanted.items() if old != new}


def get_book_name(notebook: Path) -> str:
    """Return the path of `notebook` within nbs/, without its suffix."""
    return notebook.with_suffix("").as_posix().rpartition("/nbs/")[2]


def mended(text: str, path: Path, moves: Mapping[Path, Path]) -> str:
    """The text of the file at `path`, with its links as they must be after the moves."""
    folder = moves.get(path, path).parent

    def link(found: re.Match[str]) -> str:
        target = Path(os.path.normpath(path.parent / found[0]))
        if target not in moves and not (path in moves and target.exists()):
            return found[0]
        return Path(os.path.relpath(moves.get(target, target), folder)).as_posix()

    if path.suffix != ".py":
        return LINK.sub(link, text)
    # Code names a notebook by its path within nbs/, with any suffix or none.
    names = {get_book_name(old): get_book_name(new) for old, new in moves.items()}
    pattern = "|".join(map(re.escape, names)) or "(?!)"
    return re.sub(rf"\b(?:{pattern})(?![\w/])", lambda found: names[found[0]], text)


def move(root: Path, moves: Mapping[Path, Path]) -> None:
    """Move these notebooks, all at once, since one may take the old name of another."""
    for old, new in moves.items():
        if not old.is_file() or (new.exists() and new not in moves):
            sys.exit(f"Cannot move {old} to {new}: the first must exist, and the second must not.")
    paths = [*notebooks(root), *(path for pattern in MENTIONS for path in root.glob(pattern))]
    texts = {path: path.read_text(encoding="utf-8") for path in paths}
    wanted = {moves.get(path, path): mended(text, path, moves) for path, text in texts.items()}
    for path, text in wanted.items():
        if text != texts.get(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
    for path in texts.keys() - wanted.keys():
        path.unlink()
    for old, new in sorted(moves.items()):
        print(f"{old.relative_to(root)} -> {new.relative_to(root)}")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        move(ROOT, {Path(sys.argv[1]).resolve(): Path(sys.argv[2]).resolve()})
    elif len(sys.argv) > 1:
        sys.exit(__doc__)
    move(ROOT, renumbered(ROOT))
