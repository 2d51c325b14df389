"""The Berry–Esseen bound and the law of the iterated logarithm, for the mean change time."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cpdiv import InputError
from cpdiv.switching.mean_time import berry_esseen_bound, iterated_logarithm_envelope


def error_and_moments(weights, n):
    """The exact error of the normal approximation, for times on a lattice with these weights."""
    p, times = np.divide(weights, sum(weights)), np.linspace(0, 1, len(weights))
    mean, pmf = p @ times, np.ones(1)
    variance, third = (p @ abs(times - mean) ** power for power in (2, 3))
    for _ in range(n):
        pmf = np.convolve(pmf, p)
    normal = stats.norm.cdf(np.linspace(0, 1, len(pmf)), mean, math.sqrt(variance / n))
    error = max(abs(pmf.cumsum() - normal).max(), abs(pmf.cumsum() - pmf - normal).max())
    return error, min(variance, 0.25), third


@given(st.lists(st.floats(0.001, 1), min_size=2, max_size=6), st.integers(1, 200))
def test_berry_esseen_bound_holds(weights, n):
    error, variance, third = error_and_moments(weights, n)
    assert error <= berry_esseen_bound(n, variance, third) <= berry_esseen_bound(n, variance)


def test_berry_esseen_bound_is_nearly_reached_by_two_values():
    error, variance, third = error_and_moments([0.58, 0.42], 400)
    assert error > 0.8 * berry_esseen_bound(400, variance, third)


@pytest.mark.parametrize("time", [stats.uniform(), stats.beta(2, 5), stats.bernoulli(0.3)])
def test_running_means_reach_the_envelope_and_little_more(time):
    n = np.arange(1, 10_001)
    means = time.rvs((200, len(n)), random_state=np.random.default_rng(0)).cumsum(axis=1) / n
    ratios = abs(means[:, 99:] - time.mean()) / iterated_logarithm_envelope(n[99:], time.var())
    peaks = ratios.max(axis=1)
    # The limit of the peaks is 1. Their spread is about 0.3 here, so their median's is 0.03.
    assert abs(np.median(peaks) - 1) < 0.15 and np.mean(peaks > 2) < 0.04


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (berry_esseen_bound, (0, 0.1), "n must be"),
        (berry_esseen_bound, (10, 0), "variance must be"),
        (berry_esseen_bound, (10, 0.1, 0.2), "third_moment must be"),
        (iterated_logarithm_envelope, ([2, 10], 0.1), "n must be a whole number from 3"),
        (iterated_logarithm_envelope, (10, 0.3), "variance must be"),
    ],
)
def test_impossible_moments_are_refused(function, arguments, words):
    with pytest.raises(InputError, match=words):
        function(*arguments)
