"""Estimates from unbroken paths converge, and their 95% intervals cover."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cpdiv import InputError, switching
from cpdiv.switching import estimate_jump, estimate_random_time, estimate_rates, simulate

# Small samples warn, and must cover all the same.
pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")


def coverage(rows, truths):
    low, high = np.moveaxis([[estimate.interval for estimate in row] for row in rows], 2, 0)
    return np.mean((low <= truths) & (truths <= high), axis=0)


def test_estimates_converge():
    n = 100_000
    paths = simulate(n, 2, 5, 0.4)
    rates, jump = estimate_rates(paths), estimate_jump(paths)
    for estimate, truth, variance in (
        (rates.lam, 2, 2 / (0.4 * n)),
        (rates.lam_prime, 5, 5 / n),
        (jump, 1.2, 2.8 / n),
    ):
        assert abs(estimate.value - truth) < 4 * math.sqrt(variance)
        assert estimate.variance == pytest.approx(variance, rel=0.02)


@pytest.mark.parametrize(
    ("n", "lam", "lam_prime", "t0"),
    [(5, 1, 2, 0.5), (20, 0.2, 3, 0.2), (30, 4, 4, 0.7), (100, 10, 1, 0.1), (10, 0.1, 0.2, 0.5)],
)
def test_intervals_cover(n, lam, lam_prime, t0):
    rng, rows = np.random.default_rng(n), []
    for _ in range(1500):
        paths = simulate(n, lam, lam_prime, t0, rng=rng)
        rates = estimate_rates(paths, t0=t0)
        jumps = [estimate_jump(paths, t0=t0, method=m) for m in ("exact", "bernstein", "clt")]
        rows.append([rates.lam, rates.lam_prime, *jumps])
    assert coverage(rows, np.array([lam, lam_prime, *[(lam_prime - lam) * t0] * 3])).min() >= 0.93


def one_path(before, after):
    """A path whose count goes from `before` to `after` at time 0.5."""
    time = np.r_[np.linspace(0.1, 0.4, before), 0.5]
    return switching.Paths(1, [0] * len(time), time, [1] * before + [after - before])


def test_the_exact_interval_keeps_its_level_for_small_counts():
    counts = np.arange(32)
    ends = [[estimate_jump(one_path(v, u), t0=0.5).interval for u in counts] for v in counts]
    low, high = np.moveaxis(ends, 2, 0)
    for a, b in product(np.linspace(0, 14, 57), repeat=2):
        covers = (low <= b - a) & (b - a <= high)
        assert stats.poisson.pmf(counts, a) @ covers @ stats.poisson.pmf(counts, b) >= 0.95


@given(st.integers(0, 300), st.integers(0, 300) | st.integers(0, 10**12))
def test_the_exact_interval_holds_the_estimate_and_is_inside_bernsteins(before, after):
    paths = one_path(before, after)
    exact, wide = (estimate_jump(paths, t0=0.5, method=m).interval for m in ("exact", "bernstein"))
    assert wide[0] <= exact[0] < after - before < exact[1] <= wide[1]


@given(st.integers(2, 60), st.floats(0.05, 0.45), st.floats(0.55, 1), st.integers(0, 2**32))
def test_random_time_solves_the_two_equations(n, t1, t2, seed):
    times = np.r_[0.5, np.random.default_rng(seed).uniform(0.01, 0.99, n - 1)]
    paths, t = simulate(n, 3, 7, times, rng=seed), np.array([t1, t2])
    fit, share = estimate_random_time(paths, times, t1=t1, t2=t2), stats.ecdf(times).cdf.evaluate(t)
    fitted = t * (fit.lam.value * (1 - share) + fit.lam_prime.value * share)
    np.testing.assert_allclose(fitted, paths.at(t).mean(axis=0), atol=1e-9)
    jumps = np.diagonal(paths.at(times) - paths.at(np.nextafter(times, 0)))
    assert fit.jump.value == pytest.approx(jumps.mean())


def test_readings_with_no_change_time_between_are_refused():
    times = [0.1, 0.2, 0.9]
    with pytest.raises(InputError, match="no path switches between"):
        estimate_random_time(simulate(3, 1, 2, times), times, t1=0.3, t2=0.8)


def test_one_shared_time_gives_the_estimates_for_a_fixed_time():
    paths = simulate(50, 2, 6, 0.4)
    fit, rates = estimate_random_time(paths, [0.4] * 50), estimate_rates(paths, s_prime=0.4)
    for found, fixed in ((fit.lam, rates.lam), (fit.lam_prime, rates.lam_prime)):
        assert (found.value, found.variance) == pytest.approx((fixed.value, fixed.variance))


@pytest.mark.parametrize(
    ("n", "lam", "lam_prime", "law"),
    [(10, 1, 3, stats.uniform()), (40, 20, 2, stats.beta(2, 6)), (200, 2, 2, stats.beta(5, 2))],
)
def test_random_time_intervals_cover(n, lam, lam_prime, law):
    rng, rows = np.random.default_rng(n), []
    for times in law.rvs((2000, n), rng):
        fit = estimate_random_time(simulate(n, lam, lam_prime, times, rng=rng), times)
        rows.append([fit.lam, fit.lam_prime, fit.jump, fit.jump_from_rates])
    jump = (lam_prime - lam) * law.mean()
    assert coverage(rows, np.array([lam, lam_prime, jump, jump])).min() >= 0.93


def test_dkw_band_covers():
    t, law = np.linspace(0, 1, 501), stats.beta(2, 5)
    truth, bands = law.cdf(t), map(switching.dkw_band, law.rvs((2000, 60), 0))
    held = np.mean([np.all((band.low(t) <= truth) & (truth <= band.high(t))) for band in bands])
    assert 0.93 <= held < 0.99


@pytest.mark.parametrize(("rate", "truth"), [("lam", 1), ("lam_prime", 2)])
def test_random_time_bound_holds(rate, truth):
    rng, n, readings, misses = np.random.default_rng(0), 2000, {"t1": 0.3, "t2": 0.9}, []
    for times in rng.random((200, n)):
        fit = estimate_random_time(simulate(n, 1, 2, times, rng=rng), times, **readings)
        misses.append(abs(getattr(fit, rate).value - truth))
    epsilons = np.geomspace(0.01, 5, 20)
    bounds = [
        switching.random_time_bound(miss, n, 1, 2, lambda t: t, rate=rate, **readings).value
        for miss in epsilons
    ]
    shares = np.mean(np.array(misses)[:, None] > epsilons, axis=0)
    assert np.all(shares <= bounds) and bounds[-1] < 0.01
