"""Throwaway PostgreSQL and Redis servers on loopback."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg
import redis

from tests.service.harness import PATIENCE_S, Process, eventually, free_port, is_gone


class MissingServerError(Exception):
    pass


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

    def _launch(self, command, **options):
        self.process = Process(command, self.folder / "server.log", cwd=self.folder, **options)

        def answers():
            self.process.check_running()
            with suppress(psycopg.OperationalError, redis.ConnectionError):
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
        self._launch([*command, "-k", "", *([] if self.durable else ["-F"])], user=self.user)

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
            connection.execute(statement)

    def _ping(self):
        self.execute("SELECT 1")
        return True


class Redis(Server):
    def __init__(self):
        super().__init__()
        if shutil.which("redis-server") is None:
            raise MissingServerError("needs redis-server")
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        """It keeps nothing on disk, so it always starts empty."""
        self._launch(
            ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        )

    def stop(self):
        self.kill()

    def client(self):
        return redis.Redis(port=self.port, host="127.0.0.1", retry=None)

    def empty(self):
        with self.client() as client:
            client.flushall()

    def _ping(self):
        with self.client() as client:
            return client.ping()
