"""Series whose distribution or pattern changes, and untidy tables in which nothing does."""

# ruff: noqa: E501

import numpy as np
import pandas as pd
from background_cases import WEEK, after, ar, garch, wave
from scipy.signal import butter, lfilter


def two_modes(rng, on):
    split = rng.choice([-0.95, 0.95], 1000) + 0.31 * rng.normal(size=1000)
    return np.where(on & after(1000, 500), split, rng.normal(size=1000))


def with_product(rng, on):
    pair = rng.normal(10, 1, (1000, 2)) + on * after(1000, 600)[:, None]
    return np.c_[pair, pair.prod(axis=1)]


def gappy(rng, on):
    x = rng.normal(size=(400, 5)) + on * np.outer(after(400, 200), [2, 2, 0, 0, 0])
    return np.where(rng.random(x.shape) < 0.6, np.nan, x)


def mixed(rng, on):
    share = np.where(on & after(400, 250), 0.7, 0.25)
    browser = np.where(rng.random(400) < share, "Firefox", rng.choice(["Safari", "Edge"], 400))
    return pd.DataFrame({"seconds": rng.lognormal(3, 1, 400), "browser": browser})


def turning(rng, on):
    """Two columns whose correlation changes its sign."""
    x, y = rng.normal(size=(2, 500))
    return np.c_[x, np.where(on & after(500, 200), -0.6, 0.6) * x + 0.8 * y]


def ring(rng, on):
    """Two columns that stay uncorrelated, but move onto a circle."""
    angles = rng.uniform(0, 2 * np.pi, 600)
    circle = 1.35 * np.c_[np.cos(angles), np.sin(angles)] + rng.normal(0, 0.2, (600, 2))
    return np.where(on & after(600, 350)[:, None], circle, rng.normal(size=(600, 2)))


def persistent(rng, phi, n, columns):
    return np.column_stack([ar(rng, phi, n) for _ in range(columns)])


def with_copies(rng):
    x = rng.normal(size=(300, 3))
    return np.c_[x, x[:, 0], x.sum(axis=1), 1.8 * x[:, 1] + 32, np.zeros(300)]


def with_ratio(rng):
    x = rng.lognormal(0, 0.5, (500, 2))
    return np.c_[x, x[:, 0] / x[:, 1], np.log(x[:, 0])]


