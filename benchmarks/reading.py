"""From a large CSV to the printed answer, beside `pandas.read_csv` with its dates; and refusals."""

import contextlib
import gzip
import io
import json
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from harness import Report, timed

import cpdiv
from cpdiv.interface.cli import main as command


def write(path: Path, rows: int) -> None:
    """A reading every second, in normal noise, with nine steps."""
    rng, part = np.random.default_rng(0), rows // 10
    with path.open("w") as file:
        file.write("time,value\n")
        for i in range(10):
            times = np.datetime64("2024-01-01T00:00:00") + np.arange(i * part, (i + 1) * part)
            values = rng.normal(20 + i % 2, 1, part).round(4)
            pairs = zip(times.astype(str).tolist(), values.tolist(), strict=True)
            file.writelines(f"{time},{value}\n" for time, value in pairs)


def answer(path: Path) -> list[int]:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        command(["detect", str(path), "--json", "--quiet"])
    return json.loads(printed.getvalue())["changes"]


def measure(path: Path) -> dict[str, float]:
    """The command's CPU time and the growth of the peak memory, in a process that is warm."""
    write(small := path.with_name("small.csv"), 50_000)
    answer(small)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds, _ = timed(lambda: answer(path), repeats=1)
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return {"seconds": seconds, "megabytes": grown / (2**20 if sys.platform == "darwin" else 2**10)}


def race(report: Report, task: str, path: Path, **how: object) -> float:
    def parse() -> pd.Series:
        return pd.read_csv(path, parse_dates=["time"], index_col="time", **how)["value"]

    (theirs, expected), (ours, series) = timed(parse), timed(lambda: cpdiv.read(path))
    agree = (series.index == expected.index).all() and np.allclose(series, expected)
    report.race(task, ours, "pandas", theirs, agree=agree, note="pandas is told the format")
    return theirs


CAP = 2 * 10**9  # bytes of address space for a refusal


def refusal_seconds(path: Path) -> float:
    """The CPU time of the whole command, start-up included, to refuse a file under the cap."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [sys.executable, "-m", "cpdiv", "detect", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        capture_output=True,
        text=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != 2 or done.stderr.count("\n") != 1:
        raise SystemExit(f"{path.name} was not refused in one line: {done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def refusals(report: Report, folder: Path) -> None:
    member = gzip.compress(b"20.1234\n" * 1_250_000)  # 10 MB; members in a row make one file
    row = ",".join(map(str, np.random.default_rng(0).integers(100, size=90_000))) + "\n"
    files = {
        "a gzip of 7 MB that holds 5 GB": member * 500,
        "a gzip of 0.6 MB that holds 400 MB": member * 40,
        "90,000 columns with no option": (row * 20).encode(),
    }
    for what, content in files.items():
        (path := folder / "refused").write_bytes(content)
        note = "CPU time of the command with its start-up, under a cap of 2 GB"
        report.figure(f"Refuse {what}", refusal_seconds(path), "s", note=note)


def main(folder: Path) -> None:
    report, sizes = Report("reading"), {}
    for power in (6, 7):
        write(path := folder / f"{power}.csv", 10**power)
        child = subprocess.run([sys.executable, __file__, path], stdout=subprocess.PIPE, check=True)
        sizes[power] = json.loads(child.stdout)

    parsing = race(report, "Read 10⁶ rows with ISO times", path := folder / "6.csv")
    series = cpdiv.read(path)
    cpdiv.detect(series).to_dict()
    # The two are subtracted, so they take turns: a slow spell of the machine then meets both.
    calls = (lambda: cpdiv.detect(series).to_dict(), lambda: answer(path))
    turns = [[timed(call, repeats=1)[0] for call in calls] for _ in range(15)]
    search, whole = np.min(turns, axis=0)
    report.figure("cpdiv detect on 10⁶ rows", whole, "s", note="CPU time, without the start-up")
    report.figure("Of that, the search and its evidence", search, "s")
    report.figure("The rest, over pandas.read_csv with its dates", (whole - search) / parsing, "×")
    report.figure("Memory for 10⁶ rows", sizes[6]["megabytes"], "MB", note="growth of the peak")
    for name, what in ("seconds", "Time"), ("megabytes", "Memory"):
        report.figure(f"{what} for 10⁷ rows, over 10⁶", sizes[7][name] / sizes[6][name], "×")

    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
    series.to_csv(path := folder / "european.csv", **european)
    race(report, "Read 10⁶ rows with decimal commas and the day first", path, **european)
    refusals(report, folder)
    report.save()


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(Path(sys.argv[1]))))
    else:
        with TemporaryDirectory() as temporary:
            main(Path(temporary))
