"""`detect(x)` with no model: quick versions of benchmarks/auto.py and benchmarks/turing.py."""

import numpy as np
import pandas as pd
import pytest
import turing
from auto import CHANGED, UNCHANGED, false_rate, power, power_at_detectable
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import binom

import cpdiv
from cpdiv import datasets, models

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")
RUNS = 100
LATE = np.arange(300) >= 180


def most_of(runs, chance):
    """The share of `runs` that a true rate of `chance` exceeds once in a thousand."""
    return binom.ppf(0.999, runs, chance) / runs


@pytest.mark.parametrize("name", UNCHANGED)
def test_false_changes_are_rare(name):
    assert false_rate(UNCHANGED[name], 200, RUNS, seed=1) <= most_of(RUNS, 0.05)


def test_false_changes_are_rare_in_longer_series():
    rates = [false_rate(noise, 2000, 8, seed=2) for noise in UNCHANGED.values()]
    assert np.mean(rates) <= most_of(8 * len(rates), 0.05)


STEPS_AS_DRIFT = pytest.mark.xfail(strict=True, reason="a drift explains crowded steps better")
STEP, SPREAD, STAIRS = CHANGED


@pytest.mark.parametrize(
    ("name", "promised"),
    [(STEP, 0.95), (SPREAD, 0.9), pytest.param(STAIRS, 0.8, marks=STEPS_AS_DRIFT)],
)
def test_real_changes_are_found(name, promised):
    assert 1 - power(CHANGED[name], RUNS, seed=1) <= most_of(RUNS, 1 - promised)


@pytest.mark.parametrize(
    ("model", "phi", "n"),
    [("auto", 0, 40), ("auto", 0.8, 200), ("correlated", 0.8, 200), ("ar", 0.8, 200)],
)
def test_the_detectable_step_holds_where_the_noise_is_hard_to_measure(model, phi, n):
    found = power_at_detectable(model, phi, n, RUNS, seed=1)
    assert abs(found - 0.8) < 4 * np.sqrt(0.8 * 0.2 / RUNS)


def flipping(rng):
    return np.r_[
        models.AR(1).sample(([0.7], 1), 180, rng=rng),
        models.AR(1).sample(([-0.5], 1), 120, rng=rng),
    ]


def coupling(rng):
    first, second = rng.normal(size=(2, 300))
    return np.c_[first, np.where(LATE, 0.95 * first + 0.3 * second, second)]


KINDS = {
    "bernoulli": lambda rng: rng.random(300) < 0.1 + 0.6 * LATE,
    "categorical": lambda rng: np.array(list("abcd"))[rng.integers(3, size=300) + LATE],
    "poisson": lambda rng: rng.poisson(3 + 4 * LATE),
    "mean": lambda rng: rng.normal(2 * LATE),
    "variance": lambda rng: rng.normal(0, 1 + 2 * LATE),
    "meanvar": lambda rng: rng.normal(3 * LATE, 1 + 2 * LATE),
    "trend": lambda rng: rng.normal(np.abs(np.arange(300) - 180) / 10),
    "ar": flipping,
    "multimean": lambda rng: rng.normal(np.outer(LATE, [2, 0, 1])),
    "distribution": coupling,
}


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_data_gets_its_model_and_its_change(name):
    rng = np.random.default_rng(0)
    results = [cpdiv.detect(KINDS[name](rng)) for _ in range(40)]
    right = [
        result.model.name == name and len(result.changes) == 1 and abs(result.changes[0] - 180) < 20
        for result in results
    ]
    assert 1 - np.mean(right) <= most_of(40, 0.15)
    assert all(result.reason in " ".join(repr(result).split()) for result in results[:2])


@STEPS_AS_DRIFT
def test_crowded_steps_are_not_taken_for_autocorrelation():
    rng = np.random.default_rng(0)
    levels = (2 * np.cumsum(rng.choice([-1, 1], 10)).repeat(30) for _ in range(50))
    wrong = [len(cpdiv.detect(rng.normal(level)).changes) != 9 for level in levels]
    assert np.mean(wrong) <= most_of(50, 0.08)


def test_counts_that_start_from_zero_are_still_counts():
    rng = np.random.default_rng(0)
    results = [cpdiv.detect(rng.poisson(5 * LATE)) for _ in range(30)]
    assert np.mean([result.model.name != "poisson" for result in results]) <= most_of(30, 0.05)


def test_mostly_zero_amounts_have_no_change():
    def rainfall(rng, n):
        return rng.exponential(5, n) * (rng.random(n) < 0.3)

    assert false_rate(rainfall, 300, 50) <= most_of(50, 0.05)


def test_real_data_need_no_arguments():
    assert cpdiv.detect(datasets.nile()).times == [1899]
    growth = cpdiv.detect(datasets.gdp_growth())
    assert growth.model.name == "variance" and abs(growth.times[0].year - 1984) <= 1


@pytest.mark.xfail(strict=True, reason="in yearly counts a gradual fall is nearly as probable")
def test_the_yearly_coal_counts_change_about_1890():
    years = pd.Series(datasets.coal()).dt.year.value_counts()
    times = cpdiv.detect(years.reindex(range(1851, 1963), fill_value=0)).times
    assert times and abs(times[0] - 1890) <= 3


@pytest.mark.xfail(strict=True, reason="a burst of three or more outliers is a pair of steps")
def test_the_well_logs_outliers_are_no_changes(checks):
    readings = pd.read_csv(checks / "well_log.csv").iloc[:, -1].to_numpy()
    result = cpdiv.detect(readings)
    assert 7 <= len(result.changes) <= 12 and result.segments["size"].min() > 30


def test_the_scorer_gives_the_published_scores_of_no_change(checks):
    scored = turing.scores(checks / "tcpd", lambda x: []).mean()
    published = turing.published(checks / "tcpd").loc[("default", "zero")]
    assert scored.to_dict() == pytest.approx(published.to_dict(), abs=1e-3)


@pytest.mark.xfail(strict=True, reason="the default calls drift what the annotators cut")
def test_turing_change_point_dataset(checks):
    scored = turing.scores(checks / "tcpd", lambda x: cpdiv.detect(x).changes).mean()
    assert scored["cover"] >= 0.68 and scored["f1"] >= 0.75


@settings(max_examples=60)
@given(
    arrays(
        float,
        st.integers(1, 120),
        elements=st.sampled_from([0, 1, 2, 7, -3, 0.5, 1e9]) | st.floats(-50, 50, width=16),
    )
)
def test_any_numbers_get_a_whole_answer(x):
    result = cpdiv.detect(x)
    assert result.segments["size"].sum() == len(x) and result.reason
    for change, (first, last) in zip(result.changes, result.intervals, strict=True):
        assert 0 < first <= change <= last < len(x)
    assert all(0 <= pvalue <= 1 for pvalue in [result.pvalue, *result.pvalues])


def test_other_options_keep_the_choice_of_model():
    x = KINDS["variance"](np.random.default_rng(3))
    chosen, forced = cpdiv.detect(x), cpdiv.detect(x, n_changes=3, min_size=20)
    assert forced.model.name == chosen.model.name
    assert len(forced.changes) == 3 and forced.segments["size"].min() >= 20
