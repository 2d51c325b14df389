"""The default's time on a seasonal series beside Rbeast's, and how its time and memory grow."""

import warnings

import numpy as np
from harness import Report, peer, scale_count, timed
from scaling import peak_bytes

import cpdiv

MEMORY_SIZE = min(scale_count(10**8), 10**7)  # smaller only below an effort of 0.1


def seasonal(n: int, height: float, steps: int) -> np.ndarray:
    """White noise with evenly spaced steps of 1σ, and a wave of period 24."""
    t = np.arange(n)
    level = (steps + 1) * t // n % 2
    return np.random.default_rng(0).normal(level + height * np.sin(t * np.pi / 12))


def against_rbeast(report: Report) -> None:
    x, theirs, agree = seasonal(10**4, 3, 1), None, None
    seconds, result = timed(lambda: cpdiv.detect(x), repeats=15)
    if rbeast := peer("Rbeast"):
        settings = {"start": 0, "deltat": 1, "period": 24, "quiet": True}
        theirs, fit = timed(lambda: rbeast.beast(x, **settings), repeats=2, patience=10)
        agree = any(abs(fit.trend.cp[0] - change) <= 24 for change in result.changes)
    task, note = "The default, 10⁴ points with a season", "Rbeast is given the period."
    report.race(task, seconds, "Rbeast", theirs, agree=agree, aim=100, note=note)


def measure_growth(report: Report) -> None:
    """Record the time for each point, and its growth with ten times the points."""
    for name, height in ("The default, ten steps", 0), ("The default, ten steps and a season", 3):
        previous = None
        for size in 10**4, 10**5, 10**6:
            values = seasonal(size, height, 10)
            seconds, result = timed(lambda values=values: cpdiv.detect(values), repeats=3)
            title, note = f"{name}, n = {size:,}", f"{len(result.changes)} changes reported"
            report.figure(title, 1e6 * seconds / size, "µs a point", note=note)
            if previous:
                report.figure(title, seconds / previous, "× the time of a tenth", at_most=12)
            previous = seconds


def measure_memory(report: Report) -> None:
    values = seasonal(MEMORY_SIZE, 0, 10)
    memory = peak_bytes(lambda: str(cpdiv.detect(values))) / MEMORY_SIZE
    title = f"The default, {MEMORY_SIZE:,} points: peak memory"
    report.figure(title, memory, "bytes a point", at_most=200)


def main() -> None:
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    cpdiv.detect(seasonal(10**5, 3, 10))  # compiles
    report = Report("auto_speed")
    against_rbeast(report)
    measure_growth(report)
    measure_memory(report)
    report.save()


if __name__ == "__main__":
    main()
