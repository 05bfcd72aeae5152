"""Throwaway PostgreSQL and Redis servers on loopback."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest
import redis

from tests.service.harness import PATIENCE_S, Process, eventually, free_port, is_gone


class MissingServerError(Exception):
    pass


def available(kind, *arguments, **options):
    """The server, unless this machine lacks it: then the test is skipped."""
    try:
        return kind(*arguments, **options)
    except MissingServerError as error:
        pytest.skip(str(error))


def program(name):
    """Debian keeps daemons off an ordinary user's PATH."""
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        raise MissingServerError(f"needs {name}")
    return found


class Server:
    def __init__(self):
        self.port, self.process = free_port(), None

    def __enter__(self):
        # Not under pytest's folder, which PostgreSQL's own user may not enter.
        self.folder = Path(tempfile.mkdtemp(prefix="windband-test-"))
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)

    def kill(self):
        family = self.process.family()
        self.process.kill()
        eventually(lambda: all(is_gone(member.pid) for member in family), "the server to die")

    @contextmanager
    def frozen(self):
        """Its sockets stay open, and nothing answers on them."""
        self.process.popen.send_signal(signal.SIGSTOP)
        # A fork that is under way still ends, and its child must be frozen too.
        first = psutil.Process(self.process.popen.pid)
        eventually(lambda: first.status() == psutil.STATUS_STOPPED, "the server to stop")
        self.process.signal_family(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.signal_family(signal.SIGCONT)

    def _launch(self, command, **options):
        self.process = Process(command, self.folder / "server.log", cwd=self.folder, **options)

        def answers():
            self.process.check_running()
            with suppress(psycopg.OperationalError, redis.ConnectionError, redis.TimeoutError):
                return self._ping()

        eventually(answers, command[0])


class Postgres(Server):
    def __init__(self, durable=False):
        super().__init__()
        packaged = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = packaged[-1] if packaged else shutil.which("initdb")
        if initdb is None:
            raise MissingServerError("needs PostgreSQL's initdb")
        self.programs, self.durable = Path(initdb).resolve().parent, durable
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None

    def start(self):
        data = self.folder / "data"
        if not data.exists():
            if self.user:
                shutil.chown(self.folder, self.user)
            create = [self.programs / "initdb", data, "-U", "admin", "-A", "trust", "-E", "UTF8"]
            options = {"user": self.user, "cwd": self.folder, "capture_output": True}
            subprocess.run([*create, "--no-sync", "--no-locale"], check=True, **options)
        command = [self.programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(self.port)]
        command += ["-k", "", *([] if self.durable else ["-F"])]
        self._launch(self._wrapped(command), user=self.user)

    def _wrapped(self, command):
        return command

    def stop(self):
        """Connections are cut at once, and the next start recovers as from a crash."""
        self.process.popen.send_signal(signal.SIGQUIT)
        self.process.popen.wait(PATIENCE_S)

    def url(self, database="postgres"):
        return f"postgresql://admin@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"test_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def _ping(self):
        self.execute("SELECT 1")
        return True


class Redis(Server):
    def __init__(self, *options, password=None):
        super().__init__()
        self.program, self.password = program("redis-server"), password
        self.options = [*map(str, options), *(["--requirepass", password] if password else [])]
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        """It keeps nothing on disk, so it always starts empty."""
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        self._launch([self.program, *address, "--save", "", *self.options])

    def stop(self):
        self.kill()

    def client(self):
        return redis.Redis(port=self.port, host="127.0.0.1", password=self.password, retry=None)

    def empty(self):
        with self.client() as client:
            client.flushall()

    def _ping(self):
        with self.client() as client:
            return client.ping()
