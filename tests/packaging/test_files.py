"""The compose file, the Dockerfile and the lock files keep their promises."""

import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.packaging.compose import COMPOSE_FILE, REQUIRED_VARIABLE, ROOT


def pins(name):
    """Fails on any line that is not a plain pin, such as a URL."""
    lines = (ROOT / name).read_text().splitlines()
    return {re.fullmatch(r"([a-z0-9-]+)==([\w.+!]+)( ; .*)?", line).group(1, 2) for line in lines}


def test_the_compose_file_fits_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, COMPOSE_FILE], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_has_no_default_secret_and_publishes_only_the_api():
    text = COMPOSE_FILE.read_text()
    assert len(REQUIRED_VARIABLE.findall(text)) == text.count("${")
    services = yaml.safe_load(text)["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert [name for name in services if "healthcheck" not in services[name]] == ["migrate"]
    assert all(services[name]["volumes"] for name in ("postgres", "redis"))


def test_the_image_does_not_run_as_root_and_serves_as_compose_does():
    last_stage = (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert int(re.search(r"^USER (\d+)$", last_stage, re.MULTILINE)[1]) > 0
    command = yaml.safe_load(last_stage.partition("\nCMD ")[2])
    assert command == yaml.safe_load(COMPOSE_FILE.read_text())["services"]["api"]["command"]


@pytest.mark.parametrize("lock", ["requirements.lock", "requirements-dev.lock"])
def test_the_locks_meet_the_declared_dependencies(lock):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extra = project["optional-dependencies"]["dev"] if "dev" in lock else []
    for needed in map(Requirement, project["dependencies"] + extra):
        found = [version for name, version in pins(lock) if name == canonicalize_name(needed.name)]
        assert found, f"{needed} is not locked: run `make lock`"
        assert all(version in needed.specifier for version in found), needed
    assert pins(lock) <= pins("requirements-dev.lock")
