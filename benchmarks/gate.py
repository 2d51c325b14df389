"""The CI gate on simulated histories of 300 benchmarks, and the groups in astropy's history."""

import argparse
import json
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from harness import Report

import cpdiv
from cpdiv.interface.cli import main as run_command

BENCHMARK_COUNT, COMMIT_COUNT, RECENT_COUNT = 300, 150, 10
REGRESSION_COUNT, REGRESSION_LENGTH = 100, 3
GATE = "--by benchmark --time commit --alternative greater --fail-on-change --quiet"


def simulate_history(rng: np.random.Generator) -> pd.DataFrame:
    """Return timings with 1% noise, a column for each benchmark, and no regression.

    Each has a random-walk drift of 0.1% a commit and spikes of 5–30% in 2% of its runs. In a third
    of them, the noise doubles or halves at a random commit.
    """
    shape = COMMIT_COUNT, BENCHMARK_COUNT
    factors = rng.choice([0.5, 1, 2], BENCHMARK_COUNT, p=[1 / 6, 2 / 3, 1 / 6])
    is_late = np.arange(COMMIT_COUNT)[:, None] >= rng.integers(COMMIT_COUNT, size=BENCHMARK_COUNT)
    noise = rng.normal(0, 0.01 * np.where(is_late, factors, 1))
    drift = rng.normal(0, 0.001, shape).cumsum(axis=0)
    spikes = (rng.random(shape) < 0.02) * rng.uniform(0.05, 0.3, shape)
    seconds = rng.lognormal(-5, 2, BENCHMARK_COUNT) * (1 + noise + drift + spikes)
    commits = pd.Index([rng.bytes(6).hex() for _ in range(COMMIT_COUNT)], name="commit")
    return pd.DataFrame(seconds, commits).add_prefix("time_").rename_axis(columns="benchmark")


def run_gate(history: pd.DataFrame, options: str) -> set[str]:
    """Return the benchmarks for which the command fails the build."""
    with TemporaryDirectory() as directory:
        source, output = Path(directory, "timings.csv"), Path(directory, "result.json")
        history.stack().rename("seconds").to_csv(source)
        flags = [*GATE.split(), *options.split(), "--since", history.index[-RECENT_COUNT]]
        status = run_command(["detect", str(source), *flags, "--output", str(output)])
        failing = {
            row["series"] for row in json.loads(output.read_text())["rows"] if row["changes"]
        }
    if status != bool(failing):
        raise SystemExit(f"The exit status is {status}, with {len(failing)} regressions.")
    return failing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--builds", type=int, default=100, help="the number of clean builds")
    parser.add_argument("--options", default="", help="more flags for cpdiv detect")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    report, rng = Report("gate"), np.random.default_rng(0)

    histories = (simulate_history(rng) for _ in range(arguments.builds))
    failures = [bool(run_gate(history, arguments.options)) for history in histories]
    note = f"of {arguments.builds} builds of {BENCHMARK_COUNT} benchmarks"
    report.figure(
        "Clean builds that fail the gate", 100 * np.mean(failures), "%", at_most=5, note=note
    )

    caught = []
    for _ in range(max(arguments.builds // 20, 1)):
        history = simulate_history(rng)
        history.iloc[-REGRESSION_LENGTH:, :REGRESSION_COUNT] *= 1.1
        caught += list(
            history.columns[:REGRESSION_COUNT].isin(run_gate(history, arguments.options))
        )
    note = f"of {len(caught)} regressions of 10%, at 1% noise; target at least 90%"
    report.figure("Regressions caught within three commits", 100 * np.mean(caught), "%", note=note)

    timings = cpdiv.datasets.astropy_benchmarks()
    table = cpdiv.detect_many(timings, by="benchmark", time="revision", column="seconds")
    first = cpdiv.group_changes(table).iloc[0]
    note = f"of 12, at revision {first['time']}; target revision 35026"
    report.figure("Benchmarks in astropy's first group", int(first["series_count"]), "", note=note)
    report.save()


if __name__ == "__main__":
    main()
