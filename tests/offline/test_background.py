"""Seasons, growth, covariates and awkward noise: the default on series as users have them."""

import json

import numpy as np
import pandas as pd
import pytest
from auto import CROWDED, extra_rate, heavy, score
from background_cases import BACKGROUND, FURTHER, WEEK, after, dated, office, spiky, ticks, wave
from scipy.stats import binom

import cpdiv
from cpdiv import models
from cpdiv.offline.detection import detect_counts

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")


def assert_usually(is_right, runs=12, chance=0.9):
    """`is_right` holds for as many generators as `chance` allows, all but once in a thousand."""
    wrong = sum(not is_right(np.random.default_rng([7, run])) for run in range(runs))
    assert wrong <= binom.ppf(0.999, runs, 1 - chance)


def near(result, changes, margin):
    return len(result.changes) == len(changes) and np.allclose(result.changes, changes, 0, margin)


@pytest.mark.parametrize("cases", [BACKGROUND, FURTHER], ids=["background", "further"])
def test_steady_series_get_no_change_and_changed_ones_get_theirs(cases):
    seeds = range(500, 503)
    false, found = np.transpose([score(case, seeds) for case in cases.values()]) * len(seeds)
    runs = len(seeds) * len(cases)
    assert false.sum() <= binom.ppf(0.999, runs, 0.05) and false.max() < len(seeds)
    assert runs - found.sum() <= binom.ppf(0.999, runs, 0.1) and found.min() > 0


def test_ten_true_changes_bring_no_false_one():
    rates = [extra_rate(draw, 15, seed=1) for draw in CROWDED.values()]
    assert 15 * sum(rates) <= binom.ppf(0.999, 15 * len(rates), 0.05)


def test_a_regression_in_the_last_three_points_leaves_the_older_step():
    steps = 5 * after(150, 75) + 30 * after(150, 147)
    assert_usually(lambda rng: near(cpdiv.detect(spiky(rng, 150) + steps), [75, 147], 1))


@pytest.mark.parametrize("rise", [0, 1])
def test_a_share_that_wobbles_or_trends_has_no_change(rise):
    def is_steady(rng):
        visits, shares = rng.integers(5000, 20_000, 90), 0.03 * (1 + rise * ticks(90) / 90)
        orders = rng.binomial(visits, shares * rng.normal(1, 0.1, 90))
        result = detect_counts(orders, trials=visits)
        return not result.changes and all(check.passed for check in result.checks)

    assert_usually(is_steady)


def test_a_spread_that_follows_the_season_is_no_change():
    assert_usually(
        lambda rng: not cpdiv.detect(FURTHER["noisier in winter"][2](rng, False)).changes, 25, 0.95
    )


def test_an_exposure_of_ones_changes_nothing():
    def agrees(rng):
        counts = rng.poisson(np.linspace(10, 100, 200))
        plain, exposed = cpdiv.detect(counts), detect_counts(counts, exposure=np.ones(200))
        assert plain.changes == exposed.changes
        return not plain.changes

    assert_usually(agrees)


def test_a_price_gets_its_two_changes_of_volatility():
    sizes = 0.01 * (1 + 4 * (after(600, 250) & ~after(600, 400)))
    prices = lambda rng: 100 * np.exp(rng.normal(0, sizes).cumsum())  # noqa: E731
    assert_usually(lambda rng: near(cpdiv.detect(prices(rng)), [250, 400], 15))


def test_shares_that_add_up_to_one_have_no_change():
    rng = np.random.default_rng(0)
    assert cpdiv.detect(rng.dirichlet(rng.uniform(0, 0.2, 20), 150)).changes == []


def test_one_wild_value_among_equal_ones_is_an_outlier():
    result = cpdiv.detect([40] * 12 + [400_000] + [40] * 12)
    assert result.changes == [] and result.outliers == [12]
    assert all(check.passed for check in result.checks)


@pytest.mark.parametrize("n", [200, 1000])
def test_robust_holds_alpha_in_heavy_tails(n):
    rng = np.random.default_rng(0)
    false = sum(bool(cpdiv.detect(heavy(rng, n), "robust").changes) for _ in range(400))
    assert false <= binom.ppf(0.999, 400, 0.05)


