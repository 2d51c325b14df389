"""The tests of an assignment. Keep this file beside the notebook, and do not edit it.

Importing it makes cpdiv unavailable in the notebook, because the answers must be your own code.
"""

import builtins
import hashlib
import io
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir, redirect_stderr, redirect_stdout
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from textwrap import shorten
from types import FunctionType
from typing import Any, NoReturn

import numpy as np

TOLERANCE = 1e-5  # relative; loose enough for SciPy's root finders and optimisers at their defaults
ROUNDING = 1e-8  # absolute; lets a computed zero equal an exact one
MAX_VALUE_LENGTH = 300  # characters of one value in the feedback
OWN_WORK = "This assignment is to be done without cpdiv. Remove its import, and restart the kernel."


class WithoutTheLibrary:
    """An import hook that refuses cpdiv."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name.partition(".")[0] == "cpdiv":
            raise ImportError(OWN_WORK)


sys.meta_path.insert(0, WithoutTheLibrary)


class Given:
    """The class's numbers and data, as attributes that cannot be changed by accident."""

    def __init__(self, **values: Any) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(values)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"given.{name} cannot be changed. Use a variable of your own.")

    def rng(self) -> np.random.Generator:
        """A random generator that depends on the given values alone."""
        data = b"".join(np.asarray(value, float).tobytes() for value in vars(self).values())
        return np.random.default_rng(list(hashlib.sha256(data).digest()))


def agrees(answer: Any, expected: Any) -> bool:
    """Whether two numbers, or two sequences or arrays of the same shape, are nearly equal."""
    answer = np.asarray(answer)
    if answer.dtype.kind not in "biufc" or answer.shape != np.shape(expected):
        return False
    return bool(np.allclose(answer, expected, rtol=TOLERANCE, atol=ROUNDING))


def require_own_work() -> None:
    """Raise if cpdiv was imported before this module was."""
    if "cpdiv" in sys.modules:
        raise ImportError(OWN_WORK)


def expect(answer: Any, expected: Any) -> None:
    """Test a worked example."""
    require_own_work()
    if not agrees(answer, expected):
        raise AssertionError(f"Expected {expected!r}, but your function gives {answer!r}.")
    print("The example is right. Hidden tests will try other cases.")


@dataclass(frozen=True)
class Answer:
    """A reference to the student's variable `name`, or to a call of the function `name`."""

    name: str
    arguments: tuple[Any, ...] | None = None
    keywords: dict[str, Any] = field(default_factory=dict)

    def __call__(self, *arguments: Any, **keywords: Any) -> Answer:
        return Answer(self.name, *deepcopy((arguments, keywords)))

    def __str__(self) -> str:
        if self.arguments is None:
            return self.name
        keywords = [f"{name}={format_value(value)}" for name, value in self.keywords.items()]
        return f"{self.name}({', '.join([*map(format_value, self.arguments), *keywords])})"

    def evaluate(self, namespace: Mapping[str, Any]) -> Any:
        """Return the value in `namespace`. A function receives copies, which it may modify."""
        if self.name not in namespace:
            raise NameError(f"{self.name} is not defined")
        if self.arguments is None:
            return namespace[self.name]
        return namespace[self.name](*deepcopy(self.arguments), **deepcopy(self.keywords))


class Answers:
    """Builds references: `answers.change` to a variable, and `answers.cost(x)` to a call."""

    def __getattr__(self, name: str) -> Answer:
        return Answer(name)


def format_value(value: Any) -> str:
    """Return `value` on one line, with long arrays abbreviated."""
    with np.printoptions(threshold=12, precision=8, legacy="1.25"):  # 6, not np.int64(6)
        text = repr(value)
    if isinstance(value, FunctionType):
        text = f"<function {value.__name__}>"
    return shorten(text, MAX_VALUE_LENGTH, placeholder=" ...")


def describe_failure(answer: Answer, expected: Any, namespace: Mapping[str, Any]) -> str | None:
    """Return the feedback for a case that fails, or None if it passes."""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            actual = answer.evaluate(namespace)
        if agrees(actual, expected):
            return None
        outcome = f"got {format_value(actual)}"
    except (Exception, SystemExit) as error:  # fails this case, and no other
        outcome = f"raised {format_value(error)}"
    return f"{answer}\n    expected {format_value(expected)}\n    {outcome}"


def marks(
    points: int,
    generate_cases: Callable[[np.random.Generator, Answers], Iterable[tuple[Answer, Any]]],
    given: Given,
    namespace: Mapping[str, Any] | None = None,
) -> float:
    """Print each case that fails, and return the share of `points` that is earned.

    `generate_cases(rng, answers)` yields pairs of a reference and its expected value. References
    are looked up in `namespace`, by default the notebook that defines `generate_cases`.

    nbgrader takes the value of a test cell as its mark, and gives 0 if the cell writes to standard
    error, so the answers' output and warnings are discarded.
    """
    namespace = generate_cases.__globals__ if namespace is None else namespace
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        cases = list(generate_cases(given.rng(), Answers()))
        failures = [describe_failure(*case, namespace) for case in cases]
    require_own_work()
    print(f"{failures.count(None)} of {len(cases)} hidden cases are right.")
    for number, failure in enumerate(failures, 1):
        if failure:
            print(f"Case {number} failed: {failure}")
    return round(points * failures.count(None) / len(cases), 2)


def run_isolated(hidden_tests: Callable[[], float]) -> float:
    """Call `hidden_tests` with new globals, so that no name in the notebook can affect it."""
    grade = partial(marks, namespace=hidden_tests.__globals__)
    test_globals = {"__builtins__": builtins, "np": np, "Given": Given, "marks": grade}
    with chdir(Path(__file__).parent):  # the data files are beside this module
        return FunctionType(hidden_tests.__code__, test_globals)()
