"""The exact search against the fastest exact peer for each task, through public functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import series
from harness import Report, peer, timed, timed_in_turn

import cpdiv
from cpdiv.models import AR, Mean


def race(
    report: Report,
    task: str,
    ours: Callable[[], cpdiv.Segmentation],
    rival: str,
    theirs: Callable[[], Any] | None,
    *,
    within: int = 0,
    note: str = "",
) -> None:
    """The answers agree if they have as many changes, each `within` so many positions."""
    if not ours().exact:
        raise SystemExit(f"{task}: the search was not exact.")
    if theirs is None:
        report.race(task, timed(lambda: ours().changes)[0], rival, note=note)
        return
    (seconds, found), (peer_seconds, expected) = timed_in_turn(lambda: ours().changes, theirs)
    agree = len(found) == len(expected) and bool(
        (np.abs(np.subtract(found, expected)) <= within).all()
    )
    report.race(task, seconds, rival, peer_seconds, agree=agree, note=note)


def mean(report: Report, changes: int) -> None:
    x, penalty = series.means(10**6, changes), 2 * math.log(10**6)
    skchange = peer("skchange.detectors")

    def theirs(n: int = len(x)) -> Any:
        return skchange.FPOP(penalty=penalty).fit_predict(x[:n, None])

    if skchange:
        theirs(100)
    race(
        report,
        f"Mean, 10⁶ points, {changes:,} changes",
        lambda: cpdiv.detect(x, Mean(sigma=1), penalty=penalty),
        "skchange",
        skchange and theirs,
        note="Against FPOP.",
    )


def poisson(report: Report) -> None:
    x, penalty = series.counts(10**5, 100), 2 * math.log(10**5)
    skchange, scorers = peer("skchange.detectors"), peer("skchange.interval_scorers")

    def theirs(n: int = len(x)) -> Any:
        search = skchange.PELT(scorers.PoissonCost(), penalty=penalty, min_segment_length=1)
        return search.fit_predict(x[:n, None])

    if skchange:
        theirs(100)
    race(
        report,
        "Poisson, 10⁵ points, 100 changes",
        lambda: cpdiv.detect(x, "poisson", penalty=penalty),
        "skchange",
        skchange and theirs,
        note="Against PELT.",
    )


def mean_and_variance(report: Report) -> None:
    x, fastcpd = series.means_and_variances(10**5, 100), peer("fastcpd")

    def theirs() -> Any:
        return fastcpd.detect_meanvariance(x, beta=30.0, cost_adjustment="BIC", cp_only=True).cp_set

    race(
        report,
        "Mean and variance, 10⁵ points, 100 changes",
        lambda: cpdiv.detect(x, "meanvar", penalty=60),
        "fastcpd",
        fastcpd and theirs,
        note="Against its exact setting.",
    )


def autoregression(report: Report) -> None:
    x, penalty, ruptures = series.rhythms(10**4, 10), 4 * math.log(10**4), peer("ruptures_rs")

    def theirs() -> Any:
        search = ruptures.Pelt(model="ar", params={"order": 2}, min_size=5, jump=1)
        return search.fit(x).predict(pen=penalty)[:-1]

    race(
        report,
        "AR(2), 10⁴ points, 10 changes",
        lambda: cpdiv.detect(x, AR(2), penalty=penalty),
        "ruptures-rs",
        ruptures and theirs,
        within=10,
        note="The peer keeps one variance for all segments, so changes may differ by 10 points.",
    )


def events(report: Report) -> None:
    times, astropy = series.event_times(30_000, 10), peer("astropy.stats")

    def theirs() -> Any:
        edges = astropy.bayesian_blocks(times, fitness="events", p0=0.05)
        return np.searchsorted(times, edges[1:-1])

    race(
        report,
        "Event times, 30,000 events, 10 changes",
        lambda: cpdiv.detect_events(times, penalty=3 * math.log(len(times))),
        "astropy",
        astropy and theirs,
        within=30,
        note="The peer cuts midway between events, so changes may differ by 30 events.",
    )


def main() -> None:
    report = Report("segmenting")
    for changes in (0, 10, 1000):
        mean(report, changes)
    for task in (poisson, mean_and_variance, autoregression, events):
        task(report)
    report.save()


if __name__ == "__main__":
    main()
