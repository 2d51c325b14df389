"""Touboul's statistic against a direct search, and the size of his test."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cpdiv.core import InputError, MissingValueWarning
from cpdiv.divergence import Phi, dual_estimate, dual_test
from cpdiv.divergence.dual import dual_statistic, supremum
from cpdiv.divergence.rupture import null_statistics
from cpdiv.models import Exponential

samples = st.lists(st.floats(1e-3, 20), min_size=1, max_size=30).map(np.array)
powers = st.sampled_from([-3, -1, -0.3, 0.2, 0.5, 0.9, 1.3, 2, 4])


def direct_search(gaps, gamma):
    """The criterion as the paper writes it, on a dense grid over its domain."""
    low, high = 1e-40, 1e6
    if gamma < 0:
        low = gamma / (gamma - 1)
    if gamma > 1:
        high = 1 + 1 / (gamma * gaps.mean())
        if high >= gamma / (gamma - 1):
            return np.inf
    rates = np.r_[low + np.geomspace(1e-40, high - low, 8000), np.linspace(0.01, 4, 2000)]
    rates = rates[(rates > low * (1 + 1e-12)) & (rates <= high * (1 + 1e-14))]
    with np.errstate(over="ignore"):
        ratios = np.exp(gamma * (np.outer(rates - 1, gaps) - np.log(rates)[:, None]))
        first = (rates ** (1 - gamma) / (gamma + (1 - gamma) * rates) - 1) / (gamma - 1)
        return max((first - (ratios.mean(axis=1) - 1) / gamma).max(), 0)


@given(samples, powers)
def test_supremum_is_global(gaps, gamma):
    found, dense = supremum(gaps[None], gamma).divergence[0], direct_search(gaps, gamma)
    assert found >= dense * (1 - 1e-9) - 1e-9
    assert found == pytest.approx(dense, rel=0.02, abs=1e-4) or found == dense or dense > 1e9


@given(samples, st.floats(0.01, 100))
def test_power_zero_is_the_likelihood_ratio(gaps, rate):
    expected = 2 * len(gaps) * Exponential().divergence(1 / gaps.mean(), rate)
    assert dual_statistic(gaps, rate, 0) == pytest.approx(expected, rel=1e-8, abs=1e-9)


@given(samples, powers, st.sampled_from([2.0**-40, 2.0**40]))
def test_units_change_nothing(gaps, gamma, unit):
    assert dual_statistic(gaps * unit, 1 / unit, gamma) == dual_statistic(gaps, 1, gamma)


@given(st.floats(-5, 5), st.floats(1e-6, 1e6))
def test_power_phi_and_its_conjugate(gamma, ratio):
    with mpmath.workdps(400):
        g, r = mpmath.mpf(gamma) + mpmath.mpf("1e-330"), mpmath.mpf(ratio)
        expected = float((r**g - g * r + g - 1) / (g * (g - 1)))
    phi = Phi(gamma)
    assert phi(ratio) == pytest.approx(expected, rel=1e-9, abs=1e-14)
    assert phi(ratio) + phi.conjugate(0.1) >= 0.1 * ratio - 1e-9


@given(st.integers(0, 2**32), st.one_of(powers, st.sampled_from([0, "kl", "l1"])))
def test_a_divergence_vanishes_only_between_equal_laws(seed, phi):
    p, q = np.random.default_rng(seed).dirichlet(np.ones(5), size=2)
    assert Phi(phi).divergence(p, p) == 0
    assert Phi(phi).divergence(p, q) == pytest.approx(q @ Phi(phi)(p / q))
    assert Phi(phi).divergence(p, q) > 0


@settings(max_examples=15)
@given(samples, powers)
def test_no_rate_is_closer_than_the_estimate(gaps, gamma):
    rates = np.geomspace(0.05, 20, 200) / gaps.mean()
    least = supremum(rates[:, None] * gaps, gamma).divergence.min()
    found = supremum(dual_estimate(gaps, gamma) * gaps[None], gamma).divergence[0]
    assert found <= least * (1 + 1e-6) + 1e-12


@pytest.mark.parametrize(
    ("phi", "expected"), [(-1, 2.303745), (0, 2.690081), ("hellinger", 3.029941), ("kl", 3.594829)]
)
def test_reference_values(phi, expected):
    gaps = -np.log(1 - (np.arange(40) + 0.5) / 40) / 1.3
    result = dual_test(gaps, 1, phi, method="asymptotic")
    assert result.statistic == pytest.approx(expected, abs=1e-6)
    assert result.pvalue == pytest.approx(stats.chi2.sf(expected, 1), abs=1e-6)


@pytest.mark.parametrize("n", [2, 10, 50])
@pytest.mark.parametrize("gamma", [-1, 0, 0.5, 1, 2, 3])
def test_exact_test_has_its_size(n, gamma):
    """The test rejects beyond a cut in the statistic, or beyond one in the total."""
    gaps = np.random.default_rng(n).exponential(size=(20_000, n))
    statistics = 2 * n * supremum(gaps, gamma).divergence
    at_pole = (gamma > 1) & (gaps.mean(axis=1) <= 1 - 1 / max(gamma, 1))
    ranked = np.lexsort((np.where(at_pole, -gaps.sum(axis=1), -np.inf), statistics))[::-1]
    assert dual_test(gaps[ranked[800]], 1, gamma).pvalue < 0.05
    assert dual_test(gaps[ranked[1200]], 1, gamma).pvalue > 0.05


@pytest.mark.parametrize("gamma", [-1, 2])
def test_counts_in_cells_give_the_law_of_the_gaps(gamma):
    gaps = np.random.default_rng(1).exponential(size=(3000, 250))
    direct = 500 * supremum(gaps, gamma).divergence
    assert stats.ks_2samp(direct, null_statistics(250, gamma, 3000, 2)).pvalue > 0.001


def test_long_samples_reach_the_limit():
    assert stats.kstest(null_statistics(10**7, 1, 3000, 0), stats.chi2(1).cdf).pvalue > 0.001


@pytest.mark.parametrize("phi", [-100, -1, 1e-12, "hellinger", "kl", 1 + 1e-12, "chi2", 100])
@pytest.mark.parametrize(
    "gaps", [[1], [0, 0, 0, 1], [1e-30] * 5, [1e30] * 5, [1e-9, 1, 1e9], [1e-300, 1], [5e3, 6e3]]
)
def test_extreme_samples_have_an_answer(gaps, phi):
    result = dual_test(gaps, 1, phi, n_resamples=99)
    assert result.statistic >= 0 and 0 <= result.pvalue <= 1 and result.maximizer >= 0
    assert 0 < dual_estimate(gaps, "kl") < np.inf


def test_edge_is_reported():
    result = dual_test([0.8] * 5, 1, "chi2")
    assert result.on_edge and result.maximizer == pytest.approx(1.625)
    assert not dual_test([0.8] * 5, 1, "kl").on_edge


def test_missing_gaps_and_durations():
    durations = pd.Series(pd.to_timedelta([None, 1, 3, 2], unit="s"))
    with pytest.warns(MissingValueWarning):
        assert dual_test(durations, 0.4) == dual_test([1, 3, 2], 0.4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, -1], 1), "Position 1 holds -1"),
        (([0, 0], 1), "Every gap is 0"),
        (([1], 0), "rate must be above 0"),
        (([1], 1, "kullback"), "phi must be one of"),
        (([1], 1, "l1"), "no dual form"),
        (([1], 1, np.nan), "finite number"),
        (([], 1), "empty"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(InputError, match=words):
        dual_test(*arguments)
