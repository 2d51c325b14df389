"""The summary, what "no change" rules out, the changes that matter, and honest p-values."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import cpdiv
from cpdiv import InputError, models

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")
DAYS = pd.date_range("2024-01-01", periods=200)
LATER = np.arange(200) >= 100
WEEK = np.resize([1, 1.1, 1.1, 1.05, 0.95, 0.5, 0.45], 200)


def examples():
    """For each model, data whose change is on 10 April, and words that its summary must have."""
    rng, t = np.random.default_rng(0), np.arange(200)
    noise, cause = rng.normal(size=200), rng.normal(size=200)
    columns = pd.DataFrame(
        rng.normal(50, 1, (200, 3)) + np.outer(LATER, [0, 10, 0]), None, [*"abc"]
    )
    return {
        "auto": (1000 * WEEK * (1 + 0.02 * noise) * np.where(LATER, 0.8, 1), "fell by 20%"),
        "mean": (100 + 40 * LATER + noise, "Sales rose by 40%"),
        "robust": (-20 + 10 * LATER + 0.1 * noise, "Sales rose by 9.9"),
        "correlated": (100 - 50 * LATER + noise, "fell by 50%"),
        "variance": (np.where(LATER, 100, 1) * np.sign(noise), "The spread of sales rose"),
        "meanvar": (100 + 30 * LATER + noise, "rose by 30%"),
        "trend": (t + LATER * (40 + t) + noise, "trend of sales turned up"),
        "ar": (100 + 30 * LATER + noise, "rose by"),
        "poisson": (rng.poisson(np.where(LATER, 2000, 1000)), "a day"),
        "negbin": (rng.poisson(np.where(LATER, 2000, 100)), "rose by"),
        "bernoulli": (LATER, "The share of sales rose"),
        "exponential": (np.where(LATER, 1, 100), "The rate of events rose"),
        "categorical": (np.where(LATER, "web", "shop"), "share of shop went from 1 to 0"),
        "multimean": (columns, "B rose by 20%"),
        "multinormal": (columns, "B rose by 20%"),
        "distribution": (100 + 30 * LATER + noise, "rose by 30%"),
        "regression": ((1 + 30 * LATER) * (5 + cause) + noise, "changed in sales", 5 + cause),
    }


@pytest.mark.parametrize("name", examples())
def test_every_model_has_a_summary_and_a_fit(name):
    values, words, *cause = examples()[name]
    data = values.set_axis(DAYS) if np.ndim(values) > 1 else pd.Series(values, DAYS, name="sales")
    result = cpdiv.detect(data, name, covariates=cause[0] if cause else None)
    summary = result.summary()
    assert words in summary and "on 10 April 2024" in summary and "e-" not in summary
    assert repr(result).replace("\n", " ").startswith(summary)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["summary"] == summary
    assert pickle.loads(pickle.dumps(result)).summary() == summary
    assert result.fitted.index.equals(DAYS) and result.plot(ax=Figure().add_subplot()).get_title(
        "left"
    )
    if name != "categorical":
        together = (result.fitted + result.residuals).iloc[1:].to_numpy()
        np.testing.assert_allclose(together, data.iloc[1:].to_numpy(float), atol=1e-9)


def test_the_summary_of_events_and_of_many_changes():
    assert "fell by 7" in cpdiv.detect_events(cpdiv.datasets.coal()).summary()
    teeth = np.random.default_rng(1).normal(np.repeat(np.resize([0, 9], 12), 30))
    assert cpdiv.detect(teeth, "mean").summary().startswith("There were 11 changes")


def test_the_summary_says_what_the_numbers_alone_would_hide():
    noise = np.random.default_rng(9).normal(size=200)
    assert "%" not in cpdiv.detect(0.3 + 9.5 * LATER + noise, "mean").summary()
    gappy = pd.Series(100 + 20 * LATER + noise, DAYS).drop(DAYS[80:130])
    assert "between 20 March and 10 May 2024" in cpdiv.detect(gappy, "mean").summary()
    told = cpdiv.detect(np.r_[noise, 30], "robust").summary()
    assert "ignored" in told and "too early to say" in told
    line = cpdiv.detect(np.arange(50))  # the noise has a floor at the values' resolution
    assert "It rose by 49" in line.summary() and 0.3 < line.detectable < 2
    assert "too few" in cpdiv.detect([3]).summary()
    days = DAYS.repeat(np.random.default_rng(9).poisson(np.where(LATER, 3, 0.5)))
    assert ":" not in cpdiv.detect_events(days).summary()


def test_growth_is_told_in_percent():
    noise = np.random.default_rng(2).normal(1, 0.01, 200)
    result = cpdiv.detect(pd.Series(100 * 1.02 ** np.arange(200) * np.where(LATER, 0.8, 1) * noise))
    assert result.scale == "log" and "fell by 20%" in result.summary()
    assert result.table["level percent"].item() == pytest.approx(-20, abs=1)
    np.testing.assert_allclose(result.segments["percent a step"], 2, atol=0.02)


def test_a_constant_series_gets_no_caution():
    for model in ("auto", "mean", "trend", "meanvar", "robust", "correlated"):
        result = cpdiv.detect([19.99] * 100, model)
        assert "aution" not in repr(result) and result.closest is None and result.detectable == 0


def test_the_closest_candidate_is_the_one_that_a_larger_alpha_finds():
    x = pd.Series(np.random.default_rng(3).normal(0.15 * LATER), DAYS)
    result = cpdiv.detect(x, "mean")
    closest = result.closest
    assert result.changes == [] and closest.time == DAYS[closest.position]
    assert closest.position == cpdiv.change_test(x, "mean").change
    assert cpdiv.detect(x, "mean", alpha=1.01 * closest.pvalue).changes == [closest.position]
    assert cpdiv.detect(x, "mean", alpha=0.99 * closest.pvalue).changes == []


def wandering(rng, phi):
    return lfilter([1], [1, -phi], rng.normal(size=300))[100:]


# A model, and its series with a step of a given size.
STEPS = {
    "mean": ("mean", lambda rng, step: rng.normal(50 + step * LATER, 3)),
    "trend": ("trend", lambda rng, step: rng.normal(np.arange(200) + step * LATER)),
    "counts": ("poisson", lambda rng, step: rng.poisson(2 + step * LATER)),
    "shares": (models.Bernoulli(20), lambda rng, step: rng.binomial(20, 0.1 + step * LATER)),
    "spread": ("variance", lambda rng, step: rng.normal(0, 1 + step * LATER)),
    "meanvar": ("meanvar", lambda rng, step: rng.normal(step * LATER)),
    "default": ("auto", lambda rng, step: rng.normal(50 + step * LATER, 3)),
    "default, seasonal": ("auto", lambda rng, step: rng.normal(100 * WEEK + step * LATER, 3)),
    "default, correlated": ("auto", lambda rng, step: wandering(rng, 0.5) + step * LATER),
}


@pytest.mark.parametrize("name", STEPS)
def test_the_detectable_step_is_found_four_times_in_five(name):
    (model, draw), rng, runs = STEPS[name], np.random.default_rng(4), 200
    quiet = [cpdiv.detect(draw(rng, 0), model) for _ in range(30)]
    step = np.median([result.detectable for result in quiet if not result.changes])
    found = np.mean([bool(cpdiv.detect(draw(rng, step), model).changes) for _ in range(runs)])
    assert abs(found - 0.8) < 4 * np.sqrt(0.8 * 0.2 / runs)


def test_a_wandering_level_points_to_n_changes():
    walk = np.cumsum(np.random.default_rng(5).normal(size=300))
    for model in ("auto", "correlated"):
        assert cpdiv.detect(walk, model).status == "drifting"
        assert len(cpdiv.detect(walk, model, n_changes=1).changes) == 1
    assert "n_changes" in cpdiv.detect(walk, "correlated").summary()


LEVELS = np.random.default_rng(6).normal(np.repeat([100, 110, 112, 100], 100), 0.5)


@pytest.mark.parametrize("model", ["auto", "mean"])
@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"min_change": 5.0}, [0, 2]),
        ({"min_change": "10.3%"}, [2]),
        ({"alternative": "greater"}, [0, 1]),
        ({"alternative": "less"}, [2]),
        ({"min_change": "5%", "alternative": "greater"}, [0]),
        ({"min_change": 50}, []),
    ],
)
def test_a_change_that_is_left_out_distorts_nothing(model, options, kept):
    whole, chosen = (
        cpdiv.detect(LEVELS, model, alpha=1e-4),
        cpdiv.detect(LEVELS, model, alpha=1e-4, **options),
    )
    assert chosen.changes == [100 * (i + 1) for i in kept] and "left out" in chosen.summary()
    pd.testing.assert_frame_equal(chosen.segments, whole.segments)
    np.testing.assert_allclose(chosen.table["mean change"], whole.table["mean change"][kept])
    assert chosen.closest.position in set(whole.changes) - set(chosen.changes)
    many = cpdiv.detect_many({"a": LEVELS}, model, alpha=1e-4, **options)
    assert many["position"].dropna().tolist() == chosen.changes


@pytest.mark.parametrize("options", [{"min_change": -1}, {"min_change": "%"}, {"alternative": ">"}])
def test_a_bad_selection_is_refused(options):
    with pytest.raises(InputError) as refusal:
        cpdiv.detect(LEVELS, **options)
    assert refusal.value.option in options


def test_regions_are_positions_in_the_data_as_given():
    gappy = np.r_[np.full(7, np.nan), LEVELS]
    with pytest.warns(cpdiv.MissingValueWarning):
        regions = cpdiv.detect(gappy, "mean").regions
    assert len(regions) == 3 and all(a <= 107 + 100 * i <= b for i, (a, b) in enumerate(regions))
    with pytest.raises(InputError, match="has no regions"):
        _ = cpdiv.detect(LEVELS, "meanvar").regions


def test_events_show_no_extra_change_beside_ten_true_ones():
    rng, runs = np.random.default_rng(7), 400
    gaps = np.repeat(np.resize([1, 4], 11), 150)
    counts = [len(cpdiv.detect_events(rng.exponential(gaps).cumsum()).changes) for _ in range(runs)]
    assert min(counts) == 10 and np.mean(np.array(counts) > 10) < 0.05 + 3 * np.sqrt(0.05 / runs)


@pytest.mark.parametrize("model", ["mean", "poisson", "variance", "events"])
def test_pvalues_are_uniform_when_nothing_changes(model):
    rng = np.random.default_rng(8)
    draw = {"poisson": lambda: rng.poisson(9, 100), "events": lambda: rng.random(100)}
    series = [draw.get(model, lambda: rng.normal(size=100))() for _ in range(400)]
    search = cpdiv.detect_events if model == "events" else lambda x: cpdiv.detect(x, model)
    for pvalues in (
        [cpdiv.change_test(x, model).pvalue for x in series],
        [search(x).pvalue for x in series],
    ):
        for share in (0.1, 0.3, 0.5, 0.7, 0.85):  # above that, the formula rounds some up to 1
            error = np.sqrt(share * (1 - share) / len(series))
            assert abs(np.mean(np.array(pvalues) <= share) - share) < 4 * error
