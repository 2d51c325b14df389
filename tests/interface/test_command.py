"""`cpdiv detect`, as a person at a terminal meets it."""

import base64
import csv
import io
import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import cpdiv
from cpdiv.interface.cli import detect_run, main
from cpdiv.models import Bernoulli, Mean, Poisson
from cpdiv.models.registry import model_from_dict

NILE, COAL = (str(files("cpdiv.datasets") / f"{name}.csv") for name in ("nile", "coal"))
STORED = Path(__file__).parent / "stored"
AWKWARD = ["<script>", "=1+1", "$x^$", r"a\$b_", '"><img src=x>', "@SUM(A1)", "_x", "a\x1b[2J"]


@pytest.fixture
def detect(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        returned = main(["detect", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert returned == status, err
        return SimpleNamespace(out=out, err=err)

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_file_needs_no_options(detect):
    done = detect(NILE)
    assert done.out == f"{cpdiv.detect(cpdiv.datasets.nile())}\n" and "1899" in done.out
    assert "values from 'volume', times from 'year'" in done.err
    assert "Read" not in detect(NILE, "--quiet").err


@pytest.mark.parametrize(
    ("flags", "model", "options"),
    [
        ("--model mean --alpha 0.5 --level 0.8", "mean", {"alpha": 0.5, "level": 0.8}),
        ("--model meanvar --penalty 9 --min-size 8", "meanvar", {"penalty": 9, "min_size": 8}),
        ("--model Mean(sigma=90) --n-changes 3 --rng 4", Mean(90), {"n_changes": 3, "rng": 4}),
        ("--model mean --method fast", "mean", {"method": "fast"}),
    ],
)
def test_the_options_are_the_librarys(detect, flags, model, options):
    printed = strict_json(detect(NILE, "--json", *flags.split()).out)
    with cpdiv.core.errors.held_warnings():
        expected = cpdiv.detect(cpdiv.datasets.nile(), model, **options).to_dict()
    assert printed.pop("input")["file"] == "nile.csv" and printed == expected


@pytest.fixture
def sales(detect):
    """A weekly pattern, an effect of price, a rise by a fifth at 70 and a fall by 6% at 140."""
    rng, days = np.random.default_rng(1), pd.date_range("2024-01-01", periods=210, name="day")
    price = rng.uniform(9, 11, 210)
    logs = np.resize([0, 0.1, 0.1, 0, 0, -0.5, -0.6], 210) - 0.2 * price + rng.normal(9, 0.01, 210)
    values = np.exp(logs) * np.repeat([1, 1.2, 1.128], 70)
    pd.DataFrame({"sales": values, "price": price}, days).to_csv("sales.csv")
    return lambda flags, **how: detect("sales.csv", "--covariate", "price", *flags.split(), **how)


@pytest.mark.parametrize("flags", ["", "--model mean --season 7D --scale log"])
def test_the_background_is_allowed_for(sales, flags):
    printed = strict_json(sales(f"{flags} --alpha 0.001 --json").out)
    assert (printed["changes"], printed["seasons"], printed["scale"]) == ([70, 140], [7], "log")
    assert printed["covariates"]["price"]["coefficient"] == pytest.approx(-0.2, abs=0.005)
    assert "rose by 20%" in printed["summary"] and "weekly" in printed["summary"]


def test_a_season_and_logarithms_can_be_forbidden(sales):
    printed = strict_json(sales("--no-season --scale linear --json").out)
    assert (printed["seasons"], printed["scale"]) == ([], "linear")


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("--min-change 10%", [70]),
        ("--alternative less", [140]),
        ("--alternative less --min-change 10%", []),
    ],
)
def test_only_a_change_that_matters_fails(sales, flags, kept):
    done = sales(f"{flags} --alpha 0.001 --fail-on-change --json", status=int(bool(kept)))
    assert strict_json(done.out)["changes"] == kept


def test_events_with_a_window_and_a_period(detect):
    (row,) = rows_of(detect(COAL, "--csv", "--start", "1851-01-01", "--end", "1963-01-01").out)
    assert row["time"] == "1890-03-10" and float(row["after"]) == pytest.approx(0.9065, abs=1e-3)
    phases = np.random.default_rng(0).uniform(6, 24, 600)
    pd.Series(24 * (np.arange(600) % 30) + phases).to_csv("hours.csv", index=False, header=False)
    done = detect("hours.csv", "--events", "--period", 24, "--start", 0, "--end", 720, "--json")
    assert strict_json(done.out)["times"][0] == pytest.approx(phases.min())


@pytest.mark.parametrize(("flag", "family"), [("exposure", Poisson), ("trials", Bernoulli)])
def test_counts_with_weights(detect, flag, family):
    rng = np.random.default_rng(0)
    weights = rng.integers(100, 900, 80)
    counts = rng.binomial(weights, np.repeat([0.02, 0.08], 40))
    pd.DataFrame({"size": weights, "faults": counts}).to_csv("f.csv", index=False)
    printed = strict_json(detect("f.csv", f"--{flag}", "size", "--json").out)
    expected = cpdiv.detect(counts, family(weights)).to_dict()["segments"]
    assert printed["segments"] == [pytest.approx(segment) for segment in expected]
    assert abs(printed["changes"][0] - 40) <= 1


def test_kinds_select_the_changes(detect):
    values = np.random.default_rng(0).normal(np.repeat([0, 8], 50))
    pd.DataFrame({"value": values}).to_csv("f.csv", index=False)
    for kinds, expected in ("level,slope", [50]), ("spread", []):
        assert strict_json(detect("f.csv", "--kinds", kinds, "--json").out)["changes"] == expected


def test_several_columns_together_and_labels(detect):
    values = np.random.default_rng(0).normal(np.repeat([[0, 0], [3, 0]], 40, axis=0))
    codes = ["01", "1"] * 20 + ["7"] * 40
    pd.DataFrame(values, columns=["a", "b"]).assign(code=codes).to_csv("f.csv", index=False)
    (row,) = rows_of(detect("f.csv", "--column", "a", "--column", "b", "--csv").out)
    assert (row["position"], row["parameter"]) == ("40", "mean [a]")
    segments = rows_of(detect("f.csv", "--column", "code", "--labels", "--segments").out)
    assert [float(segment["share of 01"]) for segment in segments] == [0.5, 0]


@pytest.mark.parametrize("text", ["n\n5\n", "n\n5\n5\n5\n", "n\n5\nNA\n6\n", "2024-01-01\n"])
def test_every_output_copes_with_next_to_nothing(detect, text):
    Path("f.csv").write_text(text)
    done = detect("f.csv", "--json", "--plot", "f.png", "--report", "f.html")
    assert strict_json(done.out)["changes"] == [] and ("Skipped 1" in done.err) == ("NA" in text)
    assert rows_of(detect("f.csv", "--csv").out)[0]["changes"] == "0"


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots(detect, kind, start):
    assert detect(NILE, "--plot", f"a.{kind}", "--json", "-o", "a.json").out == ""
    assert Path(f"a.{kind}").read_bytes().startswith(start)
    assert strict_json(Path("a.json").read_text())["times"] == [1899]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("many", [[], ["--wide"]])
def test_a_name_stays_text(detect, name, many):
    cpdiv.datasets.nile().rename(name).rename_axis(name + "t").to_csv("f.csv")
    done = detect("f.csv", "--time", 1, "--csv", "--report", "f.html", *many)
    shown, cell = name.replace("\x1b", r"\x1b"), rows_of(done.out)[0]["series"]
    assert cell == "'" * (name[0] in "=@") + shown and "\x1b" not in done.out + done.err
    page = Page("f.html")
    assert shown in page.text and "script" not in page.tags
    assert all(words in page.text for words in ("1899", "Model checks", "Method"))
    (link,) = page.links
    picture = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"))
    assert shown in ElementTree.fromstring(picture).itertext()


def test_the_report_lists_every_change(detect):
    pd.Series(np.repeat(np.arange(41) % 2 * 9 + 2, 7), name="n").to_csv("f.csv", index=False)
    assert "140" not in detect("f.csv", "--model", "mean", "--report", "f.html").out
    assert all(f"<span>{7 * i}</span></td>" in Path("f.html").read_text() for i in range(1, 41))


MISTAKES = {
    "absent.csv": "No such file",
    ".": "directory",
    "f.csv --column profit": "The columns are 'year', 'n'",
    "f.csv --model poisson": "Line 3 holds 2.5",
    "f.csv --model magic": "no model 'magic'",
    "f.csv --model ar100": "limit is 64",
    "f.csv --model Mean(sigma=-1)": "sigma must be above 0",
    "f.csv --alpha 5": "--alpha must be below 1",
    "f.csv --alpha nan": "--alpha must be a finite",
    "f.csv --alpha often": "invalid float",
    "f.csv --n-changes 50": "50",
    "f.csv --penalty 1 --n-changes 1": "not allowed with",
    "f.csv --json --csv": "not allowed with",
    "f.csv --rng -1": "--rng must",
    "f.csv --start 2001": "--events",
    "f.csv --events --end soon": "numbers",
    "f.csv --events --model trend": "need no model",
    "f.csv --fdr 0.1": "--by",
    "f.csv --wide --fdr 2": "--fdr must be below 1",
    "f.csv --wide --workers 0": "--workers must",
    "f.csv --wide --model poisson": "No series could be searched",
    "f.csv --encoding klingon": "no encoding",
    "f.csv --encoding hex": "encoding",
    "f.csv --dates %Q": "pattern",
    "f.csv --header 99": "Line 99",
    "f.csv --sheet 2": "no sheets",
    "f.csv --plot f.jpg": ".png or .svg or .pdf",
    "f.csv --plot absent/f.png": "absent/f.png: No such file",
    "f.csv --output f.csv": "would overwrite",
    "f.csv --output old.html": "would overwrite",
    "f.csv more.csv": "unrecognized",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_a_mistake_is_one_line_and_costs_no_file(detect, line):
    before = {"f.csv": "year,n\n2001,1\n2002,2.5\n2003,2\n", "old.html": "dear"}
    for name, text in before.items():
        Path(name).write_text(text)
    done = detect("--report", "old.html", *line.split(), status=2)
    assert done.out == "" and re.fullmatch("cpdiv: error: .*\n", done.err)
    assert MISTAKES[line] in done.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2)])
