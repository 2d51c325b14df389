"""Write the site's pages to build/pages, from the notebooks that `make notebooks` has run.

The pages keep the paths of their sources, so a relative link works in Jupyter and on the site.
"""

import ast
import re
import shutil
import sys
from itertools import dropwhile, groupby, takewhile
from pathlib import Path

import nbformat
from api import api_pages
from nbformat.v4 import new_code_cell, new_markdown_cell
from outputs import foreign_warnings, tidy

from cpdiv.interface.course import (
    as_text,
    copies,
    directives,
    for_reading,
    numbers,
    tags,
    with_number,
)

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "build/pages"
PICTURES = PAGES / "_generated/frames"  # Sphinx copies this folder into _static
PAPERS = ("bosq_blanke", "michalek", "touboul")
INTERNALS = Path("src/index.ipynb")
FOLD = "hide-input"
SCREEN = 45  # lines
REFERENCE = (
    *("glossary", "notation", "command", "reading_files", "formats", "limits"),
    *("calibration", "auto", "peers", "speed", *PAPERS, "bibliography", "*"),
)
CONTENTS = {
    "Start": ["nbs/guides/00_*", "nbs/reading", "nbs/teaching", "nbs/project", "CHANGELOG"],
    "Guides": ["nbs/guides/*", "nbs/datasets"],
    "The book": ["nbs/[1-9]_*/00_index"],
    "Reference": ["api/index", *(f"nbs/reference/{name}" for name in REFERENCE)],
    "Internals": ["CONTRIBUTING", "nbs/src/index"],
}


def toctree(entries, *options):
    return "\n".join(["", "```{toctree}", ":titlesonly:", *options, "", *entries, "```", ""])


def front_page():
    """The README, and the table of contents for the sidebar."""
    text, listed = (ROOT / "README.md").read_text(encoding="utf-8"), []
    for caption, patterns in CONTENTS.items():
        paths = [path for pattern in patterns for path in sorted(PAGES.glob(pattern + ".*"))]
        paths = [path for path in dict.fromkeys(paths) if path not in listed]
        listed += paths
        names = [path.relative_to(PAGES).with_suffix("").as_posix() for path in paths]
        text += toctree(names, ":hidden:", f":caption: {caption}")
    return text


def shown_cells(name):
    """The cells of an executed notebook that a reader sees, with tidy outputs."""
    cells = []
    for cell in nbformat.read(ROOT / "build/executed" / name, as_version=4).cells:
        exported = bool(directives(cell) & {"export", "exporti"})
        if (copy := for_reading(cell)) is None or (exported and name.name == "00_index.ipynb"):
            continue
        copy = nbformat.from_dict(copy)
        if exported:
            copy.metadata.tags = [*tags(cell), "exported"]
        cells += tidy(copy, PICTURES, "../" * len(name.parts) + "_static/frames")
    return cells


def is_import(statement):
    if isinstance(statement, ast.If):  # imports for the type checker
        return all(map(is_import, statement.body))
    return isinstance(statement, ast.Import | ast.ImportFrom)


