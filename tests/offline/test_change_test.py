"""`change_test`: its statistic, its labels, its text and its picture."""

import numpy as np
import pandas as pd
import pytest
from calibration import seeded
from matplotlib.figure import Figure

import cpdiv
from cpdiv.models import AR, Exponential, Mean, MeanVar, Poisson

STEP = seeded("step").normal(np.repeat([0, 2], [30, 50]))


def drawn(test):
    ax = Figure().add_subplot()
    assert test.plot(ax=ax) is ax
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize("model", [Mean(2), MeanVar(), Poisson(), Exponential(), AR(1)], ids=repr)
def test_the_profile_is_twice_the_log_likelihood_ratio(model):
    x = seeded("profile").poisson(np.repeat([300, 330], 20)).astype(float)
    test = cpdiv.change_test(x, model)
    parts = [model.cost(x[:k]) + model.cost(x[k - model.history :]) for k in test.profile.index]
    np.testing.assert_allclose(test.profile, model.cost(x) - np.array(parts), atol=1e-6)
    assert (test.statistic, test.change) == (test.profile.max(), test.profile.idxmax())


def test_an_unknown_sigma_is_fitted_with_the_change():
    test = cpdiv.change_test(STEP, "mean")
    within = np.concatenate([part - part.mean() for part in np.split(STEP, [test.change])])
    assert test.statistic == pytest.approx(80 * np.log(STEP.var() / within.var()))


@pytest.mark.parametrize("model", ["mean", "trend", "meanvar", "auto"])
def test_units_and_origin_change_nothing(model):
    test, moved = cpdiv.change_test(STEP, model), cpdiv.change_test(1e8 - 50 * STEP, model)
    assert (moved.change, moved.interval) == (test.change, test.interval)
    assert moved.pvalue == pytest.approx(test.pvalue, rel=1e-4, abs=0)


def test_a_noiseless_step_is_certain():
    test = cpdiv.change_test([3] * 11 + [8] * 6, "mean")
    assert (test.change, test.interval) == (11, (11, 11)) and test.pvalue < 1e-12


@pytest.mark.parametrize("model", ["mean", "trend", "variance", "poisson", "meanvar", "ar"])
def test_a_constant_series_has_no_change(model):
    assert cpdiv.change_test([4] * 30, model).pvalue > 0.99


def test_a_series_too_short_to_cut_says_so():
    test = cpdiv.change_test([1.0, 5.0, 2.0], "meanvar")
    assert (test.pvalue, test.change, test.time, test.interval) == (1, None, None, None)
    assert test.profile.empty and "too few" in repr(test) and not drawn(test).lines


def test_positions_count_missing_values():
    with pytest.warns(cpdiv.MissingValueWarning):
        test = cpdiv.change_test(np.insert(STEP, 5, np.nan), "mean")
    assert test.change == cpdiv.change_test(STEP, "mean").change + 1


def test_dates_and_names_stay_as_they_are():
    hours = pd.date_range("2024-03-30", periods=80, freq="h", tz="Europe/Paris")
    test = cpdiv.change_test(pd.Series(STEP, hours, name="$a_$\x1b[2J"), "mean")
    assert test.time == hours[test.change] == test.profile.idxmax()
    assert test.time_interval == tuple(hours[list(test.interval)])
    assert "$a_$" in repr(test) and "\x1b" not in repr(test)


def test_the_picture_holds_the_peak_of_a_long_profile():
    test = cpdiv.change_test(seeded("long").normal(np.repeat([0, 1], [20_001, 30_000])), "mean")
    x, y = drawn(test).lines[0].get_data()
    assert len(x) < 5000 and (x[y.argmax()], y.max()) == (test.change, test.statistic)


def test_later_writes_to_the_data_change_nothing():
    x = STEP.copy()
    test = cpdiv.change_test(x, "mean")
    x[:] = 0
    assert test.sizes == cpdiv.change_test(STEP, "mean").sizes


def test_the_text_cautions_against_a_model_that_does_not_fit():
    counts = seeded("dispersed").negative_binomial(1, 0.05, 300)
    assert "Caution" in repr(cpdiv.change_test(counts, "poisson"))
    assert "Caution" not in repr(cpdiv.change_test(counts, "negbin"))


@pytest.mark.parametrize("times", [np.arange(200.0), np.arange(200) // 7, [], [3.0]], ids=len)
def test_even_events_have_no_change(times):
    window = {"start": 0, "end": 6} if len(times) < 2 else {}
    assert cpdiv.change_test(times, "events", **window).pvalue > 0.5


def test_events_that_stop_may_have_stopped_a_few_gaps_later():
    test = cpdiv.change_test(np.arange(1.0, 101), "events", start=0, end=150)
    assert (test.change, test.time, test.interval[1]) == (100, 100, 100)
    assert test.statistic == pytest.approx(200 * np.log(1.5))
    exact = 100 * np.exp(7.35 / 200)  # where the gain, 200 ln(150/t), has dropped by 7.35
    assert exact < test.time_interval[1] < exact + 1
    table = cpdiv.detect_events(np.arange(1.0, 101), start=0, end=150).table
    assert table["latest"].tolist() == [test.time_interval[1]]


def test_the_interval_of_events_covers_the_time_of_a_sharp_change():
    rng, covered = seeded("sharp"), []
    for _ in range(300):
        times = np.r_[rng.uniform(0, 1, rng.poisson(5)), rng.uniform(1, 2, rng.poisson(150))]
        first, last = cpdiv.change_test(times, "events", start=0, end=2).time_interval
        covered.append(first <= 1 <= last)
    assert np.mean(covered) >= 0.93


def test_pooled_days_give_a_time_of_day():
    rng = seeded("days")
    hours = 24 * rng.integers(0, 30, 600) + np.r_[rng.uniform(0, 9, 60), rng.uniform(9, 24, 540)]
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
    test = cpdiv.change_test(times, "events", period="1D")
    assert abs(test.time - pd.Timedelta("9h")) < pd.Timedelta("30min") and drawn(test).lines


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"level": 95}, "level"),
        ({"min_size": 0}, "min_size"),
        ({"end": 3}, "events"),
        ({"rng": "a"}, "rng"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        cpdiv.change_test(STEP, "mean", **options)
