"""The law of the jump, against published figures and 40-digit arithmetic."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from cpdiv import InputError
from cpdiv.switching import delta_bounds, delta_n, jump_bounds, jump_pmf, paths_needed

rates = st.floats(-4, 5).map(lambda power: 10**power)
times = st.floats(1e-3, 0.999)


def precise_pmf(k, lam, lam_prime, t0):
    """Lemma 2.5's series, added outward from its largest term."""
    a, b = mpmath.mpf(lam) * t0, mpmath.mpf(lam_prime) * t0
    if k < 0:
        k, a, b = -k, b, a
    peak = int((mpmath.sqrt(k * k + 4 * a * b) - k) / 2)
    reach = 10 * math.isqrt(peak) + 40
    first = max(peak - reach, 0)
    term = a**first * b ** (first + k) / mpmath.factorial(first) / mpmath.factorial(first + k)
    total = 0
    for h in range(first + 1, peak + reach):
        total, term = total + term, term * a * b / (h * (h + k))
    return total * mpmath.exp(-a - b)


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ((0, 1, 2, 0.5), 0.3494403349223),
        ((1, 1, 2, 0.5), 0.2837598584714),
        ((-1, 1, 2, 0.5), 0.1418799292357),
        ((0, 5000, 6000, 0.5), 6.931585440505e-13),
    ],
)
def test_reference_values_of_the_law(arguments, value):
    assert jump_pmf(*arguments) == pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ((1, 2, 10, 0.9), -3.566391248523),
        ((1, 2, 10, 0.5), -2.075964844057),
        ((100, 1, 2, 0.5), -45.69686455526),
        ((10_000, 1, 3, 0.5), -6036.845394549),
    ],
)
def test_reference_values_of_delta_n(arguments, value):
    assert delta_n(*arguments, log=True) == pytest.approx(value, rel=1e-11)


def test_published_figures():
    assert f"{jump_bounds([0] * 100, 1, 2, 0.5)['Proposition 2.7'].value:.2e}" == "1.88e-04"
    assert f"{jump_bounds([0] * 10, 1, 11, 0.5)['Proposition 2.7'].value:.2e}" == "2.22e-12"
    late, early = delta_bounds(1, 2, 10, 0.9), delta_bounds(1, 2, 10, 0.5)
    names = "Remark 3.7", "Lemma 3.1, first form"
    figures = [round(bounds[name].value, 3) for bounds in (late, early) for name in names]
    assert figures == [222.011, 0.207, 0.519, 0.702]


@given(st.integers(-5, 5) | st.integers(-200_000, 200_000), rates, rates, times)
def test_jump_pmf_matches_mpmath(k, lam, lam_prime, t0):
    with mpmath.workdps(40):
        expected = float(mpmath.log(precise_pmf(k, lam, lam_prime, t0)))
    assert jump_pmf(k, lam, lam_prime, t0, log=True) == pytest.approx(expected, rel=1e-11)


@given(st.floats(-3, 3), rates, rates, times)
def test_jump_pmf_has_ten_digits_near_its_mean(z, lam, lam_prime, t0):
    k = round((lam_prime - lam) * t0 + z * math.sqrt((lam + lam_prime) * t0))
    with mpmath.workdps(40):
        expected = float(precise_pmf(k, lam, lam_prime, t0))
    assert jump_pmf(k, lam, lam_prime, t0) == pytest.approx(expected, rel=5e-10, abs=0)


@given(st.integers(1, 10**6), rates | st.sampled_from([0, 1e-9]), rates, times)
@example(10**6, 0, 1e-6, 0.001)
@example(1, 0.0019, 0.002, 0.5)
@example(1, 0, 0.09, 0.5)
def test_delta_n_matches_mpmath(n, lam, lam_prime, t0):
    with mpmath.workdps(40):
        expected = n * mpmath.log(sum(precise_pmf(k, lam, lam_prime, t0) for k in (0, 1)))
    found = delta_n(n, lam, lam_prime, t0, log=True)
    assert found == pytest.approx(float(expected), rel=1e-10, abs=0)


@given(rates, rates, times)
def test_the_law_has_total_one_and_the_right_moments(lam, lam_prime, t0):
    mean, variance = (lam_prime - lam) * t0, (lam + lam_prime) * t0
    reach = int(10 * math.sqrt(variance)) + 20
    k = np.arange(-reach, reach) + round(mean)
    pmf = jump_pmf(k, lam, lam_prime, t0)
    assert pmf.sum() == pytest.approx(1, rel=1e-9)
    assert pmf @ (k - mean) ** 2 == pytest.approx(variance, rel=1e-8)


def test_arrays_broadcast_like_scipy():
    k, lam, t0 = np.arange(-4, 5)[:, None, None], np.array([[0.5], [40]]), np.array([0.1, 0.9])
    np.testing.assert_allclose(jump_pmf(k, lam, 3, t0), stats.skellam.pmf(k, 3 * t0, lam * t0))


@given(st.floats(0.01, 0.999999), rates, rates, times)
def test_paths_needed_is_the_fewest(probability, lam, lam_prime, t0):
    n = paths_needed(probability, lam, lam_prime, t0)
    enough, too_few = delta_n([n, n - 1], lam, lam_prime, t0, log=True)
    assert enough * (1 + 1e-12) <= math.log1p(-probability) < too_few * (1 - 1e-12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((1, -1, 2, 0.5), "lam must be a rate"),
        ((1, 1, math.nan, 0.5), "lam_prime must be a rate"),
        ((1, 1, 2, 1), "strictly between 0 and 1"),
        ((1.5, 1, 2, 0.5), "whole number"),
        (("1", 1, 2, 0.5), "must be a number"),
    ],
)
@pytest.mark.parametrize("law", [jump_pmf, delta_n])
def test_a_bad_setting_is_named(law, arguments, words):
    with pytest.raises(InputError, match=words):
        law(*arguments)
