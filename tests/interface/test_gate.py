"""Commits as time, `since`, groups of changes, and the outputs of a CI gate."""

import base64
import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from matplotlib.dates import date2num
from matplotlib.figure import Figure

import cpdiv
from cpdiv import InputError, detect, detect_many, group_changes
from cpdiv.core.errors import held_warnings
from cpdiv.interface.cli import main
from cpdiv.interface.figures import as_picture, draw_many
from cpdiv.interface.outputs import as_markdown

COMMITS = [np.random.default_rng(seed).bytes(4).hex() for seed in range(60)]
GATE = "t.csv --by benchmark --time commit --model mean --fail-on-change"


@pytest.fixture(autouse=True)
def _hold_warnings():
    with held_warnings():
        yield


def make_timings(**starts):
    """Return a long table in which each benchmark rises by 20% at the given commit index."""
    noise = np.resize([0.3, -0.5, 0.1, 0.6, -0.2, -0.4, 0.1], 60)
    columns = {name: 100 + noise + 20 * (np.arange(60) >= start) for name, start in starts.items()}
    wide = pd.DataFrame({"commit": COMMITS, **columns})
    return wide.melt("commit", var_name="benchmark", value_name="ms")


@pytest.fixture
def run_command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, table=None, command="detect"):
        if table is not None:
            table.to_csv("t.csv", index=False)
        status = main([command, *line.split()])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


def test_table_ends_with_status_kind_and_percent():
    table = detect_many(make_timings(a=20, b=99), "mean", by="benchmark", time="commit")
    assert list(table)[-3:] == ["status", "kind", "percent"]
    assert table["status"].tolist() == ["changed", "stable"]
    assert table.loc[0, ["time", "kind"]].tolist() == [COMMITS[20], "level"]
    assert table.loc[0, "percent"] == pytest.approx(20, abs=0.1)


def test_labels_keep_their_order_with_a_late_series_and_reruns(run_command):
    full = make_timings(late=45, early=20)
    long = pd.concat([full[30:], full[[*[False] * 65, True, *[False] * 54]]])
    expected = {"late": COMMITS[45], "early": COMMITS[20]}
    table = detect_many(long, "mean", by="benchmark", time="commit")
    assert table.set_index("series")["time"].to_dict() == expected
    assert table["time"].cat.categories.tolist() == COMMITS
    rows = json.loads(run_command(f"{GATE} --json --report r.html", long).out)["rows"]
    assert {row["series"]: row["time"] for row in rows} == expected


def test_one_series_takes_labels_and_since(run_command):
    runs = pd.concat([make_timings(a=20)[["commit", "ms"]]] * 2)
    runs["ms"] += np.random.default_rng(0).normal(size=120)
    result = detect(runs, "mean", time="commit")
    assert result.times == [COMMITS[20]] and f"commit {COMMITS[20]}" in result.summary()
    line = "t.csv --time commit --model mean --fail-on-change --json --report r.html --since"
    for index, times in (20, [COMMITS[20]]), (21, []):
        done = run_command(f"{line} {COMMITS[index]}", runs)
        assert (done.status, json.loads(done.out)["times"]) == (len(times), times)
    assert run_command(f"{line} abcdef12").status == 2


def test_dates_as_text_are_not_labels():
    frame = pd.DataFrame({"day": [f"{day}/1/2024" for day in range(20, 0, -1)], "n": range(20)})
    for search in detect, detect_many:
        with pytest.raises(InputError, match="to_datetime"):
            search(frame, time="day")


@pytest.mark.parametrize(
    "times",
    [
        COMMITS,
        1000 + 3 * np.arange(60),
        pd.date_range("2024-03-01", periods=60, tz="CET"),
        pd.period_range("2010Q1", periods=60, freq="Q"),
        pd.timedelta_range("1h", periods=60, freq="h"),
    ],
)
def test_since_reports_changes_at_or_after_it(times):
    long = make_timings(old=20, new=50, newer=52).assign(commit=list(times) * 3)
    options = {"by": "benchmark", "time": "commit"}
    for index, expected in (50, [0, 1, 1]), (51, [0, 0, 1]):
        table = detect_many(long, "mean", since=times[index], fdr=0.05, **options)
        assert table["changes"].tolist() == expected
        assert table["status"].eq("changed").tolist() == list(map(bool, expected))
        assert as_picture(table, "svg") and group_changes(table).empty
    with pytest.raises(InputError, match="matches no row"):
        detect_many(long[long["commit"] != times[59]], "mean", since=times[59], **options)


def test_gate_ignores_old_changes_and_needs_a_matching_row(run_command):
    table = make_timings(a=20, b=50)
    assert run_command(f"{GATE} --since {COMMITS[51]}", table).status == 0
    assert run_command(f"{GATE} --since {COMMITS[50]}{'0' * 32}").status == 1
    done = run_command(f"{GATE} --since abcdef12")
    assert done.status == 2 and "--since matches no row" in done.err
    table.loc[table["commit"] == COMMITS[59], "ms"] = np.nan
    assert run_command(f"{GATE} --since {COMMITS[59]}", table).status == 2