def fold_of(cell, *, chapter):
    """The class and the summary of the fold that `cell` goes behind, if any."""
    if {"solution", "check"} & {*tags(cell)}:
        return "solution", "Solution"
    if cell.cell_type != "code" or cell.outputs or not (chapter or FOLD in tags(cell)):
        return None
    statements = ast.parse(cell.source).body
    if all(map(is_import, statements)):
        return "code", "Imports"
    lines = cell.source.count("\n") + 1
    names = [node.name for node in statements if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    if "exported" in tags(cell) and names and (lines > SCREEN or FOLD in tags(cell)):
        names = [name for name in names if not name.startswith("_")] or names
        return "code", f"{lines} lines of the library: <code>{', '.join(names)}</code>"
    return ("code", "Code") if FOLD in tags(cell) else None


def outputs_apart(cells):
    """`cells`, with the outputs of each that is tagged to fold in a cell of their own."""
    for cell in cells:
        if FOLD in tags(cell) and cell.get("outputs") and "solution" not in tags(cell):
            yield new_code_cell(cell.source, metadata={"tags": tags(cell)})
            shown = {**cell.metadata, "tags": ["remove-input"]}
            # MyST drops a cell that has no source, with its outputs.
            yield new_code_cell(cell.source, outputs=cell.outputs, metadata=shown)
        else:
            yield cell


def folded(cells, *, chapter):
    """Fold solutions and tagged code, and in a chapter also imports and long library code."""
    for fold, run in groupby(outputs_apart(cells), lambda cell: fold_of(cell, chapter=chapter)):
        if fold:
            yield new_markdown_cell('<details class="{}"><summary>{}</summary>'.format(*fold))
        for cell in run:
            untagged = {**cell.metadata, "tags": [tag for tag in tags(cell) if tag != FOLD]}
            yield nbformat.from_dict({**cell, "metadata": untagged})  # or MyST would fold it again
        if fold:
            yield new_markdown_cell("</details>")


def corrections(paper):
    """The section on corrections of a paper's page, under that page's title."""
    cells = shown_cells(Path("reference", f"{paper}.ipynb"))
    pieces = []
    for cell in cells:
        if cell.cell_type == "markdown":
            pieces += map(new_markdown_cell, re.split(r"(?m)^(?=## )", cell.source))
        else:
            pieces.append(cell)
    section = list(dropwhile(lambda cell: not cell.source.startswith("## Corrections"), pieces))
    if not section:
        sys.exit(f"nbs/reference/{paper}.ipynb has no section '## Corrections'.")
    title = cells[0].source.splitlines()[0]
    section[0].source = f"#{title}\n" + section[0].source.partition("\n")[2]
    return [section[0], *takewhile(lambda cell: not cell.source.startswith("## "), section[1:])]


def download(name):
    """Write the reader's copy of a notebook, and return the cell that offers it."""
    (notebook,) = copies([name.as_posix()]).values()
    (path := PAGES / "_downloads" / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(as_text(notebook), encoding="utf-8")
    code = "\n".join(cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code")
    place = ""
    if re.search(r"[\"']\.\./", code):
        place = f" It reads files of the repository, so put it in `nbs/{name.parent}` of a clone."
    return new_markdown_cell(
        f"```{{container}} run no-search\n"
        f"{{download}}`Download this notebook </_downloads/{name}>`. "
        "To run it, {doc}`install cpdiv </index>`, then `pip install jupyterlab` and "
        f"`jupyter lab {name.name}`.{place}\n```"
    )


def page(name):
    first, *cells = map(nbformat.from_dict, with_number(name.as_posix(), shown_cells(name)))
    heading, rest = re.match(r"(.*\n*(?:>.*\n?)*)((?s:.*))", first.source).groups()
    cells = [new_markdown_cell(heading), download(name), new_markdown_cell(rest), *cells]
    is_chapter = name.as_posix() in numbers()
    if name == INTERNALS:  # it has a list of its own
        cells.append(new_markdown_cell(toctree(["**"], ":glob:", ":hidden:")))
    elif name.name == "00_index.ipynb":
        heading = "## Chapters\n" if is_chapter else "## Notebooks\n"
        cells.append(new_markdown_cell(heading + toctree(["*"], ":glob:")))
    if name == Path("reference/corrections.ipynb"):
        cells += [cell for paper in PAPERS for cell in corrections(paper)]
    language = {"name": "python", "pygments_lexer": "ipython3", "file_extension": ".py"}
    cells = list(folded(cells, chapter=is_chapter))
    return nbformat.v4.new_notebook(cells=cells, metadata={"language_info": language})


def main():
    # Whatever a page may link to comes along.
    unwanted = shutil.ignore_patterns("_*", ".*", "assignments")  # those hold their solutions
    for folder in ("nbs", "benchmarks", "tests"):
        shutil.copytree(ROOT / folder, PAGES / folder, ignore=unwanted, dirs_exist_ok=True)
    for file in (
        "CHANGELOG.md",
        "CONTRIBUTING.md",
        "LICENSE",
        "Makefile",
        "settings.ini",
        "constraints.txt",
    ):
        shutil.copy(ROOT / file, PAGES)
    PICTURES.mkdir(parents=True, exist_ok=True)
    warned = []
    for path in sorted(PAGES.glob("nbs/**/*.ipynb")):
        name = path.relative_to(PAGES / "nbs")
        notebook = page(name)
        warned += [f"nbs/{name}: {warning}" for warning in foreign_warnings(notebook.cells)]
        nbformat.write(notebook, path)
    (PAGES / "api").mkdir(exist_ok=True)
    for name, text in api_pages():
        (PAGES / "api" / name).write_text(text, encoding="utf-8")
    (PAGES / "index.md").write_text(front_page(), encoding="utf-8")
    sys.exit("\n".join(warned) or None)


if __name__ == "__main__":
    main()
