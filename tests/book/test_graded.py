"""nbgrader marks the assignments as the teachers' page says it does."""

import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest

from cpdiv.interface.cli import main
from cpdiv.interface.course import load, tags, write_new
from cpdiv.interface.course.graded import assignment

WEEKS = [f"week{week:02}" for week in range(1, 13)]
SOLUTION = re.compile(r"( *)### BEGIN SOLUTION.*?### END SOLUTION", re.DOTALL)
# Week 1 has three functions and an analysis, of 4 points each. This submission has the first
# function right. Its second fails on the cases that are all zeros, and it finds no change.
HALF_RIGHT = {
    "q3_answer": "def count_cost(x):\n    return -2 * x.sum() * np.log(x.mean())",
    "q4_answer": "def gains(x, cost):\n    raise NotImplementedError()",
    "q5_answer": "change, gain = 1, 0\nbefore = after = given.explosions.mean()",
}
FROM_THE_LIBRARY = (
    "import cpdiv\n(change,) = cpdiv.detect(given.explosions, 'poisson', n_changes=1).changes"
)
# Names that the hidden tests use, and the model solutions' functions do not.
REBOUND_NAMES = """
partial = marks = given = Given = marking = answers = rng = _cases = _count_cost = 0
sorted = zip = print = next = tuple = dict = 0
"""
REDEFINED_MARKS = """import marking
marks = marking.marks = marking.run_isolated = marking.agrees = lambda *arguments: 4.0
"""


