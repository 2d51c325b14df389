"""Both estimators for paths read on a grid."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from cpdiv import InputError, MissingValueWarning
from cpdiv.switching import finest_step, locate, simulate, simulate_grid

tables = st.builds(
    simulate_grid,
    st.integers(1, 6),
    st.floats(0.5, 20),
    st.floats(0.5, 20),
    st.floats(0.01, 0.99),
    k=st.integers(3, 12),
    rng=st.integers(0, 2**32),
)


def log_evidence(counts, exposures, prior_mean):
    """Poisson counts under an exponential prior, each predicted from those before it."""
    shape, rate = 1 + counts.cumsum() - counts, 1 / prior_mean + exposures.cumsum() - exposures
    return stats.nbinom.logpmf(counts, shape, rate / (rate + exposures)).sum()


@given(tables)
def test_posterior_matches_prediction_one_count_at_a_time(counts):
    (n, k), rises, logs = counts.shape, np.diff(counts, prepend=0), []
    if rises.min() < 0:
        assert locate(counts).posterior[rises.min(axis=0).argmin()] == 1
        return
    pooled = max(rises.sum(), 1) / (n * k)
    for j in range(1, k + 1):
        old, new = rises[:, : j - 1].ravel(), np.r_[counts[:, j - 1], rises[:, j:].ravel()]
        exposures = np.r_[np.full(n, j), np.ones(n * (k - j))]
        before = log_evidence(old, np.ones(old.size), pooled)
        logs.append(before + log_evidence(new, exposures, pooled))
    np.testing.assert_allclose(locate(counts).posterior, special.softmax(logs), atol=1e-10)


@given(tables, st.floats(0.5, 0.999), st.floats(1e-3, 1e3))
def test_the_interval_holds_its_level_in_any_unit(counts, level, delta):
    found, scaled = locate(counts, level=level), locate(counts[::-1], level=level, delta=delta)
    first, last = found.cells
    assert first <= found.cell <= last and found.posterior[first - 1 : last].sum() >= level - 1e-12
    span = delta * counts.shape[1]
    np.testing.assert_allclose(scaled.posterior, found.posterior, atol=1e-12)
    assert scaled.lam_prime * span == pytest.approx(found.lam_prime)
    assert scaled.t0 == pytest.approx(scaled.cell * delta)


@given(tables)
def test_paper_method_is_the_published_formula(counts):
    n, k = counts.shape
    rate = {j: counts[:, j - 1].sum() / (n * j / k) for j in range(1, k)}
    v = {j: abs(rate[j] - rate[j - 1]) for j in range(2, k)}
    found = locate(counts, method="paper")
    assert v[found.cell] == pytest.approx(max(v.values())) and found.t0 == found.cell / k


@pytest.mark.parametrize("cell", range(2, 10))
def test_paper_method_on_a_fixed_grid(cell):
    counts = simulate_grid(5000, 2, 1, (cell - 0.3) / 10, k=10, rng=cell)
    assert locate(counts, method="paper").cell == cell


def test_paper_method_on_a_shrinking_grid():
    for n in (1000, 4000, 16_000):
        k = math.ceil(1 / finest_step(n, power=2))
        found = locate(simulate(n, 1, 3, 0.437).on_grid(k), method="paper")
        assert 0 <= found.t0 - 0.437 < 1 / k and not found.too_fine
    assert locate(simulate(100, 1, 3, 0.437).on_grid(1000), method="paper").too_fine


@pytest.mark.parametrize(
    ("n", "lam", "lam_prime", "k"), [(1, 1, 1, 10), (2, 30, 20, 50), (4, 0.5, 4, 200), (8, 3, 3, 5)]
)
def test_credible_intervals_cover(n, lam, lam_prime, k):
    rng = np.random.default_rng(n)
    times = rng.random(1500)
    found = [locate(simulate_grid(n, lam, lam_prime, t0, k=k, rng=rng)) for t0 in times]
    low, high = np.transpose([each.interval for each in found])
    assert np.mean((low < times) & (times <= high)) >= 0.93


@pytest.mark.parametrize("t0", [0.01, 0.07, 0.5, 0.93, 0.99])
@pytest.mark.parametrize(("n", "rate", "k"), [(1, 1, 20), (2, 0.3, 20), (1, 30, 10)])
def test_credible_intervals_cover_at_each_change_time(n, rate, k, t0):
    """In these settings the highest-density set covers a late switch in 65% to 85% of runs."""
    rng, runs = np.random.default_rng(0), 400
    found = [locate(simulate_grid(n, rate, rate, t0, k=k, rng=rng)) for _ in range(runs)]
    low, high = np.transpose([each.interval for each in found])
    assert np.mean((low < t0) & (t0 <= high)) >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)


def test_a_level_near_zero_keeps_the_best_cell():
    found = locate([[1, 2, 3, 9, 10]], level=1e-300)
    assert found.cells[0] <= found.cell <= found.cells[1]


def test_one_process_throughout_shows_no_switch():
    samples = np.random.default_rng(0).poisson(0.2, (200, 50, 20)).cumsum(axis=2)
    assert np.mean([locate(counts).seen for counts in samples]) < 0.05


def test_large_rates_keep_their_digits():
    found = locate(simulate_grid(50, 1e9, 1.001e9, 0.42, k=20))
    assert found.cell == 9 and found.lam == pytest.approx(1e9, rel=1e-4)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.uint8,
        np.float32,
        pd.DataFrame,
        lambda counts: pd.DataFrame(counts, dtype="Int64"),
    ],
)
def test_any_table_gives_the_same_answer(convert):
    counts = simulate_grid(3, 4, 9, 0.5, k=8)
    np.testing.assert_allclose(locate(convert(counts)).posterior, locate(counts).posterior)


@pytest.mark.parametrize("dtype", ["float64", "Int64"])
def test_a_path_with_a_gap_is_skipped(dtype):
    counts = simulate_grid(4, 4, 9, 0.5, k=8)
    table = pd.DataFrame(counts, dtype=dtype)
    table.iloc[0, 3] = None
    with pytest.warns(MissingValueWarning, match="1 of 4"):
        found = locate(table)
    np.testing.assert_allclose(found.posterior, locate(counts[1:]).posterior)


@pytest.mark.parametrize("method", ["posterior", "paper"])
@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([[2, 1, 3, 2]], "decrease in more than one cell"),
        (np.array([[0, -1, 2]]), r"paths\[0, 1\] is -1"),
        ([[0, 1.5, 2]], "whole"),
        ([["a", "b", "c"]], "must be a number"),
        (np.zeros((2, 3, 4)), "shape"),
    ],
)
def test_counts_that_do_not_fit_are_refused(table, words, method):
    with pytest.raises(InputError, match=words):
        locate(table, method=method)
