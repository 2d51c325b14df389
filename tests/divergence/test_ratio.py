"""The identity and the tests built on it, against densities, enumeration and simulation."""

from dataclasses import dataclass

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from cpdiv.core import InputError, MissingValueWarning
from cpdiv.divergence import independence_test, largest_log_ratio, ratio_power, ratio_test, tilt
from cpdiv.models import Bernoulli, Exponential, Mean, NegativeBinomial, Poisson, Trend, Variance

FAMILIES = [
    Mean(sigma=2),
    Variance(mean=1),
    Exponential(),
    Poisson(exposure=3),
    Bernoulli(trials=5),
    NegativeBinomial(size=2.5),
]
families, parameters = st.sampled_from(FAMILIES), st.floats(0.05, 0.95)
seeds, lengths = st.integers(0, 2**32), st.integers(1, 40)


@dataclass(frozen=True, eq=False, repr=False)
class Unlisted(Exponential):
    """A family that states its own formulas, and so inherits no distribution for its total."""

    name, formulas = "unlisted", Exponential.formulas


def searched(model, x, low, high):
    """The largest log-likelihood between two parameters."""

    def fit(theta):
        return model.log_density(x, theta).sum()

    best = optimize.minimize_scalar(lambda t: -fit(t), bounds=(low, high), options={"xatol": 1e-12})
    return max(-best.fun, fit(low), fit(high))


@given(families, parameters, parameters, parameters, lengths, seeds)
def test_statistic_is_twice_the_log_ratio(model, theta, one, other, n, seed):
    x, (low, high) = model.sample(theta, n, rng=seed), sorted((one, other))
    best = model.log_density(x, model.estimate(x)).sum()
    result = ratio_test(x, model, (low, high))
    assert result.statistic == pytest.approx(2 * (best - searched(model, x, low, high)), abs=1e-6)
    assert low <= result.nearest <= high and 0 <= result.pvalue <= 1
    expected = best - model.log_density(x, low).sum()
    assert largest_log_ratio(x, model, low) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("count", [10**6, 10**9, 10**12, 10**15])
def test_large_counts_keep_their_digits(count):
    seen = count + round(2 * count**0.5)
    with mpmath.workdps(50):
        expected = float(2 * (seen * mpmath.log(mpmath.mpf(seen) / count) - seen + count))
    result = ratio_test([seen], "poisson", count)
    assert result.statistic == pytest.approx(expected, rel=1e-5)
    assert result.pvalue == pytest.approx(stats.chi2.sf(4, 1), rel=0.01)


def size_at(model, edge, null, n, **options):
    """The share of 40,000 samples that the test rejects. It does so in two tails of the total."""
    samples = model.draw(edge, (40_000, n), np.random.default_rng(n))
    samples = samples[np.argsort(model.sufficient(samples).sum(axis=1))]

    def rejected_from(rows):
        low, high = 0, len(rows) // 2
        while low < high:
            middle = (low + high) // 2
            rejects = ratio_test(rows[middle], model, null, **options).pvalue <= 0.05
            low, high = (middle + 1, high) if rejects else (low, middle)
        return low

    return (rejected_from(samples) + rejected_from(samples[::-1])) / len(samples)


@pytest.mark.parametrize("n", [10, 100])
@pytest.mark.parametrize("null", [(1, 1), (1, 1.1), (1, 1.6), (1, 5), (None, 2), (2, None)])
@pytest.mark.parametrize("model", FAMILIES[:3], ids=repr)
def test_exact_test_has_its_size_on_each_edge(model, null, n):
    for edge in set(null) - {None}:
        assert 0.04 < size_at(model, edge, null, n) < 0.06


@pytest.mark.parametrize("null", [(1, 1), (1, 1.05), (1, 3), (None, 2), (2, None)])
def test_boundary_law_serves_any_family(null):
    assert ratio_test([1, 2], Unlisted(), null).method == "asymptotic"
    for edge in set(null) - {None}:
        assert 0.04 < size_at(Unlisted(), edge, null, 200) < 0.06


@pytest.mark.parametrize("null", [(0.3, 0.3), (0.3, 0.35), (0.2, 0.7), (0, 0.4), (0.4, None)])
@pytest.mark.parametrize(
    ("model", "law"),
    [
        (Poisson(exposure=10), lambda theta: stats.poisson(10 * theta)),
        (Bernoulli(trials=10), lambda theta: stats.binom(10, theta)),
        (Bernoulli(trials=45), lambda theta: stats.binom(45, theta)),
        (NegativeBinomial(10, size=2), lambda theta: stats.nbinom(20, 2 / (2 + theta))),
    ],
)
def test_pvalue_of_counts_is_the_largest_tail_under_the_null(model, law, null):
    """Such a p-value holds every level."""
    counts = np.arange(getattr(model, "trials", 60) + 1)
    results = [ratio_test([count], model, null) for count in counts]
    statistics, pvalues = np.array([(result.statistic, result.pvalue) for result in results]).T
    chances = law(np.linspace(null[0], null[1] or 0.99, 9)[:, None]).pmf(counts)
    tails = (chances @ (statistics[:, None] >= statistics - 1e-9)).max(axis=0)
    assert pvalues == pytest.approx(tails, abs=1e-9)
    assert (chances @ (pvalues <= 0.05)).max() <= 0.05


