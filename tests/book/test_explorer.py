"""The explorer, served by `cpdiv explore` and used through Chromium."""

import csv
import io
import json
import os
import re
import signal
import socket
import subprocess
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from browser import explorer, new_page, open_tab, press, sliders
from scipy.stats import skellam

from cpdiv.divergence import dual_sliders
from cpdiv.interface.app.controls import Controls

TABS = ["Lemma 2.6", "Paths", "Jumps", "Bounds", "Estimates", "Locating t₀"]
TABS += ["AR divergence", "Φ-test", "Live monitor", "Your data"]
DATASETS = Path(__file__).parents[2] / "cpdiv/datasets"
PIXELS = """image => {
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
    canvas.getContext("2d").drawImage(image, 0, 0);
    return canvas.toDataURL();
}"""


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("explorer")
    (directory / "voila.py").write_text("open('ran', 'w')")
    return directory


@pytest.fixture(scope="module")
def server(browser, directory):
    """The process and the address of the server that all tests share. The last test stops it."""
    with explorer(cwd=directory, stderr=subprocess.PIPE) as server:
        yield server


@pytest.fixture(scope="module")
def address(server):
    return server[1]


@pytest.fixture(scope="module")
def page(browser, address):
    """The open page. It must have no error, and send nothing to another address."""
    page, sent, errors = new_page(browser, viewport={"width": 1280, "height": 800}), [], []
    page.on("requestfinished", lambda request: sent.append(request.url))
    page.on("requestfailed", lambda request: request.failure == "csp" or sent.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    yield page
    hosts = {urlsplit(url).netloc for url in sent if not url.startswith(("blob:", "data:"))}
    assert hosts == {urlsplit(address).netloc} and errors == []


def picture(panel):
    return panel.locator("img.widget-image").evaluate(PIXELS)


def upload(page, name, content):
    panel = open_tab(page, "Your data")
    with page.expect_file_chooser() as chooser:
        panel.get_by_role("button", name="Upload").click()
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})
    panel.get_by_text(name, exact=True).wait_for()
    return panel


def download(panel, link):
    with panel.page.expect_download() as started:
        panel.get_by_role("link", name=link).click()
    return Path(started.value.path()).read_text(encoding="utf-8")


def sales(names):
    """Two columns of daily numbers; the second rises on 1 March 2024."""
    noise = np.random.default_rng(0).normal(50, 1, (120, 2))
    noise[60:, 1] += 8
    days = np.datetime64("2024-01-01") + np.arange(120)
    rows = [f"{day},{a:.2f},{b:.2f}" for day, (a, b) in zip(days, noise, strict=True)]
    return "\n".join([f"date,{names}", *rows]).encode()


def assert_labels_fit(panel):
    labels = panel.locator("label:visible, .lm-TabBar-tabLabel")
    assert labels.evaluate_all("all => all.filter(l => l.scrollWidth > l.clientWidth).length") == 0


def list_kernel_pids(process):
    children = Path(f"/proc/{process.pid}/task").glob("*/children")
    return {int(pid) for path in children for pid in path.read_text().split()}


def test_the_first_tab_is_lemma_2_6_with_its_numbers(page):
    assert page.get_by_role("tab", selected=True).inner_text() == "Lemma 2.6"
    panel = open_tab(page, "Lemma 2.6")
    handles = {label.split()[-1]: handle for label, handle in sliders(panel).items()}
    assert list(handles) == ["λ", "λ′", "t₀", "n"]
    for key, t0 in [("ArrowRight", 0.51), ("ArrowLeft", 0.5)]:
        press(panel, handles["t₀"], key)
        exact, bound = skellam.pmf(0, 11 * t0, t0), np.exp(-((11**0.5 - 1) ** 2) * t0)
        panel.get_by_text(f"P(no jump) = {exact:.3g} ≤ bound = {bound:.3g}").wait_for()


def test_the_phi_test_has_one_symbol(page):
    text = open_tab(page, "Φ-test").locator("p").first.inner_text()
    titles = [ax.get_title() for ax in dual_sliders()._canvas._axes]
    assert re.search(r"statistic (\w)", text)[1] + " = " in " ".join(titles)


@pytest.mark.parametrize("title", TABS[:-1])
def test_a_key_on_a_slider_changes_the_picture(page, title):
    panel = open_tab(page, title)
    assert page.get_by_role("tab").all_inner_texts() == TABS
    handle, first = next(iter(sliders(panel).values())), picture(panel)
    press(panel, handle, "ArrowRight")
    assert picture(panel) != first
    press(panel, handle, "ArrowLeft")
    assert picture(panel) == first  # the noise stays as it was
    assert_labels_fit(panel)


def test_the_keyboard_alone_reaches_a_tab_and_its_slider(page):
    open_tab(page, "Jumps")
    open_tab(page, "Paths")
    page.get_by_role("tab", name="Paths").focus()
    for key in ("ArrowRight", "Enter"):
        page.keyboard.press(key)
    page.get_by_role("tab", name="Jumps", selected=True).wait_for()
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.role") == "slider"


