"""10,000 series of 1,000 points, on one core and on two. This one needs an idle machine."""

import os
import time
import warnings

import numpy as np
from harness import Report

import cpdiv

SERIES, POINTS, CHANGED = 10_000, 1_000, 1_000


def main() -> None:
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    values = np.random.default_rng(0).normal(size=(POINTS, SERIES))
    values[POINTS // 2 :, :: SERIES // CHANGED] += 0.5
    cpdiv.detect_many(values[:, :300], workers=1)  # compiles, also what few series need
    report, seconds, work, tables = Report("many"), {}, {}, {}
    for workers, cores in (1, "one core"), (2, "two cores"):
        started, used = time.perf_counter(), sum(os.times()[:4])
        tables[workers] = cpdiv.detect_many(values, fdr=0.05, workers=workers)
        seconds[workers], work[workers] = time.perf_counter() - started, sum(os.times()[:4]) - used
        busy = work[workers] / seconds[workers]
        note = f"by the clock, with {busy:.2f} cores busy on average"
        report.figure(f"10,000 series of 1,000 points on {cores}", seconds[workers], "s", note=note)
    if not tables[1].equals(tables[2]):
        raise SystemExit("Two cores gave another table than one.")
    report.figure("Speed on two cores, over one", seconds[1] / seconds[2], "×")
    report.figure("CPU time on two cores, over one", work[2] / work[1], "×", note="all processes")
    found = tables[1].query("changes > 0")["series"].unique()
    is_false = found % (SERIES // CHANGED) != 0
    note = f"of {len(found):,} findings; a tenth of the series step by half a deviation"
    report.figure("False discoveries at fdr=0.05", 100 * is_false.mean(), "%", note=note)
    report.figure("Changed series found", 100 * (~is_false).sum() / CHANGED, "%")
    report.save()


if __name__ == "__main__":
    main()
