"""Store pickles of monitors and results, and the values that they must give when loaded.

Run it once for each release: `PYTHONPATH=CHECKOUT python tests/release/store_pickles.py DIRECTORY`.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cpdiv
from cpdiv import models

ROW_COUNT = 140
INDEX = np.arange(ROW_COUNT)
DAYS = pd.date_range("2024-01-01", periods=ROW_COUNT, name="day")
STEP = (INDEX >= 80).astype(float)
WEEKLY = np.array([0, 1, 2, 1.5, 1, -2, -3.5])[INDEX % 7]


def make_segmentations():
    rng = np.random.default_rng(0)

    def noise(*shape):
        return rng.normal(size=(ROW_COUNT, *shape))

    def dated(values):
        return pd.Series(values, DAYS, name="sales")

    price = pd.DataFrame({"price": noise()}, DAYS)
    seasonal = dated(50 + 6 * STEP + 3 * WEEKLY + noise())
    spiky = (seasonal + 40 * np.isin(INDEX, [17, 101])).mask(np.isin(INDEX, [5, 60]))
    growing = dated(np.exp(3 + 0.02 * INDEX + 0.6 * STEP + 0.15 * WEEKLY + 0.03 * noise()))
    counts = dated(rng.poisson(8 * (1 + STEP) * np.exp(0.2 * WEEKLY)))
    exposure, trials = rng.uniform(1, 5, ROW_COUNT), rng.integers(30, 60, ROW_COUNT)
    successes = dated(rng.binomial(trials, 0.3 + 0.2 * STEP + 0.03 * WEEKLY))
    frame = pd.DataFrame(noise(3) + np.outer(STEP, [3, 0, 0]), DAYS, ["a", "b", "c"])
    gaps = rng.exponential(1 + 4 * STEP).cumsum()
    stamps = pd.Timestamp("2024-01-01", tz="Europe/Paris") + pd.to_timedelta(gaps, "h").round("s")
    walk = dated(100 + np.cumsum(noise() * (1 + 4 * STEP)))
    detect = cpdiv.detect
    return {
        "default-seasonal": detect(spiky),
        "default-log": detect(growing),
        "default-counts": detect(counts),
        "default-covariates": detect(seasonal + 4 * price["price"], covariates=price),
        "default-columns": detect(frame.assign(b=frame["b"] + 3 * WEEKLY)),
        "default-spread": detect(noise() * (1 + 4 * STEP)),
        "default-walk": detect(walk),
        "default-labels": detect(np.where(STEP, "a", rng.choice(["a", "b", "c"], ROW_COUNT))),
        "default-min-change": detect(20 + 3 * (INDEX > 40) + 12 * STEP + noise(), min_change="25%"),
        "default-stable": detect(noise()),
        "named-robust-seasonal": detect(spiky, "robust", season=7),
        "named-trend-log": detect(growing, "trend", season="week", scale="log"),
        "named-exposure": detect(rng.poisson(exposure * (2 + 3 * STEP)), models.Poisson(exposure)),
        "named-counts-seasonal": detect(counts, "poisson", season=7),
        "named-trials-seasonal": detect(successes, models.Bernoulli(trials), season=7),
        "named-covariates": detect(
            dated(5 * STEP + noise()) + 2 * price["price"], "mean", covariates=price, n_changes=1
        ),
        "named-regression": detect(
            (1 + 3 * STEP) * price["price"] + noise(), "regression", covariates=price
        ),
        "named-columns": detect(frame, "multinormal"),
        "named-ar": detect(noise() * (1 + 4 * STEP), "ar"),
        "named-distribution": detect(noise() * (1 + 6 * STEP), "distribution"),
        "events": cpdiv.detect_events(stamps),
        "events-pooled": cpdiv.detect_events(stamps, period="1D", n_changes=1),
    }


def make_anomalies():
    rng = np.random.default_rng(1)
    values = 50 + 3 * WEEKLY + rng.normal(size=ROW_COUNT)
    spikes = 9 * ((INDEX >= 60) & (INDEX < 70)) + 20 * (INDEX == 110)
    return {
        "anomalies": cpdiv.detect_anomalies(pd.Series(values + spikes, DAYS, name="load")),
        "anomalies-none": cpdiv.detect_anomalies(values, scale="log"),
    }


def make_streams():
    """For each monitor: its observations, of which the first 100 precede the pickle."""
    index = np.arange(160)
    noise, step = np.sin(index**2.0), index >= 98  # no generator, whose stream NumPy may alter
    hours = pd.date_range("2024", periods=160, freq="h")
    return {
        "mean": noise + 2 * step,
        "poisson": np.round(4 + 2 * noise + 9 * step),
        "ar": noise + 4 * step,
        "auto": pd.Series(noise + index % 12 + 4 * step, hours),
        "events": np.cumsum((1.2 + noise) * np.where(step, 5, 1)).round(3),
    }


def make_monitors():
    return {
        "mean": cpdiv.Monitor("mean", threshold=40),
        "poisson": cpdiv.Monitor("poisson", before=4, after=12, threshold=40),
        "ar": cpdiv.Monitor("ar", window=60, threshold=40),
        "auto": cpdiv.Monitor(season=12, threshold=40),
        "events": cpdiv.EventMonitor(threshold=40),
    }


def describe_alarm(alarm):
    return {"index": alarm.index, "change": alarm.change, "statistic": alarm.statistic}


def describe_result(result):
    """The result's JSON, with its values for each row."""
    if isinstance(result, cpdiv.Anomalies):
        return result.to_dict() | {"baseline": result.baseline.tolist()}
    rows = {"fitted": result.fitted, "residuals": result.residuals}
    sampled = {name: np.nan_to_num(values)[3::14].tolist() for name, values in rows.items()}
    return result.to_dict() | sampled


def store_pickles(directory):
    expected, streams = {}, make_streams()
    for name, monitor in make_monitors().items():
        monitor.run(streams[name][:100])
        (directory / f"monitor-{name}.pickle").write_bytes(pickle.dumps(monitor))
        expected[f"monitor-{name}"] = describe_alarm(monitor.run(streams[name][100:])[0])
    for name, result in (make_segmentations() | make_anomalies()).items():
        unprinted = pickle.dumps(result)
        (directory / f"{name}.pickle").write_bytes(unprinted)
        expected[name] = describe_result(result)
        if (printed := pickle.dumps(result)) != unprinted:  # it now holds cached properties
            (directory / f"{name}.printed.pickle").write_bytes(printed)
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in expected.items())
    (directory / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    store_pickles(Path(sys.argv[1]))
