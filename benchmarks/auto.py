"""How often `detect(x)`, told nothing, reports a change that is not there or misses one that is."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from background_cases import BACKGROUND, FURTHER, garch
from harness import Report, scale_count
from numpy.random import Generator
from scipy.signal import lfilter

import cpdiv

RUNS, FURTHER_RUNS = scale_count(100), scale_count(20)
Noise = Callable[[Generator, int], np.ndarray]


def autoregressive(phi: float, shocks: Noise = Generator.standard_normal) -> Noise:
    return lambda rng, n: lfilter([1], [1, -phi], shocks(rng, n + 200))[200:]


def heavy(rng: Generator, n: int) -> np.ndarray:
    return rng.standard_t(3, n)


def line(rise: float) -> Noise:
    return lambda rng, n: rng.normal(size=n) + np.linspace(0, rise, n)


def overdispersed(mean: float, size: float) -> Noise:
    return lambda rng, n: rng.negative_binomial(size, size / (size + mean), n)


UNCHANGED: dict[str, Noise] = {
    "white noise": Generator.standard_normal,
    "AR(1), φ = 0.5": autoregressive(0.5),
    "AR(1), φ = 0.9": autoregressive(0.9),
    "AR(1), φ = −0.5": autoregressive(-0.5),
    "t₃ noise": heavy,
    "lognormal noise": lambda rng, n: rng.lognormal(size=n),
    "skewed noise (exponential)": Generator.standard_exponential,
    "rounded noise": lambda rng, n: np.round(rng.normal(20, 0.5, n)),
    "sparse counts, mean 0.1": lambda rng, n: rng.poisson(0.1, n),
    "a random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "a line that rises 10σ": line(10),
    "a line that rises 4σ": line(4),
    "Poisson counts, mean 4": lambda rng, n: rng.poisson(4, n),
    "negative binomial, mean 5, size 2": overdispersed(5, 2),
    "negative binomial, mean 20, size 5": overdispersed(20, 5),
    "zeros and ones": lambda rng, n: rng.random(n) < 0.3,
    "three columns": lambda rng, n: rng.normal(size=(n, 3)),
}
ALSO_LONGER = (
    *("white noise", "AR(1), φ = 0.5", "AR(1), φ = 0.9", "t₃ noise", "lognormal noise"),
    *("rounded noise", "sparse counts, mean 0.1", "a random walk"),
)
HARD: dict[str, Noise] = {
    "clustered volatility": garch,
    "a line that rises 2σ": line(2),
    "AR(1), φ = 0.5, with t₃ shocks": autoregressive(0.5, heavy),
    "a random walk with t₃ steps": lambda rng, n: heavy(rng, n).cumsum(),
    "AR(1), φ = 0.9, plus white noise": lambda rng, n: (
        autoregressive(0.9)(rng, n) + rng.normal(0, 2.3, n)
    ),
}


@dataclass(frozen=True)
class Changed:
    """Equal segments of normal noise. A change is found if one is reported within `margin`."""

    means: list[float]
    sigmas: list[float]
    length: int
    margin: int

    def is_found(self, rng: Generator) -> bool:
        x = rng.normal(np.repeat(self.means, self.length), np.repeat(self.sigmas, self.length))
        found = np.array(cpdiv.detect(x).changes)
        true = np.arange(self.length, len(x), self.length)
        return all(np.any(np.abs(found - change) <= self.margin) for change in true)


CHANGED = {
    "a 1σ step in the middle of 200": Changed([0, 1], [1, 1], 100, margin=25),
    "σ doubles in the middle of 400": Changed([0, 0], [1, 2], 200, margin=25),
    "all 14 stairs, each 5σ high and 10 long": Changed(list(range(15)), [0.2] * 15, 10, margin=2),
}


def false_rates(noise: Noise, n: int, runs: int, seed: int = 0) -> tuple[float, float]:
    """The shares of steady series that get a change, and that get a season."""
    rng = np.random.default_rng(seed)
    results = (cpdiv.detect(noise(rng, n)) for _ in range(runs))
    changed, seasonal = np.mean([(bool(r.changes), bool(r.seasons)) for r in results], axis=0)
    return float(changed), float(seasonal)


def false_rate(noise: Noise, n: int, runs: int, seed: int = 0) -> float:
    return false_rates(noise, n, runs, seed)[0]


def power(case: Changed, runs: int, seed: int = 0) -> float:
    rng = np.random.default_rng(seed)
    return float(np.mean([case.is_found(rng) for _ in range(runs)]))


def score(case: tuple, seeds: range) -> tuple[float, float]:
    """The share of steady series with a change, and of changed ones with just the right one."""
    at, near, draw = case
    steady, changed = (
        [cpdiv.detect(draw(np.random.default_rng([seed, on]), bool(on))).changes for seed in seeds]
        for on in (0, 1)
    )
    found = [len(changes) == 1 and abs(changes[0] - at) <= near for changes in changed]
    return float(np.mean([len(changes) > 0 for changes in steady])), float(np.mean(found))


TEN = np.arange(1100) // 100 % 2
CROWDED: dict[str, Callable[[Generator], np.ndarray]] = {
    "ten 2σ steps": lambda rng: rng.normal(2 * TEN),
    "ten 3σ steps in AR(1), φ = 0.5": lambda rng: 3.5 * TEN + autoregressive(0.5)(rng, 1100),
    "ten steps in Poisson counts": lambda rng: rng.poisson(5 + 7 * TEN),
}


def extra_rate(draw: Callable[[Generator], np.ndarray], runs: int, seed: int = 0) -> float:
    """The share of series with ten true changes that get more."""
    rng = np.random.default_rng(seed)
    return float(np.mean([len(cpdiv.detect(draw(rng)).changes) > 10 for _ in range(runs)]))


def with_step(rng: Generator, phi: float, n: int, step: float) -> np.ndarray:
    return autoregressive(phi)(rng, n) + step * (np.arange(n) >= n // 2)


def detectable(model: str, phi: float, n: int, rng: Generator) -> float:
    """The median step that steady AR(1) series are said to rule out."""
    steady = (cpdiv.detect(with_step(rng, phi, n, 0), model) for _ in range(25))
    return float(np.median([result.detectable for result in steady if not result.changes]))


def power_at_detectable(model: str, phi: float, n: int, runs: int, seed: int = 0) -> float:
    rng = np.random.default_rng(seed)
    step = detectable(model, phi, n, rng)
    results = (cpdiv.detect(with_step(rng, phi, n, step), model) for _ in range(runs))
    return float(np.mean([bool(result.changes) for result in results]))


def main() -> None:
    report = Report("auto")
    report.figure("runs", RUNS)
    report.figure("further runs", FURTHER_RUNS)
    for name, case in BACKGROUND.items():
        false, found = score(case, range(RUNS))
        report.figure(name, false, "false", at_most=0.07, note="background")
        report.figure(name, found, "found", at_least=0.8, note="background")
    for name, case in FURTHER.items():
        for unit, share in zip(("false", "found"), score(case, range(FURTHER_RUNS)), strict=True):
            report.figure(name, share, unit, note="further")
    for note, noises in ("false", UNCHANGED), ("hard", HARD):
        for name, noise in noises.items():
            for n in (200, 1000) if name in ALSO_LONGER else (200,):
                changed, seasonal = false_rates(noise, n, RUNS)
                report.figure(name, changed, f"a change, n = {n:,}", note=note)
                report.figure(name, seasonal, f"a season, n = {n:,}", note=note)
    for name, changed_case in CHANGED.items():
        target = 0.85 if name.startswith("a 1σ step") else None
        report.figure(name, power(changed_case, 2 * RUNS), "found", at_least=target, note="found")
    for name, draw in CROWDED.items():
        report.figure(name, extra_rate(draw, RUNS), note="extra")
    for n, phi in (60, 0), (300, 0), (80, 0.4), (150, 0.6), (300, 0.8):
        for model in "auto", "correlated", "ar":
            share = power_at_detectable(model, phi, n, RUNS)
            report.figure(f"n = {n}, φ = {phi}", share, model, note="detectable")
    report.save()


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    main()
