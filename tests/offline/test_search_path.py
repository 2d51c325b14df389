"""`penalty_path` against `detect` at single penalties and counts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import cpdiv
from cpdiv.models import AR, Mean, MeanVar, Poisson


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    values=st.lists(st.integers(0, 9), min_size=1, max_size=25),
    model=st.sampled_from([Mean(1), Poisson(), MeanVar(), AR(1)]),
    min_size=st.integers(1, 3),
    low=st.sampled_from([0, 0.7, 3]),
    high=st.sampled_from([None, 3, 11]),
)
def test_the_path_holds_the_optimum_for_every_penalty(values, model, min_size, low, high):
    path = cpdiv.penalty_path(values, model, min_penalty=low, max_penalty=high, min_size=min_size)
    table, x = path.table, np.array(values, dtype=float)
    assert table["min_penalty"].iloc[-1] == low
    assert table["max_penalty"].iloc[0] == (high or np.inf)
    assert table["min_penalty"].tolist()[:-1] == table["max_penalty"].tolist()[1:]

    def total(changes, penalty):
        if not changes:
            return 0
        costs, bounds = model.table(x).costs, np.r_[model.history, changes, len(x)] - model.history
        return costs(bounds[:-1], bounds[1:]).sum() - costs(0, bounds[-1]) + penalty * len(changes)

    for penalty in np.linspace(low, high or 60, 9):
        best = total(cpdiv.detect(x, model, penalty=penalty, min_size=min_size).changes, penalty)
        assert total(path.select(penalty=penalty).changes, penalty) == pytest.approx(best, abs=1e-6)
        assert (table["cost"] + penalty * table["n_changes"]).min() == pytest.approx(best, abs=1e-6)


@pytest.fixture(scope="module")
def steps():
    values = np.random.default_rng(0).normal(np.repeat([0, 3, 1, 4], 100))
    return pd.Series(values, index=pd.date_range("2020-01-01", periods=400))


@pytest.mark.parametrize("most", [0, 3, 8])
def test_max_changes_cuts_the_whole_path_short(steps, most):
    whole = cpdiv.penalty_path(steps, "mean", min_penalty=2).table
    short = cpdiv.penalty_path(steps, "mean", max_changes=most).table
    pd.testing.assert_frame_equal(short, whole[whole["n_changes"] <= most])


def test_positions_and_times_are_those_of_the_data(steps):
    holed = steps.mask(steps.index == "2020-01-05")
    with pytest.warns(cpdiv.MissingValueWarning):
        path = cpdiv.penalty_path(holed)
    result = path.select(n_changes=3)
    assert np.abs(np.subtract(result.changes, [100, 200, 300])).max() <= 2
    assert result.times == list(steps.index[result.changes])
    assert result.changes in path.table["changes"].tolist()


def test_the_plot_labels_the_elbow(steps):
    ax = Figure().add_subplot()
    assert cpdiv.penalty_path(steps, "mean").plot(ax=ax) is ax
    assert [text.get_text()[:2] for text in ax.texts] == ["3,"]


def test_a_fast_path_says_so(steps):
    path = cpdiv.penalty_path(steps, "meanvar", method="fast", max_changes=5)
    assert not path.exact and not path.select(n_changes=3).exact and "not exact" in repr(path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_penalty": -1}, "min_penalty must be at least 0"),
        ({"min_penalty": 5, "max_penalty": 2}, "max_penalty must be at least 5"),
        ({"max_changes": 1.5}, "whole number"),
        ({"max_penalty": 0.1}, "Raise it, or max_changes"),
        ({"method": "quick"}, "method must be one of"),
    ],
)
def test_bad_options_are_named(steps, options, words):
    with pytest.raises(cpdiv.InputError, match=words):
        cpdiv.penalty_path(steps, "mean", **options)


def test_a_penalty_off_the_path_is_refused(steps):
    with pytest.raises(cpdiv.InputError, match="must be at least 10"):
        cpdiv.penalty_path(steps, "mean", min_penalty=10).select(penalty=3)
