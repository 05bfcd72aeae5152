"""Runs docker-compose.yml's commands, settings and health checks as processes on loopback."""

import os
import re
import secrets
import subprocess
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.service.harness import PATIENCE_S, Process, eventually, free_port
from tests.service.servers import Postgres, Redis

ROOT = Path(__file__).resolve().parents[2]
COMPOSE_FILE = ROOT / "docker-compose.yml"
REQUIRED_VARIABLE = re.compile(r"\$\{(\w+):\?[^}]*\}")


class Compose(ExitStack):
    """Only host names and ports change. A throwaway server stands in for PostgreSQL's image."""

    def __init__(self, folder, env):
        super().__init__()
        self.folder, self.processes, self.postgres = folder, {}, Postgres()
        self.env = env | {"PATH": f"{env['PATH']}{os.pathsep}{self.postgres.programs}"}
        ports = {"5432": self.postgres.port, "6379": Redis().port, "8000": free_port()}
        self.url = f"http://127.0.0.1:{ports['8000']}"
        text = re.sub(r"@(postgres|redis):", "@127.0.0.1:", COMPOSE_FILE.read_text())
        text = re.sub(r"\b(5432|6379|8000)\b", lambda port: str(ports[port[1]]), text)
        text = text.replace("[redis-server,", "[redis-server, --bind, 127.0.0.1,")
        passwords = {name: f"p{secrets.token_hex(8)}" for name in REQUIRED_VARIABLE.findall(text)}
        text = REQUIRED_VARIABLE.sub(lambda variable: passwords[variable[1]], text)
        self.services = yaml.safe_load(text)["services"]

    def up(self, *names):
        """Start services whose dependencies are up, and wait until they are healthy or done."""
        for name in names:
            service = self.services[name]
            assert set(service.get("depends_on", ())) <= set(self.processes)
            self.processes[name] = self._start(name, service)
        for name in names:
            if "healthcheck" in self.services[name]:
                eventually(lambda name=name: self._has_come_up(name), f"{name} to be healthy")
            else:
                process = self.processes[name]
                assert process.popen.wait(PATIENCE_S) == 0, process.log.read_text()

    def run(self, name, *command):
        return subprocess.check_output(command, text=True, **self._options(name))

    def is_healthy(self, name):
        form, *check = self.services[name]["healthcheck"]["test"]
        command = ["sh", "-c", *check] if form == "CMD-SHELL" else check
        return subprocess.run(command, capture_output=True, **self._options(name)).returncode == 0

    def _has_come_up(self, name):
        self.processes[name].check_running()
        return self.is_healthy(name)

    def _start(self, name, service):
        if name == "postgres":
            return self._start_postgres(**service["environment"])
        process = Process(service["command"], self.folder / f"{name}.log", **self._options(name))
        self.callback(process.kill)
        return process

    def _start_postgres(self, **image):
        """As the image does on its first start: a user, its database, and passwords required."""
        server, user = self.enter_context(self.postgres), image["POSTGRES_USER"]
        server.execute(f"CREATE USER {user} PASSWORD '{image['POSTGRES_PASSWORD']}'")
        server.execute(f"CREATE DATABASE {image['POSTGRES_DB']} OWNER {user}")
        (server.folder / "data" / "pg_hba.conf").write_text("host all all all scram-sha-256\n")
        server.execute("SELECT pg_reload_conf()")
        return server.process

    def _options(self, name):
        return {"cwd": self.folder, "env": self.env | self.services[name]["environment"]}
