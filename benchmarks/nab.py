"""Half of the Numenta Anomaly Benchmark (Lavin and Ahmad, 2015), and its standard scoring profile.

The windows are the benchmark's own labels. The data are read in place; without their directory the
benchmarks that use them are skipped.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd

DIRECTORY = Path(__file__).parents[2] / "shared" / "data" / "checks" / "nab"
PROBATION_FRACTION, MAX_PROBATION_SIZE = 0.15, 750
FALSE_POSITIVE_COST = 0.11
type Windows = Sequence[tuple[int, int]]  # inclusive pairs of rows, in order


def read_series(directory: Path = DIRECTORY) -> Iterator[tuple[str, pd.Series, Windows]]:
    """Yield the name, the dated values and the labelled windows of each series."""
    labels = pd.read_csv(directory / "windows.csv")
    for path in sorted(directory.glob("*.csv.gz")):
        name = path.name.removesuffix(".csv.gz")
        own = labels[labels["series"] == name].sort_values("first")
        values = pd.read_csv(path, index_col="timestamp", parse_dates=True)["value"]
        yield name, values, list(zip(own["first"], own["last"], strict=True))


def score_detections(detections: Iterable[int], windows: Windows, row_count: int) -> dict:
    """Return one series' raw score, and its numbers of windows, hits and false positives."""
    probation_size = min(int(PROBATION_FRACTION * row_count), MAX_PROBATION_SIZE)
    rewards, costs = dict[int, float](), []
    for row in sorted({row for row in detections if row >= probation_size}):
        first, last = max((each for each in windows if each[0] <= row), default=(0, -1))
        length = last - first + 1
        if row <= last:
            rewards.setdefault(first, math.tanh(2.5 * (last - row + 1) / length) / math.tanh(2.5))
        else:
            is_near = row - last <= 3 * length
            costs.append(math.tanh(2.5 * (row - last) / length) if is_near else 1.0)
    miss_count = len(windows) - len(rewards)
    return {
        "total": sum(rewards.values()) - miss_count - FALSE_POSITIVE_COST * sum(costs),
        "window_count": len(windows),
        "hit_count": len(rewards),
        "false_count": len(costs),
    }


def score_series(find_rows: Callable[[pd.Series], Iterable[int]]) -> pd.DataFrame:
    """Return `score_detections` for each series, where `find_rows` gives the detected rows."""
    rows = {
        name: score_detections(find_rows(values), windows, len(values))
        for name, values, windows in read_series()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def normalize_score(scores: pd.DataFrame) -> float:
    """Return the score of a table from `score_series`: 0 for no detection, 100 for perfect ones."""
    window_count = scores["window_count"].sum()
    return float(100 * (scores["total"].sum() + window_count) / (2 * window_count))