def test_a_late_failure_replaces_nothing(detect, monkeypatch, failure, status):
    def fail(*_):
        raise failure

    monkeypatch.setattr(detect_run, "as_report", fail)
    Path("old.png").write_text("dear")
    detect(NILE, "--plot", "old.png", "--report", "new.html", status=status)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.png": "dear"}


@pytest.mark.parametrize("shape", ["long", "wide"])
def test_a_bad_series_in_a_file_loses_no_other(detect, shape):
    table = pd.DataFrame({"a": [3] * 11 + [8] * 6, "b": [5] * 16 + ["shut"], "c": 5, "d": None})
    table = table.set_axis(pd.date_range("2024-01-01", periods=17, name="day")).reset_index()
    (table.melt("day", var_name="shop") if shape == "long" else table).to_csv("f.csv", index=False)
    flags = ["--by", "shop"] if shape == "long" else ["--wide"]
    done = detect("f.csv", *flags, "--json", "--fdr", 0.1, "--plot", "f.png", "--report", "f.html")
    a, b, c, d = strict_json(done.out)["rows"]
    assert (a["time"], c["changes"]) == ("2024-01-12T00:00:00", 0) and "missing" in d["error"]
    assert f"Line {35 if shape == 'long' else 18} holds 'shut'" in b["error"] in done.err
    assert detect("f.csv", *flags).out.startswith("1 of 4 series changed (1 change); 2 could not")


