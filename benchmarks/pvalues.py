"""Whether p-values are uniform when nothing changes, and what the other calibrations achieve.

With --fit, it prints the numbers of trials that `NullDistribution.growth_of_trials` summarises.
"""

import argparse
from unittest import mock

import numpy as np
from auto import heavy
from calibration import UNCHANGED, normal, seeded
from harness import Report
from scipy import stats

import cpdiv
from cpdiv.calibration import calibrate
from cpdiv.models import Custom
from cpdiv.models.null.clumping import Curve, with_few_trials
from cpdiv.models.null.normal import NullDistribution
from cpdiv.offline.events import event_problem
from cpdiv.search.problem import Problem

RUNS, LENGTHS, LEVELS = 600, (50, 500), (0.3, 0.5, 0.7, 0.9)
MODELS = (
    *("mean", "variance", "meanvar", "trend", "ar, φ = 0.8", "multimean, 3 columns"),
    *("poisson, mean 4", "bernoulli, p = 0.3", "exponential", "events"),
)


def pvalues(name: str, n: int, runs: int, purpose: str) -> dict[str, np.ndarray]:
    """The p-values of series with no change: of one change, and of any number of them."""
    (model, noise), rng = UNCHANGED[name], seeded(purpose, name, n)
    one, several = [], []
    for _ in range(runs):
        x = noise(rng, n)
        problem = event_problem(x) if model == "events" else Problem.of(x, model)
        one.append(cpdiv.change_test(x, model).pvalue)
        several.append(calibrate(problem).any_change_pvalue())
    return {"change_test": np.array(one), "detect": np.array(several)}


def best_trials(uncorrected: np.ndarray) -> float:
    """The number of trials that brings these p-values nearest to the uniform distribution."""
    clumps = -np.log1p(-uncorrected.clip(1e-12, 1 - 1e-12))

    def distance(trials: float) -> float:
        corrected = with_few_trials(Curve(clumps, np.log(clumps)), trials).log_clumps
        return stats.kstest(-np.expm1(-np.exp(corrected)), "uniform").statistic

    return min(np.geomspace(1, 100, 120), key=distance)


def fit(names: list[str]) -> None:
    lengths = np.array([30, 100, 300, 1000, 3000])
    with mock.patch.object(NullDistribution, "trials", return_value=1e9):
        for name in names or MODELS:
            found = [pvalues(name, n, 1000, "fit") for n in lengths]
            for call in found[0]:
                trials = np.array([best_trials(each[call]) for each in found])
                power, log_factor = np.polyfit(np.log(lengths), np.log(trials), 1)
                print(f"{name}, {call}: {trials.round(1)} ≈ {np.exp(log_factor):.2f}·n^{power:.2f}")


def absolute_deviation(values: np.ndarray) -> float:
    """The sum of the distances from the median: the upper half less the lower half."""
    ordered, half = sorted(values.tolist()), len(values) // 2
    return sum(ordered[len(values) - half :]) - sum(ordered[:half])


def report_others(report: Report) -> None:
    rng, runs = seeded("custom"), 600
    model = Custom(absolute_deviation, prune=True)
    for name, noise, n in ("normal", normal, 40), ("t₃", heavy, 80), ("t₃", heavy, 30):
        found = [bool(cpdiv.detect(noise(rng, n), model).changes) for _ in range(runs)]
        what = (
            f"A user's own cost, the absolute deviation, on {n} points of {name} noise: any change"
        )
        report.figure(what, np.mean(found), f"{runs:,} series", note="others")
    runs = 1000
    for each, ratio in (150, 4), (400, 2), (1200, 1.5), (250, 3), (3000, 1.25):
        gaps = np.repeat(np.resize([1, ratio], 11), each)
        counts = [
            len(cpdiv.detect_events(rng.exponential(gaps).cumsum()).changes) for _ in range(runs)
        ]
        what = f"Ten {ratio}-fold changes of rate, {each} events apart: an extra change"
        report.figure(what, np.mean(np.array(counts) > 10), f"{runs:,} series", note="others")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", nargs="*", choices=MODELS, help="fit the trials for these models")
    if (names := parser.parse_args().fit) is not None:
        return fit(names)
    report = Report("pvalues")
    report.figure("series", RUNS, note="uniform runs")
    for name in MODELS:
        for n in LENGTHS:
            for call, found in pvalues(name, n, RUNS, "check").items():
                for level in LEVELS:
                    share = np.mean(found <= level)
                    report.figure(f"{name}; n = {n}", share, f"{call}, {level}", note="uniform")
    report_others(report)
    return report.save()


if __name__ == "__main__":
    main()
