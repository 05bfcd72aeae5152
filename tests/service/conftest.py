import pytest

from tests.service.harness import Deployment
from tests.service.servers import MissingServerError, Postgres, Redis


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """`windband serve` as a new user runs it: SQLite and its own worker. Tests share it."""
    with Deployment(tmp_path_factory.mktemp("service")) as deployment:
        yield deployment.serve()


@pytest.fixture(scope="session")
def probed(tmp_path_factory):
    """The same with the probes, and tight limits."""
    limits = {"overrun_s": 1, "solve_memory_mb": 700, "max_children": 5, "rescue_s": 3600}
    with Deployment(tmp_path_factory.mktemp("probed"), probes=True, **limits) as deployment:
        yield deployment.serve()


@pytest.fixture(scope="session")
def postgres():
    yield from _running(Postgres)


@pytest.fixture(scope="session")
def redis():
    yield from _running(Redis)


@pytest.fixture
def shared_urls(postgres, redis):
    """Settings for an empty database and an empty broker."""
    redis.empty()
    return {"database_url": postgres.new_database(), "broker_url": redis.url}


def _running(kind):
    try:
        server = kind()
    except MissingServerError as error:
        pytest.skip(str(error))
    with server:
        yield server
