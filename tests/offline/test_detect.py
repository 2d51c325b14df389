"""`detect` from the outside: real fits, awkward input, and the forms of the answer."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdiv import InputError, MissingValueWarning, ModelWarning, datasets, detect
from cpdiv.models import AR, Bernoulli, Mean, Poisson, Trend
from cpdiv.models.registry import model_names

# A pattern refuses a series that is too short for its windows.
MODELS = ["auto", *(name for name in model_names() if name != "pattern")]


def stepped(seed=0, n=120, at=70, size=4.0):
    return np.random.default_rng(seed).normal(size=n) + size * (np.arange(n) >= at)


def test_nile():
    result = detect(datasets.nile(), "mean")
    assert (result.changes, result.times, result.exact) == ([28], [1899], True)
    assert result.segments["mean"].round(2).tolist() == [1097.75, 849.97]
    assert result.segments[["start", "end"]].to_numpy().tolist() == [[1871, 1898], [1899, 1970]]


def test_gdp_growth():
    result = detect(datasets.gdp_growth(), "variance", n_changes=1)
    assert (result.changes, result.times) == ([101], [pd.Timestamp("1984-07-01")])
    assert result.segments["sigma"].round(3).tolist() == [4.328, 2.431]


def test_coal_as_yearly_counts():
    counts = datasets.coal().dt.year.value_counts().reindex(range(1851, 1963), fill_value=0)
    assert detect(counts, "poisson", n_changes=1).times == [1892]


@pytest.mark.parametrize("order", [2, 4, 8])
def test_seismic_s_phase(checks, order):
    trace = pd.read_csv(checks / "seismic_eq5_exp6.csv")["EQ5"]
    assert abs(detect(trace, AR(order), n_changes=1).changes[0] - 1024) <= 40


@pytest.mark.parametrize("at", range(1, 17))
def test_any_position_of_a_noiseless_step_is_reachable(at):
    values = [3] * at + [8] * (17 - at)
    assert detect(values, "mean").changes == [at]
    result = detect(values)
    if at in (1, 16):  # the default takes a single value for an outlier
        assert (result.changes, result.outliers) == ([], [0 if at == 1 else 16])
    else:
        assert result.changes == [at]


def test_counts_and_exposure():
    result = detect([2] * 12 + [11] * 8, "poisson")
    assert result.changes == [12] and result.segments["rate"].tolist() == [2, 11]
    assert detect([10, 20, 40, 10], Poisson(exposure=[1, 2, 4, 1])).changes == []
    trials = np.tile([20, 200], 10)
    result = detect(trials * np.repeat([1, 5], 10) // 10, Bernoulli(trials=trials))
    assert result.changes == [10] and result.segments["probability"].tolist() == pytest.approx(
        [0.1, 0.5]
    )


@pytest.mark.parametrize(
    "model", ["auto", "mean", "robust", "correlated", "meanvar", "trend", "ar"]
)
@pytest.mark.parametrize(("scale", "offset"), [(1, 1e8), (-1e-9, 0), (1e30, 0), (3600, -7)])
@pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")
def test_units_and_origin_change_nothing(model, scale, offset):
    result, moved = detect(stepped(), model), detect(scale * stepped() + offset, model)
    assert 70 in result.changes
    assert (moved.changes, moved.intervals) == (result.changes, result.intervals)


@pytest.mark.parametrize("model", ["auto", "mean", "trend", "ar"])
def test_positions_count_the_missing(model):
    x = stepped(size=8)
    x[[3, 40]] = np.nan
    with pytest.warns(MissingValueWarning, match="2 missing") as caught:
        result = detect(x, model, n_changes=1)
    assert result.changes == [70] and len(caught) == 1 and caught[0].filename == __file__


def test_a_hole_in_a_trend_is_no_jump():
    x = 5.0 * np.arange(200) + stepped(n=200, size=0)
    x[80:100] = np.nan
    with pytest.warns(MissingValueWarning):
        result = detect(x, "trend")
    assert result.changes == [] and result.segments["slope"][0] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(
    ("data", "model", "options", "words"),
    [
        ([1, 2, np.inf], "auto", {}, "Position 2 holds inf"),
        ([1, -1, 2], "poisson", {}, "Position 1 holds -1"),
        ([1, 2.5, 2], "poisson", {}, "Position 1 holds 2.5"),
        ([0, 1, 2], "bernoulli", {}, "trials"),
        ([1, -2], "exponential", {}, "Position 1 holds -2"),
        (np.ones((30, 2)), AR(1), {}, r"shape \(30, 2\)"),
        (["a", "b"], "mean", {}, "categorical"),
        (datasets.coal(), "auto", {}, "detect_events"),
        ([], "auto", {}, "empty"),
        ([1, 2], "l2", {}, "no model 'l2'"),
        ([1, 2], "mean", {"alpha": 5}, "alpha must be below 1"),
        ([1, 2], "mean", {"level": 95}, "level must be below 1"),
        ([1, 2], "mean", {"penalty": -1}, "penalty must be at least 0"),
        ([1, 2], "mean", {"min_size": 0}, "min_size must be at least 1"),
        ([1, 2], "mean", {"method": "pelt"}, "method must be one of"),
        ([1, 2], "mean", {"n_changes": 5}, "n_changes"),
    ],
)
def test_bad_input_is_named(data, model, options, words):
    with pytest.raises(InputError, match=words):
        detect(data, model, **options)


def shown_every_way(result):
    json.dumps(result.to_dict(), allow_nan=False)
    assert str(result).splitlines()[0] in result._repr_html_()
    assert len(result.segments) == len(result.table) + 1 == len(result.pvalues) + 1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("data", [[1], [0, 1], [1] * 3, [0] * 50, [1] * 50], ids=str)
def test_constant_and_tiny_series_have_no_change(model, data):
    result = detect(data, model)
    assert result.changes == []
    shown_every_way(result)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=15)
@given(runs=st.lists(st.tuples(st.integers(0, 40), st.integers(1, 12)), min_size=1, max_size=25))
def test_any_counts_give_a_whole_answer(model, runs):
    x = np.repeat(*zip(*runs, strict=True))
    x = x % 2 if model == "bernoulli" else x
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        result = detect(x, model)
    assert result.changes == sorted(set(result.changes))
    for change, (first, last) in zip(result.changes, result.intervals, strict=True):
        assert 0 < first <= change <= last < len(x)
    shown_every_way(result)


def test_dates_across_a_clock_change():
    hours = pd.date_range("2024-03-29", periods=120, freq="h", tz="Europe/Paris")
    result = detect(pd.Series(stepped(), hours))
    assert result.times == [hours[70]] and str(result.times[0].tz) == "Europe/Paris"
    assert result.segments["start"].tolist() == [hours[0], hours[70]]
    assert "2024-03-31 23:00+02:00" in str(result)
    ax = result.plot()
    (change,) = [lines for lines in ax.collections if lines.get_label() == "change"]
    shown = ax.xaxis.get_major_formatter().format_data_short(change.get_segments()[0][0, 0])
    assert shown == "2024-03-31 23:00:00"


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000-01", periods=120, freq="M"),
        pd.timedelta_range(0, periods=120, freq="min"),
        pd.Index([f"week {i}" for i in range(120)]),
        pd.Index(np.arange(120.0)[::-1]),
        pd.MultiIndex.from_product([range(10), range(12)]),
    ],
    ids=lambda index: type(index).__name__,
)
def test_any_index_labels_the_answer(index):
    result = detect(pd.Series(stepped(), index), "mean")
    assert result.times == [index[70]]
    shown_every_way(result)
    result.plot().figure.draw_without_rendering()


@pytest.mark.parametrize("kind", ["series", "columns", "labels"])
def test_users_text_stays_text(kind):
    text = "<script>$x^$"
    data = {
        "series": pd.Series(stepped(), name=text),
        "columns": pd.DataFrame({text: stepped(), "other": stepped(1)}),
        "labels": np.where(stepped() > 2, text, "_low"),
    }[kind]
    result = detect(data)
    assert text in str(result) and "<script>" not in result._repr_html_()
    result.plot().figure.draw_without_rendering()  # mathtext would refuse x^


def test_the_answer_is_frozen_and_owns_its_data():
    x = stepped()
    result = detect(x)
    assert (x == stepped()).all()
    x[:] = 0
    result.changes.append(5)
    assert result.to_dict() == detect(stepped()).to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    with pytest.raises(AttributeError):
        result.alpha = 0.1


def test_a_small_step_is_less_certain_than_a_large_one():
    x = stepped(n=600, at=200, size=3) + 0.6 * (np.arange(600) >= 400)
    result = detect(x, Mean(1))
    (large, small), (wide_large, wide_small) = result.pvalues, np.ptp(result.intervals, axis=1)
    assert large < small < 0.05 and wide_large < wide_small


def test_plotting_leaves_matplotlib_as_it_was():
    import matplotlib

    before = dict(matplotlib.rcParams)
    ax = matplotlib.figure.Figure().add_subplot()
    assert detect(stepped(), Trend()).plot(ax=ax) is ax
    assert dict(matplotlib.rcParams) == before
