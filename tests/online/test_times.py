"""Values with times: alarms carry them, and what is late or seen already is skipped."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdiv import CpdivWarning, EventMonitor, InputError, MissingValueWarning, Monitor

TIMES = pd.date_range("2024-05-01", periods=400, freq="min", tz="Asia/Tokyo", name="when")
SERIES = pd.Series(np.random.default_rng(0).normal(np.repeat([0, 2.5], [300, 100])), TIMES)


def told(alarms):
    return [(alarm.index, alarm.time, alarm.change_time) for alarm in alarms if alarm]


@pytest.mark.parametrize("model", ["auto", "mean", "meanvar"])
def test_every_way_to_give_times_gives_the_same_alarm(model, tmp_path):
    def new():
        return Monitor(model, threshold=30)

    (alarm,) = new().run(SERIES)
    expected = [(alarm.index, TIMES[alarm.index], TIMES[alarm.change])]
    frame, values = SERIES.rename("value").reset_index(), SERIES.to_numpy()
    arrow = TIMES.to_series().astype("timestamp[us, tz=Asia/Tokyo][pyarrow]")
    for data, time in [
        (SERIES, None),
        (SERIES[::-1], None),
        (frame, None),
        (frame, "when"),
        (values, arrow),
        (values, [time.isoformat() for time in TIMES]),
    ]:
        assert told(new().run(data, time=time)) == expected
    single = new()
    assert told(single.update(x, time=t.to_pydatetime()) for t, x in SERIES.items()) == expected
    first = new()
    first.run(SERIES[: alarm.change + 1])
    first.save(tmp_path / "state.json")
    assert told(Monitor.load(tmp_path / "state.json").run(SERIES[alarm.change + 1 :])) == expected


@settings(max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9)), min_size=1, max_size=40),
    st.lists(st.integers(0, 45), max_size=4),
)
@pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")
def test_a_growing_file_can_be_fed_again(rows, ends):
    gaps, counts = np.array([(1, 3), (1, 3), (0, 4), *rows]).T  # the times are known to repeat
    times, once, again = (
        gaps.cumsum(),
        Monitor("poisson", threshold=9),
        Monitor("poisson", threshold=9),
    )
    found = [
        alarm for end in (*sorted(ends), None) for alarm in again.run(counts[:end], times[:end])
    ]
    assert told(found) == told(once.run(counts, times))
    assert again.count == once.count == len(counts)


def test_the_rule_for_late_and_repeated_times():
    monitor, day = Monitor("mean", threshold=30), datetime.date(2024, 1, 2)
    monitor.update(1.0, time=day)
    for value, time in (2.0, datetime.date(2024, 1, 1)), (1.0, day), (1.0, day):
        with pytest.warns(CpdivWarning, match="Skipped 1 value that came late or had been seen"):
            monitor.update(value, time=time)
    monitor.update(5.0, time=day)
    assert (monitor.count, monitor.now) == (2, pd.Timestamp(day))
    with pytest.raises(InputError, match="are dates without a time zone, not numbers"):
        monitor.update(1.0, time=17)


def test_a_bad_batch_does_not_move_the_clock():
    monitor = Monitor("poisson", threshold=30)
    with pytest.raises(InputError, match="Position 2 holds -1"):
        monitor.run([1, 2, -1], time=[1, 2, 3])
    assert monitor.now is None and monitor.run([1, 2, 1], time=[1, 2, 3]) == []


def test_events_take_arrow_times():
    arrow = TIMES.to_series().astype("timestamp[us, tz=Asia/Tokyo][pyarrow]")
    monitor = EventMonitor(threshold=30)
    monitor.run(arrow)
    assert (monitor.count, monitor.now, str(monitor.now.tz)) == (400, TIMES[-1], "Asia/Tokyo")


def test_masked_values_and_exposures_are_missing():
    monitor = Monitor("poisson", before=4, threshold=20)
    with pytest.warns(MissingValueWarning):
        assert monitor.update(np.ma.masked) is None
    with pytest.warns(MissingValueWarning):
        assert monitor.update(900, exposure=np.ma.masked) is None
    hidden = np.ma.masked_array([4, 900, 900], [0, 1, 0]), np.ma.masked_array([1, 1, 1], [0, 0, 1])
    with pytest.warns(MissingValueWarning, match="Skipped 2"):
        assert monitor.run(hidden[0], exposure=hidden[1]) == []
    assert monitor.count == 5
