"""State files: those of every version still load, and no other file does."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdiv import EventMonitor, InputError, Monitor
from cpdiv.models import Categorical, Mean
from cpdiv.online.state import write_state
from cpdiv.online.timeline import SkippedWarning

STATES = Path(__file__).parent / "states"
WOBBLE = np.sin(np.arange(160.0) ** 2)  # no generator, whose numbers a new NumPy might alter
LATE = np.arange(160) >= 98
SECONDS = np.cumsum((1.2 + WOBBLE) * np.where(LATE, 5, 1)).round(3)

# Each stored file is such a monitor after the first 100 values, just after the change.
STORED = {
    "glr": (Monitor, {"model": "mean", "threshold": 40}, WOBBLE + 2 * LATE),
    "cusum": (
        Monitor,
        {"model": Mean(1), "before": 0, "jump": 1, "threshold": 40},
        WOBBLE + 2 * LATE,
    ),
    "window": (Monitor, {"model": "ar", "window": 60, "threshold": 40}, WOBBLE + 4 * LATE),
    "labels": (
        Monitor,
        {
            "model": "categorical",
            "before": {"a": 0.9, "b": 0.1},
            "after": [0.1, 0.9],
            "threshold": 40,
        },
        np.where(LATE, "b", "a"),
    ),
    "auto": (
        Monitor,
        {"season": 12, "threshold": 40},
        pd.Series(
            WOBBLE + np.arange(160) % 12 + 4 * LATE, pd.date_range("2024", periods=160, freq="h")
        ),
    ),
    "events": (
        EventMonitor,
        {"threshold": 40, "unit": "1min"},
        pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + pd.to_timedelta(SECONDS * 1000, unit="ms"),
    ),
}


@pytest.mark.parametrize("name", STORED)
def test_a_stored_file_of_each_version_goes_on(name, tmp_path):
    kind, options, x = STORED[name]
    kind(**options).save(tmp_path / "new.json")
    newest = json.loads((tmp_path / "new.json").read_text())["version"]
    expected = kind(**options).run(x)[0].to_dict()
    for version in range(2 if name == "auto" else 1, newest + 1):
        found = kind.load(STATES / f"{name}-{version}.json").run(x[100:])[0].to_dict()
        assert found["change"] < 100 <= found["index"]
        assert all(found.get(key) == expected.get(key) for key in ("change", "change_time"))
        if name == "auto":  # its numbers rest on a fit, which a later release may improve
            assert abs(found["index"] - expected["index"]) <= 2
        else:
            assert found["index"] == expected["index"]
            assert found["statistic"] == pytest.approx(expected["statistic"])


def test_version_2_of_auto_keeps_its_position_times_and_settings(tmp_path):
    _, options, x = STORED["auto"]
    Monitor.load(STATES / "auto-2.json").save(tmp_path / "migrated.json")
    monitor = Monitor.load(tmp_path / "migrated.json")
    assert (monitor.count, monitor.now, monitor.seasons) == (100, x.index[99], [12])
    assert monitor.options == Monitor(**options).options and not monitor.learning
    with pytest.warns(SkippedWarning, match="Skipped 100"):
        assert monitor.run(x)[0].change_time == x.index[98]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda good: good[:200], "damaged"),
        (lambda good: b"", "damaged"),
        (lambda good: good.replace(b'"position": 100', b'"position": 101'), "checksum"),
        (lambda good: good.replace(b'"version": 1', b'"version": 99'), "newer cpdiv"),
        (lambda good: b'{"name": "cpdiv"}', "not the state of a cpdiv monitor"),
        (lambda good: b"\x80\x04\x95pickled", "not the state of a cpdiv monitor"),
        (lambda good: (STATES / "events-1.json").read_bytes(), "EventMonitor.load"),
    ],
)
def test_other_files_are_refused_by_name(spoil, words, tmp_path):
    path = tmp_path / "pump.json"
    path.write_bytes(spoil((STATES / "glr-1.json").read_bytes()))
    with pytest.raises(InputError, match=f"pump.json.*{words}"):
        Monitor.load(path)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(0, 255))
def test_one_altered_byte_is_refused_or_harmless(tmp_path_factory, place, byte):
    content = bytearray((STATES / "cusum-1.json").read_bytes())
    content[place % len(content)] = byte
    path = tmp_path_factory.getbasetemp() / "altered.json"
    path.write_bytes(content)
    try:
        loaded = Monitor.load(path)
    except InputError:
        return
    assert loaded.__getstate__() == Monitor.load(STATES / "cusum-1.json").__getstate__()


def test_a_whole_file_with_another_content_is_refused(tmp_path):
    write_state(tmp_path / "state.json", "Monitor", {"design": {}})
    with pytest.raises(InputError, match="damaged"):
        Monitor.load(tmp_path / "state.json")


def test_a_save_that_fails_leaves_the_old_file(tmp_path):
    path = tmp_path / "state.json"
    Monitor("poisson", threshold=np.inf).save(path)
    with pytest.raises(InputError, match="JSON cannot hold"):
        Monitor(Categorical([(1, 2), (3, 4)]), threshold=20).save(path)
    assert Monitor.load(path).threshold == np.inf and list(tmp_path.iterdir()) == [path]
