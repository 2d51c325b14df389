"""Pickles of results and monitors from each release open whole; a new one names no class."""

import json
import pickle
import pickletools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cpdiv

DIRECTORY = Path(__file__).parent
store = SimpleNamespace(**runpy.run_path(str(DIRECTORY / "store_pickles.py")))
PATHS = sorted((DIRECTORY / "stored").glob("*/*.pickle"))
pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")


def parametrize_paths(*, monitors):
    paths = [path for path in PATHS if path.name.startswith("monitor") == monitors]
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


def read_expected(path):
    return json.loads(path.with_name("expected.json").read_bytes())[path.name.partition(".")[0]]


def assert_contains(actual, expected, key=""):
    """`actual` equals `expected` to rounding, but its dictionaries may have more keys."""
    if isinstance(expected, dict):
        for name in expected:
            assert_contains(actual[name], expected[name], f"{key}/{name}")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), key
        for index, pair in enumerate(zip(actual, expected, strict=True)):
            assert_contains(*pair, f"{key}/{index}")
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=1e-6, abs=1e-9), key
    else:
        assert actual == expected, key


@parametrize_paths(monitors=True)
def test_stored_monitor_raises_the_same_alarm(path):
    stream = store.make_streams()[path.stem.removeprefix("monitor-")][100:]
    for monitor in (pickle.loads(path.read_bytes()), cpdiv.read_pickle(path)):
        actual, expected = store.describe_alarm(monitor.run(stream)[0]), read_expected(path)
        if monitor.options.get("model") == "auto":  # its history is fitted again
            assert actual["change"] == expected["change"]
            assert abs(actual["index"] - expected["index"]) <= 2
        else:
            assert_contains(actual, expected)


@parametrize_paths(monitors=False)
def test_stored_result_opens_whole(path):
    result, expected = cpdiv.read_pickle(path), read_expected(path)
    del expected["summary"]  # its wording may change
    actual = store.describe_result(result)
    assert_contains(actual, expected)
    assert result.plot(ax=Figure().add_subplot()).get_title("left")

    content = pickle.dumps(result)
    strings = {value for _, value, _ in pickletools.genops(content) if isinstance(value, str)}
    assert not [text for text in strings if text.startswith("cpdiv.")]
    restored = pickle.loads(content)
    assert store.describe_result(restored) == actual and repr(restored) == repr(result)
    assert restored.plot(ax=Figure().add_subplot()).get_title("left")


def test_unpickled_result_has_its_regions_components_and_path():
    steps = np.repeat([0, 4], 70) + 3 * store.WEEKLY + np.random.default_rng(0).normal(size=140)
    result = cpdiv.detect(steps, "mean", season=7)
    restored = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert restored.regions == result.regions != [] and restored.model == result.model
    pd.testing.assert_frame_equal(restored.components, result.components)
    pd.testing.assert_series_equal(restored.change_probability, result.change_probability)
    selected = cpdiv.penalty_path(restored, max_changes=3).select(n_changes=1)
    pd.testing.assert_series_equal(selected.fitted, result.fitted)


def test_unpickled_result_refuses_regions_as_the_original_does():
    restored = pickle.loads(pickle.dumps(cpdiv.detect_events(cpdiv.datasets.coal())))
    with pytest.raises(cpdiv.InputError, match="events have no regions"):
        _ = restored.regions


def test_record_of_a_later_version_is_refused():
    _, (record,) = cpdiv.detect([1.0, 2, 3], "mean").__reduce__()
    with pytest.raises(cpdiv.InputError, match="Upgrade cpdiv"):
        cpdiv.restore_result(record | {"version": 99})


@pytest.mark.parametrize("content", [b"", b"day,sales\n", PATHS[0].read_bytes()[:300]])
def test_damaged_file_is_refused(content, tmp_path):
    (path := tmp_path / "result.pickle").write_bytes(content)
    with pytest.raises(cpdiv.InputError, match="not a complete pickle"):
        cpdiv.read_pickle(path)