def test_events_of_many_kinds(detect):
    hours = {"steady": np.arange(200), "burst": np.r_[0:100:4, 100:200:0.25]}
    start = pd.Timestamp("2024-01-01")
    lines = [f"{kind},{start + pd.Timedelta(hours=at)}" for kind in hours for at in hours[kind]]
    Path("f.csv").write_text("\n".join(["kind,at", *lines]))
    rows = {row["series"]: row for row in rows_of(detect("f.csv", "--by", "kind", "--csv").out)}
    assert (rows["steady"]["changes"], rows["burst"]["time"]) == ("0", "2024-01-05 04:00:00")


def assert_extends(new, old):
    """A format may gain keys within a version, but keeps the old ones and their types."""
    if isinstance(old, dict):
        for key in old:
            assert_extends(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_extends(*pair)
    else:
        assert type(new) is type(old)


def test_version_1_of_the_results_still_holds(detect):
    old = strict_json((STORED / "segmentation-1.json").read_text())
    new = strict_json(detect(NILE, "--model", "mean", "--json").out)
    del new["checks"][len(old["checks"]) :]  # new checks follow the old ones
    assert [check["name"] for check in new["checks"]] == [check["name"] for check in old["checks"]]
    assert_extends(new, old)
    for key in ("format", "version", "name", "size", "changes", "times", "segments"):
        assert new[key] == old[key]
    again = cpdiv.detect(
        cpdiv.datasets.nile(), model_from_dict(old["model"]), penalty=old["penalty"]
    )
    assert again.changes == old["changes"]

    old = strict_json((STORED / "many-1.json").read_text())
    new = strict_json(detect(NILE, "--model", "mean", "--json", "--wide").out)
    assert_extends(new, old)
    assert (new["format"], new["version"]) == (old["format"], old["version"])
    columns = list(old["rows"][0])
    assert list(rows_of(detect(NILE, "--csv").out)[0])[: len(columns)] == columns


def test_a_real_process_reads_a_pipe_and_keeps_its_streams_apart():
    text = Path(NILE).read_text().replace("volume", "débit 流量").encode("utf-16")
    command = [sys.executable, "-m", "cpdiv", "detect", "--csv"]
    done = subprocess.run(command, input=text, capture_output=True, check=True)
    (row,) = rows_of(done.stdout.decode())
    assert (row["series"], row["time"]) == ("débit 流量", "1899") and b"Read 100" in done.stderr


def test_help_has_examples_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cpdiv", "detect", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "cpdiv detect sales.csv" in done.stdout and "argparse" in done.stderr
    assert not re.search(r"\| +(numpy|pandas|numba|matplotlib|scipy)\b", done.stderr)
