"""Steady streams of the kinds that operators watch. None of them changes."""

import numpy as np
from scipy.signal import lfilter


def cycle(rng, n, period):
    """A sine wave of amplitude 1 that starts at a random phase."""
    return np.sin(2 * np.pi * (np.arange(n) / period + rng.random()))


def daily(period):
    return lambda rng, n: 10 + 3 * cycle(rng, n, period) + rng.normal(size=n)


STEADY = {
    "normal": lambda rng, n: rng.normal(size=n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "t₃": lambda rng, n: rng.standard_t(3, n),
    "AR(0.7)": lambda rng, n: lfilter([1], [1, -0.7], rng.normal(size=n)),
    "sparse counts": lambda rng, n: rng.poisson(0.1, n),
    "overdispersed counts": lambda rng, n: rng.negative_binomial(2, 1 / 6, n),
    "daily cycle of hours": daily(24),
    "daily cycle of 5 minutes": daily(288),
    "daily cycle of minutes": daily(1440),
}


# These have dependence or ties that a linear forecast describes only in part.
AWKWARD = {
    "a queue that jumps and drains": lambda rng, n: lfilter(
        [1], [1, -0.7], rng.exponential(size=n)
    ),
    "counts at a wandering rate": lambda rng, n: rng.poisson(
        5 * np.exp(lfilter([0.3], [1, -0.7], rng.normal(size=n)))
    ),
    "amounts that are 95% zeros": lambda rng, n: rng.lognormal(size=n) * (rng.random(n) < 0.05),
}
