"""What one observation costs: for the monitor with no model, with weights, and for "meanvar"."""

import numpy as np
from harness import Report, timed, timed_in_turn
from streams import STEADY

from cpdiv import Monitor


def one_by_one(monitor, values):
    update = monitor.update
    return [alarm for value in values if (alarm := update(value))]


def speed(report):
    for name in "normal", "overdispersed counts", "daily cycle of 5 minutes":
        x = STEADY[name](np.random.default_rng(2), 10**6)
        values = x[: 10**5].tolist()
        one_by_one(Monitor(), values[:200])
        seconds, alarms = timed(lambda: Monitor().run(x), repeats=3)  # noqa: B023
        report.figure(f"auto, run, {name}", seconds, "µs a point", at_most=2, note="n = 10⁶")
        seconds, singly = timed(lambda: one_by_one(Monitor(), values), repeats=3)  # noqa: B023
        report.figure(f"auto, update, {name}", 10 * seconds, "µs", at_most=20, note="n = 10⁵")
        assert singly == [alarm for alarm in alarms if alarm.index < len(values)]


def weighted_updates(report):
    rng = np.random.default_rng(3)
    sizes = rng.integers(20, 40, 10**5)
    counts, sizes = rng.binomial(sizes, 0.1).tolist(), sizes.tolist()

    def plain():
        update = Monitor("poisson", threshold=60).update
        for count, _ in zip(counts, sizes, strict=True):
            update(count)

    def with_exposure():
        update = Monitor("poisson", threshold=60).update
        for count, size in zip(counts, sizes, strict=True):
            update(count, exposure=size)

    def with_trials():
        update = Monitor("bernoulli", threshold=60).update
        for count, size in zip(counts, sizes, strict=True):
            update(count, trials=size)

    for call in plain, with_exposure, with_trials:
        call()
    (base, _), *others = timed_in_turn(plain, with_exposure, with_trials, rounds=3)
    for name, (seconds, _) in zip(["an exposure", "trials"], others, strict=True):
        report.race(f"update with {name}, n = 10⁵", seconds, "a plain update", base, aim=1 / 5)


def meanvar_update(report):
    values = np.random.default_rng(0).normal(size=10**4).tolist()
    one_by_one(Monitor("meanvar"), values[:1000])
    seconds, _ = timed(lambda: one_by_one(Monitor("meanvar"), values), repeats=3)
    report.figure('"meanvar", update', 100 * seconds, "µs", note="n = 10⁴")


def main():
    report = Report("monitoring_update")
    for part in speed, weighted_updates, meanvar_update:
        part(report)
    report.save()


if __name__ == "__main__":
    main()
