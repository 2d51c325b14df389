"""`detect_many` gives what `detect` gives, whatever the table's shape and wherever it runs."""

import os
import subprocess
import sys
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from cpdiv import CpdivWarning, InputError, detect, detect_events, detect_many
from cpdiv.core.errors import held_warnings
from cpdiv.interface.many import batches
from cpdiv.models import Poisson


def sensors(count, n=60, shifted=0.5, shift=3, seed=0):
    values = np.random.default_rng(seed).normal(size=(n, count))
    values[n // 2 :, : int(count * shifted)] += shift
    return pd.DataFrame(values, pd.date_range("2024-03-01", periods=n, tz="CET", name="day"))


@pytest.fixture(autouse=True)
def _no_model_warnings():
    """Among many series, some fail a model check by chance."""
    with held_warnings():
        yield


@pytest.mark.parametrize("model", ["auto", "meanvar", "trend"])
def test_each_series_gets_the_answer_of_detect(model):
    wide = sensors(8)
    table = detect_many(wide, model, alpha=0.2, level=0.8)
    assert table["series"].unique().tolist() == list(wide)
    for name, rows in table.groupby("series"):
        alone, changes = detect(wide[name], model, alpha=0.2, level=0.8), rows.dropna(subset="time")
        for column in ("position", "time", "earliest", "latest"):
            assert changes[column].tolist() == alone.table[column].tolist()
        # Compiled and interpreted kernels round differently.
        assert changes["pvalue"].tolist() == pytest.approx(alone.pvalues, rel=1e-9, abs=0)
        assert {*rows["changes"]} == {len(alone.changes)}
        assert [*{*rows["series_pvalue"]}] == pytest.approx([alone.pvalue], rel=1e-9, abs=0)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_every_shape_of_table_gives_the_same(seed):
    wide = sensors(3, seed=seed).add_prefix("s")
    long = wide.reset_index().melt("day", var_name="sensor").sample(frac=1, random_state=seed % 99)
    kept, expected = long.copy(), detect_many(wide, "mean")
    for table, options in [
        (wide.reset_index()[::-1], {}),
        (dict(wide.items()), {}),
        (long, {"by": "sensor"}),
        (long.set_index("day"), {"by": "sensor"}),
        (long.set_index(["sensor", "day"])["value"], {"by": "sensor"}),
        (long.astype({"sensor": "category"}), {"by": ["sensor"]}),
        (long.assign(other=1.0), {"by": "sensor", "column": "value", "time": "day"}),
    ]:
        found = detect_many(table, "mean", **options)
        assert_frame_equal(found.sort_values(["series", "position"], ignore_index=True), expected)
    assert_frame_equal(long, kept)
    assert detect_many(wide.to_numpy(), "mean")["position"].equals(expected["position"])


def test_years_several_keys_and_exposures():
    hours = np.tile([1.0, 9.0], 10)
    rows = {"year": np.arange(2000, 2020), "hours": hours, "plant": "A"}
    steady = pd.DataFrame(rows | {"line": 1, "faults": 10 * hours})
    worse = pd.DataFrame(rows | {"line": 2, "faults": np.repeat([10, 30], 10) * hours})
    long = pd.concat([steady, worse])[::-1]
    table = detect_many(long, by=["plant", "line"], exposure="hours").set_index("series")
    assert table["changes"].to_dict() == {("A", 2): 1, ("A", 1): 0}
    assert table.iloc[0][["time", "before", "after"]].tolist() == pytest.approx([2010, 10, 30])
    wide = pd.DataFrame({"hours": hours, "worse": worse["faults"]})
    assert detect_many(wide, exposure="hours")["position"].tolist() == [10]
    assert detect(worse["faults"], Poisson(hours)).changes == [10]


def test_events():
    times = {"steady": np.arange(200.0), "stops": np.arange(100.0)}
    long = pd.concat(pd.DataFrame({"kind": kind, "at": at}) for kind, at in times.items())
    table = detect_many(long, "events", by="kind", start=0, end=200)
    assert table["time"].dropna().tolist() == detect_events(times["stops"], start=0, end=200).times
    assert table["changes"].tolist() == [0, 1]
    assert_frame_equal(detect_many(times, "events", start=0, end=200), table)


def test_bad_series_are_reported_beside_the_others():
    step = [3.0] * 11 + [8.0] * 6
    series = {"inf": [1, np.inf], "good": step, "word": [1, 2, "x"], "none": [], "lone": 5}
    with ThreadPoolExecutor(1) as outside, pytest.warns(CpdivWarning) as said:
        table = outside.submit(detect_many, series | {"gap": [np.nan, *step]}).result()
    table = table.set_index("series")
    assert table["position"].dropna().to_dict() == {"good": 11, "gap": 12}
    assert table["error"].dropna().index.tolist() == ["inf", "word", "none", "lone"]
    assert table["warning"].dropna().to_dict() == {"gap": "Skipped 1 missing value."}
    assert [str(warning.message)[:13] for warning in said] == ["4 of 6 series", "1 of 6 series"]
    assert detect_many({"none": []}, fdr=0.1)["error"].notna().all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "magic"}, "no model"),
        ({"alpha": 2}, "alpha must"),
        ({"fdr": 0}, "fdr must"),
        ({"fdr": 0.1, "penalty": 9}, "fdr sets"),
        ({"by": "shop"}, "no column 'shop'"),
        ({"column": 0}, "Give by"),
        ({"covariates": np.arange(60)}, "covariates takes the name"),
        ({"covariates": [pd.Series(range(60))]}, "covariates takes the name"),
        ({"time": pd.RangeIndex(60)}, "time takes the name"),
        ({"exposure": np.ones(60)}, "exposure takes the name"),
        ({"executor": 4}, "executor"),
        ({"start": 0}, "events"),
    ],
)
def test_a_bad_option_is_refused_once(options, words):
    with pytest.raises(InputError, match=words):
        detect_many(sensors(2), **options)


