"""The divergence rate against exact arithmetic, and the fits against their likelihood."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, signal

from cpdiv.core import InputError
from cpdiv.divergence import ar_fit, ar_rate, ar_sliders, ar_spectrum, dual_sliders
from cpdiv.models import AR

METHODS = ["closed", "spectral"]


def from_poles(poles):
    return -np.atleast_1d(np.poly(poles).real)[1:]


@st.composite
def laws(draw):
    real = draw(st.lists(st.floats(-0.95, 0.95), max_size=2))
    pairs = draw(st.lists(st.complex_numbers(max_magnitude=0.95), max_size=2))
    return from_poles([*real, *pairs, *np.conj(pairs)]), draw(st.floats(0.01, 100))


def exact_rate(coefs, variance, coefs0, variance0):
    """From the Yule–Walker equations, in 80 digits."""
    with mpmath.workdps(80):
        size = max(len(coefs), len(coefs0)) + 1
        equations = mpmath.eye(size)
        for lag in range(size):
            for k, coef in enumerate(coefs, 1):
                equations[lag, abs(lag - k)] -= float(coef)
        gamma = mpmath.lu_solve(equations, [variance] + [0] * (size - 1))
        taps = list(enumerate([1, *(-float(coef) for coef in coefs0)]))
        spread = sum(gamma[abs(i - j)] * a * b for i, a in taps for j, b in taps)
        return float(spread / variance0 - mpmath.log(mpmath.mpf(variance) / variance0) - 1) / 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (([0.5], 1, [0], 1), 0.1666666667),
        (([0.5], 2, [-0.3], 1), 1.0067597431),
        (([1.2, -0.5], 1, [0.5, -0.2], 1.5), 0.3373004553),
    ],
)
def test_reference_values(arguments, expected, method):
    assert ar_rate(*arguments, method=method) == pytest.approx(expected, abs=1e-10)


@given(laws(), laws(), st.sampled_from(METHODS))
def test_rate_of_any_orders(law, law0, method):
    expected = exact_rate(*law, *law0)
    assert ar_rate(*law, *law0, method=method) == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert ar_rate(*law, *law, method=method) == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("poles", "poles0"),
    [([0.999999], [0.5]), ([0.5], [-0.999999]), ([0.95] * 6, [0.5]), ([0.99] * 4, [0.98] * 4)],
)
def test_crowded_poles_near_the_circle(poles, poles0, method):
    arguments = from_poles(poles), 1, from_poles(poles0), 1
    assert ar_rate(*arguments, method=method) == pytest.approx(exact_rate(*arguments), rel=1e-4)


@given(laws())
def test_spectrum_is_the_gain_of_the_filter(law):
    angles, gain = signal.freqz(1, np.r_[1, -law[0]], worN=16)
    assert ar_spectrum(*law, angles) == pytest.approx(law[1] * abs(gain) ** 2 / (2 * np.pi))


def test_spectrum_totals_the_variance():
    total = integrate.quad(lambda angle: ar_spectrum([0.6], 2, angle), -np.pi, np.pi)[0]
    assert total == pytest.approx(2 / (1 - 0.6**2))


@given(st.integers(1, 4), st.integers(12, 200), st.integers(0, 2**32))
def test_fits_and_their_ratio(order, n, seed):
    model, claimed = AR(order), ([0.2], 1.5)
    x = model.sample(([0.7], 2), n, rng=seed)
    fit = ar_fit(x, order, mean=0)
    for known in (None, 3):
        best = model.log_density(x, (fit.coefs, known or fit.variance))
        expected = (best - model.log_density(x, claimed)).sum()
        assert fit.log_ratio(*claimed, variance=known) == pytest.approx(expected)

    covariances = np.correlate(x - x.mean(), x - x.mean(), "full")[n - 1 :]
    expected = linalg.solve_toeplitz(covariances[:order], covariances[1 : order + 1])
    assert ar_fit(x + 1e6, order, method="yule-walker").coefs == pytest.approx(expected, abs=1e-7)


def test_the_theorem_for_unequal_orders():
    true, claimed = ([0.5], 2), ([-0.3, 0.2, 0.1], 1)
    fits = [ar_fit(AR(1).sample(true, 20_000, rng=seed), 3) for seed in range(30)]
    rates = [fit.log_ratio(*claimed) / fit.n for fit in fits]
    assert abs(np.mean(rates) - ar_rate(*true, *claimed)) < 4 * np.std(rates) / np.sqrt(30)


@pytest.mark.parametrize("make", [ar_sliders, dual_sliders])
def test_every_slider_draws_at_both_ends(make):
    sliders = make()
    pictures = {sliders.image.value}
    for end in ("max", "min"):
        for control in sliders.inputs.values():
            control.value = getattr(control, end)
            assert sliders.message.value == ""
        pictures.add(sliders.image.value)
    assert len(pictures) == 3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ar_rate([1.1], 1, [], 1), r"coefs = \[1.1\] is not stationary"),
        (lambda: ar_rate([], 1, [2, -1], 1, method="spectral"), "coefs0 = .* not stationary"),
        (lambda: ar_rate([0.5], 1, [], 0), "variance0 must be above 0"),
        (lambda: ar_rate([np.nan], 1, [], 1), "finite numbers"),
        (lambda: ar_spectrum([0, -1], 1, 0), "not stationary"),
        (lambda: ar_fit([1, 2, 4], 2), "needs 6 values"),
        (lambda: ar_fit([1, 2, 4, 3], 1, method="burg"), "method must be one of"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
