"""The book's links lead somewhere. This reads only the sources, so it needs no built site."""

import json
import re
from functools import cache
from pathlib import Path

from export import notebooks

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *notebooks(ROOT)]
CODE_OR_MATH = re.compile(r"```.*?```|`[^`\n]*`|\$\$.*?\$\$|\$[^$]*\$", re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)")


@cache
def paragraphs(path):
    if path.suffix == ".md":
        return [path.read_text(encoding="utf-8")]
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]


def anchors(path):
    """The names that the site gives to the headings of a page."""
    headings = re.findall(r"(?m)^#{1,3} (.*)", "\n".join(paragraphs(path)))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead_links(path):
    for text in paragraphs(path):
        for file, anchor in LINK.findall(CODE_OR_MATH.sub("", text)):
            target = path.parent / file if file else path
            if not target.is_file():
                yield file
            elif anchor and anchor not in anchors(target):
                yield f"{file}#{anchor}"


def test_every_link_leads_to_a_file_and_a_heading():
    dead = [f"{path.relative_to(ROOT)}: {link}" for path in PAGES for link in dead_links(path)]
    assert not dead, "\n".join(["These links lead nowhere.", *dead])


def test_every_notebook_opens_with_a_title_and_a_line_about_it():
    pages = [path for path in notebooks(ROOT) if path.parent.name != "assignments"]
    assert [path.name for path in pages if not re.match(r"# .+\n+> ", paragraphs(path)[0])] == []


def test_a_dead_link_would_be_seen(tmp_path):
    (tmp_path / "there.md").write_text("# There\n\n## The `mean`, again\n")
    links = "[a](there.md#the-mean-again) [b](there.md#the-median) [c](gone.md) $E[X](t)$ [d](#up)"
    (page := tmp_path / "here.md").write_text(links)
    assert list(dead_links(page)) == ["there.md#the-median", "gone.md", "#up"]
