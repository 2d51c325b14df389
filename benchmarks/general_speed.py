"""The time and memory of "distribution" and "pattern", beside ruptures and ClaSP."""

import numpy as np
from general_cases import cycles, stride
from harness import Report, peer, run_code, timed, timed_in_turn

import cpdiv


def table(n: int, columns: int = 5) -> np.ndarray:
    """Normal rows, whose means and spreads change four times."""
    rng = np.random.default_rng(0)
    means, spreads = rng.normal(0, 0.5, (5, columns)), rng.uniform(0.7, 1.5, (5, columns))
    return rng.normal(*(np.repeat(each, n // 5, axis=0) for each in (means, spreads)))


def column(n: int) -> np.ndarray:
    return table(n, 1)[:, 0]


def gait(n: int) -> np.ndarray:
    """Strides of 50 points, whose shape changes in the middle."""
    return cycles(np.random.default_rng(0), True, stride(0), stride(1.5), 50, n // 50, jitter=0.05)


def agree(ours: list[int], theirs: list[int], near: int) -> bool:
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=near)


def against_ruptures(report: Report) -> None:
    rows, task = table(10_000), '"distribution", 10⁴ × 5, calibrated'
    calls = [lambda: cpdiv.detect(rows, "distribution").changes]
    if ruptures := peer("ruptures"):
        settings = {"kernel": "rbf", "params": {"gamma": 0.1}}
        calls.append(lambda: ruptures.KernelCPD(**settings).fit_predict(rows, pen=10)[:-1])
    calls[0]()
    (seconds, changes), *theirs = timed_in_turn(*calls)
    other, same = (theirs[0][0], agree(changes, theirs[0][1], 20)) if theirs else (None, None)
    note = "KernelCPD, given gamma and a penalty"
    report.race(task, seconds, "ruptures", other, agree=same, aim=3, note=note)


def against_clasp(report: Report) -> None:
    signal, other, same = gait(20_000), None, None
    seconds, changes = timed(lambda: cpdiv.detect(signal, "pattern").changes)
    if claspy := peer("claspy.segmentation"):
        claspy.BinaryClaSPSegmentation(n_jobs=1).fit_predict(gait(1000))  # it compiles
        search = claspy.BinaryClaSPSegmentation(n_jobs=1)
        other, theirs = timed(lambda: search.fit_predict(signal).tolist(), repeats=1)
        same = agree(changes, theirs, 100)
    note = "BinaryClaSPSegmentation, with its defaults"
    report.race(
        '"pattern", 20,000 points', seconds, "claspy", other, agree=same, aim=100, note=note
    )


_GROWTH = """
import json, resource, cpdiv, general_speed, harness
def seconds(n):
    values = general_speed.{draw}(n)
    return harness.timed(lambda: cpdiv.detect(values, "{model}"), repeats=2)[0]
times = [seconds(n) for n in (10**4, 10**5, 10**6)]
print(json.dumps([*times[1:], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
"""


def growth(report: Report) -> None:
    """Each in a process of its own, whose peak memory includes Python and the data."""
    for name, model, draw in [
        ('"distribution", one column', "distribution", "column"),
        ('"distribution", five columns', "distribution", "table"),
        ('"pattern"', "pattern", "gait"),
    ]:
        short, long, kilobytes = run_code(_GROWTH.format(model=model, draw=draw))
        report.figure(f"{name}, 10⁶ points", long, "s")
        report.figure(f"{name}, time for 10⁶ points over that for 10⁵", long / short, "×")
        report.figure(f"{name}, peak memory for 10⁶ points", kilobytes * 1024 / 1e9, "GB")


def main() -> None:
    report = Report("general_speed")
    against_ruptures(report)
    against_clasp(report)
    growth(report)
    report.save()


if __name__ == "__main__":
    main()
