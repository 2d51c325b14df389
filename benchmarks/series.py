"""The series of the speed benchmarks: two regimes in turn, mostly of equal length."""

import numpy as np

from cpdiv.models import AR


def regimes(n: int, changes: int) -> np.ndarray:
    """0 or 1 for each point."""
    return np.arange(n) * (changes + 1) // n % 2


def means(n: int, changes: int) -> np.ndarray:
    """N(0, 1) and N(1, 1)."""
    return np.random.default_rng(0).normal(regimes(n, changes))


def two_means(n: int, changes: int) -> np.ndarray:
    """Two independent columns of N(0, 1) and N(1, 1)."""
    return np.random.default_rng(0).normal(regimes(n, changes)[:, None], size=(n, 2))


def counts(n: int, changes: int) -> np.ndarray:
    """Poisson with rates 5 and 7."""
    return np.random.default_rng(0).poisson(5 + 2 * regimes(n, changes)).astype(float)


def means_and_variances(n: int, changes: int) -> np.ndarray:
    """N(0, 1) and N(1, 4)."""
    return np.random.default_rng(0).normal(regimes(n, changes), 1 + regimes(n, changes))


def rhythms(n: int, changes: int) -> np.ndarray:
    """AR(2) with coefficients (0.6, -0.3) and (-0.3, 0.2)."""
    rng, coefs = np.random.default_rng(0), ([0.6, -0.3], [-0.3, 0.2])
    sizes = np.bincount(np.arange(n) * (changes + 1) // n)
    laws = ({"coefs": coefs[i % 2], "variance": 1} for i in range(changes + 1))
    return np.concatenate([AR(2).sample(*pair, rng=rng) for pair in zip(laws, sizes, strict=True)])


def event_times(n: int, changes: int) -> np.ndarray:
    """A Poisson process with rates 1 and 2."""
    return np.cumsum(np.random.default_rng(0).exponential(1 / (1 + regimes(n, changes))))
