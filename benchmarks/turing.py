"""`detect(x)` on the real series of the Turing Change Point Dataset, beside the published scores.

The data and their annotators' labels are from van den Burg and Williams (2020), arXiv:2003.06222.
The series were seen during the design of version 0.1, but not of the state-space default.
Their terms do not let this project carry them, so without the folder nothing is measured.
Name a copy of the series and of annotations.json as the argument.
"""

import json
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Report

import cpdiv

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "checks" / "tcpd"
MARGIN = 5
Labels = Sequence[Sequence[int]]  # the changes that each annotator marked


def real_series(folder: Path) -> dict[str, np.ndarray]:
    """The series with one column that are complete and not synthetic."""
    series = {}
    for path in sorted(folder.glob("*.json")):
        columns = json.loads(path.read_text(encoding="utf-8")).get("series", [])
        synthetic = path.stem.startswith("quality_control")
        if len(columns) == 1 and None not in columns[0]["raw"] and not synthetic:
            series[path.stem] = np.array(columns[0]["raw"], dtype=float)
    return series


def cover(labels: Labels, changes: Sequence[int], n: int) -> float:
    """For each annotator, the length-weighted best overlap of their segments with ours."""

    def overlap(theirs: tuple[int, int], ours: tuple[int, int]) -> float:
        shared = min(theirs[1], ours[1]) - max(theirs[0], ours[0])
        return max(shared, 0) / (max(theirs[1], ours[1]) - min(theirs[0], ours[0]))

    def segments(cuts: Iterable[int]) -> list[tuple[int, int]]:
        return list(pairwise(sorted({0, *cuts, n})))

    weighted = [
        (end - start) * max(overlap((start, end), ours) for ours in segments(changes))
        for marked in labels
        for start, end in segments(marked)
    ]
    return sum(weighted) / (n * len(labels))


def f1(labels: Labels, changes: Sequence[int]) -> float:
    """Precision against all annotators together, and their mean recall. Position 0 is in all."""

    def hits(marked: Iterable[int]) -> int:
        unused = {0, *changes}
        for position in sorted({0, *marked}):
            near = [found for found in sorted(unused) if abs(found - position) <= MARGIN]
            if near:
                unused.remove(min(near, key=lambda found: abs(found - position)))
        return len({0, *changes}) - len(unused)

    precision = hits(set().union(*labels)) / len({0, *changes})
    recall = float(np.mean([hits(marked) / len({0, *marked}) for marked in labels]))
    return 2 * precision * recall / (precision + recall)


def scores(folder: Path, find: Callable[[np.ndarray], Sequence[int]]) -> pd.DataFrame:
    """The cover and F1 of the changes that `find` returns, for each series."""
    annotations = json.loads((folder / "annotations.json").read_text(encoding="utf-8"))
    rows = {}
    for name, values in real_series(folder).items():
        labels, changes = list(annotations[name].values()), find(values)
        rows[name] = {"cover": cover(labels, changes, len(values)), "f1": f1(labels, changes)}
    return pd.DataFrame(rows).T


def published(folder: Path) -> pd.DataFrame:
    """The mean scores on the same series, by experiment and method."""
    table = pd.read_csv(folder / "published_scores.csv")
    groups = table[table["series"].isin(real_series(folder))].groupby(["experiment", "method"])
    return groups[["cover", "f1"]].agg(lambda column: column.mean(skipna=False)).dropna()


def main(folder: Path) -> None:
    if not folder.is_dir():
        print("Skipped: the Turing Change Point Dataset is absent.")
        return
    warnings.simplefilter("ignore", cpdiv.ModelWarning)
    ours, report = scores(folder, lambda x: cpdiv.detect(x).changes), Report("turing")
    report.figure("series", len(ours))
    for score in ours:
        report.figure("cpdiv", ours[score].mean(), score, note="default")
    if (folder / "published_scores.csv").exists():
        for score, column in published(folder).items():
            for (experiment, method), value in column.items():
                report.figure(method, value, score, note=experiment)
    report.save()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
