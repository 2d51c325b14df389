"""The time of each public call, by size and kind of series, through Python and the command.

The unit is the time that skchange's FPOP takes for each value, on plain steps of the same length
and in the same run. The seed is fresh unless one is given, and is stored with the results. The
command runs in this process, and reads a CSV file; first_answer.py measures a process's start.
"""

import argparse
import math
import secrets
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from harness import Report, peer, timed
from random_series import CALENDARS, draw_case
from series import regimes

import cpdiv
from cpdiv.interface import cli

# Each size, with the number of its series from the random family.
RANDOM_COUNTS = {300: 8, 10**4: 6, 10**5: 4, 10**6: 2}
WARM_UP_SIZE = 30_000  # rows, with which the kernels are compiled or loaded
COMPILE_TIMEOUT = 300  # seconds
PLAIN = "plain steps"
# The targets for the worst cell through Python.
TARGETS = {
    ("detect", 300): 12,
    ("detect", 10**4): 15,
    ("detect", 10**5): 10,
    ("detect", 10**6): 10,
    ("detect_anomalies", 10**5): 15,
    ("Monitor().run", 10**5): 10,
}
type Cell = tuple[str, str, Callable[[], Any]]  # the public call, the interface, and what is timed


def draw_series(size: int, seed: int) -> Iterator[tuple[str, Any]]:
    """Yield the name and the data of each series of `size` rows."""
    rng, steps = np.random.default_rng([seed, size]), regimes(size, min(size // 100, 10))
    yield PLAIN, rng.normal(steps)
    if size > 1000:
        starts = np.sort(rng.choice(size, size // 1000, replace=False))
        yield "a step in every 1,000 points", rng.normal(starts.searchsorted(np.arange(size)) % 2)
    yield "sparse counts", rng.poisson(0.1 + 0.1 * steps).astype(float)
    yield "skewed values", rng.lognormal(0.5 * steps)
    yield "five columns", rng.normal(steps[:, None], size=(size, 5))
    for _ in range(RANDOM_COUNTS.get(size, 2)):
        calendar = CALENDARS[rng.integers(3) if size <= 2000 else -1]
        factors, _, changed, *_ = draw_case(int(rng.integers(2**31)), (size, calendar))
        del factors["size"]
        yield "random family: " + ", ".join(factors.values()), changed


def run_command(arguments: list[str], path: Path) -> None:
    """Run `cpdiv` with `arguments` and the file at `path` as standard input; discard its output."""
    with (
        path.open() as rows,
        mock.patch.object(sys, "stdin", rows),
        redirect_stdout(StringIO()),
        redirect_stderr(StringIO()) as errors,
    ):
        if cli.main(arguments) == 2:
            raise RuntimeError(errors.getvalue())


def list_cells(kind: str, data: Any, directory: Path, max_command_size: int) -> Iterator[Cell]:
    """Yield each call that takes `data`. An offline call includes its summary."""
    is_dated = isinstance(data, pd.Series)
    yield "detect", "Python", lambda: cpdiv.detect(data).summary()
    yield "Monitor().run", "Python", lambda: cpdiv.Monitor().run(data)
    if data.ndim == 1:
        yield "detect_anomalies", "Python", lambda: cpdiv.detect_anomalies(data).summary()
        start = data.index[len(data) * 9 // 10] if is_dated else len(data) * 9 // 10
        estimate = partial(cpdiv.estimate_effect, data, start=start)
        yield "estimate_effect", "Python", lambda: estimate().summary()
    if kind == "skewed values":  # as the gaps between events
        yield "detect_events", "Python", lambda: cpdiv.detect_events(data.cumsum()).summary()
    if kind == "five columns" and len(data) <= max_command_size:
        yield "detect_many", "Python", lambda: cpdiv.detect_many(pd.DataFrame(data), workers=1)
    table, path = pd.DataFrame(data).add_prefix("x"), directory / "series.csv"
    if len(data) <= max_command_size or kind == PLAIN:
        table.to_csv(path, index=is_dated, float_format="%.7g")
        options = [str(path), *(f"--column={name}" for name in table)]
        yield "detect", "command", partial(run_command, ["detect", *options], path)
        if data.ndim == 1:
            yield "detect_anomalies", "command", partial(run_command, ["anomalies", *options], path)
    if len(data) <= max_command_size and kind == PLAIN:
        table.to_csv(path, index=False, header=False, float_format="%.7g")
        yield "Monitor().run", "command", partial(run_command, ["monitor", "--model=auto"], path)


class CellTimeout(BaseException):
    """A cell exceeded `--timeout`. No handler for `Exception` in the timed code catches it."""


def raise_timeout(*_: Any) -> None:
    raise CellTimeout


def time_cell(call: Callable[[], Any], timeout: float) -> tuple[float, str]:
    """Return the CPU time of `call` and a note. After `timeout` seconds, that is a lower bound."""
    # A timer on CPU time would make Linux round `process_time` to whole ticks.
    signal.signal(signal.SIGALRM, raise_timeout)
    signal.setitimer(signal.ITIMER_REAL, timeout)
    started = time.process_time()
    try:
        seconds = timed(call, repeats=3, patience=0.1)[0]
    except CellTimeout:
        return time.process_time() - started, f"a lower bound: stopped after {timeout:g} s"
    except Exception as error:
        return math.nan, f"failed: {error!r}"[:200]
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds, ""


def time_fpop(detectors: Any, values: np.ndarray) -> float:
    """Return FPOP's CPU time for each of the `values`."""
    search = detectors.FPOP(penalty=2 * math.log(len(values)))
    search.fit_predict(values[:100, None])
    return timed(lambda: search.fit_predict(values[:, None]), repeats=50, patience=1)[0] / len(
        values
    )


def summarize_grid(report: Report) -> None:
    """Add the median and the worst cell of each call, interface and size."""
    cells = pd.DataFrame(row for row in report.figures if row["unit"] == "× FPOP").dropna(
        subset="value"
    )
    for (call, interface, size), group in cells.groupby(["call", "interface", "size"], sort=False):
        worst, title = group.loc[group["value"].idxmax()], f"{call}, {interface}, {size:,} points"
        labels = {"call": call, "interface": interface, "size": int(size)}
        target = TARGETS.get((call, size)) if interface == "Python" else None
        note = "; ".join(filter(None, [worst["kind"], worst["note"]]))
        report.figure(title, group["value"].median(), "× FPOP, median", **labels)
        report.figure(title, worst["value"], "× FPOP, worst", at_most=target, note=note, **labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=list(RANDOM_COUNTS))
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10_000))
    parser.add_argument("--timeout", type=float, default=20, help="seconds for one cell")
    parser.add_argument(
        "--max-command-size",
        type=int,
        default=10**5,
        help="above this size, the command gets plain steps only",
    )
    options = parser.parse_args()
    if (detectors := peer("skchange.detectors")) is None:
        print("Skipped: skchange, whose time is the unit, is absent.")
        return
    warnings.simplefilter("ignore")
    report = Report("speed_grid")
    report.figure("seed", options.seed)
    with TemporaryDirectory() as name:
        warm_calls = set[tuple[str, str]]()
        for kind, data in draw_series(WARM_UP_SIZE, 0):
            for call, interface, run in list_cells(kind, data, Path(name), 0):
                if (call, interface) not in warm_calls or (call, interface) == ("detect", "Python"):
                    warm_calls.add((call, interface))
                    time_cell(run, COMPILE_TIMEOUT)
        for size in options.sizes:
            for kind, data in draw_series(size, options.seed):
                if kind == PLAIN:
                    unit = time_fpop(detectors, data)
                    report.figure(f"FPOP, {size:,} points", 1e9 * unit, "ns a value", size=size)
                for call, interface, run in list_cells(
                    kind, data, Path(name), options.max_command_size
                ):
                    seconds, note = time_cell(run, options.timeout)
                    is_headline = (call, interface, kind, size) == (
                        "detect",
                        "Python",
                        PLAIN,
                        10**6,
                    )
                    report.figure(
                        f"{call}, {interface}, {size:,} points, {kind}",
                        seconds / data.size / unit,
                        "× FPOP",
                        at_most=2 if is_headline else None,
                        note=note,
                        call=call,
                        interface=interface,
                        size=size,
                        kind=kind,
                    )
    summarize_grid(report)
    report.save()
    if failed := [f"{row['what']} {row['note']}" for row in report.figures if row["value"] is None]:
        raise SystemExit("\n".join(failed))


if __name__ == "__main__":
    main()
