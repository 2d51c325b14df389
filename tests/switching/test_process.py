"""The simulators, the ARD(1) process and the functional limit."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cpdiv import switching
from cpdiv.switching import simulate, simulate_ard, simulate_grid

setting = st.tuples(st.floats(0, 30), st.floats(0, 30), st.floats(0.01, 0.99))
seeds = st.integers(0, 2**32)


def near(terms, truth):
    """Whether each column's mean is within 4.5 standard errors of the truth."""
    return np.all(abs(terms.mean(axis=0) - truth) < 4.5 * stats.sem(terms))


@pytest.mark.parametrize("setting", [(1, 3, 0.3), (20, 2, 0.77), (4, 4, 0.5)])
def test_simulators_have_the_moments(setting):
    exact = switching.moments(np.arange(1, 11) / 10, *setting)
    for counts in (simulate(20_000, *setting).on_grid(10), simulate_grid(20_000, *setting, k=10)):
        assert near(counts, exact.mean) and near((counts - exact.mean) ** 2, exact.variance)


def test_simulated_jumps_have_skellams_law():
    jumps, k = simulate(50_000, 3, 5, 0.4).jumps(0.4), np.arange(-3, 7)
    assert near(1.0 * (jumps[:, None] == k), stats.skellam.pmf(k, 2, 1.2))


def test_a_day_without_events():
    assert near(1.0 * (simulate(20_000, 5, 1.5, 0.6).at(1) == 0), math.exp(-1.5))


def test_moments_for_a_random_time():
    times, t = np.random.default_rng(1).random(30_000), np.array([0.1, 0.5, 0.9])
    counts, exact = simulate(len(times), 9, 2, times).at(t), switching.moments(t, 9, 2, lambda t: t)
    second = 9 * t * (1 + 9 * t) * (1 - t) + 2 * t * (1 + 2 * t) * t  # as the paper writes it
    np.testing.assert_allclose(exact.variance, second - exact.mean**2)
    assert near(counts, exact.mean) and near(counts**2, second)


@given(st.integers(1, 30), setting, seeds)
def test_the_change_time_is_revealed_exactly_or_not_at_all(n, setting, seed):
    paths, t0 = simulate(n, *setting, rng=seed), setting[2]
    odd = np.flatnonzero(~np.isin(paths.jumps(t0), [0, 1]))
    found = switching.reveal(paths)
    assert found.witnesses == tuple(odd) and found.t0 == (t0 if odd.size else None)
    assert paths.on_grid(50).min() >= 0


@settings(max_examples=25)
@given(setting, st.floats(-1.2, 1.2), st.floats(0, 5), seeds)
def test_ard_has_the_jumps_of_its_innovations(setting, c, decay, seed):
    def kernel(t, s):
        return c * s * np.exp(-decay * abs(t - s))

    days = simulate_ard(4, *setting, kernel=kernel, k=30, rng=seed)
    t = np.r_[days.innovations.time, 0.5]
    expected = np.transpose([days.innovations.jumps(time) for time in t])
    np.testing.assert_allclose(days.at(t) - days.at(np.nextafter(t, 0)), expected, atol=1e-9)


def test_ard_is_stationary_from_its_first_day():
    # With a constant kernel c, the carried part is an AR(1) driven by c times the integral of Z.
    rng, c, lam, t0 = np.random.default_rng(0), 0.8, 3, 0.5
    area = lam * (t0**3 / 3 + t0 * (1 - t0) ** 2 + (1 - t0) ** 3 / 3)
    runs = (simulate_ard(1, lam, lam, t0, kernel=lambda t, s: c, k=2, rng=rng) for _ in range(400))
    carried = np.array([days.at(0)[0] for days in runs])
    assert near(carried, 0) and near(carried**2, c**2 * area / (1 - c**2))


@pytest.mark.parametrize(("scale", "stationary"), [(0.98, True), (-0.98, True), (1.02, False)])
def test_stationarity_ends_at_the_largest_eigenvalue(scale, stationary):
    # The kernel min(t, s) has the largest eigenvalue 4 / π².
    found = switching.stationarity(lambda t, s: scale * math.pi**2 / 4 * np.minimum(t, s))
    assert found.stationary == stationary and found.norms[1] > 1


def test_projections_of_the_mean_path_are_normal():
    setting, n, runs, t = (2, 5, 0.45), 100, 2000, np.arange(1, 11) / 10
    means = simulate(n * runs, *setting).on_grid(10).reshape(runs, n, 10).mean(axis=1)
    errors = math.sqrt(n) * (means - switching.moments(t, *setting).mean)
    covariance = switching.covariance(t[:, None], t, *setting)
    for curves in (errors, switching.simulate_limit(runs, *setting, k=10)):
        for axis in np.random.default_rng(0).normal(size=(5, 10)):
            law = stats.norm(scale=math.sqrt(axis @ covariance @ axis))
            assert stats.kstest(curves @ axis, law.cdf).pvalue > 0.001
