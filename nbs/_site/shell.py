"""Run a notebook's cells in this process, and record the outputs that a kernel would send."""

import base64
import io
import os
import re
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from types import SimpleNamespace

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

NOT_TO_RUN = re.compile(r"^#\| *eval: *false", re.MULTILINE)


class CellError(Exception):
    """A cell raised an exception. The message has the cell's source and the traceback."""


class _Stream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, shell, name):
        self.shell, self.name = shell, name

    def write(self, text):
        outputs = self.shell.outputs
        if outputs and outputs[-1].get("name") == self.name:
            outputs[-1]["text"] += text
        elif text:
            outputs.append({"output_type": "stream", "name": self.name, "text": text})
        return len(text)


class _Publisher(DisplayPublisher):
    def publish(self, data, metadata=None, *_, **__):
        self.shell.record("display_data", data, metadata)

    def clear_output(self, wait=False):
        self.shell.outputs.clear()


class _LastValue(DisplayHook):
    def write_output_prompt(self):
        pass

    def write_format_data(self, format_dict, md_dict=None):
        self.shell.record("execute_result", format_dict, md_dict, execution_count=None)

    def finish_displayhook(self):
        self._is_active = False


class Shell(InteractiveShell):
    """An IPython shell that keeps the outputs of its current cell in `outputs`."""

    kernel = SimpleNamespace(get_parent=dict)  # libraries tell a notebook by this attribute
    outputs = None

    def record(self, kind, data, metadata, **more):
        data = {
            mime: base64.b64encode(value).decode() if isinstance(value, bytes) else value
            for mime, value in data.items()
        }
        self.outputs.append({"output_type": kind, "data": data, "metadata": metadata or {}, **more})

    def enable_gui(self, gui=None):
        """Inline figures need no event loop."""

    def showtraceback(self, *_, **__):
        """Keep the error. IPython would print it and go on, also when a display hook raises."""
        self.failure = self.failure or sys.exception()

    showsyntaxerror = showtraceback

    def outputs_of(self, source):
        """Run one cell, and return its outputs in the notebook format."""
        self.source, self.outputs, self.failure = source, [], None
        with redirect_stdout(_Stream(self, "stdout")), redirect_stderr(_Stream(self, "stderr")):
            result = self.run_cell(source, store_history=True)
        if error := result.error_before_exec or result.error_in_exec or self.failure:
            printed = "".join(output.get("text", "") for output in self.outputs)
            trace = "".join(traceback.format_exception(error))
            raise CellError(f"{source}\n{'-' * 20}\n{printed}{trace}")
        return self.outputs


@cache
def shell():
    """This process's shell, set up as a kernel's is."""
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    config = Config(HistoryManager={"enabled": False})
    return Shell.instance(config=config, displayhook_class=_LastValue, display_pub_class=_Publisher)


def run_cells(notebook):
    """Fill in the outputs of `notebook`, a dictionary. A process can run only one notebook."""
    solved = False
    for cell in notebook["cells"]:
        source, tags = "".join(cell["source"]), cell["metadata"].get("tags", [])
        solved |= "solution" in tags
        if cell["cell_type"] == "code" and not NOT_TO_RUN.search(source):
            cell["outputs"] = shell().outputs_of(source)
            if solved and "check" in tags:  # a check only prints its verdict
                printed = "".join(output.get("text", "") for output in cell["outputs"])
                if "Correct." not in printed or re.search("Not quite|Not answered", printed):
                    raise CellError(f"{source}\nThe solution does not pass its check: {printed}")
