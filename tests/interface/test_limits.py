"""Past a limit the refusal is quick and clear, in a process that has too little memory to try."""

import bz2
import gzip
import json
import shutil
import subprocess
import sys
import zipfile
from compression import zstd

import pytest

from cpdiv.core import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's RLIMIT_AS")

CAPPED = """
import contextlib, io, json, resource, sys
import numpy as np, cpdiv
from cpdiv import models
from cpdiv.core.limits import *
from cpdiv.interface.cli import detect_run, main

def command(*arguments):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        assert main(["detect", *arguments]) == 2
    raise cpdiv.LimitError(said.getvalue())

noise = np.random.default_rng(0).normal(size=10**6)
cpdiv.detect(noise, "mean", n_changes=1)  # long enough to load the compiler before the cap
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 400 * 2**20,) * 2)
outcomes = {}
for call in sys.argv[1:]:
    try:
        outcomes[call] = f"no refusal: {type(eval(call))}"
    except Exception as error:
        outcomes[call] = f"{type(error).__name__}: {error}"
print(json.dumps(outcomes))
"""
PAST = {
    "command('huge.csv')": limits.FILE_BYTES,
    "command('huge.csv.gz')": limits.FILE_BYTES,
    "command('huge.csv.bz2')": limits.FILE_BYTES,
    "command('huge.csv.zst')": limits.FILE_BYTES,
    "command('huge.zip')": limits.FILE_BYTES,
    "command('huge.json')": limits.JSON_BYTES,
    "command('long.csv')": limits.POINTS,
    "command('line.csv')": limits.LINE_LENGTH,
    "command('wide.csv', '--wide')": limits.COLUMNS,
    "command('swollen.xlsx')": limits.WORKBOOK_BYTES,
    "cpdiv.detect(np.broadcast_to(1.0, POINTS.most + 1))": limits.POINTS,
    "cpdiv.detect(range(10**12))": limits.POINTS,
    "cpdiv.detect_events(np.broadcast_to(1.0, POINTS.most + 1))": limits.POINTS,
    "cpdiv.detect(np.broadcast_to(1.0, (1000, 10**5)))": limits.DIMENSIONS,
    "cpdiv.detect(noise, 'ar100000')": limits.AR_ORDER,
    "cpdiv.detect(noise, 'categorical')": limits.CATEGORIES,
    "cpdiv.detect(np.arange(10**6) % 1000, 'categorical')": limits.STATISTICS,
    "cpdiv.detect(noise, models.AR(64))": limits.STATISTICS,
    "cpdiv.detect(noise, 'mean', n_changes=10**5, method='exact')": limits.LAYERS,
    "cpdiv.detect(noise[:9000], 'mean', penalty=0.01).label_regimes()": limits.REGIME_SEGMENTS,
    "models.Poisson().sample(3, 10**10)": limits.SIMULATION,
}
SHORT_OF_MEMORY = "command('large.csv')"
QUESTIONS = {
    "command('pairs.csv')": "Several columns could hold the values",
    "command('pairs.csv', '--column', 'c')": "There is no column 'c'",
    "command('cut.csv.gz')": "Several columns could hold the values",
    "command('ones.csv.gz')": "not enough memory",
    "command('broad.csv')": "and 89,992 more. Choose one",
}


def write_files(folder):
    def sparse(name, size):
        with (folder / name).open("wb") as file:
            file.truncate(size)

    def ones(name, count):
        with (folder / name).open("wb") as file:
            file.writelines(b"1\n" * 10**6 for _ in range(count // 10**6))

    sparse("huge.csv", limits.FILE_BYTES.most + 1)
    for module, ending in (gzip, "gz"), (bz2, "bz2"), (zstd, "zst"):  # many members in a row
        (folder / f"huge.csv.{ending}").write_bytes(module.compress(b"20.5,1\n" * 10**5) * 7500)
    with (folder / "huge.json").open("wb") as file:
        file.write(b"[" + b"1," * 10**4)
        file.truncate(limits.JSON_BYTES.most + 1)
    (folder / "pairs.csv").write_bytes(b"a,b\n" + b"1,5\n7,2\n2,2\n" * 10**7)
    for name, lines in (
        ("cut", b"1,5\n7,2\n"),
        ("ones", b"20.1234\n"),
    ):  # the damage is never reached
        (folder / f"{name}.csv.gz").write_bytes((gzip.compress(lines * 10**5) * 500)[:-9])
    (folder / "broad.csv").write_text(("7," * 89_999 + "1\n") * 20)
    ones("long.csv", limits.POINTS.most + 10**6)
    ones("large.csv", 4 * 10**7)
    (folder / "line.csv").write_text("1," * limits.LINE_LENGTH.most)
    (folder / "wide.csv").write_text(("1," * limits.COLUMNS.most + "1\n") * 3)
    with zipfile.ZipFile(folder / "huge.zip", "w") as archive:
        archive.writestr("huge.csv", "")
        archive.filelist[0].file_size = limits.FILE_BYTES.most + 1
    with zipfile.ZipFile(folder / "swollen.xlsx", "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", "")
        book.filelist[0].file_size = limits.WORKBOOK_BYTES.most + 1


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("limits"))
    command = [sys.executable, "-c", CAPPED, *QUESTIONS, *PAST, SHORT_OF_MEMORY]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    shutil.rmtree(folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("call", PAST)
def test_past_a_limit(outcomes, call):
    limit, said = PAST[call], outcomes[call]
    assert said.startswith("LimitError") and f"Too many {limit.what}" in said
    assert f"the limit is {limit.most:,}. {limit.remedy}" in said


def test_within_the_limits_but_short_of_memory(outcomes):
    assert outcomes[SHORT_OF_MEMORY].count("\n") == 1
    assert "not enough memory" in outcomes[SHORT_OF_MEMORY]


@pytest.mark.parametrize("call", QUESTIONS)
def test_a_question_is_put_before_the_memory_is_spent(outcomes, call):
    assert QUESTIONS[call] in outcomes[call]


def test_every_limit_is_tried():
    assert {*PAST.values()} == {it for it in vars(limits).values() if isinstance(it, limits.Limit)}
