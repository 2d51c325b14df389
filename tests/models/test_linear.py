"""Regressions and lines that meet, against brute force, SciPy and simulation."""

import json
import pickle
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cpdiv
from cpdiv.core.errors import InputError, MissingValueWarning
from cpdiv.interface.cli import main
from cpdiv.models import Trend
from cpdiv.models.bend_search import best_knots
from cpdiv.models.bends import Chain
from cpdiv.models.registry import model_from_dict, model_to_dict
from cpdiv.models.regression import Regression

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.core.errors.ModelWarning")
SEEDS = st.integers(0, 2**32)


def squares(design, values):
    return np.sum((values - design @ np.linalg.lstsq(design, values)[0]) ** 2)


def hinges(times, knots):
    bends = (np.maximum(times - times[knot], 0) for knot in knots)
    return np.column_stack([np.ones(len(times)), times, *bends])


def segmentations(n, min_size):
    for count in range(n // min_size):
        for cuts in combinations(range(min_size, n - min_size + 1), count):
            if np.diff([0, *cuts, n]).min() >= min_size:
                yield cuts


def assert_optimal(costs, search, penalty):
    """`search` finds the least of `costs`, for the penalty and for each number of changes."""
    found = search(penalty=penalty)
    best = min(cost + penalty * len(cuts) for cuts, cost in costs.items())
    assert found.exact
    assert costs[tuple(found.changes)] + penalty * len(found.changes) == pytest.approx(best)
    for count in {len(cuts) for cuts in costs}:
        best = min(cost for cuts, cost in costs.items() if len(cuts) == count)
        changes = tuple(search(n_changes=count).changes)
        assert len(changes) == count and costs[changes] == pytest.approx(best, abs=1e-6)


@settings(max_examples=60)
@given(SEEDS, st.integers(2, 4), st.floats(0.1, 12), st.sampled_from(["even", "uneven", "tied"]))
def test_lines_that_meet_are_the_best_of_all(seed, min_size, penalty, spacing):
    rng, n = np.random.default_rng(seed), 10 + 2 * min_size
    gaps = {
        "even": np.ones(n),
        "uneven": rng.lognormal(0, 2, n),
        "tied": 1.0 * (np.arange(n) % 3 < 2),
    }
    times = np.cumsum(gaps[spacing])
    values = np.cumsum(rng.normal(0, 2, n)).round(int(rng.integers(3)))
    costs = {
        knots: squares(hinges(times, knots), values)
        for knots in segmentations(n, min_size)
        if all(times[k - 1] < times[k] < times[-1] for k in knots)
    }

    def search(**price):
        model = Trend(sigma=1, continuous=True)
        return cpdiv.detect(values, model, time=times, min_size=min_size, **price)

    assert_optimal(costs, search, penalty)


@pytest.mark.parametrize("min_size", [2, 5, 11])
@pytest.mark.parametrize("seed", range(4))
def test_pruning_keeps_the_best_pair_of_knots(seed, min_size):
    """Long enough for candidates to be dropped, which the shortest series are not."""
    times = np.arange(70.0)
    values = np.random.default_rng(seed).normal(size=70) + np.interp(times, [20, 26, 50], [0, 6, 1])
    pairs = [k for k in combinations(range(70), 2) if np.diff([0, *k, 70]).min() >= min_size]
    best = min(pairs, key=lambda knots: Chain(times, values, np.array(knots)).cost)
    assert tuple(best_knots(times, values, count=2, min_size=min_size)[0]) == best


@settings(max_examples=40)
@given(SEEDS, st.integers(1, 2), st.booleans(), st.floats(0.1, 12))
def test_a_regression_is_cut_in_the_best_way(seed, columns, intercept, penalty):
    rng, n = np.random.default_rng(seed), 15
    X = rng.normal(size=(n, columns))
    X[:, 0] = np.arange(n) % 5 == 0 if seed % 2 else X[:, 0]  # a flag that some segments lack
    design = np.c_[np.ones(n), X] if intercept else X
    values, min_size = np.cumsum(rng.normal(0, 2, n)), max(design.shape[1], 2) + 1
    piece = {(a, b): squares(design[a:b], values[a:b]) for a, b in combinations(range(n + 1), 2)}
    costs = {c: sum(map(piece.get, pairwise([0, *c, n]))) for c in segmentations(n, min_size)}
    model = Regression(X, sigma=1, intercept=intercept)
    assert_optimal(costs, lambda **o: cpdiv.detect(values, model, min_size=min_size, **o), penalty)


def bent_series(n=300, seed=0):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.2, 1.8, n))
    corners = times[[0, n // 3, 2 * n // 3, -1]]
    return times, np.interp(times, corners, [0, 25, 5, 15]) + rng.normal(size=n)


def test_the_reported_lines_meet_and_are_the_joint_fit():
    times, values = bent_series()
    values[[7, 150, 151]] = np.nan
    with pytest.warns(MissingValueWarning):
        result = cpdiv.detect(values, Trend(sigma=1, continuous=True), time=times)
    assert np.abs(np.subtract(result.changes, [100, 200])).max() < 8
    present = ~np.isnan(values)
    design, y = hinges(times, result.changes)[present], values[present]
    coefficients = np.linalg.lstsq(design, y)[0]
    heights = (hinges(times, result.changes) @ coefficients)[[0, *result.changes]]
    assert np.allclose(result.segments["slope"], np.cumsum(coefficients[1:]))
    assert np.allclose(result.segments["level"], heights)
    gains = [squares(np.delete(design, j, axis=1), y) - squares(design, y) for j in (2, 3)]
    assert np.allclose(result.table["statistic"], gains)


def test_bends_do_not_depend_on_units_or_origins():
    times, values = bent_series()
    model = Trend(continuous=True)
    plain = cpdiv.detect(values, model, time=times)
    moved = cpdiv.detect(1e9 - 1e3 * values + 50 * times, model, time=1e6 + 60 * times)
    assert (moved.changes, moved.intervals) == (plain.changes, plain.intervals)
    assert pickle.loads(pickle.dumps(plain)).table.equals(plain.table)


@pytest.mark.parametrize(
    "values", [np.ones(50), np.arange(50.0), [1.0], [1.0, 2.0], [1.0, 5, 2, 4]]
)
def test_a_line_has_no_bend(values):
    result = cpdiv.detect(values, Trend(continuous=True))
    assert result.changes == [] and result.pvalue > 0.05


def test_a_noiseless_chain_is_found_exactly():
    values = np.interp(np.arange(120), [0, 30, 75, 119], [0, 3, -6, 2])
    assert cpdiv.detect(values, Trend(continuous=True)).changes == [30, 75]


def test_thinning_says_so_and_loses_little():
    times, values = bent_series(900)
    found = [best_knots(times, values, penalty=10, min_size=3, budget=b) for b in (np.inf, 0)]
    exact, fast = (Chain(times, values, knots).cost + 10 * len(knots) for knots, _ in found)
    assert [proved for _, proved in found] == [True, False] and 0 <= fast - exact < 1


def test_too_many_bends_for_the_times_are_refused():
    with pytest.raises(InputError, match="room for only 1"):
        cpdiv.detect(np.arange(30.0), Trend(continuous=True), time=np.arange(30) // 10, n_changes=2)


def broken_regression(seed=0, n=240):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 2)), columns=["price", "heat"])
    slope = np.where(np.arange(n) < n // 2, 1.0, -1.0)
    return X, 3 + slope * X["price"] + 0.5 * X["heat"] + rng.normal(size=n)


def test_each_coefficient_has_the_textbook_interval():
    X, y = broken_regression()
    result = cpdiv.detect(y, Regression(X, sigma=1))
    (change,), table = result.changes, result.table
    parts = [
        (np.c_[np.ones(len(y)), X][rows], y[rows]) for rows in (slice(change), slice(change, None))
    ]
    before, after = (np.linalg.lstsq(*part)[0] for part in parts)
    errors = np.sqrt(sum(np.linalg.inv(design.T @ design).diagonal() for design, _ in parts))
    for name, move, error in zip(
        ["intercept", "price", "heat"], after - before, errors, strict=True
    ):
        limits = table.loc[0, [f"{name} change low", f"{name} change high"]].tolist()
        assert limits == pytest.approx(stats.norm.interval(0.95, move, error))
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_coefficient_that_a_segment_cannot_determine_has_no_limits():
    X, y = broken_regression()
    result = cpdiv.detect(y, Regression(X.assign(sale=X.index % 9 * (X.index > 180) == 1)))
    assert result.table["sale change high"][0] == np.inf > result.table["price change high"][0]


def test_the_form_of_the_regressors_changes_nothing():
    X, y = broken_regression()
    expected = cpdiv.detect(y, Regression(X))
    for form in (
        X.to_numpy().tolist(),
        X * [1e-9, 1e9],
        X + 1e7,
        X.assign(const=1),
        X.to_dict("list"),
    ):
        found = cpdiv.detect(1e6 + 3 * y, Regression(form))
        assert (found.changes, found.intervals) == (expected.changes, expected.intervals)


def test_rows_of_x_follow_their_values():
    X, y = broken_regression()
    X.loc[5, "price"] = y[200] = np.nan
    order = np.random.default_rng(0).permutation(len(y))
    with pytest.warns(cpdiv.core.errors.CpdivWarning):
        shuffled = cpdiv.detect(y.to_numpy()[order], Regression(X.iloc[order]), time=order)
    clean = cpdiv.detect(y.drop([5, 200]), Regression(X.drop([5, 200])))
    assert shuffled.times == clean.times and shuffled.pvalues == pytest.approx(clean.pvalues)


def test_an_exact_relation_changes_only_where_it_does():
    x = np.random.default_rng(0).normal(size=200)
    assert cpdiv.detect(1 + 2 * x, Regression(x)).changes == []
    assert cpdiv.detect(np.repeat([2, 3], 100) * x, Regression(x)).changes == [100]
    assert cpdiv.detect(np.zeros(200), Regression(x)).changes == []


@pytest.mark.parametrize(
    ("X", "words"),
    [
        (np.arange(19), "X has 19 entries, but the data have 20"),
        (np.ones((2, 20)), "X has 2 entries"),
        (
            np.c_[np.arange(20), 5 - np.arange(20)],
            "rank: 'x1' is a combination of 'intercept' and 'x0'",
        ),
        (np.c_[np.arange(20), np.zeros(20)], "'x1' is zero throughout"),
        (np.random.default_rng(0).normal(size=(20, 25)), "too few"),
        (np.r_[np.arange(19), np.inf], "Row 19 of X is infinite"),
        (np.ones((20, 2, 2)), "X cannot be used"),
        (None, "needs its regressors"),
        (["price", "ads"], "To name columns"),
        (pd.Series(["a", "b"] * 10), "X cannot be used"),
        (np.empty((20, 0)), "X is empty"),
        (np.full(20, np.nan), "No observation has any X"),
    ],
)
def test_unusable_regressors_are_refused(X, words):
    with pytest.raises(InputError, match=words):
        cpdiv.detect(np.sin(np.arange(20)), Regression(X))


def test_a_regression_is_stored_with_all_its_settings():
    model = Regression([[1, 2], [3, 5]], 2, intercept=False, names=["size", "b"])
    assert model_from_dict(json.loads(json.dumps(model_to_dict(model)))) == model
    assert model.log_density([0, 1], [1, 0]) == pytest.approx(stats.norm.logpdf([0, 1], [1, 3], 2))


@pytest.mark.parametrize("kind", ["noisy", "smooth", "bends", "uneven bends"])
def test_false_changes_come_at_the_rate_alpha(kind):
    rng, n, runs, alpha = np.random.default_rng(1), 100, 400, 0.1
    model = {
        "noisy": Regression(rng.normal(size=(n, 2))),
        "smooth": Regression(np.vander(np.arange(n), 3)),
        "bends": Trend(continuous=True),
        "uneven bends": Trend(times=np.cumsum(rng.exponential(size=n) ** 2), continuous=True),
    }[kind]
    found = [cpdiv.detect(x, model, alpha=alpha) for x in rng.normal(size=(runs, n))]
    rate = np.mean([bool(result.changes) for result in found])
    assert abs(rate - alpha) < 3.5 * np.sqrt(alpha * (1 - alpha) / runs)
    assert all((result.pvalue < alpha) == bool(result.changes) for result in found[:40])


@pytest.mark.parametrize("option", ["robust", "correlated"])
def test_a_regression_can_allow_for_spikes_or_for_wandering(option):
    rng, n, plain, allowed = np.random.default_rng(0), 300, [], []
    for _ in range(12):
        x, spikes = rng.normal(size=n), 30 * (rng.random(n) < 0.02)
        wandering = cpdiv.models.AR(1).sample(([0.7], 0.5), n, rng=rng)
        noise = rng.normal(size=n) + spikes if option == "robust" else wandering
        y = np.repeat([8, 10], n // 2) * x + noise
        plain.append(len(cpdiv.detect(y, Regression(x)).changes))
        allowed.append(cpdiv.detect(y, Regression(x, **{option: True})).changes)
    assert np.median(plain) > 2
    assert sum(len(found) == 1 and abs(found[0] - n // 2) < 10 for found in allowed) >= 9


def shop():
    """Sales whose response to the rate of discount rises, with visits that go along with it."""
    rate, own, noise = np.random.default_rng(4).normal(size=(3, 300))
    visits = 0.8 * rate + 0.6 * own
    sales = np.repeat([2, 3], 150) * rate + 4 * visits + 0.3 * noise
    days = pd.date_range("2024", periods=300, name="day")
    return pd.DataFrame({"sales": sales, "rate": rate, "visits": visits}, days)


def test_fixed_effects_are_those_of_the_joint_fit():
    table = shop()
    result = cpdiv.detect(table["sales"], Regression(table["rate"]), covariates=table["visits"])
    late = np.arange(300) >= result.changes[0]
    design = np.column_stack(
        [~late, late, table["rate"] * ~late, table["rate"] * late, table["visits"]]
    )
    expected = np.linalg.lstsq(design, table["sales"])[0]
    assert len(result.changes) == 1
    assert result.segments["rate"].tolist() == pytest.approx(expected[2:4], abs=0.01)
    assert "the coefficient of rate went from" in result.summary()


@pytest.mark.parametrize("model", ["regression", "Regression(robust=True)", Regression])
def test_covariates_are_the_regressors_unless_x_is_given(model):
    table = shop().assign(till=list("aab") * 100)
    result = cpdiv.detect(table, model, covariates=["rate", "visits", "till"])
    assert result.model.names == ("rate", "visits", "till = b") and len(result.changes) == 1
    with pytest.raises(InputError, match="needs its regressors"):
        cpdiv.detect(table["sales"], model)


def test_dated_rows_of_x_are_matched_by_their_dates():
    table = shop()
    expected = cpdiv.detect(table["sales"], Regression(table[["rate", "visits"]]))
    result = cpdiv.detect(table["sales"], Regression(table[["rate", "visits"]][::-1]))
    assert result.segments.equals(expected.segments)


def test_a_regression_is_reached_from_detect_many_and_the_command(tmp_path, capsys):
    table = pd.concat([shop().assign(shop="a"), shop()[:150].assign(shop="b")])
    found = cpdiv.detect_many(table, "regression", by="shop", covariates=["rate", "visits"])
    assert found["changes"].tolist() == [1, 0] and found["parameter"][0] == "rate"
    table.to_csv(path := tmp_path / "shops.csv")
    options = "--by shop --covariate rate --covariate visits --model Regression(correlated=True)"
    assert main(["detect", str(path), *options.split()]) == 0
    assert "1 of 2 series changed" in capsys.readouterr().out


def test_the_detectable_bend_is_found_four_times_in_five():
    rng, model, runs = np.random.default_rng(0), Trend(sigma=1, continuous=True), 200
    quiet = cpdiv.detect(np.zeros(100) + np.arange(100), model)
    bend = quiet.detectable * np.maximum(np.arange(100) / 50 - 1, 0)
    found = np.mean(
        [bool(cpdiv.detect(bend + rng.normal(size=100), model).changes) for _ in range(runs)]
    )
    assert found == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / runs))
    assert "A bend halfway through" in quiet.summary()