@given(lengths, seeds, st.sampled_from([1e-9, 1e9]))
def test_units_and_origin_change_nothing(n, seed, unit):
    x = np.random.default_rng(seed).exponential(size=n)
    waits = ratio_test(x * unit, "exponential", (1.2 / unit, 2 / unit))
    assert waits.pvalue == pytest.approx(ratio_test(x, "exponential", (1.2, 2)).pvalue, rel=1e-6)
    levels = ratio_test((x + 1e4) * unit, Mean(unit), 1e4 * unit)
    assert levels.pvalue == pytest.approx(2 * stats.norm.sf(x.mean() * n**0.5), rel=1e-6)


def test_samples_on_the_edge_of_the_family():
    assert ratio_test([0, 0, 0], "poisson", 2).statistic == pytest.approx(12)
    assert ratio_test([0, 0, 0], "poisson", 0).pvalue == 1
    assert ratio_test([0, 1, 0], "poisson", 0).pvalue == 0
    assert ratio_test([1] * 10, "bernoulli", (0.2, 0.5)).pvalue == pytest.approx(2**-10)
    assert largest_log_ratio([1, 1], "meanvar", (0, 1)) == np.inf
    shares = {"a": 0.25, "b": 0.25, "unseen": 0.5}
    assert largest_log_ratio(list("abab"), "categorical", shares) == pytest.approx(4 * np.log(2))


def test_missing_values_take_their_exposure_with_them():
    with pytest.warns(MissingValueWarning):
        result = ratio_test([4, None, 9], Poisson([1, 50, 2]), pd.Series([1, 2]))
    assert result == ratio_test([13], Poisson(3), (1, 2))


def test_power_of_a_trend_is_exact():
    model, runs = Trend(sigma=1), 1500
    samples = (model.sample((0, 0.05), 20, rng=seed) for seed in range(runs))
    ratios = np.array([largest_log_ratio(x, model, (0, 0)) for x in samples])
    power = np.mean(2 * ratios > stats.chi2.isf(0.05, 2))
    assert abs(power - ratio_power(model, (0, 0.05), (0, 0), 20)) < 4 * np.sqrt(0.25 / runs)


@given(st.floats(0.1, 20), st.floats(0.1, 20))
def test_a_tilted_poisson_law_is_poisson(rate, mean):
    counts = np.arange(100)
    tilted = tilt(counts, stats.poisson.pmf(counts, rate), mean)
    assert tilted.probabilities == pytest.approx(stats.poisson.pmf(counts, mean), abs=1e-6)
    assert tilted.divergence == pytest.approx(Poisson().divergence(mean, rate), abs=1e-8)


@pytest.mark.parametrize("mean", [None, 0])
@pytest.mark.parametrize("n", [3, 10])
def test_independence_has_its_size(n, mean):
    samples = np.random.default_rng(n).normal(0, [1, 7], size=(8000, n, 2))
    pvalues = np.array([independence_test(rows, mean=mean).pvalue for rows in samples])
    assert 0.04 < np.mean(pvalues <= 0.05) < 0.06


@given(st.integers(3, 40), seeds, st.sampled_from([1e-150, 1, 1e150]))
def test_independence_is_pearsons_test(n, seed, unit):
    rows = np.random.default_rng(seed).normal(size=(n, 2))
    result, pearson = independence_test(rows * [unit, 1]), stats.pearsonr(*rows.T)
    assert result.pvalue == pytest.approx(pearson.pvalue, rel=1e-6)
    assert result.ratio == pytest.approx((1 - pearson.statistic**2) ** (n / 2), rel=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ratio_test([1], "poisson", (2, 1)), "lower end first"),
        (lambda: ratio_test([1], "poisson", (1, 2, 3)), "a number or a pair"),
        (lambda: ratio_test([1], "poisson", [[1, 2], 3]), "a number or a pair"),
        (lambda: ratio_test([1], "poisson", (-1, 2)), "at least 0"),
        (lambda: ratio_test([1.5], "poisson", 1), "Position 0 holds 1.5"),
        (lambda: ratio_test([1, 2], "meanvar", 1), "one parameter"),
        (lambda: ratio_test([1, 2], Mean(1, robust=True), 1), "Leave out robust"),
        (lambda: ratio_test([1], Unlisted(), 1, method="exact"), "no exact test"),
        (lambda: largest_log_ratio([1, 2, 4], "ar", ([0], 1)), "Use ar_fit"),
        (lambda: ratio_power(Poisson([1, 2]), 1, 2, 3), "n must be 2"),
        (lambda: tilt([1, 2], [0.2, 0.3, 0.5], 1.5), "a row for each outcome"),
        (lambda: independence_test([1, 2, 3]), "two columns"),
        (lambda: independence_test([[1, 2], [3, 5]]), "3 pairs or more"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
