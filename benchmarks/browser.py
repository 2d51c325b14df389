"""Chromium and a running explorer, for the slider benchmark and the browser tests."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec

PATIENCE = 180_000  # milliseconds; a tab may first have to compile its kernels
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# The time from the key's event to the frame that shows the new picture.
WATCH = """image => {
    let pressed;
    window.delay = null;
    addEventListener("keydown", key => pressed = key.timeStamp, {capture: true, once: true});
    const stop = () => window.delay = performance.now() - pressed;
    image.addEventListener("load", () => requestAnimationFrame(stop), {once: true});
}"""


def missing():
    """What a browser session needs and this computer lacks."""
    absent = [module for module in ("playwright", "voila") if not find_spec(module)]
    return absent + ["chromium"] * (CHROMIUM is None)


@contextmanager
def chromium():
    """A browser that can resolve no name."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def explorer(*arguments, **options):
    """The process of `cpdiv explore`, and the address that it prints."""
    command = [sys.executable, "-Pm", "cpdiv", "explore", "--no-browser", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            address = process.stdout.readline().strip()
            assert address, "the explorer did not start"
            yield process, address
        finally:
            process.send_signal(signal.SIGINT)


def new_page(browser, **options):
    page = browser.new_page(**{"viewport": {"width": 1200, "height": 900}, **options})
    page.set_default_timeout(PATIENCE)
    return page


def open_tab(page, title):
    """Click a tab, and give its content once the picture or a refusal is there."""
    page.get_by_role("tab", name=title, exact=True).click()
    panel = page.locator(".widget-tab-contents > :not(.lm-mod-hidden)")
    panel.locator("img.widget-image:visible, [role=alert]").first.wait_for()
    page.wait_for_function("[...document.images].every(image => image.complete)")
    return panel


def sliders(panel):
    """The handle of each slider, by its label."""
    return {
        slider.locator("label").inner_text(): slider.locator(".noUi-handle")
        for slider in panel.locator(".widget-slider").all()
    }


def press(panel, handle, key):
    """Press a key on a slider, and give the milliseconds until the next picture shows."""
    handle.focus()
    panel.locator("img.widget-image").evaluate(WATCH)
    panel.page.keyboard.press(key)
    return panel.page.wait_for_function("window.delay", polling=50).json_value()
