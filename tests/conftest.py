import signal
import sys
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# A first call may compile, so no example has a deadline.
settings.register_profile(
    "seeded", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


class Durations:
    """Remember how long each test takes. With `--seconds`, run only those that fit.

    The tests of a file share fixtures, so the longest set-up in a file counts for each of them.
    """

    KEY = "cpdiv/durations"

    def __init__(self, config):
        self.cache, self.seconds = config.cache, config.getoption("seconds")
        self.known, self.measured = self.cache.get(self.KEY, {}), {}
        self.started = time.monotonic()

    def expected(self, item):
        return self.known.get(item.nodeid, 0) + self.known.get(item.nodeid.partition("::")[0], 0)

    def give_up(self, *_):
        pytest.skip(f"left to `make test`, as it does not fit in {self.seconds:g} s")

    def pytest_collection_modifyitems(self, items):
        if self.seconds:
            items.sort(key=lambda item: round(self.expected(item)))

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item):
        if not self.seconds:
            return (yield)
        left = self.seconds - (time.monotonic() - self.started)
        if left <= self.expected(item):
            self.give_up()
        signal.signal(signal.SIGALRM, self.give_up)  # a test that is new may prove long
        signal.setitimer(signal.ITIMER_REAL, left)
        try:
            return (yield)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item):
        return (yield from self.pytest_runtest_call(item))

    def pytest_runtest_logreport(self, report):
        key = report.nodeid if report.when == "call" else report.nodeid.partition("::")[0]
        at_least = self.known.get(key, 0) if report.skipped else 0
        self.measured[key] = max(self.measured.get(key, 0), report.duration, at_least)

    def pytest_terminal_summary(self):
        self.cache.set(self.KEY, self.known | self.measured)


def pytest_addoption(parser):
    parser.addoption("--seconds", type=float, help="run the quickest tests for about this long")


def pytest_configure(config):
    if hasattr(config, "cache"):
        config.pluginmanager.register(Durations(config))


@pytest.fixture(autouse=True)
def closed_figures():
    """Once pyplot is imported it keeps every figure, and warns of too many."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def checks():
    """The folder of real data whose terms do not let this project carry it."""
    folder = Path(__file__).parents[2] / "shared" / "data" / "checks"
    if not folder.is_dir():
        pytest.skip("the third-party data in ../shared/data/checks are absent")
    return folder
