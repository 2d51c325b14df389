"""The built site, opened from its files in Chromium with no network."""

import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from functools import cached_property
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from browser import new_page
from bs4 import BeautifulSoup
from export import notebooks
from frames import FEATURED, FRAMES
from outputs import WIDGET

import cpdiv
from cpdiv.interface.course import numbers

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [path for path in notebooks(ROOT) if path.parent.name != "assignments"]
UNRENDERED = r"""async () => {
    await window.MathJax?.startup?.promise;
    const article = document.querySelector("article").cloneNode(true);
    const broken = [...article.querySelectorAll(".math")]
        .filter(math => !math.querySelector("svg") || math.querySelector("[data-mjx-error]"))
        .map(math => math.textContent);
    article.querySelectorAll(".math, pre, code, .cell_output").forEach(part => part.remove());
    return [...broken, ...article.textContent.match(/\$[^$\n]*\$|\\[a-zA-Z(\[]+/g) ?? []];
}"""
# The formulas with a glyph outside the text column. A table scrolls as a whole.
CLIPPED = """async () => {
    const folds = [...document.querySelectorAll("details")];
    const open = fold => new Promise(ontoggle => Object.assign(fold, {ontoggle, open: true}));
    await Promise.all(folds.filter(fold => fold.querySelector("div.math")).map(open));
    const column = document.querySelector("article").getBoundingClientRect();
    const isOutside = glyph => {
        const {left, right, width} = glyph.getBoundingClientRect();
        return width && (left < column.left - 1 || right > column.right + 1);
    };
    return [...document.querySelectorAll("article mjx-container:not(table *)")]
        .filter(math => [...math.querySelectorAll("use")].some(isOutside))
        .map(math => math.querySelector("[data-latex]").dataset.latex);
}"""
PHONE = {"width": 390, "height": 800}
PICTURE = """async image => {
    await image.decode();
    return image.naturalWidth && image.src;  // a picture's file is named by its content
}"""


class Page(HTMLParser):
    """The addresses that a page uses, and the anchors that it offers."""

    def __init__(self, path):
        super().__init__()
        self.addresses, self.anchors = [], {""}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.anchors.add(given.get("id"))
        self.addresses += [given[name] for name in ("href", "src") if given.get(name)]


@pytest.fixture(scope="module")
def page(browser):
    return new_page(browser)


def page_of(site, notebook):
    return site / notebook.relative_to(ROOT).with_suffix(".html")


def test_every_formula_renders_offline_and_fits_a_phone(site, browser):
    page = new_page(browser, viewport=PHONE)
    requests, faults, formulas = [], {}, 0
    page.on("request", lambda request: requests.append(request.url))
    for path in sorted(site.rglob("*.html")):
        if "_static" in path.parts or "_downloads" in path.parts:
            continue
        page.goto(path.as_uri())
        if found := page.evaluate(UNRENDERED) + page.evaluate(CLIPPED):
            faults[path.relative_to(site).as_posix()] = found
        formulas += page.locator("mjx-container").count()
    assert faults == {} and formulas > 1000
    assert [url for url in requests if not url.startswith((site.as_uri(), "data:"))] == []


def test_every_link_and_picture_leads_somewhere(site):
    pages = {path: Page(path) for path in site.rglob("*.html")}
    dead = []
    for path, page in pages.items():
        for address in {url for url in map(urlsplit, page.addresses) if not url.scheme}:
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            known = pages[target].anchors if target in pages else {""}
            if not target.is_file() or unquote(address.fragment) not in known:
                dead.append(f"{path.relative_to(site)}: {address.geturl()}")
    assert dead == []


def test_every_notebook_has_a_page_with_its_widgets_and_its_download(site):
    for notebook in NOTEBOOKS:
        executed = ROOT / "build/executed" / notebook.relative_to(ROOT / "nbs")
        cells = json.loads(executed.read_bytes())["cells"]
        shown = [cell for cell in cells if "#| hide" not in "".join(cell["source"])]
        outputs = [out.get("data", {}) for cell in shown for out in cell.get("outputs", [])]
        path = page_of(site, notebook)
        text = path.read_text(encoding="utf-8")
        assert text.count('class="sliders"') >= sum(FRAMES in data for data in outputs), path.name
        pictures = sum("image/png" in data for data in outputs)
        assert text.count("<img") >= pictures, path.name
        stills = sum(WIDGET in data and "image/png" in data for data in outputs)
        assert text.count("this picture is live") >= stills, path.name
        (address,) = re.findall(rf'href="([^"]*_downloads/\w+/{notebook.name})"', text)
        nbformat.validate(nbformat.read(path.parent / address, 4))
        assert "To run it" in text


