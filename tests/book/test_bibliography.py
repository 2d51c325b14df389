"""Every citation has an entry in the bibliography, and every list of references links to it."""

import json
import re
import unicodedata
from pathlib import Path

import pytest
from export import notebooks

ROOT = Path(__file__).parents[2]
BIBLIOGRAPHY = ROOT / "nbs/reference/bibliography.ipynb"
YEAR = r"\((?:[12]\d{3}[a-z]?|n\.d\.)\)"
LINK = re.compile(r"\[([^\[\]]+)\]\([./\w]*bibliography\.ipynb#([^)]+)\)")


def read_prose(path):
    cells = json.loads(path.read_bytes())["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def make_anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


HEADINGS = re.findall(r"(?m)^### (.*)", read_prose(BIBLIOGRAPHY))


def find_invalid_citations(prose):
    """Yield each citation without an entry, and each listed reference that is not a link to one."""
    for text, anchor in LINK.findall(prose):
        if " ".join(text.split()) not in HEADINGS or anchor != make_anchor(" ".join(text.split())):
            yield text
    for citation in re.findall(rf"\b[A-Z][\w-]+(?: et al\.)? {YEAR}", LINK.sub("", prose)):
        if not any(heading.endswith(citation) for heading in HEADINGS):
            yield citation
    for section in re.findall(r"(?ms)^## References\n\n(.*?)(?=\n\n|\Z)", prose):
        items = re.findall(r"(?m)^\S.*", section)
        yield from (item for item in items if not LINK.match(item.removeprefix("- ")))


def test_every_citation_has_an_entry():
    invalid = [
        f"{path.relative_to(ROOT)}: {citation}"
        for path in notebooks(ROOT)
        if path != BIBLIOGRAPHY
        for citation in find_invalid_citations(read_prose(path))
    ]
    assert not invalid, "\n".join(["Cite these as the bibliography prescribes.", *invalid])


def test_headings_are_unique_and_sorted_by_first_author():
    assert len(set(HEADINGS)) == len(HEADINGS) > 100
    assert [heading for heading in HEADINGS if not re.fullmatch(rf"[^,]+ {YEAR}", heading)] == []
    authors = [re.split(r" and | et al\.| \(", heading)[0].lower() for heading in HEADINGS]
    keys = [unicodedata.normalize("NFKD", author).encode("ascii", "ignore") for author in authors]
    assert keys == sorted(keys)


@pytest.mark.parametrize(
    ("prose", "invalid_count"),
    [
        ("## References\n\n- [Page (1954)](bibliography.ipynb#page-1954), §2.", 0),
        ("As Page (1954) shows.", 0),
        ("As Page (1955) shows.", 1),
        ("[Page (1955)](bibliography.ipynb#page-1955)", 1),
        ("[Page (1954)](bibliography.ipynb#lorden-1971)", 1),
        ("## References\n\n- E. S. Page (1954), Continuous inspection schemes.", 1),
    ],
)
def test_invalid_citations_are_found(prose, invalid_count):
    assert len(list(find_invalid_citations(prose))) == invalid_count
