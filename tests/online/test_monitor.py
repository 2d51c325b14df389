"""Alarms, restarts, and input of every kind."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpdiv
from cpdiv import InputError, MissingValueWarning, Monitor
from cpdiv.models import AR, Categorical, Mean, MultiNormal, Trend

RNG = np.random.default_rng(0)
STEPS = RNG.normal(np.repeat([0, 3, -1], 150))
COUNTS = RNG.poisson(np.repeat([4, 12, 1], 150))
STREAMS = {
    "known": (Mean(1), {"before": 0}, STEPS),
    "learnt": ("mean", {}, STEPS),
    "cusum": (Mean(1), {"before": 0, "after": 2}, STEPS),
    "cusum by threshold": (Mean(1), {"before": 0, "after": 1, "threshold": 22}, STEPS),
    "jump": ("poisson", {"before": 4, "jump": 3}, COUNTS),
    "counts": ("poisson", {}, COUNTS),
    "variance": ("variance", {}, RNG.normal(5, np.repeat([1, 5, 0.5], 150))),
    "waits": ("exponential", {}, RNG.exponential(np.repeat([1, 9, 1], 150)).round(2)),
    "meanvar": ("meanvar", {"before": (0, 1), "window": 60}, STEPS),
    "ar cusum": (AR(1), {"before": ([0], 1), "after": ([0], 1, 3), "window": 60}, STEPS),
    "trend": (Trend(), {"window": 60}, 2 * STEPS + np.repeat([0, 6, -6], 150)),
    "labels": (
        Categorical(["a", "b", "c"]),
        {"window": 60},
        np.array(list("abc"))[np.digitize(COUNTS, [3, 8])],
    ),
    "rows": (MultiNormal(2), {"window": 60}, np.c_[2 * STEPS, COUNTS]),
}


def new(name):
    model, options, x = STREAMS[name]
    return Monitor(model, arl=10**6, **options), x


@pytest.mark.parametrize("name", STREAMS)
def test_each_step_gives_one_alarm_however_it_is_fed(name, tmp_path):
    monitor, x = new(name)
    alarms = monitor.run(x)
    assert [alarm.change for alarm in alarms] == pytest.approx([150, 300], abs=12)
    assert all(alarm.change <= alarm.index < alarm.change + 45 for alarm in alarms)

    single = new(name)[0]
    assert [alarm for value in x if (alarm := single.update(value))] == alarms
    assert single.statistic == pytest.approx(monitor.statistic) and single.count == len(x)

    resumed, found = new(name)[0], []
    for part in np.split(x, [1, 140, 151, alarms[0].index + 1, 299]):
        found += resumed.run(part)
        resumed.save(tmp_path / "state.json")
        resumed = pickle.loads(pickle.dumps(Monitor.load(tmp_path / "state.json")))
    assert found == alarms and resumed.threshold == monitor.threshold


@settings(max_examples=40)
@given(st.lists(st.lists(st.integers(0, 9), max_size=90), max_size=6), st.sampled_from([None, 4]))
def test_any_cuts_give_the_same_alarms(parts, before):
    whole, cut = (Monitor("poisson", before=before, threshold=8.5) for _ in range(2))
    found = []
    for i, part in enumerate(parts):
        found += cut.run(part) if i % 2 else filter(None, map(cut.update, part))
    assert found == whole.run([value for part in parts for value in part])


def test_an_alarm_says_from_what_to_what():
    (alarm,) = Monitor("poisson").run([2] * 12 + [11] * 8)
    assert (alarm.change, alarm.before, alarm.after) == (12, 2, 11)
    (alarm,) = Monitor("mean").run([3] * 11 + [8] * 6)
    assert (alarm.change, alarm.before, alarm.after) == (11, 3, 8)


@pytest.mark.parametrize("model", ["mean", "variance", "poisson", "exponential", "meanvar", "ar"])
@pytest.mark.parametrize("value", [0, 7])
def test_a_constant_stream_is_quiet(model, value):
    monitor = Monitor(model, threshold=20)
    assert monitor.run(np.full(300, value)) == [] and monitor.statistic < 1e-6


def test_keeping_the_level_alarms_until_it_is_back():
    alarms = Monitor(Mean(1), before=0, restart="keep").run(np.r_[STEPS[:300], STEPS[:150]])
    assert len(alarms) > 20 and all(150 <= alarm.index < 305 for alarm in alarms)


def test_a_side_ignores_the_other():
    assert Monitor(Mean(1), before=0, alternative="less").run(STEPS[:300]) == []
    assert len(Monitor(Mean(1), before=0, alternative="greater").run(STEPS)) == 1


@pytest.mark.parametrize("name", ["known", "counts", "meanvar"])
def test_a_missing_value_keeps_its_place(name):
    monitor, x = new(name)
    with pytest.warns(MissingValueWarning, match="Skipped 3") as caught:
        alarms = monitor.run(np.insert(x.astype(float), [0, 70, 70], np.nan))
    assert len(caught) == 1
    assert [alarm.index - 3 for alarm in alarms] == [alarm.index for alarm in new(name)[0].run(x)]
    for missing in np.nan, None, pd.NA:
        with pytest.warns(MissingValueWarning):
            assert monitor.update(missing) is None
    assert monitor.count == len(x) + 6


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        *[("jump", bad) for bad in (-1, 2.5, np.inf, "many")],
        *[("learnt", -np.inf), ("known", 1e200), ("waits", -0.1), ("meanvar", np.inf)],
        *[("labels", "z"), ("rows", [1, np.inf])],
    ],
)
def test_a_bad_value_leaves_the_state_as_it_was(name, bad):
    monitor, x = new(name)
    monitor.run(x[:100])
    statistic = monitor.statistic
    with pytest.raises(InputError, match="Position 100 holds"):
        monitor.run([*x[100:200].tolist(), bad, *x[200:].tolist()])
    with pytest.raises(InputError):
        monitor.update(bad)
    assert (monitor.count, monitor.statistic) == (100, statistic)
    assert monitor.run(x[100:]) == new(name)[0].run(x)


def test_exposure_makes_counts_comparable():
    exposure = np.tile([1, 2, 40, 1], 100)
    counts = np.random.default_rng(1).poisson(exposure * np.repeat([10, 13], 200))
    (alarm,) = Monitor("poisson", before=10).run(counts, exposure=exposure)
    assert abs(alarm.change - 200) < 8 and alarm.after == pytest.approx(13, abs=2)
    monitor = Monitor("poisson", before=10)
    found = [monitor.update(k, exposure=w) for k, w in zip(counts, exposure, strict=True)]
    assert list(filter(None, found)) == [alarm]
    with pytest.raises(InputError, match="takes no trials"):
        monitor.update(3, trials=5)


@pytest.mark.parametrize("before", [None, (5, 2)])
@pytest.mark.parametrize("digits", [0, 9])
def test_the_quick_update_of_meanvar_misses_no_alarm(before, digits):
    x = np.random.default_rng(2).normal(5, 1.4, 450).round(digits)
    whole, single = (
        Monitor("meanvar", before=before, threshold=11, restart="keep") for _ in range(2)
    )
    alarms = whole.run(x)
    assert len(alarms) > 1 and list(filter(None, map(single.update, x))) == alarms


def test_pandas_labels_reach_the_alarm_and_the_plot():
    nile = cpdiv.datasets.nile()
    trace = Monitor("mean", arl=1000).trace(nile)
    assert trace.alarms[0].change_time == 1899
    assert trace.to_frame().query("alarm").index[0] == trace.alarms[0].time
    ax = trace.plot()
    assert ax.get_xlabel() == "year" and ax.lines[-1].get_xdata()[0] == trace.alarms[0].time
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("kind", [list, tuple, iter, pd.Series, np.int16, np.float32, np.uint8])
def test_any_container(kind):
    assert Monitor("poisson").run(kind(COUNTS)) == Monitor("poisson").run(COUNTS)
    assert Monitor("poisson").run(kind(COUNTS[:0])) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"arl": 1}, "arl must be at least"),
        ({"arl": np.nan}, "arl must be a finite"),
        ({"threshold": -1}, "threshold must be above"),
        ({"restart": "never"}, "restart must be one of"),
        ({"alternative": "up"}, "alternative must be one of"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        Monitor("poisson", **options)


def test_a_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"shape \(30, 2\)"):
        Monitor(AR(1), threshold=30).run(np.zeros((30, 2)))
    with pytest.raises(InputError, match="Give update one observation"):
        Monitor("poisson").update([1, 2, 3])
