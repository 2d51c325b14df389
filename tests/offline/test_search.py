"""The compiled and the NumPy search against each other, and against the unpruned recursion."""

from contextlib import contextmanager
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpdiv
from cpdiv import InputError
from cpdiv.core import compile as compiling
from cpdiv.models import (
    AR,
    Bernoulli,
    Categorical,
    Custom,
    Exponential,
    Mean,
    MeanVar,
    MultiMean,
    MultiNormal,
    NegativeBinomial,
    Poisson,
    Regression,
    Trend,
    Variance,
)
from cpdiv.models.events import event_cells
from cpdiv.search import segment
from cpdiv.search.penalised import Search

NORMAL = {
    "mean": Mean(1),
    "mean, sigma unknown": Mean(),
    "variance": Variance(),
    "meanvar": MeanVar(),
    "trend": Trend(1),
    "ar1": AR(1),
    "ar2": AR(2),
    "multimean": MultiMean(np.eye(2)),
    "multinormal": MultiNormal(),
}
OTHERS = [
    "regression",
    "poisson",
    "exposure",
    "negbin",
    "exponential",
    "bernoulli",
    "trials",
    "labels",
    "events",
]
KINDS = [*NORMAL, *OTHERS]


def series(kind, levels, rng, *, tied=False, offset=0.0):
    """A fitted model, and values that follow `levels`, which are from 0."""
    n = len(levels)
    if kind in NORMAL:
        model = NORMAL[kind]
        values = rng.normal(levels, levels, (2, n) if model.multivariate else n).T
        values = (values.round() if tied else values) + offset
    elif kind == "regression":
        causes = rng.normal(size=(n, 2)).round(0 if tied else 9)
        model, values = (
            Regression(causes),
            rng.normal(levels * causes[:, 0]).round(0 if tied else 9),
        )
    elif kind in ("poisson", "exposure", "negbin"):
        exposure = rng.uniform(0.1, 5, n) if kind == "exposure" else 1
        model = NegativeBinomial(size=2) if kind == "negbin" else Poisson(exposure)
        values = rng.poisson(levels * exposure)
    elif kind in ("bernoulli", "trials"):
        trials = rng.integers(1, 9, n) if kind == "trials" else 1
        model, values = Bernoulli(trials), rng.binomial(trials, np.minimum(levels / 3, 1))
    elif kind == "exponential":
        model, values = Exponential(), rng.exponential(levels).round(0 if tied else 9)
    elif kind == "labels":
        model, values = Categorical(), rng.binomial(3, np.minimum(levels / 3, 1))
    else:
        gaps = rng.exponential(levels[: n // 2 + 1])
        times = np.cumsum(0.01 + (gaps.round() if tied else gaps))
        model, values = event_cells(times, times[0] * tied, times[-1] + levels[-1] + 0.01)
    values = np.ascontiguousarray(values, dtype=np.float64)
    return model.fitted(values), values


@st.composite
def problems(draw, kind, longest):
    piece = st.tuples(st.sampled_from([0, 0.5, 1, 1.3, 3, 8]), st.integers(1, longest))
    levels = np.repeat(*zip(*draw(st.lists(piece, min_size=1, max_size=5)), strict=True))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    tied, offset = draw(st.booleans()), draw(st.sampled_from([0, 1e8]))
    model, values = series(kind, np.r_[levels, 1, 1, 1], rng, tied=tied, offset=offset)
    return model, values, model.shortest(draw(st.sampled_from([None, 1, 2, 3, 4, 7, 20])))


@contextmanager
def engine(*, kernel):
    """Run as a process would that has loaded the compiled code, or as one with little to do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling._COMPILER, "pays", lambda seconds: kernel)
        yield


def by_both(call):
    answers = []
    for kernel in (True, False):
        with engine(kernel=kernel):
            answers.append(call())
    return answers


@st.composite
def some_places(draw, model, values):
    """None, or a random part of the bounds, as rows that share a time would leave."""
    n, share = len(values) - model.history, draw(st.sampled_from([None, None, 0.1, 0.5, 0.9]))
    chosen = np.random.default_rng(draw(st.integers(0, 2**32))).random(n) < (share or 0)
    return None if share is None else np.unique(np.r_[0, np.flatnonzero(chosen), n])


def searched(model, values, min_size, places, method="auto", **wanted):
    search = Search(model.table(values), min_size, method, places)
    return segment(model, values, min_size=min_size, search=search, **wanted)


def cost_matrix(model, values, min_size, places=None):
    """The cost from each start to each end; infinite where that segment is not allowed."""
    table = model.table(values)
    starts, ends = np.triu_indices(len(table) + 1, 1)
    allowed = (ends - starts >= min_size) | (model.alternates & (starts % 2 < ends % 2))
    if places is not None:
        allowed &= np.isin(starts, places) & np.isin(ends, places)
    allowed |= ends - starts == len(table)
    costs = np.full((len(table) + 1,) * 2, np.inf)
    costs[starts[allowed], ends[allowed]] = table.costs(starts[allowed], ends[allowed])
    return costs


def least_penalised(costs, penalty):
    best = np.zeros(len(costs))
    for end in range(1, len(costs)):
        best[end] = (best[:end] + costs[:end, end]).min() + penalty
    return best[-1] - penalty


def least_counted(costs, count):
    best = costs[0]
    for _ in range(count):
        best = (best[:, None] + costs).min(axis=0)
    return best[-1]


def cost_of(found, model, costs):
    bounds = np.r_[0, found.changes - model.history, len(costs) - 1]
    cost = costs[bounds[:-1], bounds[1:]].sum()
    assert found.cost == pytest.approx(cost)
    return cost


def same(expected):
    return pytest.approx(expected, rel=1e-11, abs=1e-6)


PENALTIES = st.sampled_from([0, 1, 2, 8, 15, 30]) | st.floats(0, 60)
EXAMPLES = settings(max_examples=40, deadline=None, derandomize=True)


@pytest.mark.parametrize("kind", KINDS)
@EXAMPLES
@given(data=st.data(), penalty=PENALTIES, longest=st.sampled_from([4, 30, 120]))
def test_a_penalty_gives_the_optimum(kind, data, penalty, longest):
    model, values, min_size = data.draw(problems(kind, longest))
    places = data.draw(some_places(model, values))
    costs = cost_matrix(model, values, min_size, places)
    least = least_penalised(costs, penalty)
    found, plain = by_both(lambda: searched(model, values, min_size, places, penalty=penalty))
    assert found.exact and plain.exact and np.array_equal(found.changes, plain.changes)
    assert cost_of(found, model, costs) + penalty * found.count == same(least)
    fast = searched(model, values, min_size, places, "fast", penalty=penalty)
    assert not fast.exact
    assert least - 1e-6 <= cost_of(fast, model, costs) + penalty * fast.count < np.inf


@pytest.mark.parametrize("kind", KINDS)
@EXAMPLES
@given(data=st.data(), count=st.integers(0, 12), longest=st.sampled_from([4, 30, 80]))
def test_a_count_gives_the_optimum(kind, data, count, longest):
    model, values, min_size = data.draw(problems(kind, longest))
    places = data.draw(some_places(model, values))
    costs = cost_matrix(model, values, min_size, places)
    if (least := least_counted(costs, count)) == np.inf:
        for kernel in (True, False):
            with engine(kernel=kernel), pytest.raises(InputError, match="do not fit"):
                searched(model, values, min_size, places, n_changes=count)
        return
    found, plain = by_both(lambda: searched(model, values, min_size, places, n_changes=count))
    assert found.exact and plain.exact and np.array_equal(found.changes, plain.changes)
    assert found.count == count
    assert cost_of(found, model, costs) == same(least)
    fast = searched(model, values, min_size, places, "fast", n_changes=count)
    assert fast.count == count and least - 1e-6 <= cost_of(fast, model, costs) < np.inf


@EXAMPLES
@given(
    values=st.lists(st.integers(0, 6), min_size=3, max_size=9),
    model=st.sampled_from([Mean(1), Poisson(), Bernoulli(6)]),
    penalty=PENALTIES,
    min_size=st.integers(1, 3),
)
def test_enumeration_by_log_densities_agrees(values, model, penalty, min_size):
    values, n = np.array(values, dtype=float), len(values)

    def total(cuts):
        parts = [values[start:end] for start, end in pairwise([0, *cuts, n])]
        if min(map(len, parts)) < min_size:
            return np.inf
        return sum(map(model.cost, parts)) + penalty * len(cuts)

    least = min(total(cuts) for k in range(n) for cuts in combinations(range(1, n), k))
    assert total(segment(model, values, penalty=penalty, min_size=min_size).changes) == same(least)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("penalty", "min_size"), [(9, None), (25, None), (12, 300)])
def test_long_stretches_with_weak_changes(kind, penalty, min_size):
    levels = np.r_[np.repeat([1, 1.2], [700, 400]), np.linspace(1.2, 2, 500)]
    model, values = series(kind, levels, np.random.default_rng(penalty))
    min_size = model.shortest(min_size)
    costs = cost_matrix(model, values, min_size)
    found, plain = by_both(lambda: segment(model, values, penalty=penalty, min_size=min_size))
    total = cost_of(found, model, costs) + penalty * found.count
    assert total == same(least_penalised(costs, penalty))
    assert np.array_equal(found.changes, plain.changes)


@EXAMPLES
@given(data=st.data(), prune=st.booleans(), penalty=PENALTIES, count=st.integers(0, 3))
def test_a_function_as_the_cost_gives_the_optimum(data, prune, penalty, count):
    _, values, min_size = data.draw(problems("poisson", 12))
    # The range can rise when a segment is split, so it must not be pruned.
    model = Custom((lambda part: part.var() * len(part)) if prune else np.ptp, prune=prune)
    places = data.draw(some_places(model, values))
    costs = cost_matrix(model, values, min_size, places)
    found = searched(model, values, min_size, places, penalty=penalty)
    total = cost_of(found, model, costs) + penalty * found.count
    assert total == same(least_penalised(costs, penalty))
    if (least := least_counted(costs, count)) < np.inf:
        found = searched(model, values, min_size, places, n_changes=count)
        assert found.count == count and cost_of(found, model, costs) == same(least)


def assert_same_results(compiled, plain):
    assert (compiled.changes, compiled.intervals) == (plain.changes, plain.intervals)
    assert str(compiled) == str(plain)


@pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")
@pytest.mark.parametrize("model", ["auto", "mean", "poisson", "meanvar", "trend", "events"])
@pytest.mark.parametrize("seed", range(6))
def test_a_whole_answer_does_not_depend_on_the_engine(model, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.repeat(rng.choice([0.5, 2, 6], 3), rng.integers(5, 40, 3)))
    time = np.sort(rng.integers(0, len(counts), len(counts))) if seed % 2 else None

    def detect():
        if model == "events":
            return cpdiv.detect_events(np.cumsum(counts + 1))
        return cpdiv.detect(counts, model, time=time)

    def printed():
        str(result := detect())  # what a result computes on demand uses the same engine
        return result

    assert_same_results(*by_both(printed))
    compiled, plain = by_both(lambda: cpdiv.penalty_path(detect(), max_changes=8).table)
    assert compiled["changes"].tolist() == plain["changes"].tolist()
    np.testing.assert_allclose(compiled["min_penalty"], plain["min_penalty"], atol=1e-8)