def cycles(rng, on, before, later, period, count, jitter=0.0, noise=0.1):
    """`count` cycles, whose shape changes in the middle and whose pace wanders by `jitter`."""
    n = round(period * count)
    phase = np.cumsum(1 + jitter * ar(rng, 1 - 1 / period, n)) / period % 1
    return np.where(on & after(n, n // 2), later(phase), before(phase)) + rng.normal(0, noise, n)


def bump(phase, at, width):
    return np.exp(-(((phase - at) / width) ** 2))


def beat(height):
    return lambda phase: 3 * bump(phase, 0.3, 0.03) + height * bump(phase, 0.6, 0.08)


def stride(shift):
    return lambda phase: np.sin(2 * np.pi * phase) + 0.6 * np.sin(4 * np.pi * phase + shift)


def vibration(rng, on):
    slow, fast = (
        lfilter([1], [1, -1.9 * np.cos(w), 0.9], rng.normal(size=3000)) for w in (0.5, 0.7)
    )
    return np.where(on & after(3000, 1800), fast / fast.std(), slow / slow.std())


def weekly_profile(rng, on):
    early, late = (np.resize(days, 420) for days in ([5, 5, 5, 5, 5, 2, 2], [5, 5, 5, 5, 3, 3, 3]))
    return np.where(on & after(420, 245), late, early) + rng.normal(0, 0.4, 420)


# name: (position of the change, how far off is near, the series given a generator and `on`)
# fmt: off
DISTRIBUTION = {
    "rain": (750, 150, lambda g, on: (g.random(1500) < 0.3) * g.gamma(0.7, 10, 1500) * (1 + on * 1.5 * after(1500, 750))),
    "two speeds": (120, 5, lambda g, on: g.choice([13, 25], 200) * (1 + on * 0.15 * after(200, 120)) + g.normal(0, 0.3, 200)),
    "two modes": (500, 50, two_modes),
    "derived column": (600, 10, with_product),
    "gappy sensors": (200, 8, gappy),
    "skew reversed": (400, 40, lambda g, on: (g.exponential(size=800) - 1) * (1 - 2 * (on & after(800, 400)))),
    "three speeds": (100, 8, lambda g, on: g.choice([10, 20, 40], 300) + on * 2 * after(300, 100) + g.normal(0, 0.4, 300)),
    "cache misses": (300, 40, lambda g, on: g.lognormal(0, 0.2, 700) * np.where(g.random(700) < 0.15 + on * 0.3 * after(700, 300), 20, 1)),
    "dry spell": (500, 60, lambda g, on: (g.random(1000) < 0.5 - on * 0.25 * after(1000, 500)) * g.lognormal(2, 1, 1000)),
    "numbers and labels": (250, 25, mixed),
    "correlation reversed": (200, 15, turning),
    "cloud to ring": (350, 30, ring),
    "3 of 200 columns": (60, 5, lambda g, on: g.normal(size=(100, 200)) + on * 3 * np.outer(after(100, 60), np.arange(200) < 3)),
    "shares": (150, 15, lambda g, on: np.where(on & after(300, 150)[:, None], g.dirichlet([4, 3, 3], 300), g.dirichlet([6, 3, 1.5], 300))),
    "persistent sensors": (400, 20, lambda g, on: persistent(g, 0.7, 800, 4) + on * np.outer(after(800, 400), [2, 0, 0, 0])),
}
PATTERN = {
    "limp": (600, 48, lambda g, on: cycles(g, on, stride(0), stride(1.5), 24, 50, jitter=0.05, noise=0.2)),
    "heartbeat": (2400, 160, lambda g, on: cycles(g, on, beat(0.8), beat(-0.4), 80, 60, jitter=0.08)),
    "mirrored sawtooth": (674, 67, lambda g, on: cycles(g, on, lambda p: p, lambda p: 1 - p, 33.7, 40)),
    "faster": (1000, 60, lambda g, on: np.where(on & after(2000, 1000), wave(2000, 20), wave(2000, 25)) + g.normal(0, 0.3, 2000)),
    "vibration": (1800, 120, vibration),
    "weekly profile": (245, 14, weekly_profile),
}
# name: a table without a change, given a generator
STEADY = {
    "normal": lambda g: g.normal(size=(300, 4)),
    "copies, a sum and a constant": with_copies,
    "a ratio and a logarithm": with_ratio,
    "t₃ columns": lambda g: g.standard_t(3, (400, 5)),
    "Cauchy rows": lambda g: g.normal(size=(300, 6)) / np.abs(g.normal(size=(300, 1))),
    "sparse shares": lambda g: g.dirichlet(g.uniform(0, 0.2, 20), 150),
    "sparse counts": lambda g: g.poisson(0.1, (300, 8)),
    "15 skewed rows": lambda g: g.lognormal(0, 1, (15, 6)),
    "more columns than rows": lambda g: g.normal(size=(50, 120)),
    "wide, with three factors": lambda g: g.normal(size=(60, 3)) @ g.normal(size=(3, 80)) + g.normal(size=(60, 80)),
    "AR(0.5) columns": lambda g: persistent(g, 0.5, 400, 5),
    "AR(0.9) columns": lambda g: persistent(g, 0.9, 600, 3),
    "a hidden AR(0.9) factor": lambda g: persistent(g, 0.9, 600, 1) + 2 * g.normal(size=(600, 8)),
    "random walks": lambda g: g.normal(size=(400, 3)).cumsum(axis=0),
    "clustered volatility": lambda g: np.c_[garch(g, 800), garch(g, 800)],
}
# name: a signal without a change, given a generator
STEADY_SIGNALS = {
    "white noise": lambda g: g.normal(size=1000),
    "t₃ noise": lambda g: g.standard_t(3, 1000),
    "AR(0.9)": lambda g: ar(g, 0.9, 1000),
    "narrow band": lambda g: lfilter(*butter(3, [0.2, 0.3], "band"), g.normal(size=1600))[100:],
    "clustered volatility": lambda g: garch(g, 1000),
    "15 cycles": lambda g: cycles(g, False, stride(0), stride(0), 30.4, 15),
    "two cycles at once": lambda g: wave(1500, 17.3) + wave(1500, 61) + g.normal(0, 0.3, 1500),
    "a cycle on a random walk": lambda g: 5 * wave(700, 7) + g.normal(size=700).cumsum(),
    "weeks with holidays": lambda g: np.resize(WEEK, 730) * g.normal(1, 0.05, 730) * np.where(g.random(730) < 0.02, 0.3, 1),
}
# fmt: on
