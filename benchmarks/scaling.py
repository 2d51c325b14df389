"""How time and memory grow with the series, and the worst cases."""

import math
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import series
from harness import Report, timed, timed_in_turn

import cpdiv
from cpdiv.models import AR, Bernoulli, Exponential, Mean, MeanVar, Poisson, Trend, Variance

WARM_UP = 50_000  # points: enough that the search is compiled
FAMILIES = [(Mean(1), 0), (Variance(0), 1), (Poisson(), 5), (Exponential(), 1), (Bernoulli(), 0.3)]


def peak_bytes(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def search_each(parts: list[np.ndarray], model: cpdiv.models.Model) -> None:
    for part in parts:
        cpdiv.detect(part, model, penalty=2 * math.log(len(part)))


def growth(report: Report) -> None:
    for model, theta in FAMILIES:
        x = model.sample(theta, 10**7, rng=0)
        long = partial(search_each, [x], model)
        search_each([x[:WARM_UP]], model)
        # Ten short calls last as long as the long one, so a busy machine slows both alike.
        (tenths, _), (whole, _) = timed_in_turn(partial(search_each, np.split(x, 10), model), long)
        name = type(model).__name__
        report.figure(
            f"{name}, no change: from 10⁶ to 10⁷ points", 10 * whole / tenths, "× the time"
        )
        memory = peak_bytes(long) / len(x)
        report.figure(f"{name}, 10⁷ points: peak memory", memory, "bytes a point", at_most=40)


def hard_cases(report: Report) -> None:
    n, noise = 10**6, series.means(10**6, 0)
    ramp = np.arange(n) / n
    cases = {
        "Mean, a ramp of 0.1σ in noise": (0.1 * ramp + noise, Mean(1), {}),
        "Mean, a ramp of 0.01σ without noise": (0.01 * ramp, Mean(1), {}),
        "Mean, a ramp of 0.01σ without noise, forced exact": (
            0.01 * ramp,
            Mean(1),
            {"method": "exact"},
        ),
        "Mean and variance, no change": (noise, MeanVar(), {}),
        "Trend, no change": (noise, Trend(1), {}),
        "AR(2), no change": (noise, AR(2), {}),
    }
    for name, (x, model, options) in cases.items():
        search = partial(
            cpdiv.detect, model=model, penalty=(model.freedom + 1) * math.log(n), **options
        )
        search(x[:WARM_UP])
        seconds, result = timed(partial(search, x), repeats=2)
        report.figure(
            f"{name}, 10⁶ points", seconds, "s", note="exact" if result.exact else "not exact"
        )


def main() -> None:
    report = Report("scaling")
    growth(report)
    hard_cases(report)
    report.save()


if __name__ == "__main__":
    main()
