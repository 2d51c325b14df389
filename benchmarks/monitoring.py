"""The live GLR: its speed beside the peers, and its memory and accuracy on a very long stream."""

import math
import time
import tracemalloc
from fractions import Fraction

import numpy as np
from harness import Report, peer, timed

from cpdiv import Monitor
from cpdiv.models import Mean, Poisson

ARL = 10**9  # so that no alarm restarts a run, while the threshold is still a real one
FAMILIES = {"Gaussian": (Mean(1), 0.0, "gaussian"), "Poisson": (Poisson(), 5.0, "poisson")}
FOCUS_SCALE = {"gaussian": 1, "poisson": 2}  # its Poisson statistic is half of ours
LONG, PIECE = 10**8, 10**6


def point_by_point(model, values):
    update = Monitor(model, arl=ARL).update
    for value in values:
        update(value)
    return update.__self__.statistic


def focus_point_by_point(focus, family, values):
    detector = focus.Detector(type="univariate")
    for value in values:
        detector.update(value)
        found = detector.get_statistics(family=family)
    return FOCUS_SCALE[family] * found["stat"]


def python_point_by_point(module, name, values):
    detector = module.Focus(getattr(module, name)())
    for value in values:
        detector.update(value)
        statistic = detector.statistic()
    return 2 * statistic


def race_arrays(report, name, model, x, family):
    Monitor(model, arl=ARL).trace(x[:100])
    run_seconds, alarms = timed(lambda: Monitor(model, arl=ARL).run(x), repeats=15)
    trace_seconds, trace = timed(lambda: Monitor(model, arl=ARL).trace(x), repeats=3)
    theirs = agree = None
    if focus := peer("focus_cpt"):
        scale = FOCUS_SCALE[family]
        options = {"threshold": trace.threshold[0] / scale, "type": "univariate", "family": family}
        theirs, found = timed(lambda: focus.focus_offline(x, **options), repeats=3, patience=4)
        compared = x != 0  # focus-cpt misses a change to the rate 0
        statistics = scale * np.ravel(found["stat"])[compared]
        agree = not alarms and np.allclose(statistics, trace.statistic[compared], 1e-6, 1e-6)
    task = f"GLR over an array, {name}, n = 10⁶"
    report.race(task, run_seconds, "focus-cpt", theirs, agree=agree, note="run")
    report.race(
        f"{task}, keeping every statistic",
        trace_seconds,
        "focus-cpt",
        theirs,
        agree=agree,
        note="trace",
    )


def race_points(report, name, model, values, family):
    point_by_point(model, values[:10])
    seconds, ours = timed(lambda: point_by_point(model, values), repeats=15)
    task = f"GLR point by point, {name}, n = 10⁵"
    for distribution, play, setting in [
        ("focus-cpt", focus_point_by_point, family),
        ("changepoint-online", python_point_by_point, name),
    ]:
        theirs = agree = None
        if module := peer(distribution.replace("-", "_")):
            theirs, statistic = timed(lambda: play(module, setting, values), patience=2)  # noqa: B023
            agree = math.isclose(ours, statistic, rel_tol=1e-6)
        report.race(task, seconds, distribution, theirs, agree=agree, note="update")


def piece(number):
    """Whole multiples of 2⁻²⁰ about 10⁸, so that the reference can sum them without error."""
    steps = np.rint(np.random.default_rng(number).normal(0, 2**20, PIECE)).astype(np.int64)
    return steps, 1e8 + steps / 2**20


def exact_statistic(total, sigma):
    """The largest gain over all 10⁸ change times, from integer sums."""
    best, start = (0.0, 0, 0), 0
    for number in range(LONG // PIECE):
        sums = start + piece(number)[0].cumsum()
        sizes = number * PIECE + np.arange(1.0, PIECE + 1)
        gains = (sums - sizes * (total / LONG)) ** 2 / np.maximum(sizes * (LONG - sizes), 1)
        at, start = gains.argmax(), int(sums[-1])
        best = max(best, (gains[at], int(sizes[at]), int(sums[at])))
    _, size, left = best
    gain = Fraction((left * LONG - size * total) ** 2, size * (LONG - size) * LONG * 2**40)
    return float(gain) / sigma**2


def long_stream(report):
    monitor, total, held = Monitor(Mean(1.1), threshold=100), 0, []
    tracemalloc.start()
    for number in range(LONG // PIECE):
        steps, values = piece(number)
        total += int(steps.sum())
        assert not monitor.run(values)
        del steps, values
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    note = "normal mean at the offset 10⁸, level learnt"
    growth, corners = held[-1] - held[0], monitor.__getstate__()["detector"]["corners"]
    report.figure("Memory gained from 10⁶ to 10⁸ observations", growth, "bytes", note=note)
    report.figure("Candidate changes kept after 10⁸ observations", sum(map(len, corners)))
    error = abs(monitor.statistic / exact_statistic(total, 1.1) - 1)
    report.figure("Relative error of the statistic after 10⁸", error, note="against integer sums")


def calibration(report):
    slowest = 0.0
    for model, before in [("variance", None), ("poisson", 3), ("bernoulli", None), ("ar2", None)]:
        other = {"window": 40} if model == "ar2" else {"before": 0.5, "alternative": "less"}
        Monitor(model, **other)  # compiles, and leaves no curve that the timed call could reuse
        started = time.process_time()
        Monitor(model, before=before, arl=10**9)
        slowest = max(slowest, time.process_time() - started)
    report.figure("Threshold for a run length, the slowest of four models", slowest, "s")


def main():
    report = Report("monitoring")
    for name, (model, theta, family) in FAMILIES.items():
        x = model.sample(theta, 10**6, rng=0)
        race_arrays(report, name, model, x, family)
        race_points(report, name, model, x[: 10**5].tolist(), family)
    long_stream(report)
    calibration(report)
    report.save()


if __name__ == "__main__":
    main()
