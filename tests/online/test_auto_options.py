"""The options of the monitor with no model, and the kinds of its alarms."""

import pickle

import numpy as np
import pandas as pd
import pytest

from cpdiv import InputError, Monitor
from cpdiv.models import Variance

RARELY = 10**7


def draw_noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def run_every_way(series, tmp_path, **options):
    """Return the alarms of `run`, after checking those of `update` and of a reloaded monitor."""
    whole, single, resumed, reloaded_alarms = (*(Monitor(**options) for _ in range(3)), [])
    alarms = whole.run(series)
    updated = list(filter(None, (single.update(x, time=time) for time, x in series.items())))
    for part in np.array_split(np.arange(len(series)), 7):
        reloaded_alarms += resumed.run(series.iloc[part])
        resumed.save(tmp_path / "state.json")
        resumed = pickle.loads(pickle.dumps(Monitor.load(tmp_path / "state.json")))
    for other in updated, reloaded_alarms:
        assert [each.to_dict() for each in other] == [each.to_dict() for each in alarms]
    assert single.threshold == resumed.threshold == whole.threshold
    assert resumed.options == whole.options == Monitor(**whole.options).options
    return alarms


def make_hourly(values):
    return pd.Series(values, pd.date_range("2024-01-01", periods=len(values), freq="h"))


@pytest.mark.parametrize("factor", [4, 1 / 4])
def test_change_of_spread_gives_one_alarm_of_that_kind(factor, tmp_path):
    series = make_hourly(50 + draw_noise(2000) * np.repeat([1, factor], [1200, 800]))
    (alarm,) = run_every_way(series, tmp_path, arl=10**6)
    assert alarm.kind == "spread" and abs(alarm.change - 1200) < 20
    assert (alarm.before, alarm.after) == pytest.approx((1, factor), rel=0.35)
    assert Monitor(arl=10**6, min_change=5).run(series) == []
    assert Monitor(Variance(), arl=10**6).run(series)[0].kind == "spread"


def test_outlier_is_reported_at_once_and_only_on_request(tmp_path):
    series = make_hourly(50 + draw_noise(1500))
    series.iloc[[700, 701, 1100]] = 70, 80, 30
    high, low = run_every_way(series, tmp_path, arl=10**6, report_outliers=True)
    assert [(each.index, each.kind) for each in (high, low)] == [
        (700, "outlier"),
        (1100, "outlier"),
    ]
    assert (high.before, high.after) == pytest.approx((50, 70), abs=0.5)
    assert Monitor(arl=10**6).run(series) == []
    assert Monitor(arl=10**6, report_outliers=True, alternative="less").run(series)[0].index == 1100


@pytest.mark.filterwarnings("ignore::cpdiv.ModelWarning")
def test_slow_drift_alarms_far_less_than_for_a_fixed_mean_but_a_step_on_it_does():
    index, false_count, plain_count = np.arange(3000), 0, 0
    for seed in range(8):
        drift = 8 / (1 + np.exp((1500 - index) / 250)) + draw_noise(3000, seed)
        *false_alarms, alarm = Monitor().run(drift + 5 * (index >= 2500))
        false_count += len(false_alarms)
        plain_count += len(Monitor("mean").run(drift))
        assert 2500 <= alarm.index < 2510 and alarm.after > alarm.before + 2
    assert false_count < plain_count / 5


@pytest.mark.parametrize("min_change", ["10%", 5])
def test_min_change_follows_small_steps_in_silence(min_change, tmp_path):
    series = make_hourly(np.repeat([50, 52, 54, 56, 70], 300) + 0.3 * draw_noise(1500))
    (alarm,) = run_every_way(series, tmp_path, min_change=min_change)
    assert (alarm.change, round(alarm.before), round(alarm.after)) == (1200, 56, 70)
    assert len(Monitor(arl=RARELY).run(series)) == 4


@pytest.mark.parametrize("is_unix", [False, True])
def test_timezone_moves_the_season_with_summer_time(is_unix, tmp_path):
    times = pd.date_range("2024-03-10", periods=24 * 28, freq="h", tz="UTC")
    hours = times.tz_convert("Europe/Berlin").hour.to_numpy()
    values = 10 * np.exp(-(((hours - 13) / 3.5) ** 2)) + 0.1 * draw_noise(len(times))
    index = times.as_unit("s").asi8.astype(float) if is_unix else times
    options = {"season": "1D", "arl": RARELY}
    assert Monitor(timezone="Europe/Berlin", **options).run(values, time=index) == []
    if not is_unix:
        assert (
            run_every_way(pd.Series(values, times), tmp_path, timezone="Europe/Berlin", **options)
            == []
        )
    assert Monitor(timezone="UTC", report_outliers=True, **options).run(values, time=index)


def test_explicit_utc_is_not_replaced_by_later_offsets():
    monitor = Monitor(timezone="UTC")
    monitor.update(1.0, pd.Timestamp("2024-03-30 12:00+01:00"))
    monitor.update(2.0, pd.Timestamp("2024-03-31 12:00+02:00"))
    assert str(monitor.now) == "2024-03-31 10:00:00+00:00"


@pytest.mark.parametrize("holidays", ["US", ["2023-07-04", "2024-07-04", "2025-07-04"]])
def test_holiday_is_skipped_at_first_and_then_expected(holidays, tmp_path):
    times = pd.date_range("2023-01-10", "2025-08-01")
    series = pd.Series(
        100 + draw_noise(len(times)) - 40 * (times.strftime("%m%d") == "0704"), times
    )
    series["2025-07-04"] += 40  # this year the dip fails to come
    options = {"report_outliers": True, "arl": 10**6}
    (alarm,) = run_every_way(series, tmp_path, holidays=holidays, **options)
    assert alarm.time == pd.Timestamp("2025-07-04") and alarm.before == pytest.approx(60, abs=3)
    assert Monitor(**options).run(series)[0].time == pd.Timestamp("2023-07-04")


@pytest.mark.parametrize("model", ["auto", "mean"])
def test_arl_as_a_duration_equals_its_number_of_rows(model, tmp_path):
    series = make_hourly(draw_noise(600) + 3 * (np.arange(600) >= 400))
    alarms = run_every_way(series, tmp_path, model=model, arl="250D")
    by_duration, by_count = Monitor(model, arl="250D"), Monitor(model, arl=6000)
    assert by_duration.run(series) == by_count.run(series) == alarms != []
    assert by_duration.threshold == by_count.threshold


@pytest.mark.parametrize("option", [{"arl": "30D"}, {"holidays": "US"}, {"timezone": "UTC"}])
def test_options_of_time_need_dates(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} .* no dates"):
        Monitor(**option).run([1.0, 2.0])


@pytest.mark.parametrize(
    "options",
    [
        {"timezone": "Mars/Olympus"},
        {"holidays": "XX"},
        {"min_change": "much"},
        {"arl": "soon"},
        {"min_change": 1, "model": "mean"},
    ],
)
def test_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Monitor(**options)