def test_a_downloaded_notebook_runs_by_itself(site, page, tmp_path):
    page.goto((site / "nbs/3_switching/03_lemma_2_6.html").as_uri())
    address = page.get_by_role("link", name="Download this notebook").evaluate("a => a.href")
    shutil.copy(unquote(urlsplit(address).path), tmp_path / "copy.ipynb")
    command = [sys.executable, ROOT / "nbs/_site/execute.py", "copy.ipynb", "executed.ipynb"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert WIDGET in (tmp_path / "executed.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FEATURED)
def test_each_slider_moves_the_picture_and_no_other_slider(site, page, name):
    page.goto((site / f"nbs/{name}.html").as_uri())
    box = page.locator(".sliders").first
    sliders, image = box.get_by_role("slider").all(), box.locator("img")
    assert sliders
    for slider in sliders:
        before = image.evaluate(PICTURE), box.locator("output").all_inner_texts()
        slider.press("ArrowRight" if slider.input_value() == "0" else "ArrowLeft")
        assert image.evaluate(PICTURE) not in (0, before[0])
        now = box.locator("output").all_inner_texts()
        assert sum(old != new for old, new in zip(before[1], now, strict=True)) == 1


def test_sliders_that_move_one_at_a_time_always_show_the_setting_of_the_picture(site, page):
    page.goto((site / "nbs/3_switching/10_grid.html").as_uri())
    box = page.locator(".sliders").filter(has_text="may move the others").first
    frames = json.loads(box.get_attribute("data-frames"))["frames"]
    controls = box.locator("input, select").all()
    for slider in box.get_by_role("slider").all():
        slider.press("End")
        assert slider.input_value() == slider.get_attribute("max")
        setting = [int(control.input_value()) for control in controls]
        assert [setting, box.locator("img").get_attribute("src")] in [f[:2] for f in frames]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (
            "3_switching/02_jumps",
            [("3", "3"), ("20", "20"), ("1", "7", "0.05"), ("7", "1", "0.05")],
        ),
        (
            "3_switching/03_lemma_2_6",
            [("1", "1"), ("1", "2", "0.5", "100"), ("1", "11", "0.5", "10")],
        ),
    ],
)
def test_sliders_reach_the_settings_in_the_text(site, page, name, settings):
    page.goto((site / f"nbs/{name}.html").as_uri())
    box = page.locator(".sliders").first
    stops = json.loads(box.get_attribute("data-frames"))["stops"]
    for setting in settings:
        for slider, texts, text in zip(
            box.get_by_role("slider").all(), stops, setting, strict=False
        ):
            distance = texts.index(text) - int(slider.input_value())
            for _ in range(abs(distance)):
                slider.press("ArrowRight" if distance > 0 else "ArrowLeft")
        assert box.locator("output").all_inner_texts()[: len(setting)] == list(setting)


def test_a_refused_setting_shows_its_message(site, page):
    page.goto((site / "nbs/src/core/sliders.html").as_uri())
    page.get_by_role("slider", name="step").press("Home")
    assert page.locator(".sliders [role=status]").inner_text() == "A step of size 0 is no step."


def test_plot_code_is_folded_and_a_correction_is_a_box(site, page):
    page.goto((site / "nbs/3_switching/03_lemma_2_6.html").as_uri())
    fold = page.locator("details.code").filter(has_text="def _plot").first
    assert not fold.locator("pre").first.is_visible()
    fold.locator("summary").click()
    assert fold.locator("pre").first.is_visible()
    box = page.locator("blockquote.correction")
    assert box.evaluate("box => getComputedStyle(box).borderTopStyle") == "solid"


def test_chapters_are_numbered_in_the_order_of_the_contents(site, page):
    page.goto((site / "index.html").as_uri())
    entries = page.locator(".sidebar-tree a").all_text_contents()
    shown = [number[0].strip() for entry in entries if (number := re.match(r"[\d.]+ ", entry))]
    assert shown == list(numbers().values())


@pytest.mark.parametrize(
    "name", ["nbs/3_switching/00_index", "nbs/3_switching/02_jumps", "nbs/reading", "api/cpdiv"]
)
def test_the_sidebar_shows_where_the_reader_is(site, page, name):
    page.goto((site / f"{name}.html").as_uri())
    here = page.locator(".sidebar-tree .current-page > a")
    assert here.is_visible() and here.inner_text() in page.locator("h1").inner_text()


