"""What a page that cannot run shows of a cell's outputs."""

import html
import re
import sys

from frames import FRAMES, as_html
from nbformat.v4 import new_markdown_cell

import cpdiv.core

WIDGET = "application/vnd.jupyter.widget-view+json"
# What a plotting call returns, which a notebook echoes above the picture.
ARTIST = re.compile(r"[\[(]*(array\(\[+)?(<Axes|<matplotlib\.|Text\()")
PROGRESS = re.compile(r"\d%\|")
NOTICE = re.compile(r"^(cpdiv: compiling|Matplotlib is building the font cache).*\n", re.MULTILINE)
# Python prints a warning with its file, and then the line that caused it.
WARNING = re.compile(r"^\S+:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def _is_noise(output):
    if output.output_type == "stream":
        return not output.text.strip()
    data = output.get("data", {})
    text = data.get("text/plain", "")
    is_progress = WIDGET in data and PROGRESS.search(text)
    return "image/png" not in data and bool(is_progress or ARTIST.match(text))


def tidy(cell, folder, address):
    """`cell` without noise and with a stand-in for each widget, and then any captions.

    The sliders' pictures are written to `folder`, which the page finds at `address`.
    """
    if cell.cell_type != "code":
        return [cell]
    for output in cell.outputs:
        if output.output_type == "stream":
            output.text = WARNING.sub(r"\1", NOTICE.sub("", output.text))
    cell.outputs = [output for output in cell.outputs if not _is_noise(output)]
    cell.metadata.mystnb = {"image": {"alt": "The picture that the code above draws"}}
    captions = []
    while cell.outputs and "text/markdown" in cell.outputs[-1].get("data", {}):
        # As prose, its headings join the page's contents.
        captions.insert(0, new_markdown_cell(cell.outputs.pop().data["text/markdown"]))
    for output in cell.outputs:
        if FRAMES in output.get("data", {}):
            output.data = {"text/html": as_html(output.data[FRAMES], folder, address)}
        elif output.get("data", {}).pop(WIDGET, None):
            if "image/png" not in output.data:
                sys.exit(f"This cell shows a widget without a picture; use Sliders.\n{cell.source}")
            text = f"In the notebook this picture is live. {output.data['text/plain']}"
            captions.append(new_markdown_cell(f'<p class="note">{html.escape(text)}</p>'))
            captions[-1].metadata.tags = cell.metadata.get("tags", [])
    return [cell, *captions]


def foreign_warnings(cells):
    """The warnings in the outputs, other than cpdiv's own, which a page may show on purpose."""
    return [
        line
        for cell in cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
        for line in re.findall(r"^\w*Warning: .*", output.text, re.MULTILINE)
        if line.partition(":")[0] not in cpdiv.core.__all__
    ]
