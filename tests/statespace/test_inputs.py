"""Every kind of default result is complete, and degenerate input gets a sensible one."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import cpdiv
from cpdiv.offline.detection import detect_counts

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")
TIME = np.arange(300)
IS_LATE = TIME >= 180
DAYS = pd.date_range("2024-01-01", periods=300)
WEEK = np.resize([1, 1.1, 1.1, 1.05, 0.95, 0.5, 0.45], 300)
CAUSE = np.random.default_rng(1).normal(size=300)
ABSURD_FIGURE = re.compile(r"\de-\d|\bnan\b|\binf\b|[\d,]{7,}(\.\d+)?%", re.IGNORECASE)


def draw_dependence_change(rng):
    return np.r_[
        lfilter([0.6], [1, -0.8], rng.normal(size=180)),
        lfilter([0.7], [1, 0.7], rng.normal(size=120)),
    ]


def draw_pattern_change(rng):
    time = np.arange(3000)
    shapes = np.sin(2 * np.pi * time / 23.3), 2 * (time / 37.7 % 1) - 1
    return rng.normal(np.where(time < 1800, *shapes), 0.1)


def draw_gappy_frame(rng):
    values = rng.normal(np.outer(IS_LATE, [3, 0, 0]))
    values[rng.random((300, 3)) < 0.2], values[:100, 1], values[250:, 2] = np.nan, np.nan, np.nan
    return values


# The data, which change at 60% of their length, the options, and the kind of the change.
CASES = {
    "level": (lambda rng: rng.normal(50 + 3 * IS_LATE), {}, "level"),
    "slope": (lambda rng: rng.normal(0.2 * np.maximum(TIME - 180, 0)), {}, "slope"),
    "spread": (lambda rng: rng.normal(0, 1 + 3 * IS_LATE), {}, "spread"),
    "dependence": (draw_dependence_change, {}, "dependence"),
    "distribution": (
        lambda rng: np.where(
            IS_LATE, rng.choice([-1, 1], 300) + rng.normal(0, 0.1, 300), rng.normal(size=300)
        ),
        {},
        "distribution",
    ),
    "pattern": (draw_pattern_change, {}, "pattern"),
    "stable": (lambda rng: rng.normal(size=300), {}, None),
    "drifting": (lambda rng: rng.normal(size=300).cumsum(), {}, None),
    "growth": (
        lambda rng: pd.Series(WEEK * rng.lognormal(0.01 * TIME - 0.5 * IS_LATE, 0.03), DAYS),
        {},
        "level",
    ),
    "counts": (lambda rng: rng.poisson(4 * IS_LATE + 0.3), {}, "level"),
    "log counts": (lambda rng: rng.poisson(6 * IS_LATE + 1), {"scale": "log"}, "level"),
    "binary": (lambda rng: rng.random(300) < 0.1 + 0.7 * IS_LATE, {}, "level"),
    "covariate": (lambda rng: rng.normal(5 * CAUSE + 3 * IS_LATE), {"covariates": CAUSE}, "level"),
    "holidays": (
        lambda rng: pd.Series(rng.normal(20 * WEEK + 3 * IS_LATE), DAYS),
        {"holidays": "US"},
        "level",
    ),
    "exposure": (lambda rng: rng.poisson(WEEK * (20 + 20 * IS_LATE)), {"exposure": WEEK}, "level"),
    "trials": (
        lambda rng: rng.binomial(50 + TIME, 0.1 + 0.1 * IS_LATE),
        {"trials": 50 + TIME},
        "level",
    ),
    "repeated times": (
        lambda rng: pd.Series(rng.normal(3 * IS_LATE), DAYS[TIME // 4]),
        {},
        "level",
    ),
    "uneven times": (
        lambda rng: rng.normal(3 * IS_LATE),
        {"time": np.abs(CAUSE).cumsum()},
        "level",
    ),
    "frame": (
        lambda rng: pd.DataFrame(rng.normal(np.outer(IS_LATE, [3, 0])), DAYS, ["a", "b"]),
        {},
        "level",
    ),
    "gappy frame": (draw_gappy_frame, {}, "level"),
}


def detect_case(name, **extra_options):
    draw, options, _ = CASES[name]
    detect = detect_counts if options.keys() & {"exposure", "trials"} else cpdiv.detect
    return detect(draw(np.random.default_rng(0)), **options, **extra_options)


def assert_complete(result):
    """Assert that every part of `result` can be computed, and that the parts agree."""
    assert result.segments["size"].sum() == result.size
    assert (result.status == "changed") == bool(result.changes)
    for change, (first, last) in zip(result.changes, result.intervals, strict=True):
        assert 0 < first <= change <= last
    assert all(0 <= pvalue <= 1 for pvalue in [result.pvalue, *result.pvalues])
    assert result.change_probability.dropna().between(0, 1).all()
    assert len(result.components) == len(result.fitted)
    assert not ABSURD_FIGURE.search(result.summary()), result.summary()
    fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    restored = pickle.loads(pickle.dumps(result))
    assert json.loads(json.dumps(restored.to_dict())) == fields and repr(restored) == repr(result)
    pd.testing.assert_frame_equal(restored.components, result.components)


@pytest.mark.parametrize("name", CASES)
def test_result_has_the_expected_kind_and_is_complete(name):
    result, kind = detect_case(name), CASES[name][2]
    assert_complete(result)
    assert result.plot(ax=Figure().add_subplot()).get_title("left")
    assert result.detectable is not None and np.all(result.detectable > 0)
    assert "state-space" in repr(result) and not re.search("The model is|not exact", repr(result))
    assert list(result.table["kind"]) == [kind] * bool(kind)
    if kind:
        expected = round(0.6 * len(result.fitted))
        assert abs(result.changes[0] - expected) <= 0.05 * expected
        assert all(first - 3 <= expected <= last + 3 for first, last in result.regions)


@pytest.mark.parametrize("name", CASES)
def test_change_count_penalty_and_penalty_path_work(name):
    result, forced = detect_case(name), detect_case(name, n_changes=1)
    assert_complete(forced)
    assert len(forced.changes) == 1 and forced.alpha is None
    assert detect_case(name, penalty=1e9).changes == []
    if CASES[name][2]:
        assert abs(forced.changes[0] - 0.6 * len(result.fitted)) <= 0.05 * len(result.fitted)
    for each in result, pickle.loads(pickle.dumps(result)):
        assert cpdiv.penalty_path(each, max_changes=2).select(n_changes=0).changes == []


@pytest.mark.parametrize(
    "name", [name for name, (_, options, kind) in CASES.items() if kind and not options]
)
def test_change_test_finds_the_change(name):
    data = CASES[name][0](np.random.default_rng(0))
    test = cpdiv.change_test(data)
    assert test.pvalue < 0.01 and abs(test.change - 0.6 * len(data)) <= 0.05 * len(data)


EXTRA_COLUMNS = {
    "constant": lambda values: np.full(300, 7.0),
    "repeated": lambda values: values,
    "rescaled": lambda values: 3 - 2 * values,
    "row number": lambda values: TIME + 1,
    "nearly empty": lambda values: np.where(TIME % 100, np.nan, values),
}


@pytest.mark.parametrize("step", [0, 1.5])
@pytest.mark.parametrize("name", EXTRA_COLUMNS)
def test_uninformative_column_neither_adds_nor_removes_a_change(name, step):
    values = np.random.default_rng(0).normal(0.01 * TIME + 2 * step * IS_LATE)
    expected = cpdiv.detect(values)
    result = cpdiv.detect(pd.DataFrame({"extra": EXTRA_COLUMNS[name](values), "value": values}))
    assert_complete(result)
    assert len(expected.changes) == bool(step) and result.changes == expected.changes
    assert result.status == expected.status
    if step and name not in ("repeated", "rescaled"):
        assert result.summary().startswith("Value rose") and "extra" not in result.summary().lower()


@pytest.mark.parametrize("row_count", range(1, 13))
@pytest.mark.parametrize("column_count", [1, 2])
def test_tiny_series_gets_a_complete_result(row_count, column_count):
    result = cpdiv.detect(np.random.default_rng(0).normal(size=(row_count, column_count)))
    assert_complete(result)
    assert result.changes == []


NOISELESS = {
    "zeros": (0 * TIME, []),
    "constant": (np.full(300, 19.99), []),
    "constant frame": (np.ones((300, 2)), []),
    "row numbers": (np.c_[TIME, 2 * TIME], []),
    "line": (0.1 * TIME, []),
    "exponential": (1.05**TIME, []),
    "season": (WEEK, []),
    "spike": (np.where(TIME == 100, 1e9, 3), []),
    "step": (0.1 + 0.2 * IS_LATE, [180]),
    "step from zero": (7.5 * IS_LATE, [180]),
    "step to zero": (7.5 * ~IS_LATE, [180]),
    "huge ratio": (np.where(IS_LATE, 1e9, 1e-3), [180]),
    "step in season": (WEEK + IS_LATE, [180]),
    "bend": (np.maximum(TIME - 180, 0), [180]),
}


@pytest.mark.parametrize("name", NOISELESS)
def test_noiseless_series_gets_exactly_its_changes(name):
    values, expected = NOISELESS[name]
    result = cpdiv.detect(values)
    assert_complete(result)
    assert len(result.changes) == len(expected) and np.allclose(
        result.changes, expected, 0, name == "bend"
    )
    if name != "spike":
        assert_allclose(result.fitted, values, atol=0.01 * np.ptp(values) + 1e-9)


def test_huge_integers_keep_their_step():
    values = 10**15 + np.random.default_rng(0).poisson(100 + 40 * IS_LATE)
    result = cpdiv.detect(values)
    assert result.changes == [180] and result.table["mean change"].item() == pytest.approx(
        40, abs=4
    )


def test_no_change_falls_between_rows_of_one_time():
    values = np.random.default_rng(0).normal(5 * (TIME >= 182))
    changes = cpdiv.detect(values, time=TIME // 5).changes
    assert changes and set(changes) <= {180, 185}


@pytest.mark.parametrize(
    "means",
    [np.exp(-TIME / 30), np.exp(TIME / 8), np.where(IS_LATE, 1e-2, 50), np.maximum(150 - TIME, 0)],
    ids=["decay", "explosion", "collapse", "ramp"],
)
def test_positive_data_get_no_negative_level(means):
    result = cpdiv.detect(means * np.random.default_rng(0).lognormal(0, 0.2, 300))
    assert_complete(result)
    assert not re.search(r"(from|to) [-−][\d.,]+(?![\d.,%]| (to|per|a) )", result.summary())
    assert (result.components[["trend", "trend_low"]] >= 0).all(axis=None)


VALUES = st.sampled_from([0, 1, 2, 7, -3, 0.5, 1e9, np.nan]) | st.floats(-50, 50, width=16)


@settings(max_examples=60, phases=[Phase.generate])
@given(st.lists(st.tuples(VALUES, VALUES, st.integers(1, 25)), max_size=12), st.booleans())
def test_any_runs_of_values_get_a_complete_result(runs, is_frame):
    table = np.array([(1, 2, 1), *runs])
    values = table[:, : 1 + is_frame].repeat(table[:, 2].astype(int), axis=0)
    assert_complete(cpdiv.detect(values))
