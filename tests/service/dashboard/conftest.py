from contextlib import ExitStack

import pytest

from tests.browser import chromium, listening, watched_page
from tests.running import Service
from tests.scenes import KEEP_ALIVE
from tests.wired import grid_file, network_file, solve_in_threads, weighed


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def show(browser):
    """Open the dashboard of a service. Ask for it after the service, so that it is closed first."""
    with ExitStack() as stack:

        def opened(service, **options):
            address = stack.enter_context(listening(service.client.app))
            return stack.enter_context(watched_page(browser, address, **options))

        yield opened


@pytest.fixture
def wired(clock, tmp_path, monkeypatch):
    """The service on a grid with a network model, under a quiet sky."""
    solve_in_threads(monkeypatch)
    inputs = {"grid": grid_file(tmp_path), "network": network_file(tmp_path)}
    with Service(clock, database=f"sqlite:///{tmp_path}/wired.db", **inputs) as running:
        running.post("lightning", KEEP_ALIVE)
        weighed(running)
        yield running
