"""A wheel and a git URL each give a package that works far from the checkout, without nbdev."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest
from installing import run

ROOT = Path(__file__).parents[2]
MAIN_JOB = """
import importlib.util, sys
import cpdiv

assert cpdiv.__file__.startswith(sys.prefix) and not importlib.util.find_spec("nbdev")
print(cpdiv.detect_events(cpdiv.datasets.coal()).times[0].year)
nile = cpdiv.detect(cpdiv.datasets.nile())
print(*nile.times)
nile.plot().figure.savefig("nile.png")
assert len(cpdiv.explore().children) > 1
"""


def contents(programs):
    """The bytes of each file that the environment holds of the package."""
    (package,) = programs.parent.glob("lib/*/site-packages/cpdiv")
    paths = [path for path in package.rglob("*") if "__pycache__" not in path.parts]
    return {path.relative_to(package): path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture(scope="module")
def installed(wheel, programs):
    """The folder of programs of an environment with cpdiv and nothing but its requirements."""
    run(programs / "pip", "install", "--no-compile", wheel, cwd=programs)
    return programs


def test_the_wheel_holds_the_package_and_the_book_and_no_more(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert {"cpdiv/py.typed", "cpdiv/datasets/coal.csv", "cpdiv/_notebooks/reading.ipynb"} <= names
    assert "cpdiv/_notebooks/assignments/marking.py" in names
    assert all(name.startswith("cpdiv/") for name in names)
    assert not [name for name in names if "_modidx" in name or "/_site/" in name]


def test_the_main_job(installed, tmp_path):
    years = run(installed / "python", "-c", MAIN_JOB, cwd=tmp_path).stdout.split()
    assert years == ["1890", "1899"]
    assert (tmp_path / "nile.png").stat().st_size > 10_000
    shutil.copy(ROOT / "cpdiv/datasets/nile.csv", tmp_path)
    assert "1899" in run(installed / "cpdiv", "detect", "nile.csv", cwd=tmp_path).stdout


def test_the_monitor_alarms_after_a_restart(installed, tmp_path):
    command = [installed / "cpdiv", "monitor", "--model", "poisson", "--state", "errors.json"]
    assert not run(*command, cwd=tmp_path, given="2\n3\n1\n" * 40).stdout
    assert run(*command, cwd=tmp_path, given="30\n" * 5).stdout


def test_the_course(installed, tmp_path):
    run(installed / "cpdiv", "course", "marks", "--graded", "--week", "2", cwd=tmp_path)
    assert (tmp_path / "marks/source/week02/marking.py").exists()
    run(installed / "cpdiv", "course", "class", "--week", "1", cwd=tmp_path)
    chapter = json.loads((tmp_path / "class/1_models/06_poisson.ipynb").read_bytes())
    tags = {tag for cell in chapter["cells"] for tag in cell["metadata"].get("tags", [])}
    assert {"exercise", "check"} <= tags and "solution" not in tags
    code = "\n".join(cell["source"] for cell in chapter["cells"] if cell["cell_type"] == "code")
    assert "Not answered yet." in run(installed / "python", "-c", code, cwd=tmp_path).stdout


def test_the_explorer_names_the_extra_that_it_needs(installed, tmp_path):
    refusal = run(installed / "cpdiv", "explore", cwd=tmp_path, status=2).stderr
    assert "cpdiv[app]" in refusal and refusal.count("\n") == 1


def test_a_git_url_installs_the_same_files_as_the_wheel(installed, source, tmp_path):
    from_wheel = contents(installed)
    run(installed / "pip", "uninstall", "--yes", "cpdiv", cwd=tmp_path)
    run(installed / "pip", "install", "--no-compile", f"git+{source.as_uri()}", cwd=tmp_path)
    assert len(from_wheel) > 100 and contents(installed) == from_wheel
    assert run(installed / "cpdiv", "--version", cwd=tmp_path).stdout.startswith("cpdiv ")
