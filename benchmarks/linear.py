"""The calibration of `Regression`, and of lines that meet.

With `--fit`, this fits the two constants of the null distribution of lines that meet instead.
"""

import math
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import Report

import cpdiv
from cpdiv.models import Regression, Trend
from cpdiv.models.bend_search import best_knots
from cpdiv.models.bends import Chain, curve_length, expected_exceedances

RUNS = 600
MODELS: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "one noisy regressor": lambda rng, n: Regression(rng.normal(size=n)),
    "three noisy regressors": lambda rng, n: Regression(rng.normal(size=(n, 3))),
    "skewed regressors": lambda rng, n: Regression(rng.lognormal(size=(n, 2))),
    "a parabola in time": lambda rng, n: Regression(np.vander(np.arange(n), 3)),
    "lines that meet": lambda rng, n: Trend(continuous=True),
    "lines that meet, uneven times": lambda rng, n: Trend(
        times=np.cumsum(rng.exponential(size=n) ** 2), continuous=True
    ),
}


def false_changes(report: Report, name: str, n: int) -> None:
    rng = np.random.default_rng(n)
    found = [
        bool(cpdiv.detect(rng.normal(size=n), MODELS[name](rng, n)).changes) for _ in range(RUNS)
    ]
    report.figure(
        f"False changes: {name}, {n} points",
        100 * np.mean(found),
        "%",
        note=f"{RUNS:,} runs at alpha 5%.",
    )


def coverage(report: Report, name: str, size: float) -> None:
    """One change at 120 of 300, by `size` in the coefficient of x or in the slope."""
    rng, since, hits = np.random.default_rng(1), np.arange(300) - 120, []
    for _ in range(RUNS // 2):
        x = rng.normal(size=300) if name == "x0" else since
        model = Regression(x) if name == "x0" else Trend(continuous=True)
        row = cpdiv.detect(
            size * x * (since >= 0) + rng.normal(size=300), model, n_changes=1
        ).table.iloc[0]
        hits.append(
            (
                row["earliest"] <= 120 <= row["latest"],
                row[f"{name} change low"] <= size <= row[f"{name} change high"],
            )
        )
    what = "a coefficient" if name == "x0" else "a slope of lines that meet"
    for part, share in zip(("date", "size"), np.mean(hits, axis=0), strict=True):
        report.figure(
            f"95% intervals that hold the {part} of a change in {what}",
            100 * share,
            "%",
            note=f"{RUNS // 2} runs.",
        )


def bend_search(report: Report) -> None:
    rng, losses = np.random.default_rng(2), []
    for n in (1000, 1000, 1000, 1000, 2000, 2000):
        times = np.arange(float(n))
        y = np.interp(times, np.linspace(0, n, 8), rng.normal(0, 2, 8)) + rng.normal(size=n)
        found = (best_knots(times, y, penalty=10, min_size=3, budget=b)[0] for b in (math.inf, 0))
        exact, fast = (Chain(times, y, knots).cost + 10 * len(knots) for knots in found)
        losses.append(fast - exact)
    note = "Six series of 1,000 or 2,000 points with six bends, and a penalty of 10."
    report.figure(
        "Lines that meet: the most that the fast search loses", max(losses), "in cost", note=note
    )


def critical_penalty(y: Any, min_size: int, least: float) -> float:
    """The penalty below which the search bends `y`, or `least` if that is higher."""
    times = np.arange(float(len(y)))
    line = Chain(times, y, np.empty(0, np.int64))
    critical = max(least, line.gains(0, 1)[min_size : len(y) - min_size + 1].max())
    budget = math.inf if len(y) <= 500 else 0
    while len(
        knots := best_knots(times, y, penalty=critical + 1e-6, min_size=min_size, budget=budget)[0]
    ):
        critical = max(critical + 1e-6, (line.cost - Chain(times, y, knots).cost) / len(knots))
    return float(critical)


def fit_constants() -> None:
    """Maximum likelihood, from the critical penalties of normal noise, counted in bins."""
    from scipy.optimize import minimize

    rng, levels, samples = np.random.default_rng(0), np.array([7.5, 8.5, 9.5, 11, 13]), []
    sizes = [(20, 3, 3000), (60, 2, 3000), (60, 3, 3000), (60, 10, 2000), (200, 3, 2000)]
    for n, min_size, runs in [*sizes, (200, 10, 1000), (600, 3, 500), (2000, 3, 250)]:
        critical = [critical_penalty(rng.normal(size=n), min_size, 7.0) for _ in range(runs)]
        counts = np.bincount(levels.searchsorted(critical), minlength=len(levels) + 1)
        samples.append((curve_length(np.arange(float(n)), min_size), n / min_size, counts))

    def deviance(logs: Any) -> float:
        total = 0.0
        for length, peaks, counts in samples:
            below = np.exp(-expected_exceedances(levels, length, peaks, tuple(np.exp(logs))))
            total -= counts @ np.log(np.diff(below, prepend=0, append=1))
        return total

    print(
        "pairs {:.2g}, peaks {:.2g}".format(
            *np.exp(minimize(deviance, [-2, 0], method="Nelder-Mead").x)
        )
    )


def main() -> None:
    warnings.simplefilter("ignore", cpdiv.ModelWarning)
    report = Report("linear")
    for name in MODELS:
        for n in (30, 200):
            false_changes(report, name, n)
    coverage(report, "x0", 1.0)
    coverage(report, "slope", 0.03)
    bend_search(report)
    report.save()


if __name__ == "__main__":
    fit_constants() if "--fit" in sys.argv else main()
