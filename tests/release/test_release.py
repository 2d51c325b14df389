"""Whatever worked with commit 07d17cf still works: names, flags, modules, pickles and answers."""

import json
import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

import cpdiv

record = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("record.py"))))
pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")


def released(name):
    return json.loads((record.STORED / f"{name}.json").read_bytes())


def assert_holds(today, then, path=""):
    """All that was said then is said today, to rounding. A dictionary may have grown."""
    if isinstance(then, dict):
        assert then.keys() <= today.keys(), path
        for key in then:
            assert_holds(today[key], then[key], f"{path}/{key}")
    elif isinstance(then, list):
        assert len(today) == len(then), path
        for i, pair in enumerate(zip(today, then, strict=True)):
            assert_holds(*pair, f"{path}/{i}")
    elif isinstance(then, float) and "pvalue" in path and then > 0.15:
        assert today >= then * (1 - 1e-9), (
            path
        )  # large p-values were too small, and have been corrected
    elif isinstance(then, float):
        assert today == pytest.approx(then, rel=1e-6, abs=1e-9), path
    else:
        assert today == then, path


@pytest.mark.parametrize("name", released("pickles"))
def test_pickles_open_whole(name):
    path = record.STORED / f"{name}.pickle"
    loaded = pickle.loads(path.read_bytes()) if "monitor" in name else cpdiv.read_pickle(path)
    again = pickle.loads(pickle.dumps(loaded))
    kind, _, case = name.partition("-")
    for each in (loaded, again):
        if kind == "monitor":
            today = record.alarms(each, record.series(900, 3)[case][1][300:])
        else:
            today = record.told(each)
            assert "change" in repr(each) and each.plot(ax=Figure().add_subplot()).get_title("left")
        assert_holds(today, released("pickles")[name])
