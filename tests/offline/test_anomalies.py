"""`detect_anomalies`: its search against brute force, its false reports, and its answer."""

import json
import pickle
import re
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdiv.core.errors import CpdivWarning, InputError, ModelWarning
from cpdiv.models import AR
from cpdiv.offline.anomalies import detect_anomalies
from cpdiv.offline.anomalies.search import find_best_anomalies

STORED = Path(__file__).parent / "stored" / "anomalies-1.json"


def net_saving(z, spans, points, penalties, gains):
    return sum(z[a:b].sum() ** 2 / (b - a) - penalties[b - a - 1] for a, b in spans) + sum(
        gains[points]
    )


@settings(max_examples=60)
@given(st.lists(st.floats(-6, 6), min_size=2, max_size=8), st.integers(2, 3), st.integers(3, 8))
def test_no_other_labelling_saves_more(values, min_size, longest):
    z, penalties = np.array(values), 3 + 0.5 * np.arange(longest)
    gains, best = z**2 - 6, 0.0
    for cuts in product([False, True], repeat=len(z) - 1):
        bounds, total = [0, *(np.flatnonzero(cuts) + 1), len(z)], 0.0
        for a, b in zip(bounds, bounds[1:], strict=False):
            spans = [(a, b)] if min_size <= b - a <= longest else []
            total += max(net_saving(z, spans, [a] if b - a == 1 else [], penalties, gains), 0)
        best = max(best, total)
    found = find_best_anomalies(z, penalties, min_size, gains)
    assert net_saving(z, *found, penalties, gains) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_skipping_blocks_loses_nothing(seed):
    rng, n, longest = np.random.default_rng(seed), 700, 40 + 90 * seed
    z = rng.normal(size=n) + np.repeat(rng.normal(0, 0.8, 14) * (rng.random(14) < 0.5), 50)
    penalties, gains, sums = 7 + np.log1p(np.arange(longest)), z**2 - 8, np.r_[0, z.cumsum()]
    best = np.zeros(n + 1)
    for end in range(1, n + 1):
        sizes = np.arange(2, min(end, longest) + 1)
        offers = (
            best[end - sizes] + (sums[end] - sums[end - sizes]) ** 2 / sizes - penalties[sizes - 1]
        )
        best[end] = offers.max(initial=best[end - 1] + max(gains[end - 1], 0))
    found = find_best_anomalies(z, penalties, 2, gains)
    assert net_saving(z, *found, penalties, gains) == pytest.approx(best[-1])


WAVE = np.sin(2 * np.pi * np.arange(400) / 12)
STEADY = {
    "normal": lambda rng: rng.normal(size=400),
    "heavy tails": lambda rng: rng.standard_t(4, 400),
    "skewed": lambda rng: rng.exponential(size=400),
    "autocorrelated": lambda rng: AR(1).sample(([0.7], 1), 400, rng=rng),
    "rare counts": lambda rng: rng.poisson(0.1, 400),
    "overdispersed counts": lambda rng: rng.negative_binomial(2, 0.2, 400),
    "seasonal counts": lambda rng: rng.poisson(np.exp(2 + WAVE)),
}


@pytest.mark.filterwarnings("ignore::cpdiv.core.errors.ModelWarning")
@pytest.mark.parametrize("kind", STEADY)
@pytest.mark.parametrize("n", [100, 400])
def test_steady_data_seldom_show_an_anomaly(kind, n):
    rng, runs, alpha = np.random.default_rng(0), 60, 0.05
    results = [detect_anomalies(STEADY[kind](rng)[:n]) for _ in range(runs)]
    found = np.mean([bool(r.spans or r.points) for r in results])
    assert found < alpha + 2.5 * np.sqrt(alpha * (1 - alpha) / runs)
    assert np.mean([bool(r.cautions) for r in results]) < 0.2


