"""`cpdiv monitor`: in this process for its options, and in one of its own for signals."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from cpdiv import EventMonitor, Monitor
from cpdiv.interface.cli import main

COUNTS = np.random.default_rng(0).poisson(np.repeat([4, 12], 200))
POISSON = "--model", "poisson", "--threshold", "25"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def as_lines(values):
    return "".join(f"{value}\n" for value in values)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state.json"


@pytest.fixture
def command(state, monkeypatch, capsys):
    def run(values, *options):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(as_lines(values).encode())))
        status = main(["monitor", "--state", str(state), *options])
        out, err = capsys.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def test_a_restart_gives_the_alarms_of_the_library(command):
    assert command(COUNTS[:201], *POISSON)[:2] == (0, [])
    status, alarms, err = command(COUNTS[201:], *POISSON)
    assert status == 0 and "201 observations seen" in err
    assert (
        alarms == [alarm.to_dict() for alarm in Monitor("poisson", threshold=25).run(COUNTS)] != []
    )


@pytest.mark.parametrize(
    "options", [("--model", "mean"), ("--arl", "500"), ("--before", "3"), ("--events",)]
)
def test_other_settings_than_the_file_s_are_refused(command, state, options):
    command([4, 5], *POISSON)
    saved = state.read_bytes()
    status, _, err = command([4], *options)
    assert status == 2 and "name a new file" in err and state.read_bytes() == saved


def test_a_foreign_file_is_not_overwritten(command, state):
    state.write_text("my notes")
    assert command([1, 2], *POISSON)[0] == 2 and state.read_text() == "my notes"


def test_a_bad_line_is_named_and_what_came_before_is_kept(command, state):
    status, alarms, err = command([*COUNTS[:300], "2.5", 4], *POISSON)
    assert (status, len(alarms), Monitor.load(state).count) == (2, 1, 300) and "Line 301" in err
    status, _, err = command(["count", "", 12, "NA", "1 2 3"], "--skip-bad")
    assert (status, Monitor.load(state).count) == (0, 305) and "line 5" in err


@pytest.mark.parametrize(
    ("options", "usual", "changed"),
    [
        (("--model", "poisson", "--before", "2"), "20,10", "20 2"),
        (("--model", "categorical", "--before", '{"up": 0.9, "down": 0.1}'), "up", "down"),
        (("--model", "MultiMean([[1, 0], [0, 1]])"), "0, 0", "5, -5"),
    ],
)
def test_lines_of_other_kinds(command, options, usual, changed):
    for lines, changes in ([usual] * 30, []), ([changed] * 15, [30]):
        status, alarms, _ = command(lines, *options, "--threshold", "30")
        assert status == 0 and [alarm["change"] for alarm in alarms] == changes


def test_timestamps_and_silence(command, state):
    times = [f"2024-05-06T09:{minute:02}:00Z" for minute in range(60)]
    assert command(times, "--events", "--arl", "30D", "--unit", "1h")[:2] == (0, [])
    status, (alarm,), _ = command(["now 2024-05-06T12:00:00Z", times[5]], "--arl", "30D")
    assert status == 2 and EventMonitor.load(state).count == 60
    assert (alarm["change_time"], alarm["after"]) == ("2024-05-06T09:59:00+00:00", 0)
    assert alarm["before"] == pytest.approx(60)


TIMES = pd.date_range("2024-05-06", periods=400, freq="min")


@pytest.mark.parametrize(
    ("header", "line", "options"),
    [
        ([], "{t:%Y-%m-%dT%H:%M:%S},{x}", ()),
        (["time,value"], "{t},{x}", ()),
        (['"Errors";"Timestamp"'], '"{x}";"{t}"', ()),
        ([], "{t}\t{x}\r", ()),
        ([], "{unix} {x}", ()),
        (["t,errors"], "{i},{x}", ()),
        ([], "{i},{x}", ("--time",)),
        ([], "{i},{x}", ()),
        (["step,errors"], "{i},{x}", ()),
        ([], "{unix},{x}", ("--season", "10min")),
        (["date,errors,trials"], "{t},{x},100", ()),
        ([], "{t},{x},2", ("--per", "exposure")),
    ],
)
def test_a_growing_file_with_times_is_counted_once(command, state, header, line, options):
    rows = enumerate(zip(TIMES, COUNTS, strict=True))
    lines = header + [line.format(i=i, t=t, unix=t.value // 10**9, x=x) for i, (t, x) in rows]
    status, alarms, err = command(lines[: 30 + len(header)], "--model", "auto", *options)
    assert (status, alarms) == (0, []) and "still learning" in err
    status, (alarm,), err = command(lines, "--model", "auto", *options)
    assert status == 0 and "skipped 30 lines" in err and "learnt from" in err
    assert abs(alarm["change"] - 200) < 3
    when = TIMES[alarm["change"]]
    assert alarm["change_time"] in (when.isoformat(), when.value // 10**9, alarm["change"])
    assert command([*lines, ""], *options)[:2] == (0, []) and Monitor.load(state).count == 400


def test_two_numbers_are_a_time_and_a_value_if_the_model_takes_one(command):
    lines = [f"{10 * i},{x}" for i, x in enumerate(COUNTS)]
    assert command(lines, "--threshold", "40")[1][0]["change_time"] == 2000


@pytest.mark.parametrize("size", [2, 400])
def test_two_columns_are_not_taken_for_a_time_and_a_value(command, state, size):
    lines = [f"{i % 7},{x}" for i, x in enumerate(COUNTS[:size])]
    assert command(lines, "--model", "auto")[0] == 0
    assert (Monitor.load(state).columns, Monitor.load(state).count) == (2, size)


def test_events_that_were_seen_are_skipped(command, state):
    times = [1, 2, 3, 3, 3, 4]
    command(times[:4], "--events")
    status, _, err = command(times)
    assert status == 0 and "skipped 4 lines" in err and EventMonitor.load(state).count == 6


def test_input_in_which_every_line_is_bad_is_an_error(command):
    status, _, err = command(["GET /", "", "POST /login 200"], "--skip-bad")
    assert status == 2 and "Every line was bad" in err
    assert command([], "--skip-bad")[0] == 0


@pytest.mark.parametrize(("failures", "status", "count"), [(2, 0, 400), (99, 2, 0)])
def test_a_failed_save_is_named_and_tried_again(
    command, state, monkeypatch, failures, status, count
):
    replace, calls = os.replace, iter(range(1000))

    def on_a_full_disk(source, target):
        if target == state and 0 < next(calls) <= failures:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(source, target)

    monkeypatch.setattr(os, "replace", on_a_full_disk)
    found, alarms, err = command(COUNTS, *POISSON)
    assert (found, len(alarms), Monitor.load(state).count) == (status, 1, count)
    assert f"Cannot save {state}: No space" in err


@posix
def test_an_empty_non_blocking_pipe_is_not_the_end(state, monkeypatch):
    reader, writer = os.pipe()
    os.set_blocking(reader, False)

    def write_late():
        wait_until(state.exists)
        time.sleep(0.3)
        with open(writer, "w") as stream:
            stream.write("4\n5\n")

    with open(reader) as stdin, ThreadPoolExecutor() as pool:
        monkeypatch.setattr("sys.stdin", stdin)
        pool.submit(write_late)
        assert main(["monitor", "--state", str(state), *POISSON]) == 0
    assert Monitor.load(state).count == 2


@contextmanager
def running(state, *options, stdin=subprocess.PIPE):
    pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    line = [sys.executable, "-m", "cpdiv", "monitor", "--state", str(state), *options]
    with subprocess.Popen(line, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def send(process, values):
    process.stdin.write(as_lines(values))
    process.stdin.flush()


def wait_until(holds):
    deadline = time.monotonic() + 180
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.001)


@posix
@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_an_alarm_comes_at_once_and_a_signal_saves(state, number, status):
    with running(state, *POISSON, "--checkpoint", "1000") as process:
        send(process, COUNTS)
        assert json.loads(process.stdout.readline())["change"] == 200
        wait_until(lambda: Monitor.load(state).count == 400)
        send(process, [12] * 7)
        time.sleep(1)  # for the process to read them
        assert Monitor.load(state).count == 400
        process.send_signal(number)
        assert process.wait(60) == status
    assert Monitor.load(state).count == 407


@posix
def test_a_second_monitor_is_refused_until_the_first_has_died(command, state):
    with running(state, *POISSON) as process:
        wait_until(state.exists)
        status, _, err = command([4])
        assert status == 2 and "state.json is in use by another monitor" in err
        process.kill()
        process.wait()
    assert command([4])[0] == 0 and Monitor.load(state).count == 1


@posix
def test_the_clock_notices_silence(state):
    with running(
        state, "--events", "--before", "20", "--threshold", "20", "--clock", "0"
    ) as process:
        wait_until(state.exists)
        send(process, [last := time.time()])
        assert json.loads(process.stdout.readline())["time"] == pytest.approx(last + 0.5, abs=1e-3)


@posix
def test_the_file_loads_after_a_kill_during_a_save(state, tmp_path):
    source, caught, seen = tmp_path / "counts.txt", 0, 0
    source.write_text(as_lines(COUNTS[:200]) * 50_000)

    def unfinished():
        return len(list(tmp_path.glob(".cpdiv-*")))

    def saving_again():
        return state.exists() and Monitor.load(state).count > seen and unfinished() > caught

    for _ in range(20):
        options = "--model", "poisson", "--threshold", "inf", "--checkpoint", "0"
        with source.open() as stdin, running(state, *options, stdin=stdin):
            wait_until(saving_again)
        assert Monitor.load(state).count > seen
        seen, caught = Monitor.load(state).count, unfinished()
        if caught == 3:
            break
    assert caught == 3, "three kills must come between the start of a save and its end"
