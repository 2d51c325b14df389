"""Describe what a checkout of cpdiv offers and answers.

The tests compare today's description with the one in stored/, which this script wrote when it was
run with commit 07d17cf on the path: `PYTHONPATH=CHECKOUT python tests/release/record.py`.
"""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cpdiv
from cpdiv import models

STORED = Path(__file__).parent / "stored"


def series(n, seed):
    """For each named model, its data: one change at 40% and one at 75%."""
    rng, part = np.random.default_rng(seed), np.digitize(np.arange(n) / n, [0.4, 0.75])
    level, scale = np.array([0, 2.0, 0.5])[part], np.array([1, 3.0, 1.2])[part]
    noise, wander = rng.normal(size=(n, 3)), np.zeros(n)
    for i in range(1, n):
        wander[i] = 0.5 * wander[i - 1] + noise[i, 0]
    exposure, trials = rng.uniform(1, 5, n), rng.integers(5, 30, n)
    gappy = pd.Series(level + noise[:, 1], pd.date_range("2020-01-01", periods=n)).rename("sales")
    line = 0.05 * np.arange(n) * (part == 1) + noise[:, 2]
    return {
        "mean": ("mean", level + noise[:, 0]),
        "mean, no change": ("mean", noise[:, 0]),
        "mean, known sigma": (models.Mean(1.0), level + noise[:, 0]),
        "mean, dated with gaps": ("mean", gappy.mask(rng.random(n) < 0.1)),
        "robust": ("robust", 2 * level + noise[:, 0] + 30 * (np.arange(n) % 37 == 5)),
        "correlated": ("correlated", 3 * level + wander),
        "variance": ("variance", scale * noise[:, 0]),
        "meanvar": ("meanvar", level + scale * noise[:, 0]),
        "trend": ("trend", line),
        "trend, dated": ("trend", pd.Series(line, pd.date_range("1990", periods=n, freq="MS"))),
        "ar": ("ar", scale * wander),
        "ar2": ("ar2", scale * wander),
        "poisson": ("poisson", rng.poisson(4 * scale)),
        "poisson, exposure": (models.Poisson(exposure), rng.poisson(exposure * scale)),
        "negbin": ("negbin", rng.poisson(rng.gamma(5, 2 * scale))),
        "bernoulli": ("bernoulli", rng.random(n) < 0.3 * scale),
        "bernoulli, trials": (models.Bernoulli(trials), rng.binomial(trials, 0.2 * scale)),
        "exponential": ("exponential", rng.exponential(scale**2)),
        "categorical": ("categorical", np.where(part == 1, "a", rng.choice(["a", "b", "c"], n))),
        "multimean": ("multimean", noise + level[:, None]),
        "multinormal": ("multinormal", noise * scale[:, None]),
        "events": ("events", np.cumsum(rng.exponential(scale**2))),
    }


def told(result):
    """A result's numbers. Checks are left out, as a later release may add some."""
    answer = result.to_dict()
    keys = ["changes", "times", "intervals", "pvalues", "penalty", "exact", "model"]
    return {key: answer[key] for key in [*keys, "table", "segments"]}


def streams():
    """Monitors, each with the data that it is fed before and after it is stored."""
    data = series(900, 3)
    made = {
        "mean": cpdiv.Monitor("mean"),
        "poisson": cpdiv.Monitor("poisson", before=4, after=12),
        "meanvar": cpdiv.Monitor("meanvar", threshold=30),
        "events": cpdiv.EventMonitor(threshold=20),
    }
    return {name: (made[name], data[name][1][:300], data[name][1][300:]) for name in made}


def alarms(monitor, data):
    return [[alarm.index, alarm.change, alarm.statistic] for alarm in monitor.run(data)]


def stored_objects():
    """Objects to pickle, and what each must still do when it is loaded."""
    objects, expected, data = {}, {}, series(120, 4)
    for name, (monitor, first, rest) in streams().items():
        monitor.run(first)
        objects[f"monitor-{name}"] = pickle.dumps(monitor)
        expected[f"monitor-{name}"] = alarms(monitor, rest)
    results = {
        "auto": cpdiv.detect(data["robust"][1]),
        "gaps": cpdiv.detect(data["mean, dated with gaps"][1], "mean"),
        "trend": cpdiv.detect(data["trend, dated"][1], "trend", n_changes=2),
        "exposure": cpdiv.detect(*data["poisson, exposure"][::-1]),
        "labels": cpdiv.detect(data["categorical"][1]),
        "events": cpdiv.detect_events(cpdiv.datasets.coal()),
    }
    for name, result in results.items():
        objects[f"result-{name}"] = pickle.dumps(result)
        expected[f"result-{name}"] = expected[f"result-{name}-printed"] = told(result)
        objects[f"result-{name}-printed"] = pickle.dumps(result)  # now with its cached evidence
    return objects, expected


def write(name, value):
    lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
    (STORED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pickles, behaviour = stored_objects()
    write("pickles", behaviour)
    for name, content in pickles.items():
        (STORED / f"{name}.pickle").write_bytes(content)