@pytest.mark.parametrize("name", [*FEATURED, "reading", "teaching", "../index", "../api/cpdiv"])
def test_a_page_fits_a_telephone(site, browser, name):
    page = new_page(browser, viewport=PHONE)
    page.goto((site / f"nbs/{name}.html").resolve().as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.close()


def test_a_solution_is_folded_until_it_is_asked_for(site, page):
    page.goto((site / "nbs/1_models/06_poisson.html").as_uri())
    solution = page.locator("details.solution").filter(has_text="Correct.").first
    assert not solution.get_by_text("Correct.").is_visible()
    solution.locator("summary").click()
    assert solution.get_by_text("Correct.").is_visible()


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("Lemma 2.6", "lemma_2_6"),
        ("Kullback-Leibler", "01_identity"),
        ("seasonality", "seasonality"),
        ("install", "index.html"),
        ("Δn", "02_jumps"),
        ("Δₙ", "02_jumps"),
        ("Hoeffding", "concentration"),
        ("false alarms", "stepping"),
        ("detect_many", "#cpdiv.detect_many"),
    ],
)
def test_the_search_puts_the_right_page_first(site, page, query, first):
    page.goto((site / "index.html").as_uri())
    page.get_by_role("textbox", name="Search").or_(page.get_by_role("searchbox")).fill(query)
    page.keyboard.press("Enter")
    address = page.locator("#search-results li a").first.get_attribute("href")
    assert first in address and "00_index" not in address


@pytest.fixture(scope="module")
def api_entries(site):
    """The rendered signature and description of each name in the API reference."""
    entries = {}
    for path in site.glob("api/*.html"):
        for term in BeautifulSoup(path.read_bytes(), "html.parser").select("dt.sig[id]"):
            parts = term, term.find_next_sibling("dd")
            entries[term["id"]] = [" ".join(part.get_text().split()) for part in parts]
    return entries


def test_signatures_show_type_aliases_and_no_private_parameters(api_entries):
    text = " ".join(signature for signature, _ in api_entries.values())
    assert text.count("ArrayLike") > 30
    assert re.findall(r"[(,] ?_\w+|_SupportsArray|_NestedSequence|ForwardRef", text) == []
    assert not any("Alias for field" in description for _, description in api_entries.values())


def test_a_property_shows_its_whole_first_line(api_entries):
    expected = {}
    for name in api_entries:
        owner, _, attribute = name.rpartition(".")
        member = inspect.getattr_static(pkgutil.resolve_name(owner), attribute, None)
        if isinstance(member, property | cached_property) and member.__doc__:
            expected[name] = member.__doc__.partition("\n")[0].replace("`", "")
    assert sum(":" in line for line in expected.values()) >= 5
    assert [name for name in expected if not api_entries[name][1].startswith(expected[name])] == []


def test_grouped_attributes_stay_together(api_entries):
    assert "before, after (float, array or dict) -- " in api_entries["cpdiv.Alarm"][1]


def test_the_classes_that_a_result_returns_have_entries(api_entries):
    descriptions = {name.rpartition(".")[2]: entry[1] for name, entry in api_entries.items()}
    assert "passed (bool) -- " in descriptions["Check"]
    assert "pvalue (float) -- " in descriptions["Candidate"]


def test_the_api_reference_has_every_public_name(site):
    anchors = Page(site / "api/cpdiv.html").anchors
    assert [name for name in cpdiv.__all__ if f"cpdiv.{name}" not in anchors] == []


def test_the_front_page_leads_to_the_tour_and_the_reading_orders(site):
    addresses = " ".join(Page(site / "index.html").addresses)
    assert re.search(r"guides/00_tour\.html nbs/reading\.html", addresses)


def test_a_broken_formula_would_be_seen(site, page, tmp_path):
    source = site / "nbs/1_models/06_poisson.html"
    text = source.read_text(encoding="utf-8").replace(r"\ln", r"\nosuch", 1)
    text = text.replace("<head>", f'<head><base href="{source.as_uri()}">')
    (tmp_path / "page.html").write_text(text.replace("</article>", "$x$</article>"), "utf-8")
    page.goto((tmp_path / "page.html").as_uri())
    assert len(page.evaluate(UNRENDERED)) == 2


def test_a_clipped_formula_would_be_seen(site, browser):
    page = new_page(browser, viewport=PHONE)
    page.goto((site / "nbs/3_switching/03_lemma_2_6.html").as_uri())
    assert page.evaluate(UNRENDERED) == page.evaluate(CLIPPED) == []
    page.add_style_tag(content="div.math { font-size: 2em !important }")
    assert page.evaluate(CLIPPED)
    page.close()
