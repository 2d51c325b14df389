"""`detect_events` from the outside."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from cpdiv import InputError, MissingValueWarning, ModelWarning, datasets, detect_events

MINUTE = pd.Timedelta(minutes=1)


def burst(seed=0):
    """Rate 1 on [0, 100] and [110, 200], and rate 100 between."""
    rng = np.random.default_rng(seed)
    quiet = rng.uniform(0, 200, 200)
    return np.r_[quiet[(quiet < 98) | (quiet > 112)], np.linspace(100, 110, 1000)]


def test_coal():
    result = detect_events(datasets.coal(), start="1851", end="1963")
    assert (result.changes, result.times) == ([125], [pd.Timestamp("1890-03-10")])
    assert result.segments["rate"].tolist() == pytest.approx([3.1896, 0.9065], abs=5e-4)
    assert result.segments["unit"].tolist() == ["per year"] * 2


def test_laguardia_wakes_in_the_year_of_departures(checks):
    table = pd.read_csv(checks.parent / "open" / "lga_departures.csv")
    times = pd.Timestamp("2013") + MINUTE * ((table["day"] - 1) * 1440 + table["time"])
    result = detect_events(times, period="1D", start="03:00", end="12:00", n_changes=1)
    assert result.times == [348 * MINUTE] and "05:48" in str(result)
    assert result.segments["rate"].tolist() == pytest.approx([0.27, 19.2], rel=0.005, abs=0.01)


def test_laguardia_wakes_in_the_shipped_weeks():
    result = detect_events(
        datasets.laguardia(), period="1D", start="03:00", end="12:00", n_changes=1
    )
    assert abs(result.times[0] - 348 * MINUTE) <= 5 * MINUTE


def test_a_rise_is_at_the_first_event_of_the_burst_and_a_fall_at_the_last():
    assert detect_events(burst()).times == [100, 110]


def test_order_units_and_dates_change_nothing():
    times, expected = burst(), detect_events(burst()).changes
    dates = pd.Timestamp("2024-03-01", tz="America/New_York") + pd.to_timedelta(times, unit="h")
    forms = [times[::-1], 1.7e9 + 86_400 * times, dates, list(dates), dates - dates[0]]
    forms += [dates.tz_convert(None).to_numpy(), [date.isoformat() for date in dates]]
    assert [detect_events(form).changes for form in forms] == [expected] * len(forms)


@pytest.mark.parametrize("rounding", [lambda t: t, np.round, np.floor, np.ceil])
@pytest.mark.parametrize("per_tick", [1.5, 7, 200])
@pytest.mark.parametrize("window", [{}, {"start": 0, "end": 40}])
def test_even_events_have_no_change_however_they_tie(rounding, per_tick, window):
    times = rounding(np.arange(0.5, 40 * per_tick) / per_tick)
    assert detect_events(times, **window).changes == []


def test_events_dated_by_year_have_no_false_silence_in_leap_years():
    years = pd.date_range("2000", periods=12, freq="YS")
    assert detect_events(years.repeat(5000)).changes == []


def test_silence_counts():
    result = detect_events(np.arange(1, 51), start=0, end=100)
    assert result.times == [50] and result.segments["rate"].tolist() == [1, 0]
    outage = detect_events(np.r_[1:51, 100:151])
    assert outage.times == [50, 100] and outage.segments["size"].tolist() == [50, 0, 51]


def test_a_part_of_a_cycle_invents_no_change():
    times = np.arange(0, 2.5, 0.0005) * 24 + 0.001
    assert detect_events(times, period=24, start=0, end=60).changes == []


def test_pooling_follows_the_local_clock():
    minutes = pd.date_range("2024-03-25", "2024-04-07 23:59", freq="10min", tz="Europe/Paris")
    result = detect_events(minutes[(minutes.hour >= 9) & (minutes.hour < 17)], period="1D")
    assert result.times == [9 * 60 * MINUTE, (17 * 60 - 10) * MINUTE]


def simulate_retries(seed=0):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.uniform(0, 1000, 1000), 3) + rng.exponential(0.2, 3000)


def simulate_office_hours(*, closed=(0, 0)):
    """Return four weeks of events, ten times as frequent from 9 to 17, and none while `closed`."""
    hours, draws = np.random.default_rng(0).random((2, 20_000)) * [[28 * 24], [1]]
    is_kept = draws < np.where((hours - 9) % 24 < 8, 1, 0.1)
    is_kept &= (hours < closed[0]) | (hours > closed[1])
    return pd.Timestamp("2025-03-17") + pd.to_timedelta(hours[is_kept], "h")


def test_pooled_clusters_are_flagged():
    with pytest.warns(ModelWarning, match="overdispersion"):
        detect_events(simulate_retries(), period=1000)


def test_clusters_widen_the_limits_by_the_root_of_their_size():
    result = detect_events(simulate_retries())
    assert result.changes == [] and "clusters" in result.summary()
    assert result.model.dispersion == pytest.approx(3, rel=0.3)
    parts = result.components.iloc[0]
    assert parts["trend_high"] - parts["trend"] == pytest.approx(1.96 * 3 / 1000**0.5, rel=0.2)
    assert detect_events(simulate_retries(), alpha=0.001).pvalue == result.pvalue


def test_a_burst_is_found_among_clusters():
    result = detect_events(np.r_[simulate_retries(), np.linspace(500, 502, 150)])
    assert result.times == pytest.approx([500, 502], abs=0.5)


def test_large_tied_batches_are_no_changes():
    assert detect_events(np.random.default_rng(0).uniform(0, 1000, 60).repeat(50)).changes == []


def test_a_daily_cycle_follows_the_local_clock():
    times = simulate_office_hours().tz_localize("Europe/Paris", nonexistent="NaT").dropna()
    result = detect_events(times)
    assert (result.changes, result.seasons) == ([], [24]) and "daily" in result.summary()
    busy = result.fitted.between_time("10:00", "16:00").mean()
    assert busy == pytest.approx(20_000 / (28 * 24), rel=0.05)


def test_an_outage_is_found_under_a_cycle_and_survives_a_pickle():
    result = detect_events(simulate_office_hours(closed=(226, 230)))
    expected = pd.to_datetime(["2025-03-26 10:00", "2025-03-26 14:00"])
    assert abs(pd.Index(result.times) - expected).max() < 10 * MINUTE
    restored = pickle.loads(pickle.dumps(result))
    assert str(restored) == str(result) and restored.components.equals(result.components)


@pytest.mark.parametrize("times", [[], [3], [3, 3, 3], [1, 5]], ids=str)
@pytest.mark.parametrize("period", [None, 5])
def test_few_events_have_no_change(times, period):
    for window in [{"start": 0, "end": 10}, *[{}] * bool(times)]:
        result = detect_events(times, period=period, **window)
        assert result.changes == [] and str(result).startswith("No change")
        json.dumps(result.to_dict(), allow_nan=False)
        result.plot().figure.draw_without_rendering()


def test_missing_times_are_counted():
    with pytest.warns(MissingValueWarning, match="1 missing"):
        result = detect_events(pd.to_datetime(["2024-01-02", None, "2024-01-01"]))
    assert result.segments["size"].tolist() == [2]


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        ([], {}, "no events"),
        ([1, np.inf], {}, "Position 1 holds inf"),
        ([1, 2], {"start": 3, "end": 0}, "must come before"),
        ([1, 2], {"end": 1.5}, "outside the window"),
        ([1, 2], {"period": "1D"}, "period must be a finite number"),
        ([1, 2], {"period": 0}, "above 0"),
        (np.ones((4, 2)), {}, "one column"),
        (["2024-01-01", "2024-13-45"], {}, "Position 1 holds '2024-13-45'"),
        (["2024-01-01", "2024-01-05"], {"period": 24}, "length of time"),
        (["2024-01-01", "2024-01-05"], {"period": "1ME"}, "length of time"),
        (["2024-01-01", "2024-01-05"], {"end": 2025}, "end must be a date"),
        (["2024-01-01"], {"period": "1D", "start": "22:00", "end": "02:00"}, "in that order"),
    ],
)
def test_bad_input_is_named(times, options, words):
    with pytest.raises(InputError, match=words):
        detect_events(times, **options)
