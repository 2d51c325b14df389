"""The monitor with no model, and the named ones that need no settings."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from streams import STEADY, cycle

from cpdiv import InputError, MissingValueWarning, Monitor

RARELY = 10**7  # a run length at which a false alarm would be a fault


def rng(seed=0):
    return np.random.default_rng(seed)


def stepped(n, at, before, after):
    return np.where(np.arange(n) < at, before, after)


@pytest.mark.parametrize("name", STEADY)
def test_false_alarms_come_at_most_as_often_as_asked(name):
    alarms = Monitor(arl=1000).run(STEADY[name](rng(1), 66_000))
    late = sum(alarm.index >= 6000 for alarm in alarms)
    assert 60 / 4 < late < 1.5 * 60


# Each stream steps at 1,500 of 3,000: its values, its weights, and its level on either side.
def streams():
    g, n = rng(2), 3000
    level, sizes, wave = stepped(n, 1500, 1, 2), g.integers(50, 500, n), cycle(g, n, 96)
    return {
        "normal": (g.normal(10 + 2 * level), {}, 12, 14),
        "huge step": (g.normal(1000 * level), {}, 1000, 2000),
        "wider noise too": (g.normal(100 * level, 5 * level**2), {}, 100, 200),
        "latency": (50 * level * np.exp(0.3 * wave + g.normal(0, 0.1, n)), {}, 51, 103),
        "added latency": (
            20 + 60 * level + 50 * np.exp(0.3 * wave + g.normal(0, 0.1, n)),
            {},
            131,
            191,
        ),
        "season": (g.normal(5 * level + 4 * wave), {}, 5, 10),
        "counts": (g.poisson(8 * level**2 * (1 + wave / 2)), {}, 8, 32),
        "outage": (g.poisson(100 * (2 - level)), {}, 100, 0),
        "exposure": (g.poisson(0.1 * level * sizes), {"exposure": sizes}, 0.1, 0.2),
        "trials": (g.binomial(sizes, 1.05 - level / 10), {"trials": sizes}, 0.95, 0.85),
        "no noise": (19.99 * level, {}, 19.99, 39.98),
        "columns": (np.c_[g.poisson(30, n), g.normal(6 * level)], {}, [30, 6], [30, 12]),
    }


STREAMS = streams()


@pytest.mark.parametrize("name", STREAMS)
def test_one_step_gives_one_alarm_in_the_units_of_the_data_however_it_is_fed(name, tmp_path):
    x, weights, before, after = STREAMS[name]
    whole = Monitor(arl=RARELY)
    (alarm,) = alarms = whole.run(x, **weights)
    assert abs(alarm.change - 1500) <= 3 and alarm.index < 1520
    assert alarm.before == pytest.approx(before, rel=0.05)
    assert alarm.after == pytest.approx(after, rel=0.25)

    single, resumed, found = Monitor(arl=RARELY), Monitor(arl=RARELY), []
    each = (single.update(x[i], **{k: w[i] for k, w in weights.items()}) for i in range(len(x)))
    assert list(filter(None, each)) == alarms and single.statistic == whole.statistic
    for part in np.split(np.arange(len(x)), [0, 20, 1501, alarm.index + 3]):
        found += resumed.run(x[part], **{key: w[part] for key, w in weights.items()})
        resumed.save(tmp_path / "state.json")
        resumed = pickle.loads(pickle.dumps(Monitor.load(tmp_path / "state.json")))
    assert found == alarms and resumed.statistic == whole.statistic


@settings(max_examples=30, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 7, -3, 0.25, 1e9, 1e-12, np.nan]),
            st.sampled_from([0, 0, 1]),
            st.integers(1, 90),
        ),
        max_size=6,
    ),
    st.integers(0, 400),
)
@pytest.mark.filterwarnings("ignore::cpdiv.MissingValueWarning")
def test_any_stream_can_be_cut_anywhere(pieces, cut):
    x = np.concatenate([[], *(level + noise * rng(n).poisson(2, n) for level, noise, n in pieces)])
    whole, single = Monitor(arl=200), Monitor(arl=200)
    found = [*single.run(x[:cut]), *filter(None, map(single.update, x[cut:]))]
    assert found == whole.run(x) and single.count == len(x)
    assert np.isfinite([whole.statistic, *(alarm.after for alarm in found)]).all()


def test_sparse_counts_show_a_rise_and_then_a_silence():
    rates = np.repeat([0.02, 0.4, 0], [4000, 1000, 1000])
    alarms = Monitor(arl=10**5).run(rng().poisson(rates))
    rise, fall = (alarm for alarm in alarms if alarm.kind == "level")  # the spread rises too
    assert 4000 < rise.index < 4060 and 5000 < fall.index < 5120 and fall.after < 0.1


@pytest.mark.parametrize("name", ["normal", "AR(0.7)", "sparse counts", "daily cycle of hours"])
@pytest.mark.parametrize("size", [12, 1e6])
def test_a_lone_spike_is_no_alarm(name, size):
    x = STEADY[name](rng(3), 4000).astype(float)
    x[300::157] += size
    assert Monitor(arl=RARELY).run(x) == []


def test_a_cycle_is_found_within_four_periods_and_survives_a_step():
    x = STEADY["daily cycle of 5 minutes"](rng(4), 12_000)
    monitor = Monitor(arl=RARELY)
    monitor.run(x[: 4 * 288])
    assert monitor.seasons == [pytest.approx(288, rel=0.02)]
    x[3000:] += 30
    x[3100:] += 2  # far less than the cycle's swing, so it shows only if that is still known
    alarms = monitor.run(x[4 * 288 :])
    assert [alarm.change for alarm in alarms] == pytest.approx([3000, 3100], abs=3)
    assert monitor.seasons == [288]


# Each step is of the kind that changes the season on the scale on which it was learnt.
RESHAPED = {
    "multiplied": lambda g, wave, late: g.normal((100 + 50 * wave) * (1 + late / 2), 3),
    "added to logs": lambda g, wave, late: g.lognormal(4 + wave / 2, 0.1) + 40 * late,
    "added to counts": lambda g, wave, late: g.poisson(20 * np.exp(wave) + 30 * late),
    "outage": lambda g, wave, late: g.normal(100 + 30 * wave, 3) * (1 - late),
}


@pytest.mark.parametrize("name", RESHAPED)
def test_a_step_that_resizes_the_season_gives_one_alarm(name):
    x = RESHAPED[name](g := rng(7), cycle(g, 3000, 200), np.arange(3000) >= 2000)
    whole, single = Monitor(season=200, arl=RARELY), Monitor(season=200, arl=RARELY)
    (alarm,) = whole.run(x)
    assert abs(alarm.change - 2000) <= 2 and whole.seasons == [200]
    assert (alarm.after == 0) == (name == "outage")
    assert list(filter(None, map(single.update, x))) == [alarm]
    assert single.statistic == whole.statistic


@pytest.mark.parametrize("length", [30, 100, 700])
def test_the_end_of_an_outage_is_seen_and_the_season_is_kept(length):
    x = rng(8).poisson(100 * np.exp(cycle(rng(8), 3500, 96)))
    x[2000 : 2000 + length] = 0
    monitor = Monitor(arl=RARELY)
    changes = [alarm.change for alarm in monitor.run(x)]
    assert changes == pytest.approx([2000, 2000 + length], abs=2) and monitor.seasons == [96]


def test_nonlinear_dependence_keeps_the_run_length():
    # A queue jumps up and drains slowly, which no linear forecast of the logarithms describes.
    queue = lfilter([1], [1, -0.7], rng(9).exponential(size=60_000))
    monitor = Monitor(arl=3000)
    late = sum(alarm.index >= 30_000 for alarm in monitor.run(queue))
    assert late < 12.5 + 3 * np.sqrt(12.5)


def test_changes_that_do_not_last_raise_the_threshold():
    noise, index = rng(9).normal(size=4000), np.arange(4000)
    bursts, steps = Monitor(), Monitor()
    assert len(bursts.run(noise + 5 * (index % 500 >= 494))) >= 3
    assert len(steps.run(noise + 5 * (index // 500 % 2))) >= 7
    assert bursts.threshold > 1.5 * steps.threshold


def test_it_says_what_it_has_learnt():
    monitor, x = Monitor(season=24), rng().poisson(5 * np.exp(cycle(rng(), 500, 24)))
    monitor.run(x[:40])
    assert monitor.learning and "still learning, for 10 more" in repr(monitor)
    monitor.run(x[40:])
    assert not monitor.learning and monitor.seasons == [24]
    assert monitor.summary() == "counts, 24-observation season, no autocorrelation"
    assert Monitor(**monitor.options).options == monitor.options


def test_the_season_follows_the_clock_through_a_gap_and_a_change_to_summer_time():
    times = pd.date_range("2024-03-20", "2024-04-05", freq="h", tz="Europe/Paris")
    series = pd.Series(10.0 * times.hour.isin(range(9, 17)) + rng().normal(size=len(times)), times)
    series = series.drop(times[200:207])
    whole, single = Monitor(season="1D", arl=RARELY), Monitor(season="1D", arl=RARELY)
    assert whole.run(series) == [] and "daily season" in whole.summary()
    assert not any(single.update(value, time=time) for time, value in series.items())
    assert single.statistic == whole.statistic
    with pytest.raises(InputError, match="no dates"):
        Monitor(season="1D").update(3.0)


def test_memory_is_bounded():
    monitor, sizes = Monitor(), []
    for seed in range(4):
        monitor.run(rng(seed).normal(size=50_000), time=50_000 * seed + np.arange(50_000))
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes) < 2e6


def test_units_and_origin_change_nothing():
    x = STEADY["AR(0.7)"](rng(5), 5000)
    found = [[(a.index, a.change) for a in Monitor(arl=300).run(y)] for y in (x, 1e-6 * x - 40)]
    assert found[0] == found[1] != []


def test_bad_input_changes_nothing():
    monitor = Monitor()
    monitor.run([3, 4] * 40, trials=10)
    for words, values, options in [
        ("Position 60 holds 11", [3] * 60 + [11], {"trials": 10}),
        ("Position 1 holds inf", [3, np.inf], {"trials": 10}),
        ("came without exposure", [3], {"exposure": 2}),
        ("not both", [3], {"exposure": 2, "trials": 5}),
        ("takes 1 for each", [[1, 2]], {}),
    ]:
        with pytest.raises(InputError, match=words):
            monitor.run(values, **options)
    with pytest.warns(MissingValueWarning):
        monitor.update(np.ma.masked, trials=10)
    assert monitor.count == 81


def test_one_side_ignores_the_other():
    x = rng().normal(np.repeat([0, -3, 3], 400))
    assert [a.change for a in Monitor(alternative="greater", arl=RARELY).run(x)][-1:] == [800]
    assert all(a.index > 800 for a in Monitor(alternative="greater", arl=RARELY).run(x))


@pytest.mark.parametrize(
    ("model", "draw"),
    [
        ("robust", lambda g, late: g.standard_t(2, 1200) + 4 * late),
        ("negbin", lambda g, late: g.negative_binomial(3, 1 / (4 + 20 * late))),
        ("multimean", lambda g, late: g.normal(size=(1200, 3)) + np.outer(late, [0, 3, 0])),
        ("multinormal", lambda g, late: g.normal(size=(1200, 2)) * (1 + 3 * late[:, None])),
        ("distribution", lambda g, late: g.normal(size=1200) * (1 + 3 * late)),
        (
            "distribution",
            lambda g, late: np.where(
                late, g.choice([-1, 1], 1200) + g.normal(0, 0.2, 1200), g.normal(size=1200)
            ),
        ),
    ],
)
def test_named_models_need_no_settings(model, draw, tmp_path):
    x = draw(rng(6), np.arange(1200) >= 600)
    (alarm,) = Monitor(model, arl=10**6).run(x)
    assert abs(alarm.change - 600) < 40
    Monitor(model, arl=10**6).save(tmp_path / "new.json")
    single = Monitor.load(tmp_path / "new.json")
    assert list(filter(None, map(single.update, x[:800]))) == [alarm]


def test_distribution_keeps_its_run_length():
    assert abs(len(Monitor("distribution", arl=500).run(rng().lognormal(size=30_000))) - 55) < 25