def test_an_upload_is_answered_and_downloaded(page):
    panel = upload(page, "shop.csv", sales("returns,sales"))
    assert "'returns', 'sales'" in panel.get_by_role("alert").inner_text()
    panel.get_by_label("column", exact=True).select_option("sales")
    panel.get_by_role("cell", name="2024-03-01", exact=True).first.wait_for()
    panel.get_by_label("model").select_option("meanvar")
    panel.locator("p", has_text="meanvar").wait_for()
    sliders(panel)["alpha"].press("ArrowLeft")
    panel.locator("p", has_text=" 2% ").wait_for()
    answer = json.loads(download(panel, "JSON"))
    assert (answer["changes"], answer["alpha"], answer["name"]) == ([60], 0.02, "sales")
    (change,) = csv.DictReader(download(panel, "CSV").splitlines())
    assert (change["series"], change["time"]) == ("sales", "2024-03-01")
    assert_labels_fit(panel)
    assert "<h1>Changes in shop.csv</h1>" in download(panel, "report")


def test_a_workbooks_sheets_are_listed_and_the_error_is_in_view(page):
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        table = pd.read_csv(io.BytesIO(sales("returns,sales")))
        for name in ("returns", "sales"):
            table[["date", name]].to_excel(writer, sheet_name=name, index=False)
    panel = upload(page, "two.xlsx", content.getvalue())
    box = panel.get_by_role("alert").filter(has_text="Several sheets").bounding_box()
    assert page.evaluate("scrollY") == 0 and 0 < box["y"] < box["y"] + box["height"] < 800
    sheet = panel.get_by_label("sheet", exact=True)
    sheet.wait_for()
    assert sheet.locator("option").all_inner_texts() == ["automatic", "returns", "sales"]
    sheet.select_option("sales")
    panel.get_by_role("cell", name="2024-03-01", exact=True).first.wait_for()


def test_a_long_table_is_searched_by_the_control_that_the_message_names(page):
    table = pd.read_csv(io.BytesIO(sales("north,south")))
    table = table.melt("date", var_name="shop", value_name="sales")
    panel = upload(page, "shops.csv", table.to_csv(index=False).encode())
    panel.get_by_role("alert").filter(has_text="by='shop'").wait_for()
    panel.get_by_label("by", exact=True).select_option("shop")
    panel.get_by_text("1 of 2 series changed").wait_for()
    panel.get_by_label("fdr").select_option("0.1")
    panel.get_by_text("Working…").wait_for(state="detached")
    rows = csv.DictReader(download(panel, "CSV").splitlines())
    assert {row["series"]: row["time"] for row in rows} == {"north": "", "south": "2024-03-01"}


def test_each_option_that_a_message_can_name_has_a_control():
    commands = ("cli", "online")  # the tab calls neither
    paths = [path for path in DATASETS.parent.rglob("*.py") if not {*path.parts} & {*commands}]
    advice = "".join(path.read_text(encoding="utf-8") for path in paths)
    names = set(re.findall(r"\boption\([\"'](\w+)", advice))
    assert "by" in names and names - Controls(["changes"]).inputs.keys() == set()


def test_a_new_file_resets_the_controls(page):
    panel = upload(page, "counts.csv", b"count\n" + b"3\n4\n2\n" * 9 + b"12\n15\n" * 9)
    panel.get_by_label("model").select_option("poisson")
    panel.locator("p", has_text="poisson").wait_for()
    sliders(panel)["alpha"].press("ArrowLeft")
    panel.locator("p", has_text=" 2% ").wait_for()
    panel = upload(page, "nile.csv", (DATASETS / "nile.csv").read_bytes())
    assert panel.locator("p", has_text="poisson").count() == 0
    panel.get_by_role("cell", name="1899", exact=True).first.wait_for()
    assert panel.get_by_label("model").input_value() == "auto"
    assert panel.get_by_label("column", exact=True).input_value() == "automatic"
    assert json.loads(download(panel, "JSON"))["alpha"] == 0.05


def test_a_click_selects_a_covariate_and_another_clears_it(page):
    panel = upload(page, "heat.csv", sales("heat,sales"))
    panel.get_by_role("alert").wait_for()
    panel.get_by_label("column", exact=True).select_option("sales")
    for note in ("'date', with the covariates 'heat'.", "times from 'date'."):
        panel.get_by_role("checkbox", name="heat").click()
        panel.get_by_text(note).wait_for()