def test_the_false_discovery_rate_is_kept():
    shares, powers = [], []
    for seed in range(8):
        wide = sensors(100, shifted=0.1, shift=1.6, seed=seed)
        table = detect_many(wide, "mean", fdr=0.2, workers=1).drop_duplicates("series")
        pvalues = np.sort(table["series_pvalue"])
        count = max([k for k in range(1, 101) if pvalues[k - 1] <= 0.2 * k / 100], default=0)
        found = table.query("changes > 0")
        assert sorted(found["series_pvalue"]) == pvalues[:count].tolist()
        shares.append((found["series"] >= 10).mean())
        powers.append((found["series"] < 10).sum() / 10)
    assert np.mean(shares) <= 0.2 + 3 * np.std(shares) / np.sqrt(8) and np.mean(powers) > 0.9


class Counting(Executor):
    def __init__(self, inner, then=lambda count, future: None):
        self.inner, self.then, self.count = inner, then, 0

    def submit(self, *call):
        self.count += 1
        self.then(self.count, future := self.inner.submit(*call))
        return future


def test_threads_get_batches_and_keep_warnings_apart():
    wide = sensors(160)
    wide.iloc[5, ::3] = np.nan
    with ThreadPoolExecutor(4) as threads:
        table = detect_many(wide, "mean", executor=(counting := Counting(threads)))
    assert_frame_equal(table, detect_many(wide, "mean", workers=1))
    assert counting.count <= 16


def test_an_executor_that_is_shut_down_is_reported():
    (threads := ThreadPoolExecutor(1)).shutdown()
    assert detect_many(sensors(2), executor=threads)["error"].str.contains("shutdown").all()


def test_a_job_that_kills_its_process_costs_only_itself(monkeypatch):
    def work(batch):
        return [os._exit(1) if job == 5 else job for job in batch]

    monkeypatch.setattr(batches, "_WORTH_A_POOL", 0)
    done = batches.on_cores(work, [[0, 1], [2, 3], [4, 5], [6, 7], [8, 9]], workers=2)
    results = [result for batch in done for result in batch]
    assert isinstance(results.pop(5), batches.Lost) and results == [0, 1, 2, 3, 4, 6, 7, 8, 9]


SCRIPT = """
import numpy as np, cpdiv
from cpdiv.interface.many import batches
print("started")
values = np.random.default_rng(0).normal(np.repeat([[0.0] * 20, [3.0] * 20], 30, axis=0))
here = cpdiv.detect_many(values, "mean", workers=1)
pooled, batches._WORTH_A_POOL = batches._in_pool, 0
batches._in_pool = lambda *given: print("pool") or pooled(*given)
print(cpdiv.detect_many(values, "mean", workers=2).equals(here))
"""