@pytest.mark.filterwarnings("ignore::cpdiv.core.errors.ModelWarning")
@pytest.mark.parametrize("kind", STEADY)
def test_a_span_and_an_outlier_are_found_in_any_noise(kind):
    values = STEADY[kind](np.random.default_rng(1))
    unit = np.ceil(values.std())
    values[100:130] += int(4 * unit)
    values[300] += int(100 * unit)
    result = detect_anomalies(values)
    assert result.points == [300] and np.abs(np.subtract(result.spans, [(100, 129)])).max() <= 3


def planted():
    days = pd.date_range("2024-01-01", periods=200, name="day")
    noise = np.random.default_rng(3).normal(size=200)
    load = pd.Series(100 + 20 * (days.day_of_week > 4) + noise, days, name="load")
    load.iloc[50:60] -= 9
    load.iloc[150] += 14
    return load


def test_the_stored_format_is_kept():
    stored, now = json.loads(STORED.read_text()), detect_anomalies(planted()).to_dict()
    assert json.loads(json.dumps(now, allow_nan=False)) == now
    assert stored.keys() <= now.keys()
    for key in (
        "format",
        "version",
        "name",
        "size",
        "spans",
        "points",
        "alpha",
        "seasons",
        "scale",
    ):
        assert now[key] == stored[key]
    for old, new in zip(stored["table"], now["table"], strict=True):
        assert old.keys() <= new.keys()
        exact = ("kind", "first", "last", "start", "end", "size")
        assert [new[key] for key in exact] == [old[key] for key in exact]
        assert new["baseline"] == pytest.approx(old["baseline"], abs=0.5)


def test_the_answer_speaks_of_dates_and_of_the_season():
    load = planted()
    result = detect_anomalies(load)
    assert (result.spans, result.points, result.seasons) == ([(50, 59)], [150], [7])
    assert "Between 20 and 29 February 2024" in result.summary() and "weekly" in result.summary()
    assert np.abs(result.baseline - 100 - 20 * (load.index.day_of_week > 4)).max() < 1
    assert result.table["difference"].tolist() == pytest.approx([-9, 14], abs=3)
    load[:] = 0
    assert repr(pickle.loads(pickle.dumps(result))) == repr(detect_anomalies(planted()))


def test_positions_are_those_of_the_rows_as_given():
    frame = planted().reset_index()
    frame.loc[[3, 55], "load"] = np.nan
    with pytest.warns(CpdivWarning):
        result = detect_anomalies(frame[::-1], time="day")
    assert (result.spans, result.points) == ([(149, 140)], [49])
    assert result.table["size"].tolist() == [9, 1] and result.baseline.isna().sum() == 2