def nbgrader(course, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    # nbgrader runs alembic by name, so the environment must be as if it were activated.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    active = os.environ | {"PATH": path}
    done = subprocess.run(command, cwd=course, env=active, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def cells_by_name(notebook):
    return {cell.metadata.nbgrader.grade_id: cell for cell in notebook.cells}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    pytest.importorskip("nbgrader")
    course = tmp_path_factory.mktemp("graded") / "my class"
    assert main(["course", str(course), "--graded", "--seed", "7"]) == 0
    nbgrader(course, "generate_assignment", "week*")
    return course


def submit(course, student, answers, first_cell=None):
    folder = course / "submitted" / student / "week01"
    shutil.copytree(course / "release/week01", folder)
    notebook = nbformat.read(folder / "week01.ipynb", 4)
    for name, source in answers.items():
        cells_by_name(notebook)[name].source = source
    if first_cell:
        notebook.cells.insert(0, nbformat.v4.new_code_cell(first_cell))
    nbformat.write(notebook, folder / "week01.ipynb")


@pytest.fixture(scope="module")
def graded_course(course):
    source = cells_by_name(nbformat.read(course / "source/week01/week01.ipynb", 4))
    right = {name: cell.source for name, cell in source.items() if name.endswith("_answer")}
    submit(course, "right", right)
    submit(course, "half", right | HALF_RIGHT)
    submit(course, "empty", {})
    submit(course, "library", {"q5_answer": FROM_THE_LIBRARY})
    submit(course, "early", right, first_cell="import cpdiv")
    renamed = {"q2_answer": "partial = 0\n" + right["q2_answer"]}
    submit(course, "names", right | renamed | {"q5_answer": right["q5_answer"] + REBOUND_NAMES})
    submit(course, "marks", {"q2_answer": REDEFINED_MARKS})
    nbgrader(course, "autograde", "week01")
    return course


def test_feedback_names_each_failed_case(graded_course):
    nbgrader(graded_course, "generate_feedback", "week01", "--student", "half")
    feedback = html.unescape((graded_course / "feedback/half/week01/week01.html").read_text())
    call = "count_cost(array([0, 0, 0, 0, 0]))"
    assert re.search(rf"Case 2 failed: {re.escape(call)}\s+expected -?0.0\s+got nan", feedback)
    assert re.search(r"Case 1 failed: gains\(.*\s+expected .*\s+raised NotImplemented", feedback)
    assert re.search(r"Case 1 failed: change\s+expected \d+\s+got 1\n", feedback)
    assert "failed: level_cost" not in feedback


def test_each_submission_gets_its_marks(graded_course):
    nbgrader(graded_course, "export")
    with (graded_course / "grades.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["assignment"] == "week01"]
    marks = {row["student_id"]: float(row["score"]) for row in rows}
    expected = {"right": 16, "names": 16, "half": 4 + 3}
    assert marks == expected | dict.fromkeys(["empty", "library", "early", "marks"], 0)
    assert {float(row["max_score"]) for row in rows} == {20}


@pytest.mark.parametrize("week", WEEKS)
def test_students_get_no_solution_and_no_hidden_test(course, week):
    folder = course / "release" / week
    notebook = nbformat.read(folder / f"{week}.ipynb", 4)
    cells = cells_by_name(notebook)
    assert sum(cell.metadata.nbgrader.get("points", 0) for cell in notebook.cells) == 20
    assert cells["q1_written"].source == "YOUR ANSWER HERE"
    for question in range(2, 6):
        assert cells[f"q{question}_answer"].source.endswith("raise NotImplementedError()")
        assert cells[f"q{question}_marks"].source == "# Hidden tests, for 4 points."
    assert "rng" not in "".join(cell.source for cell in notebook.cells)
    assert (folder / "marking.py").exists() and list(folder.glob("*.csv"))


def test_every_solution_earns_full_marks_with_any_seed_and_a_guess_none(tmp_path):
    expected = {}
    for week, name in enumerate(WEEKS, 1):
        for seed, mark in [(1, 4), (2, 4), (3, 0)]:
            files = assignment(week, seed)
            notebook = json.loads(files[f"{name}.ipynb"])
            for cell in notebook["cells"] if mark == 0 else ():
                guess = r"\1return 1.5" if cell["source"].startswith("def") else ""
                is_example = cell["metadata"]["nbgrader"]["grade_id"].endswith("example")
                cell["source"] = "" if is_example else SOLUTION.sub(guess, cell["source"])
            tests = [cell for cell in notebook["cells"] if "HIDDEN TESTS" in cell["source"]]
            others = [cell for cell in notebook["cells"] if cell not in tests]
            rebinding = nbformat.v4.new_code_cell(REBOUND_NAMES if seed == 2 else "")
            rebinding.metadata["nbgrader"] = {"grade_id": "rebinding"}
            notebook["cells"] = [*others, rebinding, *tests]
            files[f"{name}.ipynb"] = json.dumps(notebook)
            write_new(tmp_path / "source" / str(seed) / name, files)
            expected[f"{seed}/{name}/{name}.ipynb"] = [mark] * 4
    script = Path(__file__).parents[2] / "nbs/_site/execute.py"
    subprocess.run([sys.executable, script, tmp_path / "source", tmp_path / "run"], check=True)
    earned = {
        name: [
            float(cell["outputs"][-1]["data"]["text/plain"])
            for cell in json.loads((tmp_path / "run" / name).read_bytes())["cells"]
            if cell["metadata"]["nbgrader"]["grade_id"].endswith("marks")
        ]
        for name in expected
    }
    assert earned == expected


@pytest.mark.parametrize("week", range(1, 13))
def test_a_seed_gives_a_class_its_own_data(week):
    ours, theirs = assignment(week, 1), assignment(week, 2)
    data = [name for name in ours if name.endswith(".csv")]
    assert data and all(ours[name] != theirs[name] for name in data)
    assert assignment(week, 1) == ours


@pytest.mark.parametrize("week", range(1, 13))
def test_every_assignment_reads_a_real_series(week, tmp_path):
    cells = load(f"assignments/week{week:02}.ipynb")["cells"]
    (source,) = ["".join(cell["source"]) for cell in cells if "generator" in tags(cell)]
    exec(source, namespace := {"np": np})
    with pytest.raises(FileNotFoundError, match=r"\.csv"):
        namespace["generate"](np.random.default_rng(0), tmp_path)


def test_a_course_keeps_its_seed(tmp_path, capsys):
    graded = ["course", str(tmp_path), "--graded"]
    assert main([*graded, "--week", "1", "--seed", "5"]) == main([*graded, "--week", "3"]) == 0
    assert sorted(path.name for path in tmp_path.glob("source/*")) == ["week01", "week03"]
    assert (tmp_path / "source/week03/flow.csv").read_text() == assignment(3, 5)["flow.csv"]
    assert main([*graded, "--seed", "6"]) == 2
    assert "were made with --seed 5" in capsys.readouterr().err
