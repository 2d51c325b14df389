"""`cpdiv course` gives notebooks that run on a plain install, and costs nobody their work."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest

from cpdiv.interface.cli import main
from cpdiv.interface.course import links, numbers, prose, tags
from cpdiv.interface.course.weeks import course_notebooks, rests_on, weeks, with_prerequisites

STUDENT, TEACHER = course_notebooks(), course_notebooks(solutions=True)
MATH = re.compile(r"```.*?```|`[^`]*`|\$\$.*?\$\$|\$[^$]*\$", re.DOTALL)  # and code
PLAIN_INSTALL = {
    *sys.stdlib_module_names,
    *("cpdiv", "numpy", "scipy", "matplotlib", "ipywidgets", "IPython", "numba", "llvmlite"),
    *("pandas", "tqdm", "chardet", "jinja2", "holidays", "loky", "narwhals", "filelock", "PIL"),
}


def sources(notebook, kind):
    return ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == kind]


def count(notebook, tag):
    return sum(tag in tags(cell) for cell in notebook["cells"])


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


def has_a_coded_exercise(notebook):
    """Whether a check does more with the answer than pass it to a check function."""
    checks = [cell["source"] for cell in notebook["cells"] if "check" in tags(cell)]
    return not all(re.search(r"check_answer\(\s*answer,|check_function\(", c) for c in checks)


# `make notebooks` runs every notebook whole. A copy only lacks cells, which the test of names
# covers, and answers. So we run each part's first copy with an exercise, and the coded exercises.
FIRST = {Path(name).parent: name for name in reversed(STUDENT) if count(STUDENT[name], "check")}
TO_RUN = sorted({*FIRST.values(), *(n for n in STUDENT if has_a_coded_exercise(STUDENT[n]))})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course") / "week 1"
    assert main(["course", str(folder)]) == 0
    return folder


def run(folder, names, into):
    """Run these notebooks of `folder`, and return the text that each prints."""
    script = Path(__file__).parents[2] / "nbs/_site/execute.py"
    done = subprocess.run([sys.executable, script, folder, into, *names], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    executed = {name: json.loads((into / name).read_bytes())["cells"] for name in names}
    return {
        name: "".join(out.get("text", "") for cell in cells for out in cell.get("outputs", []))
        for name, cells in executed.items()
    }


def test_a_students_copy_runs_and_answers_nothing(folder, tmp_path):
    for name, printed in run(folder, TO_RUN, tmp_path).items():
        assert printed.count("Not answered yet.") >= count(STUDENT[name], "check"), name
        assert "Correct." not in printed, name


def test_a_wrong_answer_gets_a_hint_and_the_notebook_runs_on(tmp_path):
    name = "1_models/06_poisson.ipynb"
    notebook = json.dumps(STUDENT[name]).replace("answer = None", "answer = -123.4")
    (tmp_path / "wrong.ipynb").write_text(notebook)
    printed = run(tmp_path, ["wrong.ipynb"], tmp_path / "executed")["wrong.ipynb"]
    assert printed.count("Not quite. Hint:") >= notebook.count("answer = -123.4") > 0
    assert count(STUDENT[name], "raises-exception") == count(STUDENT[name], "check")


def test_no_copy_needs_a_name_from_a_cell_that_it_lacks(folder):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    lint = subprocess.run(
        [*command, "--target-version=py315", folder], capture_output=True, text=True
    )
    assert lint.returncode == 0, lint.stdout + lint.stderr


def test_the_copies_import_only_what_a_plain_install_has():
    strangers = {
        (name, module)
        for name, notebook in TEACHER.items()
        for source in sources(notebook, "code")
        for module in imported(source)
        if module not in PLAIN_INSTALL
    }
    assert strangers == set()


def dead_links(folder):
    for path in folder.rglob("*.ipynb"):
        text = "\n".join(sources(json.loads(path.read_bytes()), "markdown"))
        for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", MATH.sub("", text)):
            target = path.parent / file if file else path
            if not target.is_file():
                yield path.name, file
            elif anchor:
                linked = "\n".join(sources(json.loads(target.read_bytes()), "markdown"))
                headings = re.findall(r"(?m)^#+ (.*)", linked.replace("`", ""))
                if unquote(anchor) not in [heading.replace(" ", "-") for heading in headings]:
                    yield path.name, anchor


def test_the_copies_are_valid_and_their_links_lead_somewhere(folder):
    for name in STUDENT:
        notebook = nbformat.read(folder / name, as_version=4)
        nbformat.validate(notebook)
        code = "\n".join(sources(notebook, "code"))
        assert not re.search(r"(?m)^#\||[\"']\.\./", code), f"{name} needs the checkout"
    assert list(dead_links(folder)) == []


def test_no_week_rests_on_a_chapter_that_is_not_yet_assigned():
    assert [week.number for week in weeks()] == list(range(1, 13))
    assigned, offered, faults = [], [], []
    for week in weeks():
        for chapter in week.chapters:
            missing = [name for name in rests_on(chapter) if name not in assigned]
            faults += [f"week {week.number}: {chapter} rests on {name}" for name in missing]
            assigned.append(chapter)
        offered += week.further
        missing = set(with_prerequisites(week.further)) - {*assigned, *offered}
        faults += [f"week {week.number}: the optional reading rests on {name}" for name in missing]
    assert faults == [], "assign the chapter in nbs/reading.ipynb, or move the link to the recap"
    assert len(assigned + offered) == len({*assigned, *offered})
    assert {name for name in numbers() if "." in numbers()[name]} <= {*assigned, *offered}
    assert "4_offline/01_partition.ipynb" in rests_on("4_offline/02_pruning.ipynb")


def test_every_required_chapter_has_an_exercise_that_asks_for_a_function():
    def has_function_exercise(notebook):
        stubs, checks = (
            "\n".join(cell["source"] for cell in notebook["cells"] if tag in tags(cell))
            for tag in ("exercise", "check")
        )
        return bool(re.search(r"(?m)^def ", stubs)) and "check_function(" in checks

    required = [name for week in weeks() for name in week.chapters]
    assert [name for name in required if not has_function_exercise(STUDENT[name])] == []
    assert not has_function_exercise(STUDENT["reading.ipynb"])  # its exercise asks for a number


def test_the_reading_orders_leave_out_the_internals():
    linked = links("reading.ipynb", prose("reading.ipynb"))
    assert len(linked) > 100 and [name for name in linked if name.startswith("src/")] == []


@pytest.mark.parametrize("week", weeks(), ids=lambda week: week.page)
def test_a_week_comes_with_what_it_needs_and_nothing_later(week, tmp_path, capsys):
    assert main(["course", str(tmp_path), "--week", str(week.number)]) == 0
    assert week.page in capsys.readouterr().out
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.ipynb")}
    assert {week.page, *week.chapters, *week.further, *week.prerequisites()} <= written
    assert {"project.ipynb", "reference/corrections.ipynb"} <= written
    assert not written & {name for later in weeks()[week.number :] for name in later.chapters}
    assert list(dead_links(tmp_path)) == []


def test_weeks_written_in_turn_link_to_each_other_and_keep_the_students_work(tmp_path):
    assert main(["course", str(tmp_path), "--week", "1"]) == 0
    glossary = nbformat.read(tmp_path / "reference/glossary.ipynb", 4)
    glossary.cells.append(answer := nbformat.v4.new_code_cell("answer = 4"))
    answer.outputs.append(nbformat.v4.new_output("stream", text="Correct."))
    nbformat.write(glossary, tmp_path / "reference/glossary.ipynb")
    project = nbformat.read(tmp_path / "project.ipynb", 4)
    for cell in project.cells:
        cell.source += " My note."
    nbformat.write(project, tmp_path / "project.ipynb")

    for week in weeks()[1:]:
        assert main(["course", str(tmp_path), "--week", str(week.number)]) == 0
        assert list(dead_links(tmp_path)) == []
    assert nbformat.read(tmp_path / "project.ipynb", 4) == project
    assert nbformat.read(tmp_path / "reference/glossary.ipynb", 4).cells[-1] == answer
    names = {name for name in STUDENT if (tmp_path / name).exists()}
    for name in names - {"project.ipynb"}:
        actual = links(name, "\n".join(sources(nbformat.read(tmp_path / name, 4), "markdown")))
        expected = links(name, "\n".join(sources(STUDENT[name], "markdown")))
        assert actual == [target for target in expected if target in names], name


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--week 0", "no week 0"),
        ("--graded --week 13", "no week 13"),
        ("--seed 1", "needs --graded"),
        ("--graded --seed -1", "from 0"),
        ("--graded --solutions", "not allowed with"),
    ],
)
def test_bad_options_write_nothing(options, cause, tmp_path, capsys):
    assert main(["course", str(tmp_path / "class"), *options.split()]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "class").exists()


def test_only_the_teacher_has_solutions(tmp_path):
    assert main(["course", str(tmp_path), "--solutions"]) == 0
    assert count(json.loads((tmp_path / "1_models/06_poisson.ipynb").read_bytes()), "solution") >= 2
    assert sum(count(notebook, "solution") for notebook in STUDENT.values()) == 0
    assert "--solutions" in json.dumps(TEACHER) and "--solutions" not in json.dumps(STUDENT)


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "reading.ipynb").write_text("my notes")
    (tmp_path / "datasets.ipynb").symlink_to(tmp_path / "elsewhere")
    assert main(["course", str(tmp_path)]) == 0
    assert (tmp_path / "reading.ipynb").read_text() == "my notes"
    assert not (tmp_path / "elsewhere").exists()
    assert "Already there, and kept: 2" in capsys.readouterr().out


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("my notes")
    assert main(["course", str(tmp_path / "notes")]) == 2
    assert "is a file" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "my notes"
