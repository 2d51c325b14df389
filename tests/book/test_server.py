"""The explorer's server keeps its token off command lines, and takes a large upload."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from browser import new_page

TORNADOS_BUFFER = 100 * 2**20


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The server's process and address, and the arguments that it gave to a mock browser."""
    pytest.importorskip("voila")
    folder = tmp_path_factory.mktemp("browser")
    mock, record = folder / "browser", folder / "arguments"
    mock.write_text(f'#!/bin/sh\necho "$@" > "{record}.new" && mv "{record}.new" "{record}"\n')
    mock.chmod(0o700)
    (file := folder / "it's.csv").write_text(
        "year,x\n" + "".join(f"{1990 + i},{i // 9}\n" for i in range(18))
    )
    command = [sys.executable, "-Pm", "cpdiv", "explore", file]
    environment = {**os.environ, "BROWSER": str(mock)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            deadline = time.monotonic() + 60
            while not record.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            yield process, address, record.read_text().strip()
        finally:
            process.send_signal(signal.SIGINT)


def command_lines(pid):
    """Those of a process and of all its descendants."""
    with suppress(FileNotFoundError, ProcessLookupError):  # a process may end meanwhile
        yield Path(f"/proc/{pid}/cmdline").read_text()
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                yield from command_lines(child)


@pytest.fixture(scope="module")
def page(server, browser):
    """The explorer, reached by what the mock browser was given."""
    page = new_page(browser)
    page.goto(server[2])
    page.get_by_role("tab", name="Your data").wait_for()
    return page


def test_the_explorer_starts_on_a_named_file(page):
    page.get_by_role("cell", name="1999", exact=True).first.wait_for()


def test_the_token_is_in_a_private_file_and_on_no_command_line(server, page):
    process, address, opened = server
    token = address.partition("token=")[2]
    assert len(token) > 30 and token not in opened
    path = Path(unquote(urlsplit(opened).path))
    assert path.stat().st_mode & 0o077 == 0 and path.parent.stat().st_mode & 0o077 == 0
    assert [line for line in command_lines(process.pid) if token in line] == []


def test_a_message_in_one_frame_may_be_larger_than_tornados_default_buffer(server, page):
    """Chromium cuts a message into small frames, but the protocol does not ask for that."""
    from websocket import create_connection

    address = urlsplit(server[1])
    kernel = json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]
    header = {"msg_id": "big", "msg_type": "kernel_info_request", "session": "s", "version": "5.3"}
    message = {"header": header, "parent_header": {}, "metadata": {}, "channel": "shell"}
    message["content"] = {"padding": "a" * (TORNADOS_BUFFER + 10 * 2**20)}
    url = f"ws://{address.netloc}/api/kernels/{kernel}/channels?{address.query}"
    with closing(create_connection(url, timeout=120, http_no_proxy=["*"])) as connection:
        connection.send(json.dumps(message))
        replies = iter(connection.recv, "")
        assert any('"big"' in reply for reply in replies)
