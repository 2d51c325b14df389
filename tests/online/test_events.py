"""Event times: silence, order, units, and false alarms counted in time."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cpdiv import EventMonitor, InputError, MissingValueWarning, ModelWarning

RNG = np.random.default_rng(0)
WAITS = RNG.exponential(np.repeat([1, 0.1, 500, 1], [400, 400, 1, 400]))
TIMES = WAITS.cumsum().round(3)
START = pd.Timestamp("2024-03-31 01:50", tz="Europe/Paris")  # ten minutes before a clock change
DATES = START + pd.to_timedelta(TIMES, unit="s").round("ms")
OPTIONS = [{}, {"before": 1}, {"before": 1, "after": 5}, {"before": 1, "restart": "keep"}]


def told(alarms):
    return [alarm.to_dict() for alarm in alarms]


@pytest.mark.parametrize("options", OPTIONS[:3])
def test_a_burst_and_a_silence_give_one_alarm_each(options):
    burst, silence = EventMonitor(arl=1e6, **options).run(TIMES)
    assert abs(burst.change - 400) < 6 and burst.change_time == TIMES[burst.change - 1]
    assert burst.time == TIMES[burst.index] and burst.after > 4
    assert silence.index == 800 and silence.change_time == pytest.approx(TIMES[799], abs=0.5)
    assert TIMES[799] < silence.time < TIMES[799] + 3 and silence.before == pytest.approx(10, 0.2)


@pytest.mark.parametrize("times", [TIMES, DATES], ids=["numbers", "dates"])
@pytest.mark.parametrize("options", [*OPTIONS, {"before": 1, "after": 0.2}])
def test_the_alarms_do_not_depend_on_the_feeding(options, times, tmp_path):
    alarms = told(EventMonitor(arl=1e6, **options).run(times))
    assert alarms

    polled, found = EventMonitor(arl=1e6, **options), [None]
    found[0] = polled.update(times[0])
    for last, time in zip(times[:-1], times[1:], strict=True):
        found += [polled.advance(last + (time - last) / 2), polled.update(time)]
    assert told(filter(None, found)) == alarms

    resumed, found = EventMonitor(arl=1e6, **options), []
    for start, end in zip([0, 1, 402, 800, 801], [1, 402, 800, 801, None], strict=True):
        found += resumed.run(times[start:end])
        resumed.save(tmp_path / "state.json")
        resumed = pickle.loads(pickle.dumps(EventMonitor.load(tmp_path / "state.json")))
    assert told(found) == alarms


@settings(max_examples=40)
@given(st.lists(st.sampled_from([0, 0.01, 0.3, 1, 2, 40]), max_size=60), st.sampled_from([None, 1]))
def test_ties_and_long_waits_whole_or_singly(waits, before):
    whole, single = (EventMonitor(before=before, threshold=9.1, start=0) for _ in range(2))
    times = np.cumsum(waits)
    alarms = whole.run(times)
    assert told(filter(None, map(single.update, times))) == told(alarms)
    assert all(alarm.change_time <= alarm.time <= times[alarm.index] for alarm in alarms)


def test_units_and_kinds_of_time_change_no_answer():
    seconds = EventMonitor(before=1, arl="12h").run(TIMES)
    for times, options in [
        (TIMES / 60 + 1e6, {"before": 60, "arl": 720}),
        (DATES, {"before": 60, "arl": "12h", "unit": "min"}),
        (DATES - START, {"before": 1, "arl": 43_200}),
        ([date.isoformat() for date in DATES], {"before": 1, "arl": pd.Timedelta(hours=12)}),
    ]:
        alarms = EventMonitor(**options).run(times)
        assert [(a.index, a.change) for a in alarms] == [(a.index, a.change) for a in seconds]
    assert str(EventMonitor(arl="12h").run(DATES)[0].time.tz) == "Europe/Paris"


def test_advance_alarms_once_when_events_stop():
    monitor = EventMonitor(before=1, arl=10_000)
    monitor.run(np.arange(100.0))
    assert monitor.advance(104) is None and monitor.statistic == pytest.approx(10)
    alarm = monitor.advance(200)
    assert (alarm.index, alarm.change_time, alarm.after) == (100, 99, 0)
    assert alarm.time == pytest.approx(99 + alarm.statistic / 2)
    assert monitor.advance(1e6) is None and monitor.run(1e6 + np.arange(50)) == []


@pytest.mark.parametrize("bad", [3.0, np.inf, "soon", pd.Timestamp("2024-01-01")])
def test_a_bad_time_leaves_the_state_as_it_was(bad):
    monitor = EventMonitor(arl=1e6)
    monitor.run(TIMES[:300])
    state = monitor.__getstate__()
    for call in monitor.update, monitor.advance:
        with pytest.raises(InputError):
            call(bad)
    with pytest.raises(InputError, match="Position 600 holds"):
        monitor.run([*TIMES[300:900], bad, *TIMES[900:]])
    assert monitor.__getstate__() == state
    assert told(monitor.run(TIMES[300:])) == told(EventMonitor(arl=1e6).run(TIMES))


def test_missing_times_keep_their_places():
    monitor = EventMonitor(arl=1e6)
    with pytest.warns(MissingValueWarning, match="Skipped 3"):
        alarms = monitor.run(np.insert(TIMES, [0, 50, len(TIMES)], np.nan))
    expected = EventMonitor(arl=1e6).run(TIMES)
    assert [(a.index - 2, a.change_time) for a in alarms] == [
        (a.index, a.change_time) for a in expected
    ]
    with pytest.warns(MissingValueWarning):
        assert monitor.update(None) is None
    assert monitor.count == len(TIMES) + 4 and monitor.now == TIMES[-1]


def test_a_coarse_clock_is_pointed_out():
    with pytest.warns(ModelWarning, match="share their time"):
        EventMonitor().run(TIMES[400:800].round())


@pytest.mark.parametrize("options", [{}, {"before": 40}, {"before": 40, "after": 10}])
def test_the_time_between_false_alarms(options):
    times = np.random.default_rng(1).exponential(1 / 40, 10**6).cumsum()
    alarms = EventMonitor(arl=50, restart="keep", **options).run(times)
    assert times[-1] / len(alarms) == pytest.approx(50, rel=0.15 + len(alarms) ** -0.5)


def test_the_expected_delay_is_in_time():
    rng = np.random.default_rng(2)
    runs = (rng.exponential(2, 80).cumsum() for _ in range(200))
    delays = [EventMonitor(before=2, arl=1e4, start=0).run(times)[0].time for times in runs]
    monitor = EventMonitor(before=2, arl=1e4)
    assert monitor.expected_delay(0.5) == pytest.approx(np.mean(delays), abs=4 * stats.sem(delays))
    assert monitor.expected_delay(0) == pytest.approx(monitor.threshold / 4)


def test_few_times_are_remembered():
    monitor = EventMonitor(arl=1e12)
    for time in np.random.default_rng(3).exponential(1, 5000).cumsum():
        monitor.update(time)
    assert len(pickle.dumps(monitor)) < 8000