def test_a_covariate_explains_what_would_be_an_anomaly():
    rng = np.random.default_rng(0)
    heat = rng.normal(size=300) + 6 * (np.arange(300) // 20 == 3)
    frame = pd.DataFrame({"heat": heat, "power": 2 * heat + rng.normal(size=300)})
    frame.loc[200:219, "power"] += 4
    assert detect_anomalies(frame, covariates="heat").spans == [(200, 219)]
    assert detect_anomalies(frame["power"]).spans[0] == (60, 79)


def test_a_few_evenly_spaced_spans_are_not_a_season():
    noise, phase = np.random.default_rng(0).normal(size=1000), np.arange(1000) % 250
    result = detect_anomalies(noise + 6 * (phase // 20 == 4))
    assert result.spans == [(start, start + 19) for start in range(80, 1000, 250)]
    assert detect_anomalies(noise + 3 * np.sin(phase * np.pi / 125)).table.empty


def test_a_wild_count_does_not_bend_the_season():
    counts = np.random.default_rng(0).poisson(np.exp(3 + WAVE))
    counts[200] = 10**6
    result = detect_anomalies(counts)
    assert (result.spans, result.points) == ([], [200])


def test_a_fall_shows_on_the_logarithmic_scale():
    values = np.random.default_rng(0).lognormal(size=500)
    values[77] = 1e-4
    assert detect_anomalies(values).points == detect_anomalies(values, scale="log").points == [77]
    assert detect_anomalies(values, scale="linear").points == []


@pytest.mark.parametrize(("factor", "origin"), [(1e-9, 0), (1e12, 0), (-1, 1e9), (1e-150, 0)])
def test_units_change_nothing(factor, origin):
    result = detect_anomalies(origin + factor * planted())
    assert (result.spans, result.points) == ([(50, 59)], [150])


@pytest.mark.parametrize("level", [0, 40, 40.5, -3])
def test_data_without_noise(level):
    values = np.full(25, float(level))
    assert detect_anomalies(values).table.empty
    values[12] = 400_000
    assert detect_anomalies(values).points == [12]


def test_a_bump_is_one_span_within_the_limits():
    values = np.random.default_rng(0).normal(size=600) + np.interp(
        range(600), [200, 240, 280], [0, 40, 0]
    )
    ((first, last),) = detect_anomalies(values).spans
    assert 198 <= first <= 205 and 275 <= last <= 282
    sizes = detect_anomalies(values, min_size=5, max_size=20).table.query("kind == 'span'")["size"]
    assert sizes.between(5, 20).all() and len(sizes) > 3


def test_the_pvalue_is_the_alpha_at_which_an_outlier_appears():
    values = np.random.default_rng(0).normal(size=2000)
    values[9] = 5
    with warnings.catch_warnings(action="ignore"):
        (pvalue,) = detect_anomalies(values).table["pvalue"]
        found = [detect_anomalies(values, alpha=share * pvalue).points for share in (0.8, 1.25)]
    assert found == [[], [9]]


@pytest.mark.parametrize("signal", ["walk", "step"])
def test_the_baseline_follows_drift_and_lasting_steps(signal):
    noise = np.random.default_rng(0).normal(size=300)
    values = noise.cumsum() if signal == "walk" else noise + 5 * (np.arange(300) > 190)
    assert detect_anomalies(values).table.empty
    values[60:66] += 25
    result = detect_anomalies(values)
    assert (result.spans, result.points) == ([(60, 65)], [])


def test_a_mostly_anomalous_series_gets_a_caution():
    values = np.random.default_rng(0).normal(size=300) + 8 * (np.arange(300) // 100 == 1)
    with pytest.warns(ModelWarning, match="Over a quarter"):
        assert detect_anomalies(values).spans == [(100, 199)]


@pytest.mark.parametrize("count", [10, 100])
def test_gross_outliers_do_not_mask_each_other(count):
    rng = np.random.default_rng(0)
    values, rows = rng.normal(size=1000), rng.integers(3, 1400 // count, count).cumsum()
    values[rows] += rng.uniform(10, 40, count)
    assert detect_anomalies(values).points == sorted(rows)


def test_days_of_the_month_and_holidays_are_part_of_the_baseline():
    days = pd.date_range("2022-01-01", "2024-12-31")
    is_christmas = (days.month == 12) & (days.day == 25)
    values = 100 + 30 * days.is_month_end - 40 * is_christmas
    sales = pd.Series(values + np.random.default_rng(0).normal(size=len(days)), days)
    result = detect_anomalies(sales)
    assert result.points == np.flatnonzero(is_christmas).tolist()
    assert result.covariates == ["the month's last day"]
    assert detect_anomalies(sales, holidays="US").table.empty


@pytest.mark.parametrize("share", [0.1, 0.85])
def test_zero_inflated_data_keep_alpha(share):
    rng = np.random.default_rng(0)
    samples = (rng.random((40, 1000)) < share) * rng.lognormal(0, 1.5, (40, 1000))
    assert sum(not detect_anomalies(values).table.empty for values in samples) <= 5
    samples[0, 7] = 1e12
    assert 7 in detect_anomalies(samples[0]).points


def test_several_columns_are_named():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=[*"abc"])
    frame.loc[50:59, ["a", "c"]] += 8
    frame.loc[200, "b"], frame.loc[55, "b"] = 15, np.nan
    result = pickle.loads(pickle.dumps(detect_anomalies(frame)))
    assert (result.spans, result.points) == ([(50, 59)], [200])
    assert result.table["column"].tolist() == ["a", "c", "b"] and "in b," in result.summary()
    assert result.baseline.shape == (300, 3) and len(result.plot().child_axes) == 3


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"alternative": "less"}, ["span"]),
        ({"alternative": "greater"}, ["point"]),
        ({"min_change": 11}, ["point"]),
        ({"min_change": "20%"}, []),
    ],
)
def test_size_and_side_select_anomalies(options, expected):
    assert detect_anomalies(planted(), **options).table["kind"].tolist() == expected


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-29", periods=100, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-03-01", periods=100, tz="Europe/Berlin"),
        pd.bdate_range("2024-01-01", periods=100),
        pd.date_range("2015-01-31", periods=100, freq="ME"),
        pd.period_range("2000Q1", periods=100, freq="Q"),
        pd.Index(range(1900, 2000), name="year"),
    ],
)
def test_gaps_are_the_absent_rows(times):
    values = pd.Series(np.random.default_rng(0).normal(size=100), times)
    assert detect_anomalies(values).gaps.empty
    result = detect_anomalies(values.drop(times[61:64]))
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    assert result.gaps.to_numpy().tolist() == [[times[61], times[63], 3]]
    assert "lack 3 rows" in result.summary() and len(result.to_dict()["gaps"]) == 1