def detect_square_wave(rng, row_count):
    return cpdiv.detect(rng.normal(1.6 * (ticks(row_count) // 40 % 2)))


@pytest.mark.xfail(strict=True, reason="five exact cycles cost less as a season than as steps")
def test_a_few_levels_that_recur_are_changes():
    assert_usually(lambda rng: detect_square_wave(rng, 400).seasons == [])


def test_many_levels_that_recur_are_a_season():
    assert_usually(lambda rng: detect_square_wave(rng, 2000).seasons == [80], runs=5)


def test_seasons_are_listed_in_observations():
    rng = np.random.default_rng(0)
    cycles = 3 * wave(1500, 17.3) + 2 * wave(1500, 61) + rng.normal(size=1500)
    assert cpdiv.detect(cycles).seasons == pytest.approx([17.3, 61], abs=0.1)
    hours = cpdiv.detect(office(rng, False))
    assert hours.seasons == [24, 168] and hours.residuals.abs().max() < 5  # also in summer time


def test_seasons_can_be_given_or_forbidden():
    visits = BACKGROUND["weekly visits"][2](np.random.default_rng(0), True)
    assert cpdiv.detect(visits, season=False).seasons == []
    assert cpdiv.detect(visits, "mean").seasons == []
    for season in 7, "7D", [7], "auto":
        result = cpdiv.detect(visits, "mean", season=season, scale="log")
        assert result.seasons == [7] and near(result, [200], 7)


def test_seasonal_counts_keep_their_unit_and_allow_for_an_exposure_and_gaps():
    rng = np.random.default_rng(0)
    rates, hours = 20 * np.resize(WEEK, 280) * (1 + 0.3 * after(280, 150)), rng.uniform(1, 9, 280)
    plain = cpdiv.detect(rng.poisson(rates), "poisson", season=7)
    assert "exposure" not in plain.summary() and "per observation" in repr(plain)
    counts = np.where(rng.random(280) < 0.1, np.nan, rng.poisson(rates * hours))
    exposed = detect_counts(counts, exposure=hours)
    assert exposed.seasons == [7] and near(exposed, [150], 5)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("name", ["weekly visits", "monthly", "growth"])
def test_the_unit_changes_no_answer(name, factor):
    series = BACKGROUND[name][2](np.random.default_rng(1), True)
    plain, scaled = cpdiv.detect(series), cpdiv.detect(factor * series)
    assert (scaled.changes, scaled.seasons) == (plain.changes, plain.seasons)


def test_growth_takes_logarithms_unless_told_otherwise():
    series = BACKGROUND["growth"][2](np.random.default_rng(0), True)
    assert cpdiv.detect(series).scale == "log"
    assert cpdiv.detect(series, scale="linear").scale == "linear"
    with pytest.raises(cpdiv.InputError, match="positive values"):
        cpdiv.detect(series - 200, scale="log")


def heating(rng):
    cold = 8 * wave(300, 365.25) + rng.normal(0, 3, 300) + 6 * after(300, 100)
    use = 50 + 2 * cold - 3 * after(300, 200) + rng.normal(size=300)
    return pd.DataFrame({"use": dated(use), "cold": dated(cold)})


@pytest.mark.parametrize("model", ["auto", "mean"])
def test_a_covariate_is_removed_and_reported(model):
    def is_right(rng):
        result = cpdiv.detect(heating(rng), model, covariates="cold")
        estimate, low, high = result.covariates.loc["cold"]
        return near(result, [200], 3) and low < 2 < high and abs(estimate - 2) < 0.1

    assert_usually(is_right, chance=0.85)


def test_covariates_follow_labels_only_where_the_data_have_some():
    frame = heating(np.random.default_rng(0))[:200].reset_index(drop=True)
    shuffled = frame.sample(frac=1, random_state=0)
    for data in frame["use"], shuffled["use"].to_numpy():
        result = cpdiv.detect(data, "mean", covariates=shuffled[["cold"]])
        assert result.covariates.iloc[0, 0] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"covariates": np.arange(5.0)}, "5 rows"),
        ({"covariates": np.outer(ticks(40) % 3, [1, 2])}, "collinear"),
        ({"season": 30}, "too few cycles"),
        ({"season": "7D"}, "no dates"),
        ({"scale": "root"}, "scale"),
    ],
)
@pytest.mark.parametrize("model", ["auto", models.Mean()], ids=str)
def test_an_error_names_its_cause(model, options, cause):
    with pytest.raises(cpdiv.InputError, match=cause):
        cpdiv.detect(np.random.default_rng(0).normal(size=40), model, **options)


def test_the_background_reaches_the_fit_the_json_and_many_series():
    visits = BACKGROUND["weekly visits"][2](np.random.default_rng(0), True)
    result = cpdiv.detect(visits)
    pd.testing.assert_series_equal(result.fitted + result.residuals, visits, check_names=False)
    assert (result.residuals / visits).std() == pytest.approx(0.04, rel=0.15)
    assert json.loads(json.dumps(result.to_dict()))["seasons"] == [7]
    table = cpdiv.detect_many({"a": visits}, "mean", season=7, scale="log", workers=1)
    assert table["changes"].tolist() == [1]


def test_the_seat_belt_law(checks):
    result = cpdiv.detect(pd.read_csv(checks / "seatbelts.csv")["drivers"])
    assert len(result.changes) <= 4 and min(abs(change - 169) for change in result.changes) <= 1


@pytest.mark.xfail(strict=True, reason="autocorrelated noise explains the fall and the recovery")
def test_the_yellowstone_fire(checks):
    result = cpdiv.detect(pd.read_csv(checks / "yellowstone_ndvi.csv"), time="date")
    assert result.seasons == [24] and any(1988.3 < time < 1988.9 for time in result.times)


def test_the_lockdown_in_melbourne(checks):
    result = cpdiv.detect(pd.read_csv(checks / "pedestrians.csv", parse_dates=["ds"]))
    assert 7 in result.seasons
    assert any(abs(time - pd.Timestamp("2020-03-18")).days <= 7 for time in result.times)


def test_the_s_wave(checks):
    changes = cpdiv.detect(pd.read_csv(checks / "seismic_eq5_exp6.csv")["EQ5"]).changes
    assert len(changes) <= 5 and any(1024 <= change <= 1070 for change in changes)
