"""The API reference: a page for each public module, with exactly the names in its `__all__`."""

import inspect
import re
from annotationlib import Format, get_annotations
from importlib import import_module

import cpdiv

PARTS = (
    *("models", "switching", "divergence", "classical"),
    *("offline", "online", "interface", "datasets", "core"),
)


def public():
    """Each public module with its names. A name that `cpdiv` itself gives is listed only there."""
    for module in (cpdiv, *(import_module(f"cpdiv.{part}") for part in PARTS)):
        names = [name for name in module.__all__ if module is cpdiv or name not in cpdiv.__all__]
        if names:
            yield module, sorted(names, key=rank)


def rank(name):
    """The main calls, then other functions, classes, and errors."""
    return not name.startswith("detect"), name.endswith(("Error", "Warning")), name[0].isupper()


def notebook_of(value):
    """The page of the notebook that defines `value`, from the marker above its exported cell."""
    value = inspect.unwrap(value)
    lines, start = inspect.findsource(value)
    return re.findall(r"(?m)^# %% [./]*(nbs/\S+)\.ipynb", "".join(lines[:start]))[-1]


def find_return_types():
    """Return the classes that the members of `cpdiv`'s classes return, and no part lists."""
    listed = {getattr(module, name) for module, names in public() for name in names}
    classes = [
        value for value in listed if inspect.isclass(value) and value.__name__ in cpdiv.__all__
    ]
    members = [getattr(kind, name) for kind in classes for name in dir(kind) if name[0] != "_"]
    functions = [getattr(member, "fget", getattr(member, "func", member)) for member in members]
    named = [
        function.__globals__.get(name)
        for function in filter(inspect.isfunction, functions)
        for name in re.findall(
            r"(?<![.\w])\w+", get_annotations(function, format=Format.STRING).get("return", "")
        )
    ]
    found = {kind for kind in filter(inspect.isclass, named) if kind.__module__.startswith("cpdiv")}
    return sorted(found - listed, key=lambda kind: kind.__name__)


def has_private_constructor(kind):
    """Whether the class is made by the library alone, as a result is."""
    signature = inspect.signature(kind.__init__, annotation_format=Format.STRING)
    return any(name[0] == "_" for name in signature.parameters)


def entry(module, name):
    value = getattr(module, name)
    if inspect.isclass(value):
        signature = "()" if has_private_constructor(value) else ""
        lines = [f".. autoclass:: {module.__name__}.{name}{signature}", "   :members:"]
        parents = [parent for parent in value.__mro__[1:] if parent.__module__.startswith("cpdiv")]
        if any(parent.__name__ in names for parent in parents for _, names in public()):
            lines.append("   :show-inheritance:")
        elif parents:  # their members are described nowhere else
            lines.append("   :inherited-members: object, tuple, BaseException")
    else:
        lines = [f".. autofunction:: {module.__name__}.{name}"]
    return "\n".join([*lines, "", f"   In the book: :doc:`/{notebook_of(value)}`.", ""])


def api_pages():
    """The file name and the text of each page."""
    listed = []
    for module, names in public():
        title = module.__name__
        head = f"{title}\n{'=' * len(title)}\n\n.. automodule:: {title}\n"
        listed.append(title)
        yield f"{title}.rst", "\n".join([head, *(entry(module, name) for name in names)])
    entries = [entry(inspect.getmodule(kind), kind.__name__) for kind in find_return_types()]
    head = "Parts of results\n================\n\nResults return these, which need no import.\n"
    listed.insert(1, "result_parts")
    yield "result_parts.rst", "\n".join([head, *entries])
    index = "API\n===\n\nThe names on these pages are public. All others may change.\n\n"
    yield "index.rst", index + ".. toctree::\n   :maxdepth: 2\n\n   " + "\n   ".join(listed) + "\n"
