"""Penalties, p-values and intervals: quick versions of benchmarks/calibration.py."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from calibration import HARD, STEPS, UNCHANGED, coverage, false_rates, seeded
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import cpdiv
from cpdiv.calibration import calibrate
from cpdiv.calibration.long_run import with_long_run_noise
from cpdiv.models import AR, Bernoulli, Mean, NegativeBinomial, Poisson
from cpdiv.models.registry import model_names
from cpdiv.search.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")


def error(share, runs):
    return np.sqrt(share * (1 - share) / runs)


@pytest.mark.parametrize("name", UNCHANGED)
def test_false_changes_are_as_common_as_alpha_says(name):
    alphas, runs = np.array([0.2, 0.05]), 400
    rates = false_rates(name, 50, runs, alphas)
    assert (np.abs(rates - alphas) < 0.1 * alphas + 3 * error(alphas, runs)).all()


@pytest.mark.parametrize("n", [500, 5000])
def test_longer_series_keep_the_rate(n):
    names, runs = ["mean", "poisson, mean 4", "meanvar", "events"], 150
    rates = np.mean([false_rates(name, n, runs) for name in names], axis=0)
    assert (np.abs(rates - 0.05) < 3.5 * error(0.05, runs * len(names))).all()


@pytest.mark.parametrize("name", HARD)
def test_the_remedies_keep_false_changes_rare(name):
    assert false_rates(name, 60, 300).max() < 0.07 + 3 * error(0.07, 300)


def test_a_rate_of_one_in_a_thousand_holds_for_twenty_points():
    x, lengths = seeded("rare").normal(size=(200_000, 20)), np.arange(1, 20)
    sums = (x - x.mean(axis=1, keepdims=True)).cumsum(axis=1)[:, :-1]
    shares = (sums**2 / (lengths * (20 - lengths))).max(axis=1) / x.var(axis=1)
    edge = x[np.argsort(shares)[-200]]  # the series that one in a thousand outdoes
    assert cpdiv.change_test(edge, "mean").pvalue == pytest.approx(0.001, rel=4 / math.sqrt(200))


@pytest.mark.parametrize("name", STEPS)
def test_intervals_cover(name):
    found, least = coverage(name, 200), 0.93 - 2.5 * error(0.93, 200)
    assert found["place"] > least and found["size"] > least - 0.03


def test_detect_gives_a_narrow_interval_for_a_one_sigma_step():
    series = seeded("narrow").normal(np.repeat([0, 1], 100), size=(300, 200))
    results = [cpdiv.detect(x, "mean") for x in series]
    first, last = np.transpose([r.intervals[0] for r in results if len(r.changes) == 1])
    assert len(first) > 250
    assert np.mean((first <= 100) & (last >= 100)) >= 0.93
    assert np.median(last - first + 1) <= 20


def test_a_small_step_has_weaker_and_wider_evidence_than_a_large_one():
    result = cpdiv.detect(seeded("two").normal(np.repeat([0, 4, 5], 150)), "mean", alpha=0.01)
    (large, small), table = result.intervals, result.table
    assert result.pvalues[0] < result.pvalues[1] < 0.01
    assert large[1] - large[0] < small[1] - small[0]
    assert (table["mean change low"] < [4, 1]).all() and (table["mean change high"] > [4, 1]).all()


@pytest.mark.parametrize("name", sorted(UNCHANGED.keys() - {"events"}))
def test_the_penalty_rises_as_alpha_falls(name):
    model, noise = UNCHANGED[name]
    problem = with_long_run_noise(Problem.of(noise(seeded(name), 300), model), alpha=0.05)
    alphas = [0.999, 0.5, 0.2, 0.05, 1e-3, 1e-6, 1e-20, 1e-100]
    penalties = [calibrate(problem).penalty(a) for a in alphas]
    assert penalties[0] > 0 and np.isfinite(penalties).all() and (np.diff(penalties) > 0).all()


@given(st.integers(0, 10**6))
@settings(max_examples=25)
def test_the_pvalue_of_no_change_inverts_the_penalty_of_brute_force(seed):
    x = np.random.default_rng(seed).normal(size=8) + np.array([0, 0, 0, 4, 4, 0, 0, 0])

    def cost(cuts):
        return sum(x[a:b].var() * (b - a) for a, b in pairwise([0, *cuts, 8]))

    every = (cuts for k in range(1, 8) for cuts in combinations(range(1, 8), k))
    critical = max((cost(()) - cost(cuts)) / len(cuts) for cuts in every)
    calibration = calibrate(Problem.of(x, Mean(1)))
    assert calibration.penalty(calibration.any_change_pvalue()) == pytest.approx(critical)


def assert_sound(data, model):
    result, test = cpdiv.detect(data, model), cpdiv.change_test(data, model)
    assert 0 < result.penalty < np.inf
    assert all(0 <= p <= 1 for p in [result.pvalue, test.pvalue, *result.pvalues])
    pairs = zip(result.changes, result.intervals, strict=True)
    assert all(first <= change <= last for change, (first, last) in pairs)
    assert test.change is None or test.interval[0] <= test.change <= test.interval[1]
    assert not any(size.low > size.high for size in test.sizes.values())
    assert "Test for one change" in repr(test)


@given(
    st.integers(1, 300),
    st.floats(-3, 12),
    st.floats(-2, 6),
    st.sampled_from([1, 50]),
    st.integers(0, 99),
)
@settings(max_examples=60)
def test_counts_of_any_size_give_sound_answers(n, log_mean, log_size, step, seed):
    rng = np.random.default_rng(seed)
    rates = 10**log_mean * rng.gamma(10**log_size, 10**-log_size, n)
    counts = rng.poisson(rates * np.where(np.arange(n) < n / 2, 1, step))
    for model in "poisson", "negbin", Bernoulli(int(counts.max()) + 1):
        assert_sound(counts, model)


@given(st.lists(st.sampled_from([0.0, 1, 1, 2, 7, 1e6]), min_size=1, max_size=40))
@settings(max_examples=25)
def test_short_and_tied_series_give_sound_answers(values):
    for model in sorted({*model_names()} - {"pattern"}):  # which needs many windows
        assert_sound(np.minimum(values, 1) if model == "bernoulli" else values, model)


@pytest.mark.parametrize(
    ("model", "shape"),
    [("multinormal", (400, 30)), ("multimean", (60, 150)), (AR(20), 500), ("categorical", 2000)],
)
def test_many_parameters_give_sound_answers(model, shape):
    assert_sound((60 * seeded(shape).normal(size=shape)).round(), model)


def test_counts_in_proportion_to_their_exposure_show_nothing():
    assert cpdiv.change_test([10, 20, 40, 10], Poisson([1, 2, 4, 1])).pvalue > 0.99


def test_the_size_of_overdispersed_counts_maximises_the_likelihood_of_neighbours():
    counts = NegativeBinomial(size=1.5).sample(6, 80, rng=0)

    def loss(size):
        return -stats.betabinom.logpmf(counts[1:], counts[1:] + counts[:-1], size, size).sum()

    best = optimize.minimize_scalar(loss, bounds=(0.1, 50)).x
    assert NegativeBinomial().fitted(counts).size == pytest.approx(best, rel=0.005)
