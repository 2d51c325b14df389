"""How long the explorer takes from a key press on a slider to the new picture, in Chromium.

This is wall-clock time across three processes, so run it on a quiet computer.
"""

from statistics import median

from browser import chromium, explorer, missing, new_page, open_tab, press, sliders
from harness import Report

TABS = ("Paths", "Jumps", "Bounds", "Estimates", "Locating t₀")
SYMBOLS = ("λ", "λ′", "t₀", "n")
KEYS = (["ArrowRight"] * 3 + ["ArrowLeft"] * 3) * 2 + ["ArrowLeft", "ArrowRight"]


def delays(page, title):
    """The delay of each key press, for each of a tab's four sliders."""
    panel = open_tab(page, title)
    handles = {label.split()[-1]: handle for label, handle in sliders(panel).items()}
    return {symbol: [press(panel, handles[symbol], key) for key in KEYS] for symbol in SYMBOLS}


def main():
    if absent := missing():
        return print(f"Skipped: this needs {', '.join(absent)}.")
    report = Report("sliders")
    with explorer() as (_, address), chromium() as browser:
        page = new_page(browser)
        page.goto(address)
        measured = {title: delays(page, title) for title in TABS}
    for title, tab in measured.items():
        medians = {symbol: median(times) for symbol, times in tab.items()}
        each = ", ".join(f"{symbol} {time:.0f}" for symbol, time in medians.items())
        note = f"the slowest slider's median of {len(KEYS)} presses; {each}"
        report.figure(f"Key press to picture, {title}", max(medians.values()), "ms", note=note)
    return report.save()


if __name__ == "__main__":
    main()
