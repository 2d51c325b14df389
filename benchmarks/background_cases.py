"""Ordinary series with seasons, growth or awkward noise, each with and without one change."""

# ruff: noqa: E501

import numpy as np
import pandas as pd
from scipy.signal import butter, lfilter

WEEK = np.array([1, 1.1, 1.1, 1.05, 0.95, 0.5, 0.45])


def dated(x, freq="D"):
    return pd.Series(x, pd.date_range("2018-01-01", periods=len(x), freq=freq))


def after(n, at):
    return np.arange(n) >= at


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def ar(rng, phi, n):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=n + 200))[200:]


def garch(rng, n):
    x, variance = np.zeros(n), 1.0
    for i in range(n):
        x[i] = np.sqrt(variance) * rng.normal()
        variance = 0.05 + 0.1 * x[i] ** 2 + 0.85 * variance
    return x


def ticks(n):
    return np.arange(n)


def without_weekends(series):
    return series[series.index.day_of_week < 5]


def with_gaps(rng, series):
    return series.where(rng.random(len(series)) > 0.3)


def office(rng, on):
    """Busy from nine to five on working days, by a clock that changes to summer time."""
    times = pd.date_range("2024-03-04", periods=1344, freq="h", tz="Europe/Berlin")
    busy = (times.hour >= 9) & (times.hour < 17) & (times.day_of_week < 5)
    return pd.Series(10 * busy + rng.normal(size=1344) + on * after(1344, 900), times)


def random_times(rng, on):
    times = np.sort(rng.uniform(0, 200, 500))
    return pd.Series(2 * np.sin(times) + rng.normal(size=500) + on * 1.5 * after(500, 300), times)


def price(rng, on):
    moves = 0.01 * rng.standard_t(5, 800) * (1 + on * 2 * after(800, 500))
    return pd.Series(50 * np.exp(moves.cumsum()), pd.bdate_range("2020-01-01", periods=800))


def uneven_line(rng, on):
    years = np.r_[1750:1950:10, 1950:2021]
    line = 0.01 * (years - 1750) + on * 0.2 * (years >= 1980)
    return pd.Series(line + rng.normal(0, 0.02, len(years)), years)


def spiky(rng, n):
    return rng.normal(100, 1, n) + (rng.random(n) < 0.03) * rng.uniform(10, 60, n)


