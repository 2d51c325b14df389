"""The runner of the notebooks agrees with a real kernel, and `make quick` picks what is touched."""

import subprocess
import sys
from pathlib import Path

import nbformat
from move import move, renumbered
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from quick import touched

ROOT = Path(__file__).parents[2]
EVERY_KIND_OF_OUTPUT = [
    "import sys; print('said'); 6 * 7",
    "print('warned', file=sys.stderr)",
    "'silenced';",
    "import pandas; display(pandas.DataFrame({'a': [1]}))",
    "from cpdiv.core.style import axes; axes().plot([1, 3, 2]);",
    "from cpdiv.core.progress import in_notebook; in_notebook(), __name__",
    "from cpdiv.core.sliders import Slider, Sliders\n"
    "Sliders(lambda k, ax: ax.plot([0, k]), {'k': Slider('k', 1, 0, 3)})",
]


def write(path, *sources):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=list(map(new_code_cell, sources))), path)
    return path


def execute(*arguments):
    command = [sys.executable, ROOT / "nbs/_site/execute.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def shown(notebook):
    """The outputs, without the random names of widgets."""
    return [
        (output.output_type, output.get("name"), output.get("text"), mime, "json" in mime or value)
        for cell in notebook.cells
        for output in cell.outputs
        for mime, value in sorted(output.get("data", {"": None}).items())
    ]


def test_the_outputs_are_those_of_a_real_kernel(tmp_path):
    source = write(tmp_path / "source.ipynb", *EVERY_KIND_OF_OUTPUT)
    assert execute(source, tmp_path / "target.ipynb").returncode == 0
    real = NotebookClient(nbformat.read(source, 4)).execute()
    assert shown(nbformat.read(tmp_path / "target.ipynb", 4)) == shown(real)
    assert len(shown(real)) > len(EVERY_KIND_OF_OUTPUT)


def test_each_kind_of_failure_is_reported_and_only_changed_notebooks_run_again(tmp_path):
    book, into = tmp_path / "book", tmp_path / "executed"
    write(book / "a/deep/passes.ipynb", "name = 1", "#| eval: false\n1 / 0")
    failing = {
        "borrows": "name",
        "cannot_show": "type('A', (), {'_repr_html_': lambda self: 1 / 0})()",
        "dies": "import os; os._exit(3)",
        "exits": "raise SystemExit(0)",
        "misspelt": "def",
    }
    for name, source in failing.items():
        write(book / f"{name}.ipynb", source)
    done = execute(book, into, "--jobs", "2")
    assert done.returncode == 1 and "5 of 6 notebooks fail" in done.stderr
    assert "NameError" in done.stderr
    assert [path.name for path in into.rglob("*.ipynb")] == ["passes.ipynb"]
    assert execute(book, into, "a/deep/passes.ipynb").stdout == "All 1 notebooks pass.\n"
    write(book / "a/deep/passes.ipynb", "assert False")
    assert execute(book, into, "a/deep/passes.ipynb").returncode == 1


def test_an_edit_touches_its_readers_and_the_tests_that_name_it(tmp_path):
    edited = write(tmp_path / "nbs/1/a.ipynb", "#| default_exp one.a", "#| export\ndef tally(): 0")
    reader = write(tmp_path / "nbs/2/b.ipynb", "from cpdiv.one.a import tally")
    write(tmp_path / "nbs/2/c.ipynb", "from cpdiv.one.another import other")
    tests = {"two/test_names.py": "tally()", "one/test_part.py": "", "two/test_far.py": "other()"}
    for name, text in tests.items():
        (tmp_path / "tests" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "tests" / name).write_text(text)
    notebooks, chosen = touched(tmp_path, [edited.relative_to(tmp_path)])
    assert notebooks == [edited, reader]
    assert [path.name for path in chosen] == ["test_names.py", "test_part.py"]
    assert touched(tmp_path, []) == ([], [])


def test_a_budget_cuts_a_long_test_short_and_then_runs_the_quick_one_first(tmp_path):
    (tmp_path / "conftest.py").write_bytes((ROOT / "tests/conftest.py").read_bytes())
    tests = "import time\ndef test_long(): time.sleep(600)\ndef test_quick(): assert False\n"
    (tmp_path / "test_two.py").write_text(tests)
    command = [sys.executable, "-m", "pytest", "--seconds=3"]
    first, second = (subprocess.run(command, cwd=tmp_path, capture_output=True) for _ in range(2))
    assert first.returncode == 0 and b"2 skipped" in first.stdout
    assert second.returncode == 1 and b"1 failed, 1 skipped" in second.stdout


def test_moving_and_renumbering_keep_every_link(tmp_path):
    pages = {
        "1_a/00_index": "[x](05_x.ipynb#top), [y](05_y.ipynb), [z](../2_b/01_z.ipynb)",
        "1_a/05_x": "[y](05_y.ipynb), [read me](../../README.md), $E[X](1.5)$",
        "1_a/05_y": "[index](00_index.ipynb)",
        "2_b/00_index": "",
        "2_b/01_z": "[x](../1_a/05_x.ipynb)",
    }
    book = tmp_path / "nbs"
    for name, text in pages.items():
        write(book / f"{name}.ipynb", text)
    (tmp_path / "README.md").write_text("[y](nbs/1_a/05_y.ipynb)")
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/test_x.py").write_text("'nbs/1_a/05_x.html'")
    move(tmp_path, {book / "1_a/05_x.ipynb": book / "2_b/00z_x.ipynb"})
    move(tmp_path, renumbered(tmp_path))
    assert {
        f"{path.parent.name}/{path.stem}": nbformat.read(path, 4).cells[0].source
        for path in book.rglob("*.ipynb")
    } == {
        "1_a/00_index": "[x](../2_b/01_x.ipynb#top), [y](01_y.ipynb), [z](../2_b/02_z.ipynb)",
        "1_a/01_y": "[index](00_index.ipynb)",
        "2_b/00_index": "",
        "2_b/01_x": "[y](../1_a/01_y.ipynb), [read me](../../README.md), $E[X](1.5)$",
        "2_b/02_z": "[x](01_x.ipynb)",
    }
    assert (tmp_path / "README.md").read_text() == "[y](nbs/1_a/01_y.ipynb)"
    assert (tmp_path / "tests/test_x.py").read_text() == "'nbs/2_b/01_x.html'"


def test_moving_a_nested_notebook_creates_its_directory_and_updates_references(tmp_path):
    old = write(tmp_path / "nbs/src/core/a.ipynb", "[b](b.ipynb)")
    other = write(tmp_path / "nbs/src/core/b.ipynb", "[a](a.ipynb)")
    (test := tmp_path / "tests/test_x.py").parent.mkdir()
    test.write_text("'nbs/src/core/a.html', 'src/core/ab'")
    move(tmp_path, {old: (new := tmp_path / "nbs/src/io/text/a.ipynb")})
    assert nbformat.read(new, 4).cells[0].source == "[b](../../core/b.ipynb)"
    assert nbformat.read(other, 4).cells[0].source == "[a](../io/text/a.ipynb)"
    assert test.read_text() == "'nbs/src/io/text/a.html', 'src/core/ab'" and not old.exists()
