"""`detect` on frames of 2 to 20 columns from the random family, with a step in one of them.

The columns are independent, and share their times. Each has its own factors, so that some have
missing values. The step has the size that random_series.py gives it in one series alone.
"""

import warnings

import numpy as np
import pandas as pd
from harness import Report, scale_count
from random_series import draw_case, draw_shape

import cpdiv

SEEDS = range(100_000, 100_000 + scale_count(200))
MAX_COLUMN_COUNT = 20


def score_frame(seed: int) -> dict[str, object]:
    """Return the frame's column count, and whether it gave a false positive and a detection."""
    rng = np.random.default_rng([2028, seed])
    column_count = int(np.exp(rng.uniform(np.log(2), np.log(MAX_COLUMN_COUNT + 1))))
    shape, target = draw_shape(rng), rng.integers(column_count)
    cases = [draw_case(seed * MAX_COLUMN_COUNT + number, shape) for number in range(column_count)]
    steady = pd.concat({f"x{i}": case[1] for i, case in enumerate(cases)}, axis=1, sort=True)
    _, _, column, position, tolerance = cases[target]
    times = cpdiv.detect(steady.assign(**{f"x{target}": column})).times
    is_found = len(times) == 1 and abs(column.index.searchsorted(times[0]) - position) <= tolerance
    return {"columns": column_count, "false": bool(cpdiv.detect(steady).changes), "found": is_found}


def main() -> None:
    scores, report = pd.DataFrame(map(score_frame, SEEDS)), Report("random_frames")
    report.figure("all", scores["false"].mean(), "false", at_most=0.07, series_count=len(scores))
    report.figure("all", scores["found"].mean(), "found", at_least=0.85, series_count=len(scores))
    for low, high in (2, 4), (5, 9), (10, MAX_COLUMN_COUNT):
        group = scores[scores["columns"].between(low, high)]
        for unit in ("false", "found") if len(group) else ():
            title = f"{low} to {high} columns"
            report.figure(title, group[unit].mean(), unit, series_count=len(group))
    report.save()


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    main()
