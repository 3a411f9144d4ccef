"""A real PostgreSQL server for the tests: the one that FAULTCAST_TEST_POSTGRES names, or one that they start."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import sqlalchemy as sa

from tests.shared_data import missing


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _programs():
    """Find the folder of the server's programs. Debian keeps them off the PATH."""
    on_path = shutil.which("initdb")
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or ([Path(on_path)] if on_path else [])
    if not found:
        missing("PostgreSQL is not installed, and FAULTCAST_TEST_POSTGRES names no server")
    return found[-1].parent


class LocalServer:
    """A throw-away server on loopback, which a test may stop and start."""

    def __enter__(self):
        self._programs, self._port = _programs(), free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="faultcast-postgres-"))
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--no-locale", "--no-sync")
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self.start()
        return self

    def __exit__(self, *_):
        if (self._folder / "data" / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k {self._folder}"
        self._run("pg_ctl", "start", "--wait", "--log", str(self._folder / "log"), "-o", options)

    def stop(self):
        """Stop as a crash would."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, "--pgdata", self._folder / "data"]
        subprocess.run(command, check=True, user=self._user, cwd=self._folder, stdout=subprocess.DEVNULL)


@contextmanager
def server_url():
    if named := os.environ.get("FAULTCAST_TEST_POSTGRES"):
        yield named
    else:
        with LocalServer() as server:
            yield server.url


@contextmanager
def fresh_database(server, options=""):
    """Yield the URL of a new, empty database on a server."""
    name = f"faultcast_{uuid.uuid4().hex[:12]}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} {options}")
    try:
        yield sa.make_url(server).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
