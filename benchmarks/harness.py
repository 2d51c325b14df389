"""What every benchmark shares: a clock, the peers, and the file of results."""

import importlib
import json
import math
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

RESULTS = Path(__file__).parent / "results"
ROOT = Path(__file__).resolve().parent.parent
FORMAT = 1
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
}
EFFORT_VARIABLE = "CPDIV_BENCH_EFFORT"


def scale_count(count: int) -> int:
    """Return the sample size `count` times the `--effort` of run.py, and at least 2."""
    return max(round(count * float(os.environ.get(EFFORT_VARIABLE, 1))), 2)


def timed(call: Callable[[], Any], *, repeats: int = 7, patience: float = 3.0) -> tuple[float, Any]:
    """The least CPU time of `repeats` calls, or of as many as `patience` seconds allow.

    The answer of the last call comes second. Warm up a call that compiles before timing it.
    """
    times: list[float] = []
    while len(times) < repeats and sum(times) < patience:
        started = time.process_time()
        answer = call()
        times.append(time.process_time() - started)
    return min(times), answer


def timed_in_turn(*calls: Callable[[], Any], rounds: int = 5) -> list[tuple[float, Any]]:
    """`timed` for each call. They take turns, so that a busy moment of the machine hits all."""
    runs: list[list[tuple[float, Any]]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, done in zip(calls, runs, strict=True):
            if sum(seconds for seconds, _ in done) < 3:
                done.append(timed(call, repeats=5, patience=0.3))
    return [min(done, key=lambda run: run[0]) for done in runs]


def peer(module: str) -> ModuleType | None:
    """A peer's module, or None where it is not installed."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def run_code(code: str) -> Any:
    """Run `code` in a new Python on one thread, and return its last line of output, as JSON."""
    path = os.pathsep.join([str(ROOT), str(ROOT / "benchmarks")])
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": path}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    return json.loads(output.splitlines()[-1])


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "absent"


def _machine() -> str:
    from llvmlite import binding

    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return (
        f"{processor} ({binding.get_host_cpu_name()}), {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}"
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None or not math.isfinite(value) else float(f"{value:.4g}")


class Report:
    """The results of one benchmark. They are printed as they come, and `save` keeps them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.races: list[dict[str, Any]] = []
        self.figures: list[dict[str, Any]] = []

    def race(
        self,
        task: str,
        seconds: float,
        peer: str,
        peer_seconds: float | None = None,
        *,
        agree: bool | None = None,
        aim: float | None = None,
        note: str = "",
    ) -> None:
        """cpdiv against `peer`: a distribution, which is absent if it has no time, or a phrase.

        `agree` says whether the answers match; None, that they are not comparable. `aim` is the
        project's target, if it has one: the least value of the peer's time over cpdiv's.
        """
        self.races.append(
            {
                "task": task,
                "seconds": _rounded(seconds),
                "peer": peer,
                "peer_seconds": _rounded(peer_seconds),
                "agree": None if agree is None else bool(agree),
                "aim": _rounded(aim),
                "note": note,
            }
        )
        outcome = "is absent" if peer_seconds is None else f"{peer_seconds / seconds:,.2f}× as long"
        verdict = {True: "; answers agree", False: "; ANSWERS DIFFER", None: ""}
        print(f"{task}: {seconds:.4g} s; {peer} {outcome}{verdict[self.races[-1]['agree']]}")

    def figure(
        self,
        what: str,
        value: float,
        unit: str = "",
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        note: str = "",
        **labels: Any,
    ) -> None:
        """A measurement of cpdiv alone. `at_most` or `at_least` is the project's target.

        `labels` are further keys of the stored row, by which a page can group it.
        """
        targets = {"at_most": at_most, "at_least": at_least}
        figure = {"what": what, "value": _rounded(value), "unit": unit, "note": note, **labels}
        self.figures.append(figure | {k: v for k, v in targets.items() if v is not None})
        is_missed = (at_most is not None and value > at_most) or value < (at_least or -math.inf)
        print(f"{what}: {value:,.4g} {unit}" + "; TARGET MISSED" * bool(is_missed))

    def save(self) -> None:
        """Write `results/NAME.json`, and then fail if any answers differed."""
        peers = sorted({race["peer"] for race in self.races})
        names = (name for name in ("numpy", "numba", "pandas", *peers) if " " not in name)
        versions = {name: _version(name) for name in names}
        content = {
            "format": FORMAT,
            "machine": _machine(),
            "versions": {"python": platform.python_version(), **versions},
            "races": self.races,
            "figures": self.figures,
        }
        text = json.dumps(content, indent=1, ensure_ascii=False)
        RESULTS.mkdir(exist_ok=True)
        (RESULTS / f"{self.name}.json").write_text(text + "\n", encoding="utf-8")
        if differing := [race["task"] for race in self.races if race["agree"] is False]:
            raise SystemExit(f"The answers differ from the peer's in: {'; '.join(differing)}")
