"""Whether alpha, the p-values and the intervals of the named models mean what they say."""

import argparse
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from auto import Noise, autoregressive, heavy, overdispersed
from harness import Report, timed
from numpy.random import Generator

import cpdiv
from cpdiv.calibration import calibrate
from cpdiv.calibration.solution import Options, solve
from cpdiv.models import Mean
from cpdiv.offline.events import event_problem
from cpdiv.search.problem import Problem

RUNS = {50: 1200, 500: 600, 5000: 400}
ALPHAS = (0.2, 0.05, 0.01, 0.001)
INTERVAL_RUNS = 500


def seeded(*words: object) -> Generator:
    """Each figure has its own draws, so that their errors are independent."""
    return np.random.default_rng(zlib.crc32(repr(words).encode()))


def columns(count: int) -> Noise:
    return lambda rng, n: rng.normal(size=(n, count))


normal: Noise = Generator.standard_normal
UNCHANGED: dict[str, tuple[Any, Noise]] = {
    "mean, σ known": (Mean(1), normal),
    "mean": ("mean", normal),
    "variance": ("variance", normal),
    "meanvar": ("meanvar", normal),
    "trend": ("trend", lambda rng, n: rng.normal(np.arange(n) / 10)),
    "ar, φ = 0.8": ("ar", autoregressive(0.8)),
    "ar2, φ = 0.3": ("ar2", autoregressive(0.3)),
    "multimean, 3 columns": ("multimean", columns(3)),
    "multinormal, 2 columns": ("multinormal", columns(2)),
    "poisson, mean 4": ("poisson", lambda rng, n: rng.poisson(4, n)),
    "negbin, mean 5, size 2": ("negbin", overdispersed(5, 2)),
    "bernoulli, p = 0.3": ("bernoulli", lambda rng, n: rng.random(n) < 0.3),
    "categorical, 4 labels": ("categorical", lambda rng, n: rng.binomial(3, 0.4, n)),
    "exponential": ("exponential", Generator.standard_exponential),
    "events": ("events", Generator.random),
    "robust": ("robust", normal),
}
HARD: dict[str, tuple[Any, Noise]] = {
    "robust, t₃ noise": ("robust", heavy),
    "correlated, φ = 0.5": ("correlated", autoregressive(0.5)),
    "correlated, φ = 0.9": ("correlated", autoregressive(0.9)),
}


def least_alpha(data: np.ndarray, model: Any, alphas: Sequence[float]) -> float:
    """The last of falling `alphas` at which `detect` reports a change. Its checks are skipped."""
    least = 1.0
    for alpha in alphas:
        problem = event_problem(data) if model == "events" else Problem.of(data, model)
        if solve(problem, Options(alpha=alpha)).count == 0:
            break
        least = alpha
    return least


def false_rates(name: str, n: int, runs: int, alphas: Sequence[float] = (0.05,)) -> np.ndarray:
    """A row for `detect` and one for `change_test`, with a column for each alpha."""
    (model, noise), rng = (UNCHANGED | HARD)[name], seeded(name, n)
    series = (noise(rng, n) for _ in range(runs))
    found = [(least_alpha(x, model, alphas), cpdiv.change_test(x, model).pvalue) for x in series]
    return (np.array(found)[:, :, None] <= alphas).mean(axis=0)


@dataclass(frozen=True)
class Step:
    """One change in the middle of 200 points, by which `parameter` moves by `size`."""

    model: str
    before: Noise
    after: Noise
    parameter: str
    size: float

    def trial(self, rng: Generator) -> tuple[bool, int, bool]:
        """Whether the change is covered, by how many positions, and whether its size is."""
        x = np.concatenate([self.before(rng, 100), self.after(rng, 100)])
        test = cpdiv.change_test(x.cumsum() if self.model == "events" else x, self.model)
        (first, last), size = test.interval, test.sizes[self.parameter]
        return first <= 100 <= last, last - first + 1, size.low <= self.size <= size.high


def shifted(mean: Any, sigma: float = 1) -> Noise:
    return lambda rng, n: rng.normal(mean, sigma, (n, *np.shape(mean)))


