"""The monitor with no model against its targets: false alarms, cycles, delay and real series."""

import warnings

import failing_series
import nab
import numpy as np
from harness import Report
from random_series import draw_case
from streams import AWKWARD, STEADY, cycle, daily

from cpdiv import CpdivWarning, Monitor
from cpdiv.models import Mean

SEED = 2718  # the monitor was designed on these kinds of stream, but with other seeds
STREAMS = 4  # of each kind, each watched from its first value
LENGTHS = {1000: 50_000, 10_000: 100_000}
FAMILY_COUNT = 400
TRIALS, HISTORY = 150, 2000


def generator(*key):
    return np.random.default_rng([SEED, *key])


def against(report, missed, what, value, unit, low, high, note=""):
    target = f"target: from {low:.2g} to {high:g}" if low else f"target: at most {high:g}"
    report.figure(what, value, unit, note="; ".join(filter(None, [target, note])))
    if not low <= value <= high:
        missed.append(what)


def false_alarms(report, missed):
    for k, (name, draw) in enumerate(STEADY.items()):
        for arl, n in LENGTHS.items():
            runs = (Monitor(arl=arl).run(draw(generator(k, arl, i), n)) for i in range(STREAMS))
            due = STREAMS * n // arl
            what, note = f"False alarms of auto, {name}, arl {arl:,}", f"{due} due"
            against(report, missed, what, sum(map(len, runs)) / due, "× those due", 0, 1.5, note)


def awkward_streams(report, missed):
    arl, n, streams = 10_000, 100_000, 2
    for k, (name, draw) in enumerate(AWKWARD.items()):
        runs = (Monitor(arl=arl).run(draw(generator(4, k, i), n)) for i in range(streams))
        due = streams * n // arl
        what = f"False alarms of auto, {name}, arl {arl:,}"
        report.figure(what, sum(map(len, runs)) / due, "× those due", note=f"{due} due")


def periods_until_found(period, rng):
    monitor, values, part = Monitor(), daily(period)(rng, 8 * period), period // 8
    for start in range(0, len(values), part):
        monitor.run(values[start : start + part])
        if any(abs(found / period - 1) < 0.05 for found in monitor.seasons):
            return monitor.count / period
    return np.inf


def cycles(report, missed):
    for period in 24, 288, 1440:
        found = [periods_until_found(period, generator(period, i)) for i in range(20)]
        what = f"Periods until auto has found a cycle of {period:,}"
        against(report, missed, what, max(found), "", 0, 4, "the most in 20 streams")


def delay(monitor, values):
    alarms = (alarm.index - HISTORY + 1 for alarm in monitor.run(values) if alarm.index >= HISTORY)
    return next(alarms, np.inf)


def delays(report, missed):
    n = HISTORY + 200
    for name, period in ("normal", 0), ("a cycle of 24", 24), ("a cycle of 288", 288):
        pairs = []
        for trial in range(TRIALS):
            rng = generator(1, period, trial)
            noise = rng.normal(size=n) + (np.arange(n) >= HISTORY)
            values = noise + (3 * cycle(rng, n, period) if period else 0)
            told = Monitor(Mean(1), before=0, restart="keep")
            pairs.append((delay(Monitor(), values), delay(told, noise)))
        ours, best = np.median(pairs, axis=0)
        what = f"Median delay of auto for a 1σ step, {name}"
        note = f"{ours:g} values, against {best:g} with the level, σ and season given"
        against(report, missed, what, ours / best, "× the true model's", 0, 1.2, note)


def measure_random_family(report, missed):
    streams = [draw_case(SEED + index)[1] for index in range(FAMILY_COUNT)]
    due = sum(map(len, streams)) / 10_000
    ratio = sum(len(Monitor().run(stream)) for stream in streams) / due
    what = "False alarms of auto, steady streams of the random family, arl 10,000"
    against(report, missed, what, ratio, "× those due", 0, 1.5, f"{due:.0f} due")


def measure_cases(report, missed):
    for name, check in vars(failing_series).items():
        if name.startswith("check_monitor"):
            rate = failing_series.measure_pass_rate(check, range(SEED, SEED + 20))[0]
            against(report, missed, f"Seeds that pass {name}", rate, "of 20 seeds", 0.8, 1)


def measure_nab(report, missed):
    if nab.DIRECTORY.exists():
        scores = nab.score_series(lambda x: [a.index for a in Monitor(report_outliers=True).run(x)])
        what, note = "NAB score with report_outliers=True", "half of NAB, seen during the design"
        against(report, missed, what, nab.normalize_score(scores), "", 58, 100, note)


def main():
    warnings.simplefilter("ignore", CpdivWarning)
    report, missed = Report("monitoring_auto"), []
    for part in (
        false_alarms,
        awkward_streams,
        cycles,
        delays,
        measure_random_family,
        measure_cases,
        measure_nab,
    ):
        part(report, missed)
    report.save()
    if missed:
        raise SystemExit(f"Targets missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
