"""Distributions, patterns and untidy tables. benchmarks/general*.py measure their rates closely."""

import json
import pickle
import subprocess
import sys
import tracemalloc
from itertools import combinations

import labelled_data
import numpy as np
import pandas as pd
import pytest
from general_cases import DISTRIBUTION, PATTERN, STEADY, STEADY_SIGNALS
from scipy.spatial.distance import cdist
from scipy.stats import binom
from turing import cover

import cpdiv
from cpdiv.models import Distribution, MultiMean, Pattern
from cpdiv.models.features import FeatureSums

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.MissingValueWarning")
FIRST_SEED = 5000  # not among those of the benchmarks
CHANGED = {"distribution": DISTRIBUTION, "pattern": PATTERN}
EXAMPLES = [("distribution", "two speeds"), ("pattern", "limp")]


def generators(count):
    return [np.random.default_rng(FIRST_SEED + seed) for seed in range(count)]


def example(model, name):
    at, near, draw = CHANGED[model][name]
    return draw(generators(1)[0], True), pytest.approx([at], abs=near)


def at_most(rate, runs):
    """The count that this rate exceeds once in a thousand times."""
    return binom.isf(1e-3, runs, rate)


def test_a_gain_is_the_maximum_mean_discrepancy_of_its_kernel():
    rng = np.random.default_rng(0)
    rows = rng.normal(np.repeat([0.0, 1], [25, 15])[:, None], 1, (40, 2))
    angles = rows @ rng.normal(size=(2, 20_000))
    features = np.c_[np.cos(angles), np.sin(angles)] / np.sqrt(20_000)
    contrast = np.repeat([1 / 25, -1 / 15], [25, 15])
    discrepancy = contrast @ np.exp(-cdist(rows, rows, "sqeuclidean") / 2) @ contrast
    gain = FeatureSums.of(features, np.ones(40), np.arange(41)).gains(0, 25, 40, [])
    assert gain == pytest.approx(25 * 15 / 40 * discrepancy, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_search_agrees_with_brute_force(seed):
    rows = np.random.default_rng(seed).standard_t(3, (42, 2)) + (np.arange(42) // 14 % 2)[:, None]
    table = Distribution().table(rows)
    every = [cuts for count in range(4) for cuts in combinations(range(10, 33), count)]
    allowed = [np.array(cuts, int) for cuts in every if np.diff([0, *cuts, 42]).min() >= 10]
    best = min(allowed, key=lambda cuts: table.total(cuts) + 5 * len(cuts))
    assert cpdiv.detect(rows, "distribution", penalty=5, method="exact").changes == best.tolist()


@pytest.mark.parametrize(
    ("model", "cases", "seeds"), [("auto", STEADY, 5), ("pattern", STEADY_SIGNALS, 6)]
)
def test_steady_data_keep_alpha(model, cases, seeds):
    false = {
        name: sum(bool(cpdiv.detect(draw(rng), model).changes) for rng in generators(seeds))
        for name, draw in cases.items()
    }
    assert sum(false.values()) <= at_most(0.05, seeds * len(cases)), false
    assert max(false.values()) <= at_most(0.07, seeds), false


@pytest.mark.parametrize(
    ("model", "kind"), [("auto", "distribution"), ("auto", "pattern"), ("pattern", "pattern")]
)
@pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")  # a beat's mean may move with its shape
def test_changes_are_found_and_their_intervals_hold_them(model, kind):
    runs = [
        (cpdiv.detect(draw(rng, True), model), at, near)
        for at, near, draw in CHANGED[kind].values()
        for rng in generators(3)
    ]
    found = [(each, at) for each, at, near in runs if each.changes == pytest.approx([at], abs=near)]
    assert len(runs) - len(found) <= at_most(0.1, len(runs))
    missed = sum(not each.intervals[0][0] <= at <= each.intervals[0][1] for each, at in found)
    assert missed <= at_most(0.05, len(found))
    assert np.median([each.table["pvalue"][0] for each, _ in found]) < 0.001


def test_a_short_table_keeps_alpha_and_shows_a_plain_step():
    tables = [rng.lognormal(0, 1, (14, 8)) for rng in generators(20)]
    assert sum(bool(cpdiv.detect(rows).changes) for rows in tables) <= at_most(0.05, 20)
    assert cpdiv.detect(tables[0] + 30 * (np.arange(14) >= 8)[:, None]).changes == [8]


@pytest.mark.parametrize("shape", [(80, 200), (40, 150)])
def test_one_moving_column_is_named_among_more_columns_than_rows(shape):
    rows = generators(1)[0].normal(size=shape)
    rows[shape[0] // 2 :, 7] += 10
    result = cpdiv.detect(rows)
    assert result.changes == pytest.approx([shape[0] // 2], abs=3)
    assert list(result.table["moved"]) == [[7]]


@pytest.mark.parametrize("model", ["auto", "distribution", "multimean", "multinormal"])
def test_a_gap_in_one_column_keeps_the_row(model):
    rows = generators(1)[0].normal(size=(200, 3)) + np.outer(np.arange(200) >= 120, [3, 0, 0])
    rows[::2, 1] = rows[1::2, 2] = np.nan  # no row is complete
    result = cpdiv.detect(pd.DataFrame(rows, columns=["a", "b", "c"]), model)
    assert result.changes == pytest.approx([120], abs=2)
    assert result.segments["size"].sum() == 200 and list(result.table["moved"]) == [["a"]]


def test_segments_are_described_by_their_own_quantiles_and_shares():
    frame, _ = example("distribution", "numbers and labels")
    result = cpdiv.detect(frame)
    first, row = frame[: result.changes[0]], result.segments.iloc[0]
    assert row["q90 [seconds]"] == pytest.approx(first["seconds"].quantile(0.9))
    assert row["share of Edge [browser]"] == pytest.approx((first["browser"] == "Edge").mean())
    assert "share of Firefox" in result.summary() and "seconds" not in result.summary()


def test_the_summary_tells_a_correlation_and_not_the_steady_spreads():
    summary = cpdiv.detect(example("distribution", "correlation reversed")[0]).summary()
    assert "the correlation went from" in summary and "spread" not in summary


def test_units_change_no_answer():
    values, _ = example("distribution", "two speeds")
    signal, _ = example("pattern", "limp")
    for model, data, others in [
        ("distribution", values, [np.exp(values), 1e-200 * values]),
        ("pattern", signal, [1e6 + 1e-3 * signal, 1e100 * signal]),
    ]:
        expected = cpdiv.detect(data, model).changes
        assert expected and all(cpdiv.detect(each, model).changes == expected for each in others)


@pytest.mark.parametrize("period", [7, 24, 33.7, 100])
def test_the_window_is_one_period(period):
    signal = np.arange(3000) / period % 1 + generators(1)[0].normal(0, 0.1, 3000)
    assert Pattern().fitted(signal).window == pytest.approx(period, abs=1)


def test_a_pattern_names_the_column_that_changed():
    at, near, draw = PATTERN["limp"]
    left, right = generators(2)
    frame = pd.DataFrame({"left": draw(left, False), "right": draw(right, True)})
    result = cpdiv.detect(frame, "pattern")
    assert result.changes == pytest.approx([at], abs=near)
    assert list(result.table["moved"]) == [["right"]]


def test_the_default_prefers_a_plain_step():
    for rng in generators(5):
        noise, late = rng.normal(size=600), np.arange(600) >= 350
        for values in noise + 2 * late, noise + 2 * late + 5 * np.sin(np.arange(600) / 2):
            assert cpdiv.detect(values).model.name == "mean"
        assert cpdiv.detect(rng.normal(np.outer(late, [1, 1, 0]))).model.name == "multimean"


@pytest.mark.parametrize(
    ("data", "model", "cause"),
    [
        (np.arange(50.0), "pattern", "too short for a pattern"),
        (np.arange(500.0), Pattern(window=100), "12 windows of 100"),
        (np.ones((30, 2)), Distribution(categories=[None]), "1 entries for 2 columns"),
        (np.arange(30.0), Distribution(categories=[["a", "b"]]), "codes from 0 to 1"),
        (np.ones((30, 2)), MultiMean(np.eye(3)), "not 3 columns"),
    ],
)
def test_input_that_a_model_cannot_use_is_refused_with_its_cause(data, model, cause):
    with pytest.raises(cpdiv.InputError, match=cause):
        cpdiv.detect(data, model)


@pytest.mark.parametrize("model", ["distribution", "pattern"])
@pytest.mark.parametrize("data", [np.ones(200), np.ones((200, 3)), np.arange(200) % 4])
def test_data_without_noise_or_change_show_none(model, data):
    result = cpdiv.detect(data, model)
    assert result.changes == [] and "No change" in result.summary()


@pytest.mark.parametrize(("model", "name"), EXAMPLES)
def test_every_way_in_and_out(model, name, tmp_path):
    values, expected = example(model, name)
    result = cpdiv.detect(values, model)
    assert result.changes == expected
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
    assert len(result.plot().lines) > 1
    many = cpdiv.detect_many(pd.DataFrame({"a": values, "b": values}), model)
    assert list(many["position"]) == 2 * result.changes
    pd.DataFrame({"value": values}).to_csv(path := tmp_path / "data.csv", index=False)
    command = [sys.executable, "-m", "cpdiv", "detect", path, "--model", model, "--json"]
    answer = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    assert answer["changes"] == result.changes


@pytest.mark.parametrize("model", ["distribution", "pattern"])
def test_memory_grows_in_proportion_to_the_length(model):
    def peak(n):
        signal = np.sin(np.arange(n) / 8) + generators(1)[0].normal(0, 0.3, n)
        tracemalloc.start()
        try:
            cpdiv.detect(signal, model)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(40_000) < 2000 * 40_000  # which makes 2 GB for a million


@pytest.mark.parametrize(
    ("series", "model", "least"),
    [(labelled_data.tssb, "pattern", 0.8), (labelled_data.skab, "auto", 0.6)],
)
def test_the_cover_of_public_benchmarks(checks, series, model, least):
    covers = [
        cover([truth], cpdiv.detect(x, model).changes, len(x)) for _, x, truth in series(checks)
    ]
    assert np.mean(covers) >= least


@pytest.mark.xfail(strict=True, reason="skewed columns add changes inside a class")
def test_shuffled_tables_are_cut_between_their_classes(checks):
    scores = []
    for name, rng in zip(labelled_data.TABLES * 2, generators(6), strict=True):
        rows, truth = labelled_data.joined(labelled_data.classes(checks, name), rng)
        scores.append(labelled_data.adjusted_rand(truth, cpdiv.detect(rows).changes, len(rows)))
    assert np.mean(scores) >= 0.93
