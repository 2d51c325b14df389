"""When code is compiled, and what happens if its cache is damaged, stale or cannot be written."""

import errno
import importlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from numba.core import caching, event

import cpdiv
from cpdiv.core import jit

HELPER = """
from cpdiv.core.compile import inlined

@inlined
def scaled(x):
    return {factor} * x
"""
KERNELS = """
from cpdiv.core.compile import callback, caller, compiled
from scratch_helper import scaled

call = caller("float64(float64)")

@compiled
def direct(x):
    return scaled(x)

@compiled
def by_address(address, x):
    return call(address, (x,))

def answers():
    address = callback("float64(float64)", lambda x: scaled(x))
    return direct(1.0), by_address(address, 1.0)
"""
FACTORY = """
from cpdiv.core.compile import compiled

def constant():
    return {value}

def make():
    value = constant()
    return compiled(lambda: value)
"""
CONSTANT_READER = """
import scratch_constants
from cpdiv.core.compile import compiled, inlined
from scratch_constants import LIMIT

@compiled
def read_limit():
    return {expression}
"""
CONSTANT_HELPERS = {
    "add_limit(0)": "@inlined\ndef add_limit(x): return x + LIMIT",
    "add_default(0)": "@inlined\ndef add_default(x, limit=LIMIT): return x + limit",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a module of the folder `tmp_path` afresh, as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "scratch_helper.py").write_text(HELPER.format(factor=2))
    (tmp_path / "scratch_kernels.py").write_text(KERNELS)

    def forget():
        for name in [name for name in sys.modules if name.startswith("scratch_")]:
            del sys.modules[name]
        jit._say_once.cache_clear()
        importlib.invalidate_caches()

    def fresh(name="scratch_kernels"):
        forget()
        return importlib.import_module(name)

    yield fresh
    forget()


def cached(folder):
    return sorted(path for path in (folder / "cache").rglob("*") if path.is_file())


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one bit flipped": lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_and_mended(damage, load, tmp_path, capsys):
    assert load().answers() == (2, 2) and len(cached(tmp_path)) == 3
    for path in cached(tmp_path):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    capsys.readouterr()
    assert load().answers() == (2, 2) and "compiling" in capsys.readouterr().err
    assert load().answers() == (2, 2) and capsys.readouterr().err == ""


