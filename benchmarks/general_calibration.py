"""False changes, power and intervals of the general models, on many kinds of simulated data.

These kinds were seen while the methods were designed, though with other seeds.
"""

import warnings

import numpy as np
from general_cases import DISTRIBUTION, PATTERN, STEADY, STEADY_SIGNALS
from harness import Report, scale_count

import cpdiv

SEEDS, FIRST_SEED = scale_count(30), 1000


def generators() -> list[np.random.Generator]:
    return [np.random.default_rng(FIRST_SEED + seed) for seed in range(SEEDS)]


def steady(report: Report, cases: dict, model: str) -> None:
    shares = []
    for name, draw in cases.items():
        shares.append(np.mean([bool(cpdiv.detect(draw(g), model).changes) for g in generators()]))
        report.figure(f"{name}: {model}", shares[-1], "false", note=f"{SEEDS} seeds")
    report.figure(f"all steady: {model}", np.mean(shares), "false", note=f"{len(cases)} kinds")


def changed(report: Report, cases: dict, model: str) -> None:
    covered = []
    for name, (at, near, draw) in cases.items():
        results = [cpdiv.detect(draw(g, True), model) for g in generators()]
        single = [result for result in results if len(result.changes) == 1]
        found = sum(abs(result.changes[0] - at) <= near for result in single) / SEEDS
        covered += [low <= at <= high for result in single for low, high in result.intervals]
        report.figure(f"{name}: {model}", found, "found", note=f"{SEEDS} seeds")
    note = f"{len(covered)} intervals of 95%"
    report.figure(f"all changed: {model}", np.mean(covered), "covered", note=note)


def main() -> None:
    warnings.simplefilter("ignore")
    report = Report("general_calibration")
    steady(report, STEADY, "auto")
    steady(report, STEADY, "distribution")
    steady(report, STEADY_SIGNALS, "pattern")
    changed(report, DISTRIBUTION, "distribution")
    changed(report, PATTERN, "pattern")
    report.save()


if __name__ == "__main__":
    main()
