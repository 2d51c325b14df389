"""The adjusted Rand index of `label_regimes` on simulated sequences of two to four regimes.

Each series has 6 to 10 segments of 100 to 300 rows, and the number of regimes is not given. The
index by segment judges the labels alone. The index by row includes the errors of the search.
The method was designed on these families with seeds 0 to 4; the seeds here are others.
"""

import warnings

import numpy as np
import pandas as pd
from harness import Report
from scipy.signal import lfilter
from scipy.special import comb

import cpdiv

SEEDS = range(1000, 1010)


def draw_columns(regime, size, rng):
    mean, correlation = [(0, 0), (2, 0), (0, 0.8), (-2, -0.6)][regime]
    covariance = np.eye(3)
    covariance[1, 2] = covariance[2, 1] = correlation
    return rng.multivariate_normal([mean, 0, 0], covariance, size)


def draw_pattern(regime, size, rng):
    period, overtone = [(20, 0), (11, 0), (20, 0.9), (7, 0.4)][regime]
    phase = 2 * np.pi * (np.arange(2 * size) / (period * rng.uniform(0.98, 1.02)) + rng.random())
    return np.sin(phase) + overtone * np.sin(3 * phase) + rng.normal(0, 0.15, 2 * size)


def draw_dependence(regime, size, rng):
    denominator = [[1], [1, -0.8], [1, 0.7], [1, 0, 0.7]][regime]
    return lfilter([1], denominator, rng.normal(size=size + 50))[50:]


# For each family: the named model, and a function of the regime, the size and the generator.
FAMILIES = {
    "level": ("mean", lambda regime, size, rng: rng.normal(1.5 * regime, 1, size)),
    "spread": ("variance", lambda regime, size, rng: rng.normal(0, 2.0**regime, size)),
    "dependence": ("ar2", draw_dependence),
    "columns": ("multinormal", draw_columns),
    "counts": ("poisson", lambda regime, size, rng: rng.poisson(2.0**regime, size)),
    "heavy tails": ("robust", lambda regime, size, rng: 3 * regime + rng.standard_t(3, size)),
    "pattern": ("pattern", draw_pattern),
}


def simulate_sequence(draw, regime_count, rng):
    """Return the values, and the regime of each row. Every regime occurs."""
    regimes, segment_count = list(rng.permutation(regime_count)), rng.integers(6, 11)
    while len(regimes) < segment_count:
        regimes.append((regimes[-1] + rng.integers(1, regime_count)) % regime_count)
    segments = [draw(regime, rng.integers(100, 301), rng) for regime in regimes]
    return np.concatenate(segments), np.repeat(regimes, [len(each) for each in segments])


def compute_adjusted_rand_index(first, second):
    table = pd.crosstab(first, second).to_numpy()
    both, rows, columns = (comb(n, 2).sum() for n in (table, table.sum(1), table.sum(0)))
    expected = rows * columns / comb(table.sum(), 2) if table.sum() > 1 else 0.0
    maximum = (rows + columns) / 2
    return 1.0 if maximum == expected else (both - expected) / (maximum - expected)


def score_sequence(family, regime_count, seed, *, default=False):
    model, draw = FAMILIES[family]
    values, regimes = simulate_sequence(draw, regime_count, np.random.default_rng(seed))
    result = cpdiv.detect(values, "auto" if default else model)
    labels, parts = result.label_regimes(), np.split(regimes, result.changes)
    majorities = [np.bincount(part).argmax() for part in parts]
    is_split = len(set(majorities)) > 1  # a search that separates no regimes scores 0
    return (
        is_split * compute_adjusted_rand_index(np.array(majorities), np.array(labels)),
        compute_adjusted_rand_index(regimes, np.repeat(labels, [len(part) for part in parts])),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    report = Report("regimes")
    for default in (False, True):
        for family, (model, _) in FAMILIES.items():
            cases = [(count, seed) for count in (2, 3, 4) for seed in SEEDS]
            scores = np.mean([score_sequence(family, *c, default=default) for c in cases], axis=0)
            note = f"{len(cases)} series of 2 to 4 regimes. By row it is {scores[1]:.2f}."
            name = f"Adjusted Rand index of the regimes: {family}, {'auto' if default else model}"
            report.figure(name, scores[0], note=note)
    report.save()
