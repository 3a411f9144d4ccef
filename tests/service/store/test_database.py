"""Opening a store, its schema and its transactions."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from riskmodels.errors import InputError
from service.store import audit, decisions
from service.store.arrivals import last_arrival, next_arrival
from service.store.database import Database
from service.store.schema import metadata
from tests.postgres import free_port, fresh_database
from tests.scenes import NOON


def test_the_migration_makes_exactly_the_tables_of_the_schema(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        inspector = sa.inspect(connection)
        for table in metadata.sorted_tables:
            # Bulk inserts and copies go by the order of the columns, which Alembic does not compare, nor the keys.
            assert [column["name"] for column in inspector.get_columns(table.name)] == table.c.keys()
            assert inspector.get_pk_constraint(table.name)["constrained_columns"] == table.primary_key.columns.keys()
            if database.is_sqlite:
                made = connection.scalar(sa.text("SELECT sql FROM sqlite_master WHERE name = :n"), {"n": table.name})
                declared = str(sa.schema.CreateTable(table).compile(connection))
                assert all((word in made) == (word in declared) for word in ("WITHOUT ROWID", "AUTOINCREMENT"))


def test_replicas_that_open_a_new_store_at_once_make_one_store(database_url):
    def instance(_):
        with Database(database_url) as database, database.reading() as connection:
            return decisions.instance_id(connection)

    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(instance, range(3)))) == 1


def test_a_store_of_a_later_format_is_refused_and_left_as_it_is(database, database_url):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '99'")
    with pytest.raises(InputError, match='format "99", from a later Faultcast'):
        Database(database_url)
    with database.reading() as connection:
        assert MigrationContext.configure(connection).get_current_revision() == "99"


def test_a_reader_sees_one_moment_and_a_failed_transaction_leaves_nothing(database):
    with database.reading() as reader:
        assert last_arrival(reader) == 0
        with database.writing() as writer:
            next_arrival(writer)
        assert last_arrival(reader) == 0
    with pytest.raises(ZeroDivisionError), database.writing() as writer:
        next_arrival(writer) / 0
    with database.reading() as reader:
        assert last_arrival(reader) == 1


def test_the_database_refuses_to_alter_or_remove_a_line_of_the_audit(database):
    line = audit.AuditLine(NOON, "desk-1", "operator", "override", "A+B", detail={"reason": "Ω'; DROP TABLE audit"})
    with database.writing() as connection:
        audit.append(connection, line)
    statements = ["UPDATE audit SET actor = 'desk-2'", "DELETE FROM audit"]
    for statement in statements if database.is_sqlite else [*statements, "TRUNCATE audit"]:
        with pytest.raises(sa.exc.DBAPIError, match="append-only"), database.writing() as connection:
            connection.exec_driver_sql(statement)
    with database.reading() as connection:
        assert audit.lines(connection, 0, 10, None) == {1: line}


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("faultcast.db", "not given as a URL"),
        ("mysql://127.0.0.1/faultcast", '"mysql" is not a database that Faultcast uses'),
        ("sqlite://", "must be a file"),
        ("sqlite:///{folder}/absent/store.db", "cannot be opened"),
        ("sqlite:///{folder}/notes.txt", "not a database"),
    ],
)
def test_a_url_that_names_no_usable_store_is_explained(url, words, tmp_path):
    (tmp_path / "notes.txt").write_text("These are notes, and no database. " * 40)
    with pytest.raises(InputError, match=words):
        Database(url.format(folder=tmp_path))


def test_a_server_that_is_down_is_named_without_its_password():
    with pytest.raises(InputError, match="cannot be opened") as refusal:
        Database(f"postgresql://faultcast:hunter2@127.0.0.1:{free_port()}/faultcast")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_takes_any_text_or_is_refused_for_its_encoding(postgres_server, encoding):
    line = audit.AuditLine(NOON, "desk-1", "operator", "override", "Évora β ⚡")
    with fresh_database(postgres_server, f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0") as url:
        if encoding == "LATIN1":
            with pytest.raises(InputError, match="has the encoding LATIN1"):
                Database(url)
        else:
            with Database(url) as database, database.writing() as connection:
                audit.append(connection, line)
                assert audit.lines(connection, 0, 10, None) == {1: line}


def test_looking_at_another_programs_file_changes_nothing(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as connection:
        connection.execute("CREATE TABLE notes (text)")
    before = (tmp_path / "other.db").read_bytes()
    with pytest.raises(InputError, match="holds no Faultcast store"):
        Database(f"sqlite:///{tmp_path}/other.db", create=False)
    assert (tmp_path / "other.db").read_bytes() == before