def test_a_name_stays_text():
    result = detect_anomalies(planted().rename("<b>$x^$"))
    assert "<b>" not in result._repr_html_()
    ax = result.plot()
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "data",
        "baseline",
        "span",
        "outlier",
    ]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([1.0, 2, 3], {}, "at least 10 observations"),
        (np.arange(30.0), {"alternative": "up"}, "alternative"),
        (np.arange(30.0), {"alpha": 5}, "alpha must be below 1"),
        (np.arange(30.0), {"min_size": 1}, "min_size must be at least 2"),
        (np.arange(30.0), {"min_size": 20}, "min_size must be at most 15"),
        (np.arange(30.0), {"min_size": 5, "max_size": 4}, "max_size must be at least 5"),
        (np.arange(30.0), {"scale": "log"}, "Position 0"),
        (np.arange(30.0), {"covariates": np.arange(29)}, "29 rows"),
    ],
)
def test_bad_input_is_refused(data, options, words):
    with pytest.raises(InputError, match=words):
        detect_anomalies(data, **options)


def test_a_wild_value_is_not_taken_for_a_heavy_tail():
    samples = np.random.default_rng(0).normal(size=(40, 200))
    samples[:, 150] = -12
    with warnings.catch_warnings(action="ignore"):
        assert all(150 in detect_anomalies(values).points for values in samples)


GROWING = {
    "line": lambda rng, times: times / 15 + rng.normal(size=400),
    "percent": lambda rng, times: np.exp(times / 150 + WAVE / 4 + rng.normal(0, 0.05, 400)),
    "counts": lambda rng, times: rng.poisson(40 + times),
}


@pytest.mark.parametrize("kind", GROWING)
def test_the_baseline_follows_growth(kind):
    values = GROWING[kind](np.random.default_rng(2), np.arange(400.0)).astype(float)
    assert detect_anomalies(values, alpha=0.01).table.empty
    values[200:215] = (values[200:215] * 1.4).round(0 if kind == "counts" else 9)
    result = detect_anomalies(values)
    assert result.trend and "smooth trend" in result.summary() and result.spans == [(200, 214)]


def test_no_anomaly_says_what_would_have_been_one():
    values = np.random.default_rng(1).normal(50, 2, 300)
    quiet = detect_anomalies(values)
    reach = float(re.search(r"more than about ([\d.]+) above", quiet.summary())[1])
    found = []
    for share in 0.9, 1.1:
        values[7] = quiet.baseline[7] + share * reach
        found.append(detect_anomalies(values).points)
    assert found == [[], [7]]
