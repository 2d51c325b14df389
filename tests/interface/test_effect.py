"""`estimate_effect`, `attribute_change` and holidays, in Python and through the command."""

import json
import pickle
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpdiv
from cpdiv.interface.cli import main

STORED = Path(__file__).parent / "stored"
CHECKS = Path(__file__).parents[3] / "shared" / "data" / "checks"
START = "2024-04-10"


def make_shops(seed=0):
    """Two shops that share a drift. The north gains 10 from START, which is row 100."""
    rng = np.random.default_rng(seed)
    values = 100 + rng.normal(size=(120, 1)).cumsum(axis=0) + rng.normal(size=(120, 2))
    values[100:, 0] += 10
    days = pd.date_range("2024", periods=120, name="day")
    return pd.DataFrame(values.round(2), days, ["north", "south"])


def make_sales(first, last):
    days = pd.date_range(first, last, name="day")
    is_holiday = np.isin(days.date, list(holidays.US(years=range(2020, 2026))))
    means = 1000 * np.where(days.day_of_week < 5, 1, 0.7) * np.where(is_holiday, 0.5, 1)
    return pd.Series(np.random.default_rng(0).poisson(means), days, name="sales")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_shops().to_csv("shops.csv", sep=";", decimal=",", date_format="%d.%m.%Y")

    def run_command(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()[bool(status)]

    return run_command


def test_intervals_cover_a_known_effect_under_drift():
    sizes = [cpdiv.estimate_effect(make_shops(k)["north"], start=START).average for k in range(60)]
    assert sum(size.low < 10 < size.high for size in sizes) >= 52  # 1% tail of a binomial at 95%


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 999), st.floats(-20, 20), st.sampled_from([1e-9, 1e9]))
def test_later_rows_and_units_do_not_move_the_forecast(seed, shift, unit):
    shops = make_shops(seed)
    base = cpdiv.estimate_effect(shops, start=START, controls="south", scale="linear")
    shops.loc[START:, "north"] += shift
    moved = cpdiv.estimate_effect(
        shops * [unit, 1 / unit], start=START, controls="south", scale="linear"
    )
    np.testing.assert_allclose(moved.counterfactual / unit, base.counterfactual, rtol=1e-4)
    assert moved.average.estimate / unit == pytest.approx(base.average.estimate + shift, abs=0.01)
    assert (moved.pvalue < 0.05) == (moved.average.low * moved.average.high > 0)


@pytest.mark.parametrize("count", [3, 150])
def test_controls_may_be_collinear_constant_and_many(count):
    shops, rng = make_shops(), np.random.default_rng(0)
    south = shops["south"].to_numpy()[:, None]
    controls = np.hstack([south, 2 * south, 0 * south, rng.normal(size=(120, count))])
    size = cpdiv.estimate_effect(shops["north"], start=START, controls=controls).average
    assert 4 < size.low < 10 < size.high < 16


def test_useless_controls_beyond_the_rank_of_the_rows_do_no_harm():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        controls = 100 + rng.normal(size=(26, 300)).cumsum(axis=0)
        size = cpdiv.estimate_effect(rng.normal(50, 1, 26), start=20, controls=controls).average
        assert -10 < size.low < size.high < 10


def test_a_holiday_that_first_occurs_after_the_start_is_no_effect():
    sales = make_sales("2023-01-01", "2023-11-26")
    effect = cpdiv.estimate_effect(sales, start="2023-11-20", holidays="US")
    assert abs(effect.relative.estimate) < 0.03
    assert cpdiv.estimate_effect(sales, start="2023-11-20").relative.estimate < -0.05


@pytest.mark.parametrize("model", ["auto", "poisson"])
def test_holidays_are_listed_and_are_no_change(model):
    sales = make_sales("2021-01-01", "2023-12-31")
    result = cpdiv.detect(sales, model, holidays="US", season=7)
    assert result.changes == [] and result.covariates.empty
    assert result.holidays.loc["Thanksgiving Day", "high"] < 0
    assert "Thanksgiving Day" in result.to_dict()["holidays"]
    table = cpdiv.detect_many(sales.to_frame(), model, holidays="US", season=7)
    assert table["series_pvalue"].tolist() == [result.pvalue]


