"""Time is real: rows are sorted, slopes use the actual times, and one time is never cut."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cpdiv
from cpdiv import CpdivWarning, InputError

DAYS = pd.date_range("2024-01-01", periods=120)
RISE = pd.Series(np.random.default_rng(0).normal(np.repeat([10, 15], [80, 40])), DAYS, name="v")


@pytest.mark.parametrize("model", ["auto", "mean", "trend", "meanvar"])
@pytest.mark.parametrize("rows", [RISE[::-1], RISE.sample(frac=1, random_state=1)])
def test_unsorted_dates_give_the_answer_of_sorted_ones(model, rows):
    with pytest.warns(CpdivWarning, match="time order"):
        result = cpdiv.detect(rows, model)
    expected = cpdiv.detect(RISE, model)
    assert result.times == expected.times == rows.index[result.changes].tolist() == [DAYS[80]]
    pd.testing.assert_frame_equal(result.segments, expected.segments)
    pd.testing.assert_series_equal(result.fitted.sort_index(), expected.fitted, check_freq=False)
    assert (
        result.plot(ax=Figure().add_subplot()).get_xlim()
        == expected.plot(ax=Figure().add_subplot()).get_xlim()
    )


def test_an_exposure_is_sorted_with_its_counts():
    hours = np.random.default_rng(1).uniform(1, 9, 120)
    counts = pd.Series(np.random.default_rng(2).poisson(hours * np.repeat([5, 15], 60)), DAYS)
    with pytest.warns(CpdivWarning, match="time order"):
        result = cpdiv.detect(counts[::-1], cpdiv.models.Poisson(hours[::-1]))
    assert result.times == [DAYS[60]]


def test_the_old_row_numbers_of_a_shuffled_table_are_no_times():
    shuffled = RISE.reset_index(drop=True).sample(frac=1, random_state=2)
    assert cpdiv.detect(shuffled, "mean", penalty=200).changes == []


@pytest.mark.parametrize("model", ["auto", "trend"])
def test_one_line_at_uneven_times_is_no_change(model):
    years = np.r_[1750:1950:10, 1950:2021]
    line = pd.Series(0.01 * years + np.random.default_rng(3).normal(0, 0.02, len(years)), years)
    result = cpdiv.detect(line, model, scale="linear")
    assert result.changes == [] and result.segments["slope"][0] == pytest.approx(0.01, rel=0.02)
    assert result.segments["unit"][0] == "per unit of time"


def test_a_slope_over_dates_with_gaps_is_per_day():
    days = np.r_[0:30, 90:120]
    line = pd.Series(2.0 * days + np.random.default_rng(4).normal(size=60), DAYS[days])
    segments = cpdiv.detect(line, "trend").segments
    assert segments["unit"].tolist() == ["per day"] and segments["slope"][0] == pytest.approx(
        2, 0.01
    )


@pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")
@pytest.mark.parametrize("options", [{}, {"penalty": 3}, {"n_changes": 7}])
@pytest.mark.parametrize("model", ["auto", "mean", "trend", "ar", "distribution"])
def test_no_change_falls_between_rows_of_one_time(model, options):
    rng = np.random.default_rng(5)
    times = DAYS[:60].repeat(rng.choice([1, 12], 60))
    timings = pd.Series(rng.normal(size=len(times)) + 4 * (np.arange(len(times)) > 200), times)
    result = cpdiv.detect(timings, model, **options)
    places = [*result.changes, *np.ravel(result.intervals)]
    assert result.changes and all(times[place] != times[place - 1] for place in places)


def test_the_column_of_times():
    frame = RISE.rename_axis("day").reset_index()
    assert cpdiv.detect(frame).times == [DAYS[80]]
    assert cpdiv.detect(frame.astype({"day": str}), "mean").times == ["2024-03-21"]
    assert cpdiv.detect(RISE.to_numpy(), "mean", time=DAYS).times == [DAYS[80]]
    assert cpdiv.detect(frame.assign(day=range(5, 125)), "mean", time="day").times == [85]
    with pytest.raises(InputError, match="'day', 'paid' all hold dates"):
        cpdiv.detect(frame.assign(paid=DAYS))
    with pytest.raises(InputError, match="120 rows") as refusal:
        cpdiv.detect(RISE, time=DAYS[1:])
    assert refusal.value.option == "time"


def test_a_day_with_no_midnight_prints():
    hours = pd.date_range("2024-04-25", periods=120, freq="h", tz="Africa/Cairo")
    steps = pd.Series(np.random.default_rng(6).normal(np.repeat([0, 9], [30, 90])), hours)
    assert "07:00 on 26 April 2024" in repr(cpdiv.detect(steps, "mean"))


@pytest.mark.parametrize("month", ["P1M", "1MS", "M", "1Y"])
def test_a_month_is_not_taken_for_a_minute(month):
    with pytest.raises(InputError, match="vary in length"):
        cpdiv.detect_events(cpdiv.datasets.coal(), period=month)


def test_a_masked_exposure_is_missing():
    hours = np.ma.array(np.ones(60), mask=np.arange(60) // 10 == 3)
    hours.data[hours.mask] = 1000
    counts = np.random.default_rng(7).poisson(20, 60)
    with pytest.warns(cpdiv.MissingValueWarning):
        assert cpdiv.detect(counts, cpdiv.models.Poisson(hours)).changes == []
