"""Write the section "Figures" of README.md from benchmarks/results."""

import argparse
import json
import re
import statistics
import sys
import textwrap
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SECTION = re.compile(r"(?<=^## Figures\n).*?(?=^## )", re.DOTALL | re.MULTILINE)
POWERS = {10**4: "10⁴", 10**5: "10⁵", 10**6: "10⁶"}
# The task, the peer, the script, and a part of the task's name in the script's results.
RACES = [
    ("The default, 10⁴ seasonal points", "Rbeast, given the period", "auto_speed", "with a season"),
    ('`"mean"`, 10⁶ points', "skchange's FPOP", "segmenting", "Mean, 10⁶ points, 10 changes"),
    ('`"poisson"`, 10⁵ points', "skchange's PELT", "segmenting", "Poisson"),
    ('`"distribution"`, 10⁴ × 5', "ruptures' KernelCPD", "general_speed", "distribution"),
    ('`"pattern"`, 20,000 points', "claspy", "general_speed", "pattern"),
    ("A monitor of a mean, point by point", "focus-cpt", "monitoring", "point by point, Gaussian"),
]
type Row = dict[str, Any]


def read_rows(script: str, key: str = "figures", **fields: Any) -> list[Row]:
    """Return the rows under `key` in the results of `script` that have these `fields`."""
    rows = json.loads((ROOT / f"benchmarks/results/{script}.json").read_bytes())[key]
    if not (matches := [row for row in rows if fields.items() <= row.items()]):
        sys.exit(f"benchmarks/results/{script}.json has no {key} with {fields}.")
    return matches


def format_ratio(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}×"


def format_table(*rows: list[str]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def describe_rates() -> str:
    series, frames = (
        {row["unit"]: row for row in read_rows(script, what="all")}
        for script in ("random_series", "random_frames")
    )
    alarms = [
        row["value"]
        for row in read_rows("monitoring_auto")
        if row["what"].startswith("False alarms")
    ]
    return (
        f"With no options, on {series['false']['series_count']:,} random series with trends, "
        "seasons, gaps and awkward noise, `detect` reports a change in "
        f"{series['false']['value']:.1%} of those that have none, and finds the one step in "
        f"{series['found']['value']:.1%} of the others. In frames of 2 to 20 such columns, the "
        f"rates are {frames['false']['value']:.1%} and {frames['found']['value']:.1%}. "
        f"On steady streams, a monitor with no model gives {min(alarms):.1f} to {max(alarms):.1f} "
        "times the false alarms that were asked for. The seeds are new, but these kinds of series "
        "and the public data below were seen during design (the Turing series only for version "
        "0.1), so expect less on others."
    )


def tabulate_covers() -> str:
    def format_row(title: str, covers: dict[str, float], own_name: str) -> list[str]:
        own = covers.pop(own_name)
        best = max(covers, key=covers.__getitem__)
        return [title, f"{own:.3f}", f"{covers[best]:.3f}, {best}"]

    turing = {
        row["what"]: row["value"] for row in read_rows("turing", unit="cover", note="default")
    }
    rows = [format_row("Turing, 14 marked series", turing, "cpdiv")]
    for name, description in ("TSSB", "38 repeating signals"), ("SKAB", "12 faults of a pump"):
        covers = {
            method: row["value"]
            for row in read_rows("general", unit="cover")
            for data, method in [row["what"].split(": ")]
            if data == name and method not in ("pattern", "distribution")
        }
        rows.append(format_row(f"{name}, {description}", covers, "default"))
    header = ["Public benchmark", "Cover with no options, from 0 to 1"]
    return format_table([*header, "The best peer with fixed settings"], *rows)


def tabulate_grid() -> str:
    def format_cells(rows: list[Row]) -> str:
        worst = max(rows, key=lambda row: row["value"])
        median = statistics.median(row["value"] for row in rows)
        bound = "over " * ("lower bound" in worst["note"])
        return f"{format_ratio(median)}, {bound}{format_ratio(worst['value'])}"

    cells = read_rows("speed_grid", unit="× FPOP", interface="Python")
    cells = [row for row in cells if row["value"] is not None]
    sizes, rows = sorted({row["size"] for row in cells}), []
    for call in "detect", "detect_anomalies", "estimate_effect", "Monitor().run":
        groups = ([row for row in cells if (row["call"], row["size"]) == (call, n)] for n in sizes)
        rows.append([f"`{call}`", *map(format_cells, groups)])
    titles = [f"{POWERS.get(size, size)} points" for size in sizes]
    return format_table(["Median and worst time", *titles], *rows)


def tabulate_races() -> str:
    rows = []
    for task, peer, script, name in RACES:
        race = next(row for row in read_rows(script, "races") if name in row["task"])
        if race["peer_seconds"]:
            rows.append([task, peer, format_ratio(race["peer_seconds"] / race["seconds"])])
    return format_table(["Task, on one thread", "Peer", "cpdiv's speed over the peer's"], *rows)


def render_section() -> str:
    blocks = [
        describe_rates(),
        tabulate_covers(),
        "The times of the calls with no options, over many kinds of series, are in units of the "
        "time for each value of skchange's FPOP, which only searches for plain steps. "
        "Lower is quicker.",
        tabulate_grid(),
        tabulate_races(),
        "`make bench` repeats all this. The pages on measurements, below, have the methods, the "
        "hardware and the targets that are missed.",
    ]
    wrapped = (block if block.startswith("|") else textwrap.fill(block, 110) for block in blocks)
    return "\n" + "\n\n".join(wrapped) + "\n\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if it is stale")
    is_check, path = parser.parse_args().check, ROOT / "README.md"
    current = path.read_text(encoding="utf-8")
    updated, section_count = SECTION.subn(lambda _: render_section(), current)
    if section_count != 1:
        sys.exit(f'README.md must have one section "Figures"; it has {section_count}.')
    if not is_check:
        path.write_text(updated, encoding="utf-8")
    elif updated != current:
        sys.exit("README.md differs from benchmarks/results. Run: python tools/readme_figures.py")


if __name__ == "__main__":
    main()