def test_gate_holds_alpha_over_all_series(run_command):
    statuses = []
    for seed in range(10):
        noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(60, 60))).add_prefix("s")
        line = "t.csv --wide --no-time --model mean --workers 1 --fail-on-change"
        statuses.append(run_command(line, noise).status)
    assert sum(statuses) <= 2  # without the correction, 95% of the builds fail


def test_first_group_in_astropy():
    timings = cpdiv.datasets.astropy_benchmarks()
    table = detect_many(timings, by="benchmark", time="revision", column="seconds", workers=1)
    assert group_changes(table).loc[0, "time"] == 35026


@settings(max_examples=25, deadline=None)
@given(
    st.lists(st.tuples(*[st.integers(0, high) for high in (5, 20, 4, 4)]), max_size=20),
    st.integers(0, 2),
)
def test_each_member_of_a_group_has_a_change_there(changes, tolerance):
    rows = [(name, time, time - left, time + right) for name, time, left, right in changes]
    table = pd.DataFrame(rows, columns=["series", "time", "earliest", "latest"])
    groups = group_changes(table, tolerance=tolerance)
    assert groups["series_count"].is_monotonic_decreasing
    assert groups["series_count"].sum() <= len(table)
    for time, count, names, _ in groups.to_numpy():
        near = table[(table.earliest - tolerance <= time) & (time <= table.latest + tolerance)]
        assert 2 <= count == len(set(names)) and set(names) <= set(near["series"])


def test_tolerance_joins_neighbouring_times():
    days = list(pd.date_range("2024", periods=60))
    long = make_timings(a=20, b=20, c=22).assign(commit=days * 3)
    table = detect_many(long, "mean", by="benchmark")
    for tolerance, count in (0, 2), ("1D", 2), ("2D", 3), (2, 3):
        (group,) = group_changes(table, tolerance=tolerance).to_dict("records")
        assert (group["time"], group["series_count"]) == (days[20], count)
        assert group["median_percent"] == pytest.approx(20, abs=0.2)
    draw_many(ax := Figure().add_subplot(), table)
    assert ax.get_xlim() == pytest.approx(date2num([days[0], days[-1]]), abs=5)


@pytest.mark.parametrize("name", ["a|b", "`x`", "<img src=x>", "[a](b) **c**", "@me #1", "a\\|b"])
def test_markdown_keeps_names_as_code(name):
    long = make_timings(**{name: 20, "other": 20})
    text = as_markdown(detect_many(long, "mean", by="benchmark", time="commit"))
    tokens = MarkdownIt().enable("table").parse(text)
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text", "code_inline"}
    assert [child.content for child in inline if child.type == "code_inline"].count(name) == 2


@pytest.mark.parametrize("command", ["detect", "anomalies"])
def test_output_suffix_sets_the_format(run_command, command):
    make_timings(a=20)[["ms"]].to_csv("t.csv", index=False)
    for name in "r.json", "r.csv":
        assert run_command(f"t.csv -o {name}", command=command).status == 0
    assert json.loads(Path("r.json").read_text())["format"].startswith("cpdiv-")
    assert "pvalue" in pd.read_csv("r.csv")
    assert "Give --plot" in run_command("t.csv -o r.png", command=command).err


@pytest.mark.parametrize(
    "line", ["detect - --csv -o t.csv", "anomalies -o t.csv", "monitor --state t.csv"]
)
def test_redirected_input_is_never_overwritten(run_command, monkeypatch, line):
    Path("t.csv").write_text(content := "1\n2\n3\n" * 20)
    command, options = line.split(maxsplit=1)
    with open("t.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert run_command(options, command=command).status == 2
    assert Path("t.csv").read_text() == content


def test_report_is_legible_on_a_phone_and_leads_with_groups(run_command):
    run_command(f"{GATE} --report r.html", make_timings(a=20, b=20))
    page = Path("r.html").read_text()
    assert page.index(f"2 changed together at {COMMITS[20]}") < page.index("<th>p-value")
    svg = base64.b64decode(re.search('srcset="[^,]*,([^"]*)', page)[1]).decode()
    scale = (390 - 32) / float(re.search(r'viewBox="0 0 (\S+)', svg)[1])  # less the page's padding
    assert scale * min(map(float, re.findall(r"font-size: ([\d.]+)px", svg))) > 9


def test_plot_falls_back_on_an_installed_font():
    result = detect(cpdiv.datasets.nile().rename("の"), "mean")  # in Matplotlib's STIX fonts
    with held_warnings() as held:
        as_picture(result, "png")
    assert not held
    result.plot().figure.draw_without_rendering()  # a missing glyph would warn


POOL_SCRIPT = """
import os, time
from cpdiv.interface.many.batches import _in_pool
def work(batch):
    print(os.getpid(), flush=True)
    time.sleep(60)
list(_in_pool(work, [[1], [2]], workers=2))
"""


def test_workers_exit_when_the_parent_is_terminated():
    command = [sys.executable, "-c", POOL_SCRIPT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.terminate()
        try:
            parent.communicate(timeout=20)  # the pipe closes when its last writer exits
        except subprocess.TimeoutExpired:
            for worker in workers:
                worker.kill()
            raise
