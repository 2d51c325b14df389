"""Each public function and class says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re
from annotationlib import Format

import pytest
from api import public

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module, names in public()
    for name in names
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
CITES_ITS_NOTEBOOK = re.compile(r"^(Steps?|Equations?) \(?\d")


def sections(text):
    """The body of each numpydoc section, by its heading."""
    _, *pieces = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", text)
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def described(section):
    """The names that a section lists, each with an indented description under it."""
    entries = re.findall(r"(?m)^([^\s:][^:\n]*)(?::.*)?\n +\S", section)
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


def parameters(value):
    if inspect.isclass(value) and not inspect.isfunction(value.__init__):
        return getattr(value, "_fields", ())  # a named tuple, or a plain exception
    signature = inspect.signature(value, annotation_format=Format.STRING)
    return [name for name in signature.parameters if not name.startswith("_")]


def members(value):
    """The public methods and properties of a class, other than those of Python's own classes."""
    for owner in getattr(value, "__mro__", ()):
        for name, member in vars(owner).items() if owner.__module__.startswith("cpdiv") else ():
            if not name.startswith("_") and (
                inspect.isroutine(member) or isinstance(member, property)
            ):
                yield name, getattr(value, name)


def faults(value):
    """What the docstring of a function or class lacks."""
    text = inspect.cleandoc(value.__doc__ or "")
    found = sections(text)
    listed = ("Parameters", "Other Parameters", "Attributes")
    known = described("\n".join(found.get(heading, "") for heading in listed))
    if absent := [name for name in parameters(value) if name not in known]:
        yield f"parameters {', '.join(absent)}"
    if not inspect.isclass(value) and not {"Returns", "Yields"} & found.keys():
        yield "Returns"
    if ">>> " not in found.get("Examples", ""):
        yield "Examples"
    if not text or CITES_ITS_NOTEBOOK.match(text):
        yield "a summary"
    if bare := sorted({name for name, member in members(value) if not inspect.getdoc(member)}):
        yield f"docstrings of {', '.join(bare)}"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    lacking = "; ".join(faults(PUBLIC[name]))
    assert not lacking, f"{name} lacks {lacking}"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=FLAGS), []
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(example, out=report.append)
    assert not runner.failures, "".join(report)


def test_what_is_missing_would_be_seen():
    def total(values, *, start=0):
        """Step 3.

        Parameters
        ----------
        values : array_like
            The numbers, which start the sum.
        start : float
        """

    assert list(faults(total)) == ["parameters start", "Returns", "Examples", "a summary"]
