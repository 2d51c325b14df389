"""Replacing a file, where the system does not do it simply."""

import errno
import os
import subprocess
import sys

import pytest

from cpdiv.core import files
from cpdiv.core.files import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "state.json"
    path.write_text("old content")
    return path


def write(path, text="new"):
    with replacing(path) as draft:
        draft.write_text(text)


def failing(monkeypatch, name, number, times=10**6):
    """Let `os.name` fail with this error number so many times, and then work."""
    real, left = getattr(os, name), iter(range(times))

    def call(*arguments):
        if next(left, None) is not None:
            raise OSError(number, os.strerror(number))
        return real(*arguments)

    monkeypatch.setattr(os, name, call)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)


@posix
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_is_added_to_and_not_replaced(old, name):
    code = (
        f"from cpdiv.core.files import replacing\nwith replacing({name!r}) as p: p.write_text('!')"
    )
    with old.open("a") as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert old.read_text() == "old content!"


def test_a_file_that_a_scanner_holds_is_replaced_a_moment_later(old, monkeypatch):
    failing(monkeypatch, "replace", errno.EACCES, times=3)
    write(old)
    assert old.read_text() == "new"


def test_a_file_that_is_mounted_alone_is_written_in_place(old, monkeypatch):
    failing(monkeypatch, "replace", errno.EBUSY)
    write(old)
    assert old.read_text() == "new" and list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(("call", "number"), [("replace", errno.EACCES), ("fsync", errno.ENOSPC)])
def test_a_failure_names_the_file_and_leaves_it(old, monkeypatch, call, number):
    failing(monkeypatch, call, number)
    with pytest.raises(OSError, match=r"state\.json"):
        write(old)
    assert old.read_text() == "old content" and list(old.parent.iterdir()) == [old]


def test_a_failure_in_place_puts_the_old_content_back(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not os.path.isdir(path))
    failing(monkeypatch, "fsync", errno.ENOSPC, times=1)
    with pytest.raises(OSError, match=r"state\.json"):
        write(old)
    assert old.read_text() == "old content"


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give files away")
@pytest.mark.parametrize("may_give_away", [True, False])
def test_the_owner_and_the_mode_are_kept(old, monkeypatch, may_give_away):
    os.chown(old, 1234, 5678)
    old.chmod(0o640)
    if not may_give_away:
        failing(monkeypatch, "chown", errno.EPERM)
    write(old)
    now = old.stat()
    assert (now.st_uid, now.st_gid, now.st_mode & 0o777, old.read_text()) == (
        1234,
        5678,
        0o640,
        "new",
    )