def test_a_full_disk_costs_only_the_cache(load, tmp_path, monkeypatch, capsys):
    def fill(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert load().answers() == (2, 2) and cached(tmp_path) == []
    assert capsys.readouterr().err.count("cannot be saved") == 1


def test_no_writable_folder_costs_only_the_cache(load, monkeypatch, capsys):
    def refuse(locator):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert load().answers() == (2, 2)
    assert capsys.readouterr().err.count("NUMBA_CACHE_DIR") == 1


def test_a_helper_edited_after_its_import_leaves_no_stale_code(load, tmp_path):
    kernels = load()
    (tmp_path / "scratch_helper.py").write_text(HELPER.format(factor=3))
    assert kernels.answers() == (2, 2)
    assert load().answers() == (3, 3)


def test_a_factory_edited_after_its_import_is_not_cached(load, tmp_path):
    (tmp_path / "scratch_factory.py").write_text(FACTORY.format(value=1))
    factory = load("scratch_factory")
    (tmp_path / "scratch_factory.py").write_text(FACTORY.format(value=2))
    assert factory.make()() == 1 and cached(tmp_path) == []
    assert load("scratch_factory").make()() == 2


@pytest.mark.parametrize(
    ("definition", "expression"),
    [
        ("LIMIT = {}", "LIMIT"),
        ("LIMIT = {}", "scratch_constants.LIMIT"),
        ("LIMIT = {}", "add_limit(0)"),
        ("LIMIT = {}", "add_default(0)"),
        ("LIMIT = (0.5, {})", "LIMIT[1]"),
        ("import numpy; LIMIT = numpy.arange(5000) == 2500 * {}", "LIMIT.sum() or 2"),
    ],
)
def test_editing_an_imported_constant_invalidates_the_cache(
    definition, expression, load, tmp_path, capsys
):
    source = CONSTANT_READER.format(expression=expression) + CONSTANT_HELPERS.get(expression, "")
    (tmp_path / "scratch_reader.py").write_text(source)
    for value in (1, 2):
        (tmp_path / "scratch_constants.py").write_text(definition.format(value))
        assert load("scratch_reader").read_limit() == value
    capsys.readouterr()
    assert load("scratch_reader").read_limit() == 2 and capsys.readouterr().err == ""


class Impatient:
    """Presses Ctrl-C where an exception would be dropped, as it is in LLVM's callbacks."""

    def __del__(self):
        signal.raise_signal(signal.SIGINT)


class Presses(event.Listener):
    passes = 0

    def on_start(self, started):
        self.passes += 1
        if self.passes == 3:
            Impatient()

    def on_end(self, ended):
        pass


def test_an_interrupt_stops_a_compilation_which_can_then_be_repeated(load):
    kernels, usual = load(), signal.signal(signal.SIGINT, signal.default_int_handler)
    with event.install_listener("numba:run_pass", Presses()) as presses:
        with pytest.raises(KeyboardInterrupt):
            kernels.direct(1.0)
        assert presses.passes <= 4
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert kernels.direct(1.0) == 2


def python(code, **environment):
    command, env = (
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        os.environ | environment,
    )
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_short_series_load_neither_the_compiler_nor_the_plots(tmp_path):
    days, rng = pd.date_range("2020", periods=1000, name="day"), np.random.default_rng(0)
    sales = rng.poisson(100 + 20 * (days.day_of_week < 5) + 15 * (days.year > 2020))
    pd.Series(sales, days, name="sales").to_csv(tmp_path / "sales.csv")
    data = Path(cpdiv.datasets.__file__).parent
    calls = [[data / "nile.csv"], [data / "coal.csv", "--events"], [tmp_path / "sales.csv"]]
    printed = python(f"""
import sys
from cpdiv.interface.cli import main
for arguments in {[["detect", *map(str, call)] for call in calls]}:
    assert main(arguments) == 0
    slow = "ipywidgets loky matplotlib numba scipy.optimize scipy.signal scipy.stats"
    print("loaded:", *sorted(set(slow.split()) & set(sys.modules)))
""")
    loaded = [line.split()[1:] for line in printed.splitlines() if line.startswith("loaded:")]
    assert printed.count("1 change in") == 3 and loaded[:2] == [[], []]
    assert loaded[2] == ["numba"]  # a thousand seasonal rows are quicker compiled


EVERY_KERNEL = """
import numpy as np, cpdiv
rng = np.random.default_rng(0)
level = np.repeat([2, 6], 150)
x, counts, times = rng.normal(level), rng.poisson(level), np.cumsum(rng.exponential(1 / level))
for method in ("auto", "fast"):
    for data, model in (x, "auto"), (x, "meanvar"), (counts, "poisson"):
        print(cpdiv.detect(data, model, method=method).changes)
    print(cpdiv.detect(counts, "poisson", n_changes=4, method=method).changes)
print(cpdiv.detect([0, 0, 3, 6, 6], "Mean(sigma=1)", penalty=1, min_size=2).changes)
print(cpdiv.detect_events(times).changes)
for data, model in (x, "auto"), (x, "mean"), (x, "meanvar"), (counts, "poisson"):
    print([alarm.index for alarm in cpdiv.Monitor(model, threshold=30).run(data)])
print([alarm.index for alarm in cpdiv.EventMonitor(threshold=20).run(times)])
"""


def test_the_answers_are_the_same_with_compiling_switched_off(capsys):
    exec(EVERY_KERNEL, {})
    assert python(EVERY_KERNEL, NUMBA_DISABLE_JIT="1") == capsys.readouterr().out


def test_disable_jit_in_the_numba_config_file_runs_plain_python(tmp_path, monkeypatch):
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    monkeypatch.setenv("PYTHONPATH", str(Path(cpdiv.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)
    printed = python("""
import numpy as np, cpdiv, numba
values = np.random.default_rng(0).normal(np.repeat([0, 8], 100))
(alarm,) = cpdiv.Monitor("mean", threshold=30).run(values)
print(numba.config.DISABLE_JIT, alarm.change, *cpdiv.detect(values, "mean").changes)
""")
    assert printed == "1 100 100\n"


LONG_WORK_IN_A_WORKER = """
import multiprocessing, numpy as np, cpdiv
from cpdiv.interface.many import batches

def counts(values):
    batches._WORTH_A_POOL = -1
    return cpdiv.detect_many(values, "mean", workers=2)["changes"].tolist()

if __name__ == "__main__":
    values = np.random.default_rng(0).normal(np.repeat([[0.0] * 4, [9.0] * 4], 20, axis=0))
    with multiprocessing.Pool(1) as pool:
        print(pool.apply(counts, (values,)))
"""


def test_a_daemonic_process_does_its_batches_itself(tmp_path):
    (script := tmp_path / "script.py").write_text(LONG_WORK_IN_A_WORKER)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert done.stdout == "[1, 1, 1, 1]\n", done.stderr
