"""Sphinx's settings. It reads the pages that pages.py writes, and runs no notebook itself."""

import gc
import re
import sys
from configparser import ConfigParser
from pathlib import Path

from docutils import nodes

gc.set_threshold(200_000)  # the pages are millions of small objects, and most of them stay

_ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(Path(__file__).parent))
_settings = ConfigParser(interpolation=None)
_settings.read(_ROOT / "settings.ini", encoding="utf-8")

project = html_title = _settings["DEFAULT"]["lib_name"]
author = _settings["DEFAULT"]["author"]
release = _settings["DEFAULT"]["version"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["search", "sidebar"]  # in this folder
exclude_patterns = [".doctrees", "jupyter_execute", "_downloads", "_generated"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # "auto" must stay as it is typed
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # tables and links, in outputs too
nb_output_folder = str(_ROOT / "build/pages/jupyter_execute")

default_role = "literal"  # docstrings put code between single backticks
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # keeps "before, after" as one entry
napoleon_use_rtype = False
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static", str(_ROOT / "build/mathjax"), str(_ROOT / "build/pages/_generated")]
html_css_files = ["book.css"]
html_js_files = [("formulas.js", {"priority": 900}), "sliders.js"]  # after the settings of MathJax
html_copy_source = html_show_copyright = html_show_search_summary = False
html_theme_options = {
    "top_of_page_buttons": [],
    "light_css_variables": {
        "color-brand-primary": "#0072B2",
        "color-brand-content": "#0072B2",
        "color-brand-visited": "#0072B2",
    },
}

# Nothing is fetched from elsewhere. MathJax's menu and speech would load more scripts.
nb_ipywidgets_js = {}
mathjax_path = "tex-svg.js"
mathjax4_config = {
    "output": {"displayOverflow": "linebreak", "fontPath": "[mathjax]/font"},
    "options": {
        "enableMenu": False,
        "menuOptions": {"settings": {"enrich": False, "speech": False, "braille": False}},
    },
    "tex": {"packages": {"[-]": ["noundefined"]}},  # an unknown command is an error, not red text
}


def keep_equations_whole(app, doctree):
    r"""Sphinx puts an equation of several lines in `split`, where \tag is not allowed."""
    for equation in doctree.findall(nodes.math_block):
        equation["no-wrap"] = equation["nowrap"] = True
        equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]


def box_corrections(app, doctree):
    """Mark each quotation that opens with "Correction", for book.css to draw as a box."""
    for quotation in doctree.findall(nodes.block_quote):
        if quotation.astext().startswith("Correction"):
            quotation["classes"].append("correction")


def skip_tuple_fields(app, what, name, value, skip, options):
    """A named tuple documents each field as "Alias for field number 0"."""
    return True if str(value.__doc__).startswith("Alias for field") else None


def allow_plural_code(app, what, name, value, options, lines):
    """reStructuredText needs an escaped space between code and a letter, as in "`unit`s"."""
    code = re.compile(r"(`[^`]+`)(\w?)")
    lines[:] = [
        code.sub(lambda found: found[1] + (found[2] and rf"\ {found[2]}"), line) for line in lines
    ]


def protect_first_colon(app, what, name, value, options, lines):
    """Napoleon reads the first line of a property as "type: text", so put a comment before it."""
    if what in ("attribute", "property") and lines:
        lines[:0] = ["..", ""]


def setup(app):
    app.connect("autodoc-process-docstring", protect_first_colon, priority=400)
    app.connect("autodoc-process-docstring", allow_plural_code, priority=400)  # before napoleon
    app.connect("doctree-read", box_corrections)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("doctree-read", keep_equations_whole)
