"""The settings that the site draws for a widget, and a typed number in JupyterLab."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from browser import new_page
from frames import choose_settings, choose_stops, parse_settings
from hypothesis import given
from hypothesis import strategies as st
from jupyter_server.serverapp import list_running_servers

from cpdiv.core.sliders import Choice, Slider

CONTROLS = {
    "rate": Slider("rate", 1.0, 0.1, 20, 0.1),
    "n": Slider("n", 10, 1, 1000, 0.1, log=True),
    "noise": Choice("noise", ["normal", ("heavy", 3)]),
}
WIDGET_SOURCE = """
from cpdiv.core.sliders import Slider, Sliders

def refuse(ax, **values):
    from cpdiv import InputError
    raise InputError(f"drawn with {values}")

Sliders(refuse, {"n": Slider("n", 10, 1, 1000, 0.1, log=True), "k": Slider("k", 10, 5, 100, 5)})
"""
KERNEL_IS_IDLE = """() =>
    window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === "idle"
"""


@given(st.integers(1, 60), st.integers(4, 21), st.booleans())
def test_stops_include_the_ends_and_the_start(value, max_count, log):
    stops = choose_stops(Slider("n", value, 1, 60, 0.1 if log else 1, log), max_count)
    assert {1, value, 60} <= set(stops) and len(stops) <= max_count
    assert stops == sorted(set(stops)) and set(map(type, stops)) == {int}


def test_stops_are_round_numbers():
    assert choose_stops(CONTROLS["rate"], 7) == [0.1, 1, 5, 10, 15, 20]
    assert choose_stops(CONTROLS["n"], 7) == [1, 3, 10, 30, 100, 300, 1000]


@pytest.mark.parametrize("budget", [10, 100])
def test_named_settings_are_drawn_with_each_intermediate_setting(budget):
    named = list(parse_settings('#| settings: rate=[3, 7], n=7, noise="heavy"\nplot()', CONTROLS))
    settings = choose_settings(CONTROLS, named, budget)
    assert {(3, 7, 1), (7, 7, 1), (3, 10, 0), (1, 7, 1), (1, 10, 0)} <= set(settings)


def test_a_named_setting_outside_the_range_is_an_error():
    with pytest.raises(ValueError, match="rate=21 is outside"):
        list(parse_settings("#| settings: rate=21", CONTROLS))


@pytest.fixture
def notebook_url(tmp_path):
    """The address of a notebook with WIDGET_SOURCE, in a JupyterLab with its own settings."""
    kernelspec = {"name": "python3", "display_name": "Python", "language": "python"}
    cells = [nbformat.v4.new_code_cell(WIDGET_SOURCE)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernelspec})
    nbformat.write(notebook, tmp_path / "widget.ipynb")
    runtime_directory = str(tmp_path / "runtime")
    environment = os.environ | {
        "JUPYTER_RUNTIME_DIR": runtime_directory,
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "-y"]
    command += ["--ip=127.0.0.1", "--port=0", "--LabApp.news_url=", "--expose-app-in-browser"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        try:
            deadline = time.monotonic() + 120
            while not (servers := list(list_running_servers(runtime_directory))):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            yield f"{servers[0]['url']}lab/tree/widget.ipynb?token={servers[0]['token']}"
        finally:
            process.send_signal(signal.SIGTERM)


def test_a_typed_number_stays_in_jupyterlab(browser, notebook_url):
    page = new_page(browser)
    page.goto(notebook_url)
    page.wait_for_function(KERNEL_IS_IDLE)
    page.locator(".jp-Cell .cm-content").first.press("Control+Enter")
    page.get_by_text("drawn with {'n': 10, 'k': 10}").wait_for()
    readouts = page.locator(".widget-readout")
    for readout in readouts.all():
        readout.fill("7")
        readout.press("Enter")
    page.get_by_text("drawn with {'n': 7, 'k': 7}").wait_for(timeout=30_000)
    assert readouts.all_inner_texts() == ["7", "7"]
    page.locator(".noUi-handle").first.press("ArrowRight")
    page.get_by_text("drawn with {'n': 14, 'k': 7}").wait_for(timeout=30_000)
    page.close()