# name: (position of the change, how far off is near, the series given a generator and `on`)
# fmt: off
BACKGROUND = {
    "weekly visits": (200, 7, lambda g, on: dated(1000 * np.resize(WEEK, 365) * g.normal(1, 0.04, 365) * (1 - on * 0.1 * after(365, 200)))),
    "weekly counts": (200, 10, lambda g, on: dated(g.poisson(100 * np.resize(WEEK, 365) * (1 - on * 0.15 * after(365, 200))))),
    "monthly": (90, 5, lambda g, on: dated(8 * wave(144, 12) + g.normal(size=144) + on * 2 * after(144, 90), "MS")),
    "hourly": (600, 20, lambda g, on: dated(10 * wave(1008, 24) + 3 * wave(1008, 168) + ar(g, 0.4, 1008) + on * 2 * after(1008, 600), "h")),
    "yearly": (1100, 50, lambda g, on: dated(10 * wave(1825, 365.25) + 3 * ar(g, 0.6, 1825) + on * 3 * after(1825, 1100))),
    "undated cycle": (1200, 20, lambda g, on: wave(2000, 97.3) + 0.1 * g.normal(size=2000) + on * 0.15 * after(2000, 1200)),
    "growth": (200, 7, lambda g, on: dated(100 * 1.01 ** np.arange(365) * g.normal(1, 0.03, 365) * (1 - on * 0.15 * after(365, 200)))),
    "uneven line": (50, 2, uneven_line),
    "spiky, last three": (147, 1, lambda g, on: spiky(g, 150) + on * 30 * after(150, 147)),
    "clustered volatility": (600, 30, lambda g, on: garch(g, 1000) + on * 0.8 * after(1000, 600)),
    "louder": (1024, 30, lambda g, on: lfilter(*butter(4, [0.1, 0.4], "band"), g.normal(size=2048)) * (1 + on * 4 * after(2048, 1024))),
}
FURTHER = {
    "office hours": (900, 20, office),
    "square wave": (600, 20, lambda g, on: 3 * (ticks(1000) % 50 < 20) + g.normal(size=1000) + on * after(1000, 600)),
    "sawtooth": (400, 20, lambda g, on: 5 * (ticks(1000) / 33.7 % 1) + g.normal(size=1000) + on * after(1000, 400)),
    "nightly spike": (300, 20, lambda g, on: 10 * (ticks(720) % 24 == 3) + g.normal(size=720) + on * after(720, 300)),
    "two undated cycles": (900, 20, lambda g, on: 3 * wave(1500, 17.3) + 2 * wave(1500, 61) + g.normal(size=1500) + on * after(1500, 900)),
    "quarterly": (30, 2, lambda g, on: dated(np.resize([5, 0, -2, 9], 48) + g.normal(size=48) + on * 3 * after(48, 30), "QS")),
    "six weeks": (26, 2, lambda g, on: dated(500 * np.resize(WEEK, 42) * g.normal(1, 0.03, 42) * (1 + on * 0.15 * after(42, 26)))),
    "working days": (150, 10, lambda g, on: without_weekends(dated(30 * np.resize(WEEK, 400) + g.normal(size=400) + on * 1.5 * after(400, 210)))),
    "30% missing": (250, 15, lambda g, on: with_gaps(g, dated(10 * np.resize(WEEK, 400) + g.normal(size=400) + on * 1.5 * after(400, 250)))),
    "random times": (300, 10, random_times),
    "seasonal growth": (80, 3, lambda g, on: dated(100 * 1.01 ** ticks(144) * (1 + 0.25 * wave(144, 12)) * g.normal(1, 0.03, 144) * (1 - on * 0.15 * after(144, 80)), "MS")),
    "season on a slope": (200, 7, lambda g, on: dated(0.05 * ticks(365) + 10 * np.resize(WEEK, 365) + g.normal(size=365) - on * 3 * after(365, 200))),
    "season with t₃ noise": (300, 15, lambda g, on: 5 * wave(600, 30) + g.standard_t(3, 600) + on * 1.5 * after(600, 300)),
    "small seasonal counts": (400, 30, lambda g, on: dated(g.poisson(2 * (1 + 0.9 * wave(720, 24)) * (1 + on * 0.7 * after(720, 400))), "h")),
    "overdispersed weekly counts": (200, 15, lambda g, on: dated(g.poisson(g.gamma(10, 3, 365) * np.resize(WEEK, 365) * (1 + on * 0.5 * after(365, 200))))),
    "week and year": (900, 20, lambda g, on: dated(200 * np.resize(WEEK, 1461) * (1 + 0.3 * wave(1461, 365.25)) * g.normal(1, 0.05, 1461) * (1 - on * 0.1 * after(1461, 900)))),
    "noisier in winter": (1100, 60, lambda g, on: dated(10 * wave(1825, 365.25) + (2 - wave(1825, 365.25)) * g.normal(size=1825) + on * 2 * after(1825, 1100))),
    "rising counts": (120, 5, lambda g, on: g.poisson(np.linspace(10, 100, 200) + on * 40 * after(200, 120))),
    "price": (500, 30, price),
    "louder with outliers": (300, 25, lambda g, on: g.normal(size=600) * (1 + on * 1.5 * after(600, 300)) + 30 * (g.random(600) < 0.02)),
    "louder AR(0.7)": (300, 25, lambda g, on: ar(g, 0.7, 600) * (1 + on * 1.5 * after(600, 300))),
}
# fmt: on
