"""`cpdiv anomalies`, as a person at a terminal meets it."""

import io
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cpdiv
from cpdiv.interface.cli import main


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    heat = rng.normal(20, 3, 200).round(1)
    power = (5 * heat + rng.normal(size=200)).round(2)
    power[60:70] += 8
    power[150] -= 15
    return pd.DataFrame(
        {"power": power, "heat": heat}, pd.date_range("2024", periods=200, name="day")
    )


@pytest.fixture
def anomalies(frame, capsys, tmp_path, monkeypatch):
    """Run the command in a folder that holds `frame` as a German export."""
    monkeypatch.chdir(tmp_path)
    frame.to_csv("load.csv", sep=";", decimal=",", date_format="%d.%m.%Y")

    def run(line, status=0):
        returned = main(["anomalies", *line.split()])
        out, err = capsys.readouterr()
        assert returned == status, err
        return SimpleNamespace(out=out, err=err)

    return run


def test_each_output_is_the_answer_of_the_library(anomalies, frame):
    expected = cpdiv.detect_anomalies(frame, covariates="heat")
    assert (expected.spans, expected.points) == ([(60, 69)], [150])
    line = "load.csv --column power --covariate heat"
    assert anomalies(line).out == f"{expected}\n"
    stored = json.loads(anomalies(f"{line} --json").out)
    assert stored.pop("input")["file"] == "load.csv" and stored == expected.to_dict()
    table = pd.read_csv(io.StringIO(anomalies(f"{line} --csv").out))
    assert table["start"].tolist() == ["2024-03-01", "2024-05-30"]


def test_the_report_names_columns_and_keeps_them_as_text(anomalies, frame):
    frame.rename(columns={"heat": "<b>heat"}).assign(
        power=frame["power"] - 5 * frame["heat"]
    ).to_csv("two.csv")
    anomalies("two.csv --column 2 --column 3 --alternative less --report page.html")
    page = Path("page.html").read_text()
    assert "Found 1 outlier" in page and "in power," in page and "<b>heat" not in page
    anomalies("two.csv --wide --min-change 12 --holidays US --report many.html")
    assert "1 of 2 series: 1 outlier" in Path("many.html").read_text()


def test_files_are_written_and_named(anomalies):
    said = anomalies("load.csv --column heat --no-season --csv -o found.csv --plot found.svg")
    assert said.out == "" and "Wrote found.svg" in said.err
    assert Path("found.csv").read_text().startswith("kind,first,last")
    assert "no anomaly" in Path("found.svg").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--column power --min-change big", "--min-change must be a size"),
        ("--column power --min-size 1", "--min-size must be at least 2"),
        ("--column power --alpha 5", "--alpha must be below 1"),
        ("--column power --output load.csv", "would overwrite"),
        ("--column wind", "wind"),
    ],
)
def test_a_mistake_is_one_line_and_loses_nothing(anomalies, options, words):
    before = Path("load.csv").read_bytes()
    said = anomalies(f"load.csv {options}", status=2)
    assert words in said.err and said.err.count("\n") == 1
    assert Path("load.csv").read_bytes() == before


def test_a_bad_value_is_named_by_its_line(anomalies):
    Path("signs.csv").write_text("x\n" + "1.5\n2.5\n" * 10 + "-1\n")
    assert "ine 22" in anomalies("signs.csv --scale log", status=2).err


@pytest.fixture
def pumps(frame, anomalies):
    """A long file of three series: the one with anomalies, a steady one and a short one."""
    parts = {"a": frame, "=b": frame.assign(power=frame["heat"][::-1].to_numpy()), "c": frame[:5]}
    table = pd.concat(parts, names=["pump"]).reset_index()
    table.to_csv("pumps.csv", index=False)
    return table


@pytest.mark.filterwarnings("ignore::cpdiv.core.errors.CpdivWarning")
def test_many_series_get_the_rows_of_each_alone(anomalies, frame, pumps):
    found = cpdiv.detect_many(pumps, "anomalies", by="pump", covariates="heat", fdr=0.01)
    alone = cpdiv.detect_anomalies(frame, covariates="heat").table
    assert found["anomalies"].tolist() == [2, 2, 0, pd.NA] and "at least 10" in found["error"][3]
    assert found[list(alone)][:2].to_dict("list") == alone.to_dict("list")
    line = "pumps.csv --by pump --covariate heat --fdr 0.01"
    said = anomalies(f"{line} --plot pumps.svg")
    assert said.out.startswith("Found anomalies in 1 of 3 series") and "c: A baseline" in said.err
    assert "'=b" in anomalies(f"{line} --csv").out
    now = json.loads(anomalies(f"{line} --json").out)
    stored = Path(__file__).parent / "stored" / "many-anomalies-1.json"
    old = json.loads(stored.read_text())
    assert old.keys() <= now.keys() and old["format"] == now["format"]
    exact = ("series", "anomalies", "kind", "first", "last", "start", "end", "size")
    for before, after in zip(old["rows"], now["rows"], strict=True):
        assert before.keys() <= after.keys() and all(before[key] == after[key] for key in exact)


def test_each_column_of_a_wide_file_is_searched(anomalies):
    assert "of 2 series" in anomalies("load.csv --wide").out
    assert "is for many series" in anomalies("load.csv --column heat --fdr 0.1", status=2).err
