"""How long a new process takes to its first answer, against the imports that it cannot avoid."""

import compileall
import os
import subprocess
import sys
import tempfile

from harness import ONE_THREAD, ROOT, Report, peer, scale_count

ROUNDS = scale_count(5)
IMPORTS = "import pandas, scipy.special"
NILE = ["-m", "cpdiv", "detect", str(ROOT / "cpdiv" / "datasets" / "nile.csv")]
POINTS = "import numpy as np; x = np.random.default_rng(0).normal(np.arange({0}) * 2 // {0} * 5)"
OUR_SEARCH = "import cpdiv; print(cpdiv.detect(x, 'mean', penalty=20).changes)"
OUR_DEFAULT = "import cpdiv; print(cpdiv.detect(x).changes)"
THEIR_SEARCH = (
    "from skchange.detectors import FPOP; print(FPOP(penalty=20).fit_predict(x[:, None]).tolist())"
)


def in_new_process(arguments: list[str], **environment: str) -> tuple[float, str]:
    """The CPU time of a new Python with these arguments, and what it printed."""
    before, env = os.times(), os.environ | ONE_THREAD | environment
    done = subprocess.run(
        [sys.executable, *arguments], env=env, cwd=ROOT, check=True, capture_output=True, text=True
    )
    return sum(os.times()[2:4]) - sum(before[2:4]), done.stdout


def with_empty_cache(arguments: list[str]) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as empty:
        return in_new_process(arguments, NUMBA_CACHE_DIR=empty)


def on_points(count: int, code: str) -> list[str]:
    return ["-c", f"{POINTS.format(count)}; {code}"]


def nile(report: Report) -> None:
    rounds = [
        (in_new_process(["-c", IMPORTS]), with_empty_cache(NILE), in_new_process(NILE))
        for _ in range(ROUNDS)
    ]
    (imports, _), (first, printed), (later, again) = map(min, zip(*rounds, strict=True))
    if "1899" not in printed or printed != again:
        raise SystemExit("The command did not find the Nile's change.")
    task = "cpdiv detect nile.csv"
    report.race(f"{task}, with an empty compile cache", first, IMPORTS, imports, aim=1 / 1.8)
    report.race(f"{task}, later", later, IMPORTS, imports, aim=1 / 1.8)


def against_a_peer(report: Report) -> None:
    codes = [OUR_SEARCH, *[THEIR_SEARCH] * bool(peer("skchange"))]
    rounds = [[in_new_process(on_points(100, code)) for code in codes] for _ in range(3)]
    (seconds, found), *theirs = map(min, zip(*rounds, strict=True))
    peer_seconds, agree = (theirs[0][0], theirs[0][1] == found) if theirs else (None, None)
    task = "A new process and 100 points, mean"
    report.race(task, seconds, "skchange", peer_seconds, agree=agree)


def long_series(report: Report) -> None:
    arguments, task = on_points(10**5, OUR_DEFAULT), "A new process and 10⁵ points, default"
    with tempfile.TemporaryDirectory() as cache:
        first, later = (in_new_process(arguments, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    report.figure(f"{task}, the first time", first, "s", note="it compiles the kernels")
    report.figure(f"{task}, later", later, "s", note="it loads the compiled kernels")


def main() -> None:
    compileall.compile_dir(ROOT / "cpdiv", quiet=1)  # as pip does when it installs a package
    report = Report("first_answer")
    nile(report)
    against_a_peer(report)
    long_series(report)
    report.save()


if __name__ == "__main__":
    main()
