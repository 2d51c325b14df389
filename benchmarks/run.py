"""Run the benchmarks, each in a process of its own on one thread, beside the peers."""

import argparse
import os
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import EFFORT_VARIABLE, ONE_THREAD

FOLDER = Path(__file__).resolve().parent
ENVIRONMENT = FOLDER.parent / ".venv-bench"


def benchmarks() -> list[str]:
    """Every script here that makes a report."""
    scripts = (path for path in FOLDER.glob("*.py") if path.name not in ("run.py", "harness.py"))
    return sorted(path.stem for path in scripts if "Report(" in path.read_text(encoding="utf-8"))


def python_with_peers() -> str:
    """The Python of the benchmarks' own environment, which is made on first use."""
    python = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
    wanted, installed = (FOLDER / "peers.txt").read_text(), ENVIRONMENT / "peers.txt"
    if not installed.exists() or installed.read_text() != wanted:
        print(f"Installing cpdiv and its peers in {ENVIRONMENT.name}", flush=True)
        venv.create(ENVIRONMENT, with_pip=True)
        install = [str(python), "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, "--editable", str(FOLDER.parent)], check=True)
        for peer in (line for line in wanted.splitlines() if line and not line.startswith("#")):
            # Some peers run on Python 3.15, but declare an older upper bound.
            command = [*install, "--ignore-requires-python", peer]
            if subprocess.run(command, capture_output=True).returncode:
                print(f"{peer} could not be installed, and will be listed as absent.", flush=True)
        installed.write_text(wanted)
    return str(python)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(benchmarks())}; default all")
    parser.add_argument("--python", help="use this Python as it is, and install nothing")
    parser.add_argument("--jobs", type=int, default=1, help="the scripts to run at a time")
    parser.add_argument(
        "--effort", default="1", help="a factor on the sample sizes of the default's benchmarks"
    )
    options = parser.parse_args()
    if unknown := set(options.names) - set(benchmarks()):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    python, names = options.python or python_with_peers(), options.names or benchmarks()
    environment = os.environ | ONE_THREAD | {EFFORT_VARIABLE: options.effort}

    def run_script(name: str) -> int:
        print(f"\n== {name}", flush=True)
        return subprocess.run(
            [python, "-u", str(FOLDER / f"{name}.py")], env=environment
        ).returncode

    with ThreadPoolExecutor(options.jobs) as executor:
        statuses = dict(zip(names, executor.map(run_script, names), strict=True))
    if failed := [name for name, status in statuses.items() if status]:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
