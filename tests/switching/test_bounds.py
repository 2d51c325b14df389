"""Every bound holds wherever its condition is met."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from cpdiv.switching import delta_bounds, deviation_bounds, jump_bounds
from cpdiv.switching.concentration import cramer_constant

rates = st.floats(-3, 5).map(lambda power: 10**power)
small_rates = st.floats(0.01, 50)
times = st.floats(1e-3, 0.999)
# Equal rates never come up by chance, and three results need them.
pairs = st.tuples(rates, rates) | st.floats(0.01, 5).map(lambda rate: (rate, rate))


def broken(bounds):
    def holds(bound):
        slack = 1e-12 * (1 + abs(bound.log_exact))
        if bound.lower:
            return bound.log_value <= bound.log_exact + slack
        return bound.log_exact <= bound.log_value + slack

    return [name for name, bound in bounds.items() if bound.applies and not holds(bound)]


@settings(max_examples=500)
@given(st.lists(st.integers(-3, 3) | st.integers(-500, 500), min_size=1), pairs, times)
def test_jump_bounds_hold(jumps, pair, t0):
    bounds = jump_bounds(jumps, *pair, t0)
    assert broken(bounds) == []
    equal = pair[0] == pair[1]
    assert bounds["Corollary 2.11"].applies == (not equal)
    assert bounds["Lemma 3.3"].applies == (equal and pair[0] * t0 < 2)
    assert bounds["Lemma 3.4"].applies == (equal and pair[0] * t0 < 1)
    assert all(math.isnan(bound.value) != bound.applies for bound in bounds.values())


@settings(max_examples=500)
@given(st.integers(1, 10**6), pairs, times)
def test_delta_bounds_hold(n, pair, t0):
    bounds = delta_bounds(n, *pair, t0)
    assert broken(bounds) == []
    assert bounds["Corollary 3.5"].applies == (pair[0] == pair[1])
    assert len(repr(bounds).splitlines()) == 1 + len(bounds)


@settings(max_examples=300)
@given(st.floats(1e-3, 30), st.integers(1, 3000), small_rates, small_rates, times)
def test_deviation_bounds_hold(epsilon, n, lam, lam_prime, t0):
    assert broken(deviation_bounds(epsilon, n, lam, lam_prime, t0)) == []


@given(small_rates, small_rates, times)
def test_borel_cantelli_conditions(lam, lam_prime, t0):
    bounds = delta_bounds(1, lam, lam_prime, t0)
    gap, q = math.sqrt(lam) - math.sqrt(lam_prime), math.sqrt(lam_prime / lam)
    assert bounds["Lemma 3.1, second form"].informative == (t0 * gap**2 > q)
    assert bounds["Remark 3.6"].informative == (lam_prime * t0 < 1)
    assert bounds["Remark 3.7"].informative or lam_prime * t0 >= 1
    assert bounds["Lemma 3.1, second form"].informative or not (gap > 1 and t0 > q)


def test_exact_values_beside_the_jump_bounds_are_scipys():
    law, bounds = stats.skellam(3, 0.5), jump_bounds([2, 0, -1], 1, 6, 0.5)
    assert bounds["Lemma 2.6"].exact == pytest.approx(law.pmf(0))
    assert bounds["Corollary 2.9"].exact == pytest.approx(1 - law.pmf(0) ** 3)
    assert bounds["Proposition 2.10"].exact == pytest.approx(law.pmf(2))
    assert bounds["Corollary 2.11"].exact == pytest.approx(law.pmf([2, 0, -1]).prod())


@given(small_rates, small_rates, st.floats(0, 1))
def test_cramer_constant_bounds_the_moments(first, second, share):
    means, weights, counts = [first, second], [share, 1 - share], np.arange(400.0)
    pmf = stats.poisson.pmf(counts[:, None], means) @ weights
    distance, c = abs(counts - np.dot(means, weights)), cramer_constant(means, weights)
    for k in range(3, 25):
        assert pmf @ distance**k <= c ** (k - 2) * math.factorial(k) * (pmf @ distance**2)


@given(st.floats(0.01, 500), st.floats(0.01, 500), st.floats(0.01, 0.99))
def test_exact_over_bound_is_a_scaled_bessel_function(lam, lam_prime, t0):
    bound = jump_bounds(0, lam, lam_prime, t0)["Lemma 2.6"]
    if bound.applies:
        h = np.arange(1000)
        ties = stats.poisson.logpmf(h, lam * t0) + stats.poisson.logpmf(h, lam_prime * t0)
        ratio = math.exp(special.logsumexp(ties) - bound.log_value)
        assert ratio == pytest.approx(special.i0e(2 * t0 * math.sqrt(lam * lam_prime)))
