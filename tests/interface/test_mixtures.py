"""A known series, written in a random mixture of styles, comes back or is asked about."""

import gzip
import io
import json
import random
import warnings

import numpy as np
import pandas as pd
import pytest

from cpdiv import CpdivWarning, InputError, read

# A bar divides a time into columns.
STAMPS = {
    "YS": ["%Y", "FY%Y", "%Y-%m-%d"],
    "QS": ["%YQ{q}", "Q{q} %Y", "%Y:{q}", "%Y|Q{q}", "%d/%m/%Y", "%m/%d/%Y"],
    "MS": ["%Y-%m", "%b %Y", "%YM%m", "%d/%m/%Y", "%m/%d/%Y", "%Y%m", "%Y|%m", "%Y|%B", "%b-%y"],
    "D": ["%F", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%Y|%m|%d", "%d %b %Y", "%B %d, %Y"],
    "h": ["%F %T", "%Y%m%d%H", "%Y%m%d:%H%M", "%F|%H:%M", "%Y|%m|%d|%H", "%m/%d/%Y %I:%M %p"],
}
CELLS = [
    lambda value, row: f"{value:.2f}",
    lambda value, row: f"{value:,.2f}",
    lambda value, row: f"{value:,.2f} €",
    lambda value, row: f"{value:.2f}" + " p" * (row % 3 == 1),
    lambda value, row: f"{value:.2f}" + "*" * (row % 4 == 0),
    lambda value, row: f"<{2 * value:.2f}" if row % 3 else f"{value:.2f}",
    lambda value, row: f"{value / 1000:.5f} s" if row % 2 else f"{value:.2f} ms",
    lambda value, row: f"{value / 1000:.5f}K" if row % 2 else f"{value:.2f}",
]
ABOVE = [
    [],
    [["Sales report"], []],
    [["# exported"], ["Rows", "36"]],
    [["lat", "lon"], ["5", "9"], []],
    [["Updated", "2025-01-28"], ["Unit", "none"], []],
]
BELOW = [
    [],
    [["Source: tills, and vans"]],
    [[], ["1) Revised in 2004"], ["2) Estimated"]],
    [[], ["Town", "sales"], ["A", "9"], ["B", "7"], ["C", "4"]],
]


def time_names(pattern):
    if not pattern.startswith("%Y|"):
        return ["date", "time"][: pattern.count("|") + 1]
    return ["year", "quarter" if "Q" in pattern else "month", "day", "hour"][
        : pattern.count("|") + 1
    ]


def as_rows(series, step, cells, pick):
    """The series as a table: down the page, across it, or a year in each row."""
    pattern = pick(STAMPS[step])
    names = time_names(pattern)
    times = [time.strftime(pattern.format(q=time.quarter)).split("|") for time in series.index]
    body = [[*time, cell] for time, cell in zip(times, cells, strict=True)][:: pick([1, -1])]
    table, shape = [[*names, "sales"], *body], pick(["down", "units", "extras", "across", "grid"])
    if shape == "grid" and step in ("MS", "QS"):
        periods = pd.date_range("2000", "2000-12-31", freq=step)
        parts = [f"{t:%b}" if step == "MS" else f"Q{t.quarter}" for t in periods]
        years = {year: [""] * len(parts) for year in series.index.year}
        for time, cell in zip(series.index, cells, strict=True):
            years[time.year][periods.month.get_loc(time.month)] = cell
        return [["Year", *parts], *([str(year), *row] for year, row in years.items())]
    if shape == "across" and len(names) == 1 and pattern != "%Y%m%d%H":
        return [list(row) for row in zip(*table, strict=True)]
    if shape == "extras":
        return [["Station", *table[0], "Status"], *(["4711", *row, "ok"] for row in body)]
    return [table[0], *[[""] * len(names) + ["(net)"]] * (shape == "units"), *body]


def export(seed):
    """A series, and the bytes of a file that holds it."""
    rng = random.Random(seed)
    pick = rng.choice
    step, count = pick(sorted(STAMPS)), rng.randint(13, 30)
    start = pd.Timestamp("1998") + pd.Timedelta(days=rng.randrange(9000))
    values = [rng.randrange(10**4, 10**6) / 100 for _ in range(count)]
    series = pd.Series(values, pd.date_range(start, periods=count, freq=step))
    cell, marks = pick(CELLS), pick([{}, str.maketrans(".,", ",.")])
    table = as_rows(series, step, [cell(v, i).translate(marks) for i, v in enumerate(values)], pick)
    if table[1][0] and "sales" in table[0] and rng.random() < 0.15:
        records = [dict(zip(table[0], row, strict=True)) for row in table[1:]]
        text = pick([json.dumps({"data": records}), "\n".join(map(json.dumps, records))])
    else:
        table = pick(ABOVE) + table + pick(BELOW)
        width = max(map(len, table)) * pick([0, 1])  # a spreadsheet fills its short rows
        separator, always = pick(",;\t"), pick([False, True])
        filled = (row + [""] * (width - len(row)) for row in table)
        quoted = ([f'"{c}"' if always or separator in c else c for c in row] for row in filled)
        text = pick(["\n", "\r\n", "\r"]).join(map(separator.join, quoted))
    stored = text.encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return series, pick([bytes, bytes, gzip.compress])(stored)


def check(seed):
    expected, stored = export(seed)
    try:
        with warnings.catch_warnings(action="ignore", category=CpdivWarning):
            series = read(io.BytesIO(stored)).dropna()
    except InputError as error:  # of these styles, only an order of day and month can be in doubt
        assert error.option == "dates" and "which number is the day" in str(error), seed  # noqa: PT017
    else:
        times = expected.index if series.index.dtype.kind == "M" else expected.index.year
        assert series.index.tolist() == times.tolist(), seed
        np.testing.assert_allclose(series, expected, err_msg=str(seed))


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_any_mixture_of_styles_gives_the_series_or_a_refusal(first):
    for seed in range(first, first + 100):
        check(seed)
