"""How well any change of distribution or pattern is found, beside the peers.

All of these data were seen while the methods were designed, so the scores may flatter them. The
public data are described in labelled_data.py; without their folder they are left out.
"""

import warnings
from collections.abc import Callable, Sequence

import labelled_data as data
import numpy as np
from general_cases import DISTRIBUTION
from harness import Report, peer, scale_count
from turing import cover

import cpdiv

SEEDS, PEER_SEEDS = scale_count(100), scale_count(20)
TABLE_SEEDS = {"iris": scale_count(60), "glass": scale_count(60), "wine": scale_count(10)}
# The least cover of the default: for TSSB and SKAB, about that of version 0.1.
MIN_COVERS = {"TSSB": 0.79, "SKAB": 0.68, "Motion capture": 0.55, "Bee dances": 0.35}
MAIN_CASES = list(DISTRIBUTION)[:5]
SEEN = "seen during design"
Finder = Callable[[np.ndarray], Sequence[int]]


def ours(model: str) -> Finder:
    return lambda values: cpdiv.detect(values, model).changes


def kernel() -> Finder | None:
    """ruptures' KernelCPD on z-scores, with a Gaussian kernel and a penalty of 10."""
    if (module := peer("ruptures")) is None:
        return None
    search = module.KernelCPD
    return lambda x: search("rbf").fit_predict((x - x.mean(axis=0)) / x.std(axis=0), pen=10)[:-1]


def false_and_found(find: Finder, case: tuple, seeds: int) -> tuple[float, float]:
    """The shares of steady series with a change, and of others with one change near the truth."""
    at, near, draw = case
    steady, changed = (
        [find(draw(np.random.default_rng([seed, on]), bool(on))) for seed in range(seeds)]
        for on in (0, 1)
    )
    found = [len(changes) == 1 and abs(changes[0] - at) <= near for changes in changed]
    return float(np.mean([len(changes) > 0 for changes in steady])), float(np.mean(found))


def simulated(report: Report) -> None:
    for name in MAIN_CASES:
        finders = {"default": (ours("auto"), SEEDS)}
        if (theirs := kernel()) and name != "gappy sensors":  # it takes no gaps
            finders["ruptures"] = theirs, PEER_SEEDS
        for who, (find, seeds) in finders.items():
            false, found = false_and_found(find, DISTRIBUTION[name], seeds)
            max_false, min_found = (0.07, 0.8) if who == "default" else (None, None)
            note = f"{seeds} seeds; {SEEN}"
            report.figure(f"{name}: {who}", false, "false", at_most=max_false, note=note)
            report.figure(f"{name}: {who}", found, "found", at_least=min_found, note=note)


def tables(report: Report) -> None:
    published = {"iris": 0.98, "glass": 0.92, "wine": 0.99}
    for name, seeds in TABLE_SEEDS.items():
        groups = data.classes(data.FOLDER, name)
        for who, model in ("default", "auto"), ("distribution", "distribution"):
            find, rand, false = ours(model), [], []
            for seed in range(seeds):
                rng = np.random.default_rng(seed)
                rows, truth = data.joined(groups, rng)
                rand.append(data.adjusted_rand(truth, find(rows), len(rows)))
                false.append(len(find(rng.permutation(groups[seed % len(groups)]))) > 0)
            note = f"{seeds} shuffles; {SEEN}"
            min_rand, max_false = (0.95, 0.07) if who == "default" else (None, None)
            title = f"{name}: {who}"
            report.figure(title, np.mean(rand), "adjusted Rand index", at_least=min_rand, note=note)
            note = f"one class; {note}"
            report.figure(title, np.mean(false), "false", at_most=max_false, note=note)
        note = "published by Londschien, Bühlmann and Kovács (2023)"
        report.figure(f"{name}: changeforest", published[name], "adjusted Rand index", note=note)


def covers(report: Report, name: str, series: data.Labelled, own: dict, peers: dict) -> None:
    labelled = list(series)
    for who, find in (own | peers | {"no change": lambda values: []}).items():
        if find:
            scores = [cover([truth], find(x), len(x)) for _, x, truth in labelled]
            note = f"{len(scores)} series" + f"; {SEEN}" * (who in own)
            target = MIN_COVERS[name] if who == "default" else None
            report.figure(f"{name}: {who}", np.mean(scores), "cover", at_least=target, note=note)


def main() -> None:
    warnings.simplefilter("ignore")
    report = Report("general")
    simulated(report)
    if data.FOLDER.is_dir():
        tables(report)
        patterns = {"default": ours("auto"), "pattern": ours("pattern")}
        covers(report, "TSSB", data.tssb(data.FOLDER), patterns, {})
        clasp = data.tssb_labels(data.FOLDER)["clasp_cover"].mean()
        report.figure("TSSB: ClaSP", clasp, "cover", note="published with the benchmark")
        sensors = {"default": ours("auto"), "distribution": ours("distribution")}
        covers(report, "SKAB", data.skab(data.FOLDER), sensors, {"ruptures": kernel()})
        for name, prefix in ("Motion capture", "mocap"), ("Bee dances", "beedance"):
            covers(report, name, data.read_motion(data.FOLDER, prefix), sensors, {})
    else:
        print("Skipped: TSSB, SKAB, the motion data and the three tables are absent.")
    report.save()


if __name__ == "__main__":
    main()
