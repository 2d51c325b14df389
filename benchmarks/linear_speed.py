"""The speed of `detect_anomalies` and `Regression` against their peers, and of lines that meet."""

import math
import warnings
from typing import Any

import numpy as np
from harness import Report, peer, timed

import cpdiv
from cpdiv.models import Regression, Trend


def anomalies(report: Report) -> None:
    rng = np.random.default_rng(0)
    x = rng.normal(size=10**5)
    for start in np.arange(0, 10**5, 10**4) + rng.integers(1000, 7000, 10):
        x[start : start + rng.integers(20, 1000)] += rng.choice([-3, 3])
        x[start + 2000] += 9
    task, skchange = "Anomalies, 10⁵ points, spans up to 1,000", peer("skchange.detectors")
    cpdiv.detect_anomalies(x, max_size=1000)
    seconds, found = timed(lambda: cpdiv.detect_anomalies(x, max_size=1000))
    note = "CAPA is given the baseline and the noise. cpdiv's time includes fitting them."
    if skchange is None:
        report.race(task, seconds, "skchange", aim=30, note=note)
        return

    def theirs(n: int = len(x)) -> Any:
        return skchange.CAPA(max_segment_length=1000).fit(x[:n, None]).predict_all(x[:n, None])

    theirs(2000)
    peer_seconds, expected = timed(theirs)
    spans = np.asarray(expected["segment_anomalies"]) - [0, 1]
    spans = spans[
        spans[:, 1] - spans[:, 0] > 5
    ]  # its point penalty lets an outlier be a short span
    agree = len(spans) == len(found.spans) and np.abs(spans - found.spans).max() <= 2
    report.race(task, seconds, "skchange", peer_seconds, agree=agree, aim=30, note=note)


def regression(report: Report) -> None:
    rng, n = np.random.default_rng(0), 10**4
    regressors, penalty = rng.normal(size=(n, 3)), 4 * math.log(n)
    y = (regressors * rng.normal(size=(11, 3))[np.arange(n) * 11 // n]).sum(axis=1) + rng.normal(
        size=n
    )
    both = np.column_stack([y, regressors])

    def ours() -> Any:
        model = Regression(regressors, sigma=1, intercept=False)
        return cpdiv.detect(y, model, penalty=penalty, method="exact").changes

    ours()
    task, (seconds, found) = "Regression, 10⁴ points, 3 columns, 10 changes", timed(ours)
    note = "Against its PELT. The exact searches of skchange and fastcpd are slower still."
    if (ruptures := peer("ruptures_rs")) is None:
        report.race(task, seconds, "ruptures-rs", aim=20, note=note)
        return
    search = ruptures.Pelt(model="linear", min_size=4, jump=1)
    peer_seconds, expected = timed(lambda: search.fit(both).predict(pen=penalty)[:-1])
    report.race(
        task, seconds, "ruptures-rs", peer_seconds, agree=found == expected, aim=20, note=note
    )


def bends(report: Report) -> None:
    rng = np.random.default_rng(2)
    for n, method in (1000, "exact"), (10**5, "fast"):
        y = np.interp(np.arange(n), np.linspace(0, n, 8), rng.normal(0, 5, 8)) + rng.normal(size=n)
        seconds = timed(
            lambda y=y, method=method: cpdiv.detect(y, Trend(continuous=True), method=method),
            repeats=1,
        )[0]
        report.figure(f"Lines that meet: {n:,} points with six bends, {method}", seconds, "s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.ModelWarning)
    report = Report("linear_speed")
    for measure in anomalies, regression, bends:
        measure(report)
    report.save()
