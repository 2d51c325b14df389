"""A Sphinx extension that gives the search page each page's prose, for static/ranking.js."""

import json
import re
import unicodedata
from pathlib import Path

from docutils import nodes
from sphinx.search.en import SearchEnglish

# A page that lists or implements a subject counts for less than one that explains it.
MINOR = re.compile(r"api/|nbs/(src/|reading|teaching)")
MINOR_WEIGHT = 0.3


class NormalizedEnglish(SearchEnglish):
    """Index a word as it is typed, such as Δₙ as Δn. ranking.js does the same to queries."""

    def split(self, text):
        return super().split(unicodedata.normalize("NFKC", text))


def text_of(node):
    """The words of a node, without code blocks and formulas."""
    if isinstance(node, nodes.Text):
        return str(node)
    if isinstance(node, nodes.FixedTextElement | nodes.math) or "no-search" in node["classes"]:
        return ""
    return " ".join(map(text_of, node.children))


def fields(name, doctree):
    title, *headings = map(text_of, doctree.findall(nodes.title))
    lead = doctree.next_node(nodes.paragraph)
    return {
        "title": re.sub(r"^[\d.]+ ", "", title),  # a chapter's number is no lemma's
        "lead": " ".join(text_of(lead).split()) if lead else "",
        "headings": " ".join(headings),
        "body": " ".join(text_of(doctree).split()),
        "weight": MINOR_WEIGHT if MINOR.match(name) else 1,
    }


def write_prose(app, error):
    if error is None:
        prose = {name: fields(name, app.env.get_doctree(name)) for name in app.env.found_docs}
        text = f"const PROSE = {json.dumps(prose, sort_keys=True)};\n"
        Path(app.outdir, "_static/prose.js").write_text(text, encoding="utf-8")


def add_scripts(app, name, *_):
    if name == "search":
        app.add_js_file("prose.js", priority=100)
        app.add_js_file("ranking.js", priority=100)


def setup(app):
    app.add_search_language(NormalizedEnglish)
    app.connect("html-page-context", add_scripts)
    app.connect("build-finished", write_prose)
    return {"parallel_read_safe": True}
