"""Run a notebook, or each notebook in a folder, and keep it with its outputs.

Starting a kernel and importing the libraries takes longer than most notebooks do. So the libraries
are imported once, and each notebook runs in its own fork of that process. No name carries over.
"""

import argparse
import faulthandler
import gc
import hashlib
import io
import json
import multiprocessing
import os
import sys
import time
from importlib import import_module
from multiprocessing.connection import wait
from pathlib import Path

from frames import draw_frames_in
from shell import CellError, run_cells, shell

ROOT = Path(__file__).resolve().parents[2]
LIBRARIES = (
    *("ipywidgets", "matplotlib.pyplot", "mpmath", "pandas", "pytest", "tqdm.auto"),
    *("scipy.integrate", "scipy.optimize", "scipy.signal", "scipy.stats"),
)
# Besides its own text, a notebook's outputs depend on these.
INPUTS = (
    *("cpdiv/**/*.py", "cpdiv/**/*.csv", "benchmarks/*/*.json", "nbs/assignments/*.py"),
    *("nbs/_site/shell.py", "nbs/_site/frames.py", "nbs/reading.ipynb"),
)
TIMEOUT = 900  # seconds for one notebook; none should take a tenth of that


def notebooks_in(folder):
    """The relative paths of the notebooks at any depth, outside private and hidden folders."""
    names = (path.relative_to(folder) for path in folder.rglob("*.ipynb"))
    return sorted(name for name in names if not any(part[0] in "._" for part in name.parts))


def execute(source, target, metadata=(), frames=False):
    """Run one notebook in this process. A failure ends the process with its report."""
    started, notebook = time.process_time(), json.loads(source.read_bytes())
    target = target.absolute()
    target.unlink(missing_ok=True)
    faulthandler.dump_traceback_later(TIMEOUT, exit=True)
    os.chdir(source.parent)
    sys.path[0] = ""  # as in a kernel, the notebook's folder and not this script's
    report = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # silence the notebook's own subprocesses
    if frames:
        draw_frames_in(shell(), source)
    try:
        run_cells(notebook)
    except CellError as error:
        sys.exit(f"FAILED {source}\n{error}")
    notebook["metadata"].update(metadata)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(json.dumps(notebook, indent=1), encoding="utf-8")
    print(f"ok {time.process_time() - started:5.1f} CPU-s  {source}", file=report, flush=True)


def warm_up():
    """Do here what every notebook would do again: imports, and numba's and Matplotlib's set-up."""
    shell()
    for name in LIBRARIES:
        import_module(name)
    import_module("numba").njit(lambda x: x + 1.0)(1.0)
    figure = import_module("matplotlib.figure").Figure()
    figure.add_subplot().set_title("$x$")
    figure.savefig(io.BytesIO())
    gc.freeze()  # or each fork would copy all these objects' pages at its first collection


def in_forks(tasks, jobs):
    """Call `execute` on each task, `jobs` at a time, and return the sources that failed."""
    running, failed, waiting = {}, [], tasks[::-1]
    while waiting or running:
        while waiting and len(running) < jobs:
            task = waiting.pop()
            process = multiprocessing.get_context("fork").Process(target=execute, args=task)
            process.start()
            running[process] = task[0]
        wait([process.sentinel for process in running], timeout=1)
        for process in [process for process in running if not process.is_alive()]:
            source = running.pop(process)
            if process.exitcode:
                failed.append(source)
    return failed


def digest(*parts):
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def execute_folder(folder, into, names, jobs, frames):
    """Run those of the notebooks whose copies in `into` were made from other text or code."""
    paths = sorted(path for pattern in INPUTS for path in ROOT.glob(pattern))
    inputs, tasks = digest(*map(Path.read_bytes, paths)).encode(), []
    for name in names:
        source, target = folder / name, into / name
        made_from = digest(inputs, source.read_bytes(), bytes(frames))
        if not (target.exists() and made_from.encode() in target.read_bytes()):
            tasks.append((source, target, {"made_from": made_from}, frames))
    if len(tasks) > 1:
        warm_up()
    if failed := in_forks(tasks, jobs):
        sys.exit(f"{len(failed)} of {len(names)} notebooks fail: {' '.join(map(str, failed))}")
    print(f"All {len(names)} notebooks pass.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a notebook, or a folder of them")
    parser.add_argument("target", type=Path, help="where to keep it, or them")
    parser.add_argument("names", type=Path, nargs="*", help="only these notebooks of the folder")
    parser.add_argument("--jobs", type=int, default=1, help="how many to run at once")
    parser.add_argument("--frames", action="store_true", help="draw the sliders' pictures too")
    options = parser.parse_intermixed_args()
    if options.source.is_dir():
        names = options.names or notebooks_in(options.source)
        execute_folder(options.source, options.target, names, options.jobs, options.frames)
    else:
        execute(options.source, options.target, frames=options.frames)


if __name__ == "__main__":
    main()
