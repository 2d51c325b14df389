import os
import shutil
import sys
from pathlib import Path

import pytest
from browser import chromium, missing

ROOT = Path(__file__).parents[2]
SITE = ROOT / "build/site"
# The scripts under test, and the tests' own helpers.
sys.path += [str(ROOT / folder) for folder in ("tools", "nbs/_site", "tests/book")]

from installing import run  # noqa: E402


def cannot_run(reason):
    (pytest.fail if os.environ.get("CPDIV_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    if absent := missing():
        cannot_run(f"the browser tests need {' and '.join(absent)}")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site(browser):
    if not (SITE / "index.html").exists():
        cannot_run("the site is not built: run `make docs`, which needs npm")
    return SITE


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A new git repository of the files as they stand, committed or not."""
    if not shutil.which("git"):
        pytest.skip("git is not on the PATH")
    copy = tmp_path_factory.mktemp("source")
    for name in ("cpdiv", "nbs"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, copy)
    (copy / "cpdiv/_modidx.py").write_text("d = {}\n")  # as an export leaves it
    run("git", "init", cwd=copy)
    run("git", "add", ".", cwd=copy)
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    run("git", *identity, "commit", "--no-gpg-sign", "-m", "Copy", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source):
    """Built by way of the source distribution, which must therefore be complete too."""
    run(sys.executable, "-m", "build", cwd=source)
    (path,) = source.glob("dist/*.whl")
    return path


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"
