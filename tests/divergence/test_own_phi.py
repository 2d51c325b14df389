"""The dual test for a user's own φ, against the closed forms and against direct integration."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from cpdiv.core import InputError
from cpdiv.divergence import Phi, dual_estimate, dual_test
from cpdiv.divergence.dual import check_phi, supremum
from cpdiv.online import touboul_procedure

samples = st.lists(st.floats(1e-3, 20), min_size=1, max_size=30).map(np.array)


def jensen_shannon(r):
    return (r * math.log(r) - (r + 1) * math.log((r + 1) / 2)) / 2


def power(gamma):
    return lambda r: (r**gamma - gamma * r + gamma - 1) / (gamma * (gamma - 1))


BY_HAND = {gamma: check_phi(power(gamma)) for gamma in (-2, -0.5, 0.3, 0.5, 1.5, 2, 4)}
BY_HAND |= {0: check_phi(lambda r: -math.log(r)), 1: check_phi(lambda r: 5 * r * math.log(r))}

# Each φ with its derivative and φ″(1), worked out by hand.
OTHERS = {
    "Jensen–Shannon": (jensen_shannon, lambda r: math.log(2 * r / (r + 1)) / 2, 0.25),
    "Jeffreys": (lambda r: (r - 1) * math.log(r), lambda r: math.log(r) + 1 - 1 / r, 2),
    "triangular": (lambda r: (r - 1) ** 2 / (r + 1), lambda r: 1 - 4 / (r + 1) ** 2, 1),
    "Huber": (
        lambda r: (r - 1) ** 2 / 2 if r < 2 else r - 1.5,
        lambda r: min(r - 1, 1),
        1,
    ),
}


@settings(max_examples=60)
@given(samples, st.sampled_from(sorted(BY_HAND)))
def test_a_power_written_by_hand_matches_its_formula(gaps, gamma):
    closed, numerical = (supremum(gaps[None], phi) for phi in (gamma, BY_HAND[gamma]))
    # A very shallow peak can hide inside one cell of the grid, which costs a little height.
    assert numerical.divergence[0] == pytest.approx(closed.divergence[0], rel=1e-2, abs=1e-7)


@pytest.mark.parametrize("rate", [0.4, 1.2, 3])
@pytest.mark.parametrize("name", OTHERS)
def test_own_phi_against_direct_integration(name, rate):
    phi, slope, curvature = OTHERS[name]
    gaps = np.random.default_rng(0).exponential(1 / rate, 25)

    def criterion(s):
        first = integrate.quad(lambda y: slope(math.exp((s - 1) * y) / s) * math.exp(-y), 0, 70)[0]
        return first - np.mean([r * slope(r) - phi(r) for r in np.exp((s - 1) * gaps) / s])

    start = max(rate * np.geomspace(0.3, 2, 20), key=criterion)  # there may be two peaks
    best = optimize.minimize_scalar(lambda s: -criterion(s), bounds=(start / 1.1, start * 1.1))
    result = dual_test(gaps, 1, phi, method="asymptotic")
    assert result.divergence == pytest.approx(-best.fun, rel=1e-3)
    assert result.statistic == pytest.approx(-50 * best.fun / curvature, rel=1e-3)
    assert result.maximizer == pytest.approx(best.x, rel=0.02)


def test_exact_test_of_own_phi_agrees_with_that_of_the_power():
    gaps = np.random.default_rng(0).exponential(1 / 1.5, 12)
    for gamma in (0.5, 2):
        own, named = (dual_test(gaps, 1, phi, n_resamples=299) for phi in (power(gamma), gamma))
        assert own.pvalue == named.pvalue and own.on_edge == named.on_edge


def test_own_phi_reaches_the_chi_squared_limit():
    gaps = np.random.default_rng(0).exponential(size=(400, 400))
    statistics = 800 * supremum(gaps, check_phi(jensen_shannon)).divergence
    assert stats.kstest(statistics, stats.chi2(1).cdf).pvalue > 0.001


@pytest.mark.parametrize("phi", ["hellinger", "kl", jensen_shannon])
def test_peak_and_estimate_are_consistent(phi):
    gaps = np.random.default_rng(0).exponential(1 / 1.3, 20_000)
    error = 1.3 / math.sqrt(len(gaps))  # of the efficient estimate; a peak's is up to twice that
    assert dual_estimate(gaps, phi) == pytest.approx(1.3, abs=4 * error)
    for claim in (1, 1.3, 1.8):
        peak = dual_test(gaps, claim, phi, method="asymptotic").maximizer
        assert peak == pytest.approx(1.3, abs=8 * error)


@pytest.mark.parametrize("phi", [jensen_shannon, Phi(OTHERS["Jeffreys"][0])])
def test_sequential_procedure_with_own_phi(phi):
    rng = np.random.default_rng(5)
    gaps = np.r_[rng.exponential(1, 35), rng.exponential(1 / 32.4, 60)]
    trace = touboul_procedure(gaps, phi=phi, training=20)
    (alarm,) = trace.alarms
    assert alarm.before == pytest.approx(dual_estimate(gaps[:20], phi))
    assert np.nanmax(trace.statistic[: alarm.index]) <= stats.chi2.isf(0.05, 1) < alarm.statistic
    for end in (30, alarm.index, alarm.index + 1):
        test = dual_test(gaps[20:end], alarm.before, phi, method="asymptotic")
        assert trace.statistic[end - 1] == pytest.approx(test.statistic, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("name", OTHERS)
def test_extreme_samples_have_an_answer(name):
    phi = check_phi(OTHERS[name][0])
    for gaps in ([1], [0, 0, 0, 1], [1e-30] * 5, [1e30] * 5, [1e-9, 1, 1e9], [1e-300, 1]):
        best = supremum(np.array([gaps], dtype=float), phi)
        assert best.divergence[0] >= 0 and best.s[0] >= 0


@pytest.mark.parametrize(
    ("phi", "words"),
    [
        (lambda r: abs(r - 1), "smooth and curved"),
        (lambda r: abs(r - 1) + (r - 1) ** 2, "smooth and curved"),
        (lambda r: (r - 1) ** 2 * (1 if r < 1 else 3), "smooth and curved"),
        (lambda r: (r - 1) ** 4, "smooth and curved"),
        (lambda r: r - 1, "smooth and curved"),
        (lambda r: math.exp(r - 1) - r, "grows no faster"),
        (lambda r: min((r - 1) ** 2, 1e4), "convex for all"),
    ],
)
def test_refusals(phi, words):
    with pytest.raises(InputError, match=words):
        touboul_procedure([1, 2, 3], 1, phi)
