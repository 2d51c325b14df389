"""A user's own cost, and any model that declares no formula."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpdiv
from cpdiv import CpdivWarning, InputError
from cpdiv.models import Custom, Mean, Model
from cpdiv.models.model import MODELS
from cpdiv.models.table import Table, running_sums

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")


def squares(x):
    return float(x @ x - x.sum() ** 2 / len(x))


def spread(x):
    """A split can raise this cost, so pruning it would be wrong."""
    return float(x.max() - x.min())


@dataclass(frozen=True, eq=False, repr=False)
class Undeclared(Model):
    """Squared errors in units of its own, and no word on their distribution."""

    name, subject = "undeclared", "the mean"

    def table(self, values):
        return Table(running_sums([7 * values, 1], len(values)), Mean.formulas, np.empty(0))


del MODELS["undeclared"]


def least(cost, x, min_size, counts, penalty=0):
    every = (cuts for k in counts for cuts in combinations(range(1, len(x)), k))
    return min(total(cost, x, cuts, min_size) + penalty * len(cuts) for cuts in every)


def total(cost, x, cuts, min_size):
    parts = [x[start:end] for start, end in pairwise([0, *cuts, len(x)])]
    return sum(map(cost, parts)) if min(map(len, parts)) >= min_size else np.inf


@settings(max_examples=60)
@given(
    values=st.lists(st.integers(-5, 5), min_size=6, max_size=10),
    model=st.sampled_from([Custom(squares), Custom(squares, prune=True), Custom(spread)]),
    penalty=st.floats(0, 12),
    min_size=st.integers(1, 3),
)
def test_the_search_is_exact(values, model, penalty, min_size):
    x = np.array(values, dtype=float)
    found = cpdiv.detect(x, model, penalty=penalty, min_size=min_size)
    best = least(model.cost, x, min_size, range(len(x)), penalty)
    reached = total(model.cost, x, found.changes, min_size) + penalty * len(found.changes)
    assert found.exact and reached == pytest.approx(best, abs=1e-7)
    one = cpdiv.detect(x, model, n_changes=1, min_size=min_size).changes
    assert total(model.cost, x, one, min_size) == pytest.approx(least(model.cost, x, min_size, [1]))


@pytest.mark.parametrize("min_size", [1, 7, 40])
def test_only_a_declared_cost_is_pruned(min_size):
    x = np.random.default_rng(0).normal(np.repeat([0, 3, 0, 2], 75))
    calls, answers = {}, []
    for prune in (False, True):
        lengths = calls[prune] = []
        model = Custom(lambda x, lengths=lengths: lengths.append(len(x)) or squares(x), prune=prune)
        answers.append(cpdiv.detect(x, model, penalty=12, min_size=min_size).changes)
    assert answers == 2 * [cpdiv.detect(x, Mean(1), penalty=12, min_size=min_size).changes]
    assert len(calls[False]) == (301 - min_size) * (302 - min_size) // 2 or min_size > 1
    assert len(calls[True]) < 0.8 * len(calls[False]) and min(calls[False]) == min_size


@pytest.mark.parametrize("noise", ["normal", "heavy", "counts"])
def test_resampling_holds_alpha(noise):
    """The cost comes from running sums only so that 600 series are quick."""
    rng, runs = np.random.default_rng(1), 600
    draw = {"normal": rng.normal, "heavy": rng.standard_cauchy, "counts": rng.poisson}[noise]
    false = np.mean([bool(cpdiv.detect(draw(size=40), Undeclared()).changes) for _ in range(runs)])
    assert abs(false - 0.05) < 3 * np.sqrt(0.05 * 0.95 / runs)


def test_resampling_follows_rng_and_gives_finite_evidence():
    x = np.random.default_rng(2).normal(np.repeat([0, 2], 20))
    first, again, other = (cpdiv.detect(x, Custom(squares), rng=seed) for seed in (0, 0, 1))
    assert first.penalty == again.penalty != other.penalty
    assert first.changes == [20] and first.pvalue < 0.01
    assert np.isfinite(first.table.drop(columns=["time", "kind"]).to_numpy(float)).all()
    assert first.to_dict()["model"] == {"name": "custom", "cost": "squares"}
    assert first.summary().startswith("The series rose by")


def test_resampled_intervals_cover_in_any_units():
    rng, runs, covered = np.random.default_rng(3), 60, []
    for _ in range(runs):
        x = rng.normal(np.repeat([0, 1.2], 40))
        ((first, last),) = cpdiv.detect(x, Undeclared(), n_changes=1).intervals
        covered.append(first <= 40 <= last)
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.05 * 0.95 / runs)


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: np.nan, lambda: "cheap"])
def test_a_failing_cost_names_its_segment(fault):
    model = Custom(lambda x: fault() if list(x) == [3, 4] else 0.0)
    with pytest.raises(InputError, match=r"segment from 2 to 3, values\[2:4\]"):
        cpdiv.detect([1, 2, 3, 4, 5], model, penalty=1)


def test_a_cost_cannot_write_to_the_data():
    with pytest.raises(InputError, match="read-only"):
        cpdiv.detect([3.0, 2, 1], Custom(lambda x: x.sort()), penalty=1)


def test_overriding_cost_warns():
    with pytest.warns(CpdivWarning, match="Custom"):

        class Mine(Mean):
            def cost(self, values):
                return 0.0


def test_taking_a_built_in_name_warns(monkeypatch):
    monkeypatch.setitem(MODELS, "mean", Mean)  # so that it is put back
    with pytest.warns(CpdivWarning, match="takes the name 'mean'"):

        class Mine(Mean):
            name = "mean"


def test_a_search_builds_one_table_and_fits_once(monkeypatch):
    calls = []
    for method in ("table", "fitted"):
        original = getattr(Mean, method)

        def counted(self, values, method=method, original=original):
            calls.append((method, len(values)))
            return original(self, values)

        monkeypatch.setattr(Mean, method, counted)
    cpdiv.detect(cpdiv.datasets.nile(), "mean").to_dict()
    assert sorted(calls) == [("fitted", 100), ("table", 100)]
