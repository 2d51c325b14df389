"""Four public benchmarks with known changes, and their scores.

- TSSB: 38 series of the Time Series Segmentation Benchmark (Ermshaus, Schäfer and Leser, 2023).
- SKAB: twelve runs of the Skoltech Anomaly Benchmark (Katser and Kozitsin, 2020).
- Motion: four trials of subject 86 of the CMU Graphics Lab's motion capture, and three bee dances.
- The iris, glass and wine tables of the UCI repository, made into series as Londschien, Bühlmann
  and Kovács (2023) do.

Their terms do not let this project carry them.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import comb

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "checks"
TABLES = ("iris", "glass", "wine")
Labelled = Iterator[tuple[str, np.ndarray, list[int]]]  # a name, the values and the true changes


def tssb_labels(folder: Path) -> pd.DataFrame:
    """The changes of each series, and the cover that is published for ClaSP."""
    return pd.read_csv(folder / "tssb" / "labels.csv", index_col="series", dtype={"changes": str})


def tssb(folder: Path) -> Labelled:
    """Series that are joined from recordings of different classes."""
    for name, changes in tssb_labels(folder)["changes"].fillna("").items():
        values = np.loadtxt(folder / "tssb" / f"{name}.txt.gz")
        yield name, values, [int(change) for change in changes.split()]


def skab(folder: Path) -> Labelled:
    """Eight sensors on a pump. The changes are the start and the end of a fault."""
    for path in sorted((folder / "skab").glob("*.csv.gz")):
        run = pd.read_csv(path, sep=";")
        sensors = run.drop(columns=["datetime", "anomaly", "changepoint"]).to_numpy(float)
        yield path.name.split(".")[0], sensors, list(np.flatnonzero(np.diff(run["anomaly"])) + 1)


def read_motion(directory: Path, prefix: str) -> Labelled:
    """Yield the recordings whose name starts with `prefix`, "mocap" or "beedance"."""
    labels = pd.read_csv(directory / "motion" / "labels.csv", index_col="series")["changes"]
    for name, changes in labels[labels.index.str.startswith(prefix)].items():
        values = np.loadtxt(directory / "motion" / f"{name}.csv.gz", delimiter=",")
        yield name, values, [int(change) for change in changes.split()]


def classes(folder: Path, name: str) -> list[np.ndarray]:
    """The rows of each class that holds over 1% of a table."""
    if name == "wine":
        parts = [pd.read_csv(folder / "tables" / f"winequality-{c}.csv") for c in ("red", "white")]
        table = pd.concat([part.assign(colour=i) for i, part in enumerate(parts)])
    else:
        table = pd.read_csv(folder / "tables" / f"{name}.csv", index_col=False)
    groups = (rows.drop(columns="class").to_numpy(float) for _, rows in table.groupby("class"))
    return [rows for rows in groups if len(rows) > len(table) / 100]


def joined(groups: list[np.ndarray], rng: np.random.Generator) -> tuple[np.ndarray, list[int]]:
    """Each class shuffled, and the classes in random order; and where each new one starts."""
    parts = [rng.permutation(groups[i]) for i in rng.permutation(len(groups))]
    return np.vstack(parts), np.cumsum([len(part) for part in parts])[:-1].tolist()


def adjusted_rand(truth: Sequence[int], changes: Sequence[int], n: int) -> float:
    """The agreement of two segmentations on pairs of rows: 1 if equal, and 0 by chance."""

    def pairs(cuts: Sequence[int]) -> float:
        return float(comb(np.diff(sorted({0, *cuts, n})), 2).sum())

    theirs, ours, both = pairs(truth), pairs(changes), pairs([*truth, *changes])
    chance = theirs * ours / pairs([])
    return (both - chance) / ((theirs + ours) / 2 - chance)
