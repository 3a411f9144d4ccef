"""TimescaleDB. These run where FAULTCAST_TEST_POSTGRES names a server that has it, and are skipped elsewhere."""

import uuid

import numpy as np
import psycopg
import pytest
import sqlalchemy as sa

from riskmodels.observations import Strokes
from riskmodels.times import DAY
from service.store import locks, timescale
from service.store.arrivals import next_arrival
from service.store.database import Database
from service.store.leadership import Leadership
from service.store.records import insert_records, select_records
from service.store.schema import nanoseconds
from service.store.transfer import copy_store, file_url
from tests.running import Service
from tests.scenes import NOON, storm, stroke_csv
from tests.service.store.stores import contents

TABLES = {"strokes", "fires", "fire_index", "weather"}
STROKES = Strokes.merged([storm(NOON - days * DAY, seed=days) for days in (60, 20, 0)])


def ask(url, query):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(query)
        return cursor.fetchall() if cursor.description else None


def has_timescale(url):
    # Among the server's settings only if its library is preloaded, without which the extension cannot be created.
    return bool(ask(url, "SELECT 1 FROM pg_settings WHERE starts_with(name, 'timescaledb.')"))


@pytest.fixture
def url(postgres_url):
    if not has_timescale(postgres_url):
        pytest.skip("the server has no TimescaleDB; FAULTCAST_TEST_POSTGRES names one that has")
    return postgres_url


def compresses(url):
    return ask(url, "SELECT current_setting('timescaledb.license', true)") == [("timescale",)]


def chunks(url):
    """Say of each chunk of strokes, oldest first, whether it is compressed."""
    query = "SELECT is_compressed FROM timescaledb_information.chunks WHERE hypertable_name = 'strokes'"
    return [compressed for (compressed,) in ask(url, f"{query} ORDER BY range_end_integer")]


def hypertables(database):
    with database.reading() as connection:
        return timescale.hypertables(connection)


def store(database, strokes):
    with database.writing() as connection:
        return insert_records(connection, strokes, "network", next_arrival(connection))


def times(database):
    with database.reading() as connection:
        return select_records(connection, Strokes, (0, 1000)).time


def test_a_new_store_gets_hypertables_with_compression_where_the_licence_allows(url, caplog):
    for _ in range(2):
        with Database(url) as database:
            assert hypertables(database) == dict.fromkeys(TABLES, compresses(url))
    assert "TimescaleDB" not in caplog.text


def test_a_store_that_has_rows_is_converted_but_not_under_a_running_leader(url, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(timescale, "switch_on", lambda engine: None)
        plain = Database(url)
    with plain:
        store(plain, STROKES)
        leadership = Leadership(plain)
        leadership.renew()
        with Database(url) as database:
            assert hypertables(database) == {}
        assert "Stop every replica" in caplog.text
        leadership.resign()
    ask(url, f"SELECT pg_advisory_xact_lock({locks.LEADER})")  # until the server has ended the leader's session
    with Database(url) as database:
        assert (hypertables(database).keys(), len(chunks(url))) == (TABLES, 3)
        np.testing.assert_array_equal(times(database), STROKES.time)
        assert store(database, STROKES) == 0


def test_a_compressed_chunk_takes_late_records_refuses_repeats_and_is_backed_up(url, tmp_path):
    dense = storm(NOON - 60 * DAY, count=3000, duration_min=50)
    with Database(url) as database:
        if not compresses(url):
            pytest.skip("the server runs TimescaleDB under the Apache licence, which has no compression")
        store(database, dense.take(slice(None, None, 10)).extended(dense.take(slice(2500))))
        assert [timescale.compress_a_chunk(database.engine, "strokes", nanoseconds(NOON)) for _ in "12"] == [1, 0]
        assert chunks(url) == [True]
        # So few records over so many go by ON CONFLICT, and the whole storm goes by COPY.
        assert store(database, dense.take(np.array([0, 1, 2501, 2990, 2999]))) == 2
        assert store(database, dense) == 448
        np.testing.assert_array_equal(times(database), dense.time)
        copy_store(database, file_url(tmp_path / "backup.db"))
    assert contents(file_url(tmp_path / "backup.db")) == contents(url)


def test_retention_drops_whole_chunks_and_compresses_old_ones_but_not_during_a_backup(url, clock, grid_file):
    with Service(clock, grid=grid_file, database=url, retention={"days": 0.125}) as service:
        database, pruner = service.runtime.database, service.runtime.retention.pruner
        service.post("lightning", stroke_csv(STROKES))
        pruner.prune()
        assert chunks(url) == [compresses(url), compresses(url), False]

        service.wait(240, feed_alive=True, step_min=60)
        with database.reading() as backup:
            backup.execute(sa.select(sa.func.pg_advisory_xact_lock_shared(locks.CHUNKS)))
            pruner.prune()
            assert len(chunks(url)) == 3
        assert pruner.prune()["chunks of strokes"] == 2
        np.testing.assert_array_equal(times(database), STROKES.time[-200:])


def test_a_role_that_may_not_create_the_extension_gets_a_plain_store_that_works(url, caplog):
    role = f"faultcast_{uuid.uuid4().hex[:12]}"
    ask(url, "DROP EXTENSION IF EXISTS timescaledb")
    ask(url, f"CREATE ROLE {role}; GRANT {role} TO CURRENT_USER; GRANT ALL ON SCHEMA public TO {role}")
    limited = sa.make_url(url).update_query_dict({"options": f"-crole={role}"}).render_as_string(hide_password=False)
    try:
        with Database(limited) as database:
            assert (hypertables(database), store(database, STROKES)) == ({}, len(STROKES))
        assert "does not make full use of TimescaleDB: permission denied" in caplog.text
    finally:
        ask(url, f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_an_extension_that_is_listed_but_cannot_be_created_stops_nothing(postgres_url, caplog):
    """This one runs on plain PostgreSQL, where a view in front of the catalogue lists the extension."""
    if ask(postgres_url, "SELECT 1 FROM pg_available_extensions WHERE name = 'timescaledb'"):
        pytest.skip("the server has TimescaleDB")
    ask(postgres_url, "CREATE VIEW public.pg_available_extensions AS SELECT 'timescaledb' AS name")
    ask(postgres_url, f"ALTER DATABASE {sa.make_url(postgres_url).database} SET search_path = public, pg_catalog")
    with Database(postgres_url) as database:
        assert (hypertables(database), store(database, STROKES)) == ({}, len(STROKES))
    assert "The store works, but does not make full use of TimescaleDB" in caplog.text
