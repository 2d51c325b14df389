"""The identity for a varying intensity, and Michálek's limits and special forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, optimize, stats

from cpdiv import models
from cpdiv.core import InputError
from cpdiv.divergence import ar_fit, ar_rate, change_time_test
from cpdiv.divergence.processes import fit_intensity, intensity_divergence


@settings(max_examples=30)
@given(st.lists(st.floats(0.05, 0.95), min_size=1, max_size=20), st.floats(0.01, 100))
def test_identity_for_a_varying_intensity(positions, end):
    times, null = end * np.array(positions), 4 / end

    def log_ratio(rate, growth):
        expected = integrate.quad(lambda s: rate * np.exp(growth * s), 0, end)[0]
        return np.sum(np.log(rate / null) + growth * times) - expected + null * end

    rate, growth = fit_intensity(times, end)
    divergence = intensity_divergence(lambda s: rate * np.exp(growth * s), lambda s: null, end)
    assert log_ratio(rate, growth) == pytest.approx(divergence, abs=1e-6)
    for factor, shift in ((1.01, 0), (0.99, 0), (1, 0.01), (1, -0.01)):
        assert log_ratio(rate * factor, growth + shift / end) < divergence + 1e-9


@pytest.mark.parametrize(
    ("times", "words"), [([1, 11], "between 0 and"), ([], "needs an event"), ([10], "at one end")]
)
def test_refusals(times, words):
    with pytest.raises(InputError, match=words):
        fit_intensity(times, 10)


@pytest.mark.parametrize(
    ("model", "theta", "distribution"),
    [
        (models.MeanVar(), (1, 4), stats.norm(1, 2)),
        (models.Poisson(), 0.7, stats.poisson(0.7)),
        (models.Exponential(), 5, stats.expon(scale=1 / 5)),
        (models.Bernoulli(trials=6), 0.3, stats.binom(6, 0.3)),
    ],
)
def test_cost_tends_to_twice_the_entropy(model, theta, distribution):
    x = model.sample(theta, 50_000, rng=0)
    error = stats.sem(model.log_density(x, theta))
    assert model.cost(x) / (2 * len(x)) == pytest.approx(distribution.entropy(), abs=4 * error)


@pytest.mark.parametrize("method", ["least-squares", "yule-walker"])
def test_asymptotic_estimates_approach_the_exact_one(method):
    """They differ from the estimate of the full likelihood by O(1/n), not O(1/√n)."""

    def deviance(a, x):
        covariance = linalg.toeplitz(a ** np.arange(len(x))) / (1 - a * a)
        root = linalg.cholesky(covariance, lower=True)
        squares = np.sum(linalg.solve_triangular(root, x, lower=True) ** 2)
        return len(x) * np.log(squares) + 2 * np.log(root.diagonal()).sum()

    for n in (50, 200):
        differences = []
        for seed in range(8):
            x = models.AR(1).sample(([0.5], 1), n, rng=seed)
            exact = optimize.minimize_scalar(deviance, bounds=(-0.99, 0.99), args=(x,)).x
            differences.append(abs(ar_fit(x, 1, mean=0, method=method).coefs[0] - exact))
        assert np.mean(differences) < 1.5 / n  # three times a/n, the size of an end's term


@given(st.integers(0, 2**32), st.floats(0.1, 10), st.floats(-0.9, 0.9))
def test_known_variance_gives_a_difference_of_rates(seed, variance, coef0):
    x = models.AR(2).sample(([0.6, -0.3], 2), 80, rng=seed)
    fit = ar_fit(x, 2, method="yule-walker")
    to_null = ar_rate(fit.coefs, fit.variance, [coef0], 1.5)
    to_best = ar_rate(fit.coefs, fit.variance, fit.coefs, variance)
    found = fit.log_ratio([coef0], 1.5, variance=variance)
    assert found == pytest.approx(80 * (to_null - to_best), abs=1e-8)


@pytest.mark.parametrize(("estimate", "expected"), [(35, -20), (27, -8), (22, 12), (12, 20)])
def test_the_three_cases_of_figure_1(estimate, expected):
    step = np.sqrt(2)
    x = step * (np.arange(50) >= estimate)
    result = change_time_test(
        x, models.Mean(1), 0, step, 30, alternative=20, method="divergence", n_resamples=9
    )
    assert result.change == estimate and result.statistic == pytest.approx(expected)
