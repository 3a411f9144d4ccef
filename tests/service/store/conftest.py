"""Stores of each kind."""

import pytest

from service.store.database import Database
from tests import postgres
from tests.running import Service


@pytest.fixture
def database(database_url):
    with Database(database_url) as opened:
        yield opened


@pytest.fixture
def postgres_url(postgres_server):
    with postgres.fresh_database(postgres_server) as url:
        yield url


@pytest.fixture
def start(clock, grid_file, database_url):
    return lambda **settings: Service(clock, **{"grid": grid_file, "database": database_url} | settings)
