"""Long series: work and memory are counted, not timed. Also progress and Ctrl-C."""

import io
import os
import signal
import subprocess
import sys
import tracemalloc
from contextlib import redirect_stderr

import numpy as np
import pytest

import cpdiv
from cpdiv.core import progress
from cpdiv.models import Bernoulli, Exponential, Mean, MeanVar, Poisson, Trend, Variance
from cpdiv.models.events import event_cells
from cpdiv.search import blocks, penalised
from cpdiv.search.blocks import Cursor, advance
from cpdiv.search.candidates import new_sweep
from cpdiv.search.pruning import rule_of


def noise(n):
    return Mean(1).sample(0, n, rng=0)


QUIET = {
    "mean": lambda n: (Mean(1), noise(n)),
    "variance": lambda n: (Variance(0), noise(n)),
    "poisson": lambda n: (Poisson(), Poisson().sample(3, n, rng=0)),
    "rare counts": lambda n: (Poisson(), Poisson().sample(1e-3, n, rng=0)),
    "exponential": lambda n: (Exponential(), Exponential().sample(1, n, rng=0)),
    "bernoulli": lambda n: (Bernoulli(), Bernoulli().sample(0.3, n, rng=0)),
    "constant": lambda n: (Exponential(), np.full(n, 0.3)),
    "alternating": lambda n: (Bernoulli(), np.arange(n) % 2.0),
    "daily cycle": lambda n: (Mean(5), np.sin(np.arange(n) * np.pi / 12)),
    "events": lambda n: event_cells(np.sort(np.random.default_rng(0).random(n // 2)), 0, 1),
    "even events": lambda n: event_cells(np.arange(n // 2) * 0.1, 0, n / 20),
}


def work_per_term(model, values, *, thinning=False):
    search = penalised.Search(model.table(values), model.min_size, "exact")
    sweep = new_sweep(search.table.pricer(), rule_of(search.table), search.spacing, 40.0)
    return advance(sweep, Cursor(), 10**12, thinning).work / len(values)


@pytest.mark.parametrize("name", QUIET)
def test_one_parameter_is_near_linear_without_a_change(name):
    short, long = (work_per_term(*QUIET[name](n)) for n in (20_000, 200_000))
    assert long < 1.4 * short and long < 40


def test_thinning_is_near_linear():
    short, long = (work_per_term(MeanVar(), noise(n), thinning=True) for n in (20_000, 200_000))
    assert long < 1.4 * short


def test_one_kernel_serves_all_and_releases_the_gil():
    for model in (Mean(1), Poisson(), MeanVar()):
        cpdiv.detect([1, 2, 3, 9, 8, 9], model, penalty=3, method="fast")
    assert (
        len(blocks._advance.dispatcher.signatures) == 1
        and blocks._advance.dispatcher.targetoptions["nogil"]
    )


def test_auto_is_exact_until_that_is_too_dear():
    x = noise(10**6)
    assert cpdiv.detect(x[:50_000], "meanvar", penalty=40).exact
    x[600_000:] += 0.1
    x[300_000:300_010] += 5
    result = cpdiv.detect(x, "meanvar", penalty=45)
    assert not result.exact
    assert result.changes[:2] == [300_000, 300_010] and len(result.changes) == 3
    assert abs(result.changes[2] - 600_000) < 3000  # 30 times the scale σ²/step²


@pytest.mark.parametrize("curve", [lambda t: t, lambda t: -(t**2), lambda t: np.sin(2 * t)])
def test_a_smooth_drift_is_given_up_early(curve, monkeypatch):
    cursors = []
    monkeypatch.setattr(penalised, "advance", lambda *a: cursors.append(advance(*a)) or cursors[-1])
    x = 0.01 * curve(np.arange(10**6) / 10**6)
    result = cpdiv.detect(x, Mean(1), penalty=30)
    assert result.changes == [] and not result.exact and cursors[-1].work < 60 * len(x)
    assert cpdiv.detect(x[::10], Mean(1), penalty=30).exact


def test_a_noiseless_ramp_is_cut_nearly_as_well_as_it_can_be():
    """Each stretch of m points on a line of slope 1 has the squared error (m³ − m) / 12."""
    n, penalty = 300_000, 20
    sizes = np.diff([0, *cpdiv.detect(np.arange(n), Mean(1), penalty=penalty).changes, n])
    least = n * min(((m**3 - m) / 12 + penalty) / m for m in range(1, 50))
    assert ((sizes**3 - sizes) / 12 + penalty).sum() < 1.001 * least


def test_exact_ignores_the_budget(monkeypatch):
    monkeypatch.setattr(penalised, "_BUDGET", 1)
    x = noise(100_000)
    assert not cpdiv.detect(x, "meanvar", penalty=40).exact
    assert cpdiv.detect(x, "meanvar", penalty=40, method="exact").exact


def test_many_changes_by_count_need_no_layer_for_each():
    x = noise(200_000) + 3 * (np.arange(200_000) // 100 % 2)
    every = cpdiv.detect(x, Mean(1), n_changes=1999)
    assert every.exact and every.changes == cpdiv.detect(x, Mean(1), penalty=40).changes
    assert len(cpdiv.detect(x, Mean(1), n_changes=1000).changes) == 1000


@pytest.mark.parametrize(("model", "min_size"), [(Mean(1), 1), (Mean(1), 3), (Trend(1), 3)])
@pytest.mark.parametrize("third", [1000, 10_001])
def test_a_giant_step_hides_no_small_one(model, min_size, third):
    x = noise(3 * third) + np.repeat([0, 4, 4], third)
    small, giant = (x + size * np.repeat([0, 0, 1], third) for size in (100, 1e9))
    found, expected = (
        cpdiv.detect(y, model, penalty=30, min_size=min_size) for y in (giant, small)
    )
    assert found.changes == expected.changes and len(found.changes) == 2


def test_very_many_giant_steps_hide_no_small_one():
    x = noise(400_000) + 1e9 * (np.arange(400_000) // 20 % 2)
    x[1010:1020] += 20
    expected = sorted([*range(20, 400_000, 20), 1010])
    assert cpdiv.detect(x, Mean(1), penalty=60).changes == expected


def test_memory_is_a_few_numbers_for_each_point():
    x = noise(10**6)
    cpdiv.detect(x[:20_000], "mean", penalty=30)
    tracemalloc.start()
    cpdiv.detect(x, "mean", penalty=30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 41 * len(x)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_long_search_shows_a_bar(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    with redirect_stderr(Terminal()) as terminal:
        cpdiv.detect(noise(20_000), "mean", n_changes=2)
    assert "Searching" in terminal.getvalue() and "Trying penalties" in terminal.getvalue()


ENDLESS = """
import signal, numpy as np, cpdiv
signal.signal(signal.SIGALRM, signal.default_int_handler)
x = np.random.default_rng(0).normal(size=3 * 10**6)
cpdiv.detect(x[:20_000], "meanvar", penalty=50)
signal.alarm(1)
cpdiv.detect(x, "meanvar", penalty=50, method="exact")
"""


def python(code, **environment):
    command, env = [sys.executable, "-c", code], os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)


@pytest.mark.skipif(not hasattr(signal, "alarm"), reason="needs POSIX signals")
def test_an_interrupt_reaches_a_search_midway():
    """A kernel that ran to the end in one call would be interrupted too, but past its last end."""
    report = """
import sys
def report(kind, error, trace):
    while "cursor" not in trace.tb_frame.f_locals:
        trace = trace.tb_next
    print(kind.__name__, 1 < trace.tb_frame.f_locals["cursor"].first < 3 * 10**6)
sys.excepthook = report
"""
    assert python(report + ENDLESS).stdout == "KeyboardInterrupt True\n"
