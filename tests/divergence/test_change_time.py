"""Change times against the full likelihood, and the size of the tests between them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cpdiv.core import InputError, MissingValueWarning
from cpdiv.divergence import change_time, change_time_test, divergence_scan
from cpdiv.divergence.rival_times import TimeHypotheses
from cpdiv.models import Bernoulli, Exponential, Mean, NegativeBinomial, Poisson, Variance

STEPS = [
    (Mean(sigma=2), 1, -2),
    (Variance(mean=0), 1, 5),
    (Exponential(), 1, 3),
    (Poisson(), 4, 1.5),
    (Bernoulli(trials=3), 0.2, 0.7),
    (NegativeBinomial(size=2), 1, 4),
]
steps, seeds = st.sampled_from(STEPS), st.integers(0, 2**32)


def series(step, change, n, seed):
    model, before, after = step
    rng = np.random.default_rng(seed)
    return np.r_[model.sample(before, change, rng=rng), model.sample(after, n - change, rng=rng)]


def likelihoods(step, x):
    """The log-likelihood of a change at each of 0, …, n."""
    old, new = (step[0].log_density(x, theta) for theta in step[1:])
    return np.array([old[:r].sum() + new[r:].sum() for r in range(len(x) + 1)])


@given(steps, st.integers(2, 30), seeds)
def test_change_time_has_the_largest_likelihood(step, n, seed):
    x = series(step, n // 2, n, seed)
    found, fits = change_time(x, *step), likelihoods(step, x)
    assert fits[found.change] == pytest.approx(fits[1:-1].max())
    assert found.statistic == pytest.approx(2 * (fits[found.change] - fits[-1]), abs=1e-9)


@given(steps, st.sampled_from([2, 9, 11, 17, "later", "earlier"]), st.integers(1, 19), seeds)
def test_statistics_follow_their_definitions(step, alternative, truth, seed):
    (model, before, after), x = step, series(step, truth, 20, seed)
    rivals = {"later": range(11, 20), "earlier": range(1, 10)}.get(alternative, [alternative])
    ratio, divergence = (
        change_time_test(x, *step, 10, alternative=alternative, method=method, n_resamples=199)
        for method in ("ratio", "divergence")
    )
    fits, best = likelihoods(step, x), change_time(x, *step).change

    def apart(r):
        laws = (after, before) if best < r else (before, after)
        return abs(best - r) * getattr(model, "trials", 1) * model.divergence(*laws)

    assert ratio.change == best
    assert ratio.statistic == pytest.approx(2 * (fits[rivals].max() - fits[10]), abs=1e-9)
    excess = apart(10) - min(map(apart, rivals))
    expected = excess if len(rivals) == 1 else max(excess, 0)
    assert divergence.statistic == pytest.approx(2 * expected, abs=1e-9)
    for result in (ratio, divergence):
        assert (result.pvalue <= 0.05) == (result.statistic > result.critical)


@pytest.mark.parametrize("method", ["ratio", "divergence"])
@pytest.mark.parametrize("rival", ["before", "after", "later", "earlier"])
@pytest.mark.parametrize("n", [10, 200])
@pytest.mark.parametrize("step", STEPS, ids=lambda step: step[0].name)
def test_critical_values_hold_their_level(step, n, rival, method):
    claimed, runs = n // 2, 20_000
    alternative = {"before": claimed - 4, "after": claimed + 4}.get(rival, rival)
    rivals = {"later": (claimed + 1, n - 1), "earlier": (1, claimed - 1)}
    hypotheses = TimeHypotheses(*step, n, claimed, *rivals.get(rival, (alternative, alternative)))
    samples = hypotheses.draw(claimed, runs, np.random.default_rng(n))
    test = change_time_test(samples[0], *step, claimed, alternative=alternative, method=method)
    size = np.mean(hypotheses.statistic(samples, method) > test.critical)
    if method == "ratio" and not step[0].discrete:
        assert 0.04 < size < 0.06
    else:
        assert size < 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs)


def test_exposures_weigh_the_disputed_counts():
    model = Poisson(exposure=[1, 2, 3, 4, 5, 6])
    result = change_time_test([1, 6, 8, 11, 16, 17], model, 1, 3, 3, alternative=1)
    assert result.pvalue == pytest.approx(stats.poisson.sf(6 + 8 - 1, 2 + 3))


def test_positions_count_missing_values():
    x = [np.nan, 0, 0, np.nan, 0, 5, 5, 5]
    with pytest.warns(MissingValueWarning):
        assert change_time(x, Mean(1), 0, 5).change == 5
    with pytest.warns(MissingValueWarning):
        assert change_time_test(x, Mean(1), 0, 5, 2, alternative=5).statistic == pytest.approx(50)
    with pytest.warns(MissingValueWarning):
        assert divergence_scan(x, 0, estimate=np.mean, divergence=Mean(1).divergence).change == 5


def test_a_long_series_needs_only_a_short_simulation():
    x = series(STEPS[0], 500_020, 10**6, 0)
    assert change_time_test(x, *STEPS[0], 500_000).pvalue < 0.001


def test_labels_may_be_absent_from_the_data():
    before, after = {"a": 0.9, "b": 0.1, "c": 0}, {"a": 0.1, "b": 0.8, "c": 0.1}
    assert change_time(list("aaaabbb"), "categorical", before, after).change == 4


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: change_time(x, "poisson", 2, 2), "must differ"),
        (lambda x: change_time(x, "bernoulli", 1, 0), "cannot come from"),
        (lambda x: change_time(x[:1], "poisson", 1, 2), "2 observations or more"),
        (lambda x: change_time_test(x, "poisson", 0, 2, 2), "use change_time"),
        (lambda x: change_time_test(x, "poisson", 1, 2, 4), "at most 3"),
        (lambda x: change_time_test(x, "poisson", 1, 2, 3), "no time other"),
        (lambda x: change_time_test(x, "poisson", 1, 2, 2, alternative=2), "no time other"),
        (lambda x: change_time_test(x, "poisson", 1, 2, 2, alpha=5), "alpha must be below 1"),
        (lambda x: divergence_scan(x, 1, estimate=min, divergence=lambda *_: np.nan), "NaN"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call([0, 1, 0, 1])


def test_rows_out_of_time_order_keep_their_positions():
    x = pd.Series([0.1, -0.3, 0.2, 2.1, 1.8, 2.4, 1.9], pd.date_range("2024-01-01", periods=7))
    ordered = change_time_test(x, Mean(1), 0, 2, 5, alternative=3)
    with pytest.warns(UserWarning, match="time order"):
        backwards = change_time_test(x[::-1], Mean(1), 0, 2, 1, alternative=3)
    assert (backwards.statistic, backwards.pvalue) == (ordered.statistic, ordered.pvalue)
    assert x[::-1].index[backwards.change] == x.index[ordered.change]
