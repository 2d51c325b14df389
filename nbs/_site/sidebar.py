"""A Sphinx extension that draws the sidebar once for each folder.

The theme would draw it for every page, and with 300 pages that is most of the build. The pages of
a folder differ only in which entry is marked.
"""

import posixpath
import re

THEME_PRIORITY = 500  # the default, at which the theme fills in a page's context
MARKED = re.compile(r'<li class="([^"]*)"><a class="current ([^"]*)" href="#"')
_by_folder = {}


def skip_if_drawn(app, name, template, context, doctree):
    if posixpath.dirname(name) in _by_folder:
        context["toctree"] = lambda **_: ""


def mark_this_page(app, name, template, context, doctree):
    folder, file = posixpath.split(f"{name}.html")

    def unmarked(entry):
        classes = [word for word in entry[1].split() if not word.startswith("current")]
        return f'<li class="{" ".join(classes)}"><a class="{entry[2]}" href="{file}"'

    if folder not in _by_folder:
        _by_folder[folder] = MARKED.sub(unmarked, context["furo_navigation_tree"])
    context["furo_navigation_tree"] = re.sub(
        rf'"><a class="([^"]*)" href="{re.escape(file)}"',
        r' current current-page"><a class="current \1" href="#"',
        _by_folder[folder],
    )


def setup(app):
    app.connect("html-page-context", skip_if_drawn, THEME_PRIORITY - 1)
    app.connect("html-page-context", mark_this_page, THEME_PRIORITY + 1)
    return {"parallel_read_safe": True}