@pytest.mark.parametrize(
    ("options", "option", "message"),
    [
        ({"start": "2030-01-01"}, "start", "outside the data"),
        ({"start": "2020-01-01"}, "start", "outside the data"),
        ({"start": "2024-01-04"}, "start", "too few earlier rows"),
        ({"start": "02/03/2024"}, "start", "such as 2024-04-29"),
        ({"end": "2024-02-01"}, "end", "no row"),
        ({"holidays": "XX"}, "holidays", "unknown country"),
        ({"controls": np.r_[np.arange(119), np.nan]}, "controls", "Position 119 .* no gap"),
        ({"controls": np.arange(100)}, "controls", "controls has 100 rows"),
    ],
)
def test_an_error_names_its_cause(options, option, message):
    with pytest.raises(cpdiv.InputError, match=message) as raised:
        cpdiv.estimate_effect(make_shops()["north"], **{"start": START} | options)
    assert raised.value.option == option


@pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")
@pytest.mark.parametrize(
    "before",
    [[5.0] * 30, [0.0] * 30, np.arange(30.0), [0, 0, 1] * 10, [np.nan] * 21 + [1, -2, 0] * 3],
)
def test_a_degenerate_history_gives_a_finite_answer(before):
    effect = cpdiv.estimate_effect(np.r_[before, [100] * 5], start=30)
    assert 50 < effect.average.low <= effect.average.estimate <= effect.average.high < 110
    json.dumps(effect.to_dict(), allow_nan=False)


def test_each_output_is_the_answer_of_the_library(run):
    expected = cpdiv.estimate_effect(make_shops(), start=START, controls="south")
    line = f"effect shops.csv --column north --start {START} --all-controls"
    content = json.loads(run(f"{line} --json --report effect.html --plot effect.png"))
    assert content["average"] == pytest.approx(vars(expected.average))
    stored = json.loads((STORED / "effect-1.json").read_bytes())
    assert stored.keys() <= content.keys() and stored["rows"][0].keys() <= content["rows"][0].keys()
    run(f"effect shops.csv --column north --start {START} --control south -o effect.csv")
    np.testing.assert_allclose(pd.read_csv("effect.csv", index_col="time"), expected.table)
    assert "The controls are south." in Path("effect.html").read_text(encoding="utf-8")
    assert "--start is outside" in run("effect shops.csv --column north --start 2031", 2)
    assert "--holidays names an unknown" in run("detect shops.csv --wide --holidays XX", 2)


def test_a_pickle_names_no_class_of_the_library():
    effect = cpdiv.estimate_effect(make_shops()["north"], start=START, holidays="US")
    stored = pickle.dumps(effect)
    assert b"cpdiv." not in stored and pickle.loads(stored).to_dict() == effect.to_dict()


def test_the_command_attributes_a_change(run):
    content = json.loads(run(f"detect shops.csv --wide --attribute {START} --json"))
    stored = json.loads((STORED / "attribution-1.json").read_bytes())
    assert stored.keys() <= content.keys() and stored["rows"][0].keys() <= content["rows"][0].keys()
    assert content["rows"][0]["segment"] == "north"
    assert "--attribute needs 8" in run("detect shops.csv --wide --attribute 2031", 2)
    assert "--plot does not go" in run("detect shops.csv --wide --attribute --plot a.png", 2)


def test_a_recovery_does_not_hide_a_collapse_and_a_new_segment_counts():
    values = np.random.default_rng(0).normal(100, 2, (200, 3))
    values[100:110, 1] -= 80
    values[110:, 0] += 30
    table = pd.DataFrame(values, columns=list("abc")).rename_axis("day").melt(ignore_index=False)
    table = table[(table["variable"] != "c") | (table.index >= 100)].reset_index()
    table.loc[table["variable"] == "c", "value"] /= 10
    shares = cpdiv.attribute_change(table, by="variable", at=100).set_index("segment")
    assert shares.index.tolist() == ["b", "a", "c"] and shares["end"].tolist() == [109] * 3
    np.testing.assert_allclose(shares["effect"], [-80, 0, 10], atol=2)


@pytest.mark.skipif(not CHECKS.exists(), reason="the published data sets are absent")
def test_the_ansett_collapse_is_attributed_to_economy():
    table = cpdiv.read(CHECKS / "ansett_mel_syd.csv", by="Class")
    first = cpdiv.attribute_change(table, by="Class", at="1989-08-14").iloc[0]
    assert first["segment"] == "Economy" and first["high"] < 0 and first["share"] > 0.7