def test_a_plain_script_can_use_the_cores(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["started", "pool", "True"]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, distributed.Client(cluster) as connected:
        yield connected


WITH_DASK = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


def shops():
    """Sales with a weekly season and an effect of heat, which rise, rise a little, and fall."""
    rng, days = np.random.default_rng(0), np.arange(140)
    heat = rng.normal(20, size=140)
    usual = 100 + 12 * (days % 7 < 5) + 6 * (heat - 20)
    steps = {"rises": 30, "creeps": 8, "falls": -30}
    sales = {name: rng.normal(usual + step * (days >= 80)) for name, step in steps.items()}
    return pd.DataFrame(sales).assign(heat=heat, tick=1000 + 2 * days)


@WITH_DASK
@pytest.mark.parametrize("model", ["auto", "mean"])
def test_every_option_reaches_a_dask_cluster(client, model):
    wide = shops()
    options = {"time": "tick", "season": 7, "covariates": "heat", "scale": "log"}
    options |= {"min_change": "15%", "alternative": "greater"}

    def remotely(**changed):
        table = detect_many(wide, model, executor=client.get_executor(), **options | changed)
        assert table["error"].isna().all()
        return table.set_index("series").loc[["rises", "creeps", "falls"]]

    table = remotely()
    assert table["time"].dropna().to_dict() == {"rises": 1160}
    for name, row in table.iterrows():
        alone = detect(wide[[name, "heat", "tick"]], model, **options)
        assert (row["changes"], row["model"]) == (len(alone.changes), repr(alone.model))
        assert row["series_pvalue"] == pytest.approx(alone.pvalue, rel=1e-6, abs=0)
    others = {"time": None, "season": False, "covariates": None, "scale": "linear"}
    for name, value in (others | {"min_change": None, "alternative": "less"}).items():
        columns = ["time", "before", "changes", "model"]
        assert not remotely(**{name: value})[columns].equals(table[columns]), name
    long = wide.melt(["tick", "heat"], var_name="shop").sample(frac=1, random_state=0)
    found = detect_many(long, model, by="shop", executor=client, **options).set_index("series")
    assert_frame_equal(found.loc[table.index], table)


@WITH_DASK
def test_labels_and_since_reach_a_dask_cluster(client):
    wide = sensors(4, shift=8).set_axis([f"build {i}" for i in range(60, 0, -1)])
    wide = wide.assign(bad=np.inf).reset_index(names="build")
    for since, expected in ("build 30", [1, 1, 0, 0]), ("build 29", [0, 0, 0, 0]):
        options = {"time": "build", "since": since, "alpha": 0.001}
        table = detect_many(wide, executor=client, **options)
        assert table["changes"][:4].tolist() == expected and "inf" in table["error"][4]
        assert_frame_equal(table, detect_many(wide, workers=1, **options))


@WITH_DASK
def test_kinds_and_holidays_reach_a_dask_cluster(client):
    wide = sensors(4, shift=8).set_axis(pd.date_range("2024-06-20", periods=60))
    for kinds, expected in ("level", [1, 1, 0, 0]), (["spread"], [0, 0, 0, 0]):
        options = {"kinds": kinds, "holidays": "US", "alpha": 0.01}
        table = detect_many(wide, executor=client, **options)
        assert table["changes"].tolist() == expected
        assert_frame_equal(table, detect_many(wide, workers=1, **options))


@WITH_DASK
def test_a_dask_cluster_gives_the_same_even_when_a_worker_is_killed(client):
    wide, other = sensors(20), sensors(160, seed=1)
    assert_frame_equal(
        detect_many(wide, executor=client.get_executor()), detect_many(wide, workers=1)
    )
    victim, futures, unfinished = min(client.run(os.getpid).values()), [], []

    def kill_midway(_):
        unfinished.append(sum(not future.done() for future in futures))
        os.kill(victim, 9)

    def watch(count, future):
        futures.append(future)
        if count == 4:
            future.add_done_callback(kill_midway)

    table = detect_many(other, executor=Counting(client.get_executor(), watch))
    assert unfinished[0] > 0 and victim not in client.run(os.getpid).values()
    assert_frame_equal(table, detect_many(other, workers=1))
