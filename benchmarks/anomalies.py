"""`detect_anomalies`: its false reports, and what it finds.

The kinds of noise here, the listed cases and NAB were all used while the method was designed.
"""

import warnings
from collections.abc import Callable
from typing import Any

import failing_series
import nab
import numpy as np
import pandas as pd
import random_series
from harness import Report

import cpdiv
from cpdiv.models import AR

RUNS = 100
Draw = Callable[[np.random.Generator, int], Any]


def autoregression(rng: np.random.Generator, n: int, coefficient: float) -> Any:
    return AR(1).sample(([coefficient], 1 - coefficient**2), n, rng=rng)


STEADY: dict[str, Draw] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "Student's t₃": lambda rng, n: rng.standard_t(3, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "AR(0.6)": lambda rng, n: autoregression(rng, n, 0.6),
    "AR(0.9) plus white": lambda rng, n: autoregression(rng, n, 0.9) + rng.normal(size=n),
    "Poisson(0.1)": lambda rng, n: rng.poisson(0.1, n),
    "Poisson(20)": lambda rng, n: rng.poisson(20, n),
    "negative binomial": lambda rng, n: rng.negative_binomial(2, 0.2, n),
    "autocorrelated counts": lambda rng, n: rng.poisson(10 * 1.5 ** autoregression(rng, n, 0.7)),
    "growing counts": lambda rng, n: rng.poisson(np.linspace(30, 120, n)),
    "90% zeros": lambda rng, n: (rng.random(n) < 0.1) * rng.lognormal(0, 1.5, n),
    "seasonal": lambda rng, n: 5 * np.sin(np.arange(n) * np.pi / 6) + rng.normal(size=n),
}


def false_reports(report: Report, kind: str, n: int) -> None:
    rng = np.random.default_rng(n)
    results = [cpdiv.detect_anomalies(STEADY[kind](rng, n)) for _ in range(RUNS)]
    found = np.array([bool(result.spans or result.points) for result in results])
    silent = found & np.array([not result.cautions for result in results])
    note = f"{RUNS} runs at alpha 5%. Without a caution, {silent.mean():.1%}."
    report.figure(f"False anomalies: {kind}, {n:,} points", 100 * found.mean(), "%", note=note)


def power(report: Report, height: float, length: int) -> None:
    rng, hits = np.random.default_rng(length), 0
    for _ in range(RUNS):
        x = rng.normal(size=1000)
        x[400 : 400 + length] += height
        table = cpdiv.detect_anomalies(x).table
        hits += bool(((table["first"] < 400 + length) & (table["last"] >= 400)).any())
    what = f"Found: {length} of 1,000 normal values raised by {height:g}σ"
    report.figure(what, 100 * hits / RUNS, "%", note=f"{RUNS} runs.")


CHECKS = [
    "outlier_on_smooth_baseline",
    "outlier_masking",
    "large_spikes_among_small",
    "mostly_zeros",
    "month_start_peaks",
    "span_in_seasonal_growth",
    "batch_with_jitter",
    "lasting_step_invents_no_span",
    "absent_rows",
]
LIGHT_TAILED = "white", "ar", "ar + white"


def measure_cases(report: Report) -> None:
    for name in CHECKS:
        rate = failing_series.measure_pass_rate(
            getattr(failing_series, f"check_{name}"), range(40)
        )[0]
        report.figure(
            f"Failed: {name.replace('_', ' ')}", 100 * (1 - rate), "%", at_most=20, note="40 seeds."
        )
    cases = map(random_series.draw_case, range(50_000, 50_700))
    steady = [case[1] for case in cases if case[0]["noise"] in LIGHT_TAILED]
    rate = np.mean([not cpdiv.detect_anomalies(series).table.empty for series in steady])
    what = "False anomalies: the random family with light-tailed noise"
    report.figure(what, 100 * rate, "%", at_most=7, note=f"{len(steady)} series.")


def measure_real_series(report: Report) -> None:
    if not nab.DIRECTORY.is_dir():
        print("Skipped: NAB is absent.")
        return
    scores = nab.score_series(lambda values: cpdiv.detect_anomalies(values).table["first"])
    hits, windows, false_count = scores[["hit_count", "window_count", "false_count"]].sum()
    note = f"{hits} of {windows} windows, and {false_count} other reports; the aim is 45."
    report.figure("NAB, 29 series that it was designed on", nab.normalize_score(scores), note=note)
    deaths = pd.read_csv(nab.DIRECTORY.parent / "deaths_england_wales.csv", parse_dates=["date"])
    table = cpdiv.detect_anomalies(deaths[["date", "deaths"]]).table
    is_found = ((table["start"] <= "2020-04-01") & (table["end"] >= "2020-04-01")).any()
    report.figure(
        "Missed: April 2020 in the deaths of England and Wales", int(not is_found), at_most=0
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    report = Report("anomalies")
    measure_real_series(report)
    measure_cases(report)
    for kind in STEADY:
        for n in (100, 1000):
            false_reports(report, kind, n)
    for height, length in (6, 1), (3, 5), (1, 40):
        power(report, height, length)
    report.save()