def counts(rate: float) -> Noise:
    return lambda rng, n: rng.poisson(rate, n)


def tosses(chance: float) -> Noise:
    return lambda rng, n: rng.random(n) < chance


def waits(rate: float) -> Noise:
    return lambda rng, n: rng.exponential(1 / rate, n)


STEPS = {
    "mean, by 0.5σ": Step("mean", normal, shifted(0.5), "mean", 0.5),
    "mean, by 1σ": Step("mean", normal, shifted(1), "mean", 1),
    "mean, by 2σ": Step("mean", normal, shifted(2), "mean", 2),
    "variance, σ doubles": Step("variance", normal, shifted(0, 2), "sigma", 1),
    "meanvar, both move": Step("meanvar", normal, shifted(1, 2), "mean", 1),
    "trend, a jump of 2σ": Step("trend", normal, shifted(2), "level", 2),
    "ar, φ from 0 to 0.7": Step("ar", normal, autoregressive(0.7), "coef 1", 0.7),
    "multimean, one of 3 by 1σ": Step("multimean", columns(3), shifted([1, 0, 0]), "mean [0]", 1),
    "poisson, 2 to 4": Step("poisson", counts(2), counts(4), "rate", 2),
    "bernoulli, 0.2 to 0.6": Step("bernoulli", tosses(0.2), tosses(0.6), "probability", 0.4),
    "events, rate 1 to 3": Step("events", waits(1), waits(3), "rate", 2),
}


def coverage(name: str, runs: int) -> dict[str, float]:
    rng = seeded(name)
    places, widths, sizes = np.transpose([STEPS[name].trial(rng) for _ in range(runs)])
    return {"place": places.mean(), "width": np.median(widths), "size": sizes.mean()}


def report_rates(report: Report, effort: float) -> None:
    lengths = {n: round(effort * runs) for n, runs in RUNS.items()}
    for note, cases in ("false", UNCHANGED), ("hard", HARD):
        for name in cases:
            for n, runs in lengths.items():
                rates = false_rates(name, n, runs if note == "false" else runs // 2)[:, 0]
                for call, rate in zip(("detect", "change_test"), rates, strict=True):
                    report.figure(name, rate, f"{call}, n = {n:,}", note=note)
    for n, runs in lengths.items():
        report.figure(f"n = {n:,}", runs, note="runs")
    for name, n, usual in [
        ("mean", 20, 6000),
        ("poisson, mean 4", 20, 3000),
        ("meanvar", 200, 3000),
        ("mean", 10**5, 150),
        ("mean, σ known", 10**6, 30),
    ]:
        runs = round(effort * usual)
        for alpha, rate in zip(ALPHAS, false_rates(name, n, runs, ALPHAS)[0], strict=True):
            report.figure(f"{name}; n = {n:,}; {runs:,} series", rate, str(alpha), note="alphas")


def report_times(report: Report) -> None:
    """A million counts with 1,000 changes. Each call is timed once, before it is remembered."""
    x = seeded("times").poisson(5 + 5 * (np.arange(10**6) * 1001 // 10**6 % 2)).astype(float)
    for name, penalty in ("poisson", 30), ("mean", 40), ("meanvar", 60):
        result = cpdiv.detect(x, name, penalty=penalty)
        calls = {
            "the penalty": lambda m=name: calibrate(Problem.of(x, m, min_size=5)).penalty(0.05),
            "intervals, sizes and p-values": lambda r=result: r.table,
        }
        for what, call in calls.items():
            label = f"{name}, {len(result.changes):,} changes"
            report.figure(label, timed(call, repeats=1)[0], what, note="seconds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1, help="multiplies the number of series")
    report = Report("calibration")
    report_rates(report, parser.parse_args().effort)
    report.figure("intervals", INTERVAL_RUNS, note="runs")
    for name in STEPS:
        for what, value in coverage(name, INTERVAL_RUNS).items():
            report.figure(name, value, what, note="intervals")
    report_times(report)
    report.save()


if __name__ == "__main__":
    main()