def test_an_effect_is_estimated_with_a_control_and_holidays(page):
    panel = upload(page, "shops.csv", sales("south,north"))
    panel.get_by_label("column", exact=True).select_option("north")
    panel.get_by_label("holidays").fill("US")
    panel.get_by_label("holidays").press("Enter")
    panel.get_by_role("cell", name="New Year's Day").wait_for()
    panel.get_by_label("analysis").select_option("effect")
    panel.get_by_text("Type the intervention's start").wait_for()
    panel.get_by_label("start", exact=True).fill("2024-03-01")
    panel.get_by_label("start", exact=True).press("Enter")
    panel.get_by_text("higher than expected").wait_for()
    panel.get_by_role("checkbox", name="south").click()
    panel.get_by_text("3 holidays and 1 control").wait_for()
    average = json.loads(download(panel, "JSON"))["average"]
    assert 6 < average["low"] < 8 < average["high"] < 10
    assert_labels_fit(panel)


def test_a_file_of_times_is_events(page):
    panel = upload(page, "coal.csv", (DATASETS / "coal.csv").read_bytes())
    panel.get_by_role("cell", name="1890-03-10", exact=True).first.wait_for()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("word.csv", b"year,x\n2001,4\n2002,shut\n2003,5\n2004,6\n", "Line 3 holds 'shut'"),
        ("paper.csv", b"%PDF-1.7", "The file is a PDF document."),
        ("nothing.csv", b"", "empty"),
    ],
)
def test_a_bad_upload_shows_the_readers_message_and_no_old_answer(page, name, content, message):
    panel = upload(page, name, content)
    panel.get_by_role("alert").filter(has_text=message).wait_for()
    panel.get_by_role("link").first.wait_for(state="detached")
    assert not panel.locator("img.widget-image").is_visible()


def test_the_option_that_a_message_names_is_a_control(page):
    days = [f"{day}/{year}" for year in range(2010, 2020) for day in ("01/02", "07/08")]
    rows = [f"{day},{i % 3 + 40 * (i >= 10)}.5" for i, day in enumerate(days)]
    panel = upload(page, "days.csv", "\n".join(["date,x", *rows]).encode())
    panel.get_by_role("alert").filter(has_text="dates='mdy'").wait_for()
    panel.get_by_label("dates", exact=True).select_option("mdy")
    panel.get_by_role("cell", name="2015-01-02", exact=True).first.wait_for()


def test_a_users_text_stays_text(page):
    name = "<b id=bold>$x^2$ and $y$</b>"
    panel = upload(page, "<i id=slanted>.csv", sales(f"a,{name}"))
    panel.get_by_role("alert").filter(has_text=name).wait_for()
    panel.get_by_label("column", exact=True).select_option(index=3)
    panel.locator("strong", has_text=name).wait_for()
    panel.get_by_role("checkbox", name=name).wait_for()
    assert panel.locator("#bold, #slanted, mjx-container").count() == 0


def test_an_upload_may_be_larger_than_a_default_websocket_message(page):
    values = np.random.default_rng(0).normal(size=20_000) + 9 * (np.arange(20_000) >= 12_345)
    content = "\n".join(["x,remark", *(f"{value:.3f},{'a' * 600}" for value in values)]).encode()
    assert len(content) > 10 * 2**20
    upload(page, "long.csv", content).get_by_role("cell", name="12345").first.wait_for()


def test_the_page_needs_the_token(address):
    connection = HTTPConnection(urlsplit(address).netloc)
    connection.request("GET", "/")
    response = connection.getresponse()
    connection.close()
    assert urlsplit(address).hostname == "127.0.0.1"
    assert response.status == 302 and response.headers["Location"].startswith("/login")


def test_a_reload_ends_the_old_kernel(page, server):
    (old_pid,) = list_kernel_pids(server[0])
    page.reload()
    open_tab(page, "Lemma 2.6")
    deadline = time.monotonic() + 30  # less than the timeout of an idle kernel
    while old_pid in list_kernel_pids(server[0]) and time.monotonic() < deadline:
        page.wait_for_timeout(200)
    (new_pid,) = list_kernel_pids(server[0])
    assert new_pid != old_pid
    panel = open_tab(page, "Lemma 2.6")
    press(panel, sliders(panel)["change time, t₀"], "ArrowRight")
    assert page.get_by_role("alert").count() == 0


def test_the_page_says_when_its_kernel_or_its_server_stops(page, server, directory):
    process, address = server
    (kernel_pid,) = list_kernel_pids(process)
    kernel_id = json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]
    os.kill(kernel_pid, signal.SIGKILL)
    page.get_by_role("alert").filter(has_text="Reload the page").wait_for()
    page.reload()
    open_tab(page, "Lemma 2.6")
    process.send_signal(signal.SIGINT)
    page.get_by_role("alert").filter(has_text="Run cpdiv explore").wait_for()
    assert page.locator(".cpdiv").evaluate("tabs => getComputedStyle(tabs).opacity") == "0.4"
    stderr = process.communicate(timeout=60)[1]
    assert process.returncode == 0
    assert len([line for line in stderr.splitlines() if kernel_id not in line]) == 1, stderr
    assert not (directory / "ran").exists()
    socket.create_server(("127.0.0.1", urlsplit(address).port)).close()  # the port is free again
