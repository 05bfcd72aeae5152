import pytest

from tests.console.browser import CHROMIUM, Tab, chromium
from tests.console.cases import behind_a_line
from tests.service.harness import Deployment


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("console"), probes=True) as deployment:
        yield deployment.serve()


@pytest.fixture(scope="package")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs chromium on PATH")
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def _tab(browser, served):
    """One for all tests, since a new one would have to compile Plotly again."""
    return Tab(browser, served.url)


@pytest.fixture
def tab(_tab):
    yield _tab
    problems = _tab.problems.copy()
    _tab.reset()
    assert problems == []


@pytest.fixture(scope="package")
def assessed(served):
    """The id and result of the assessment of `behind_a_line`."""
    return served.solve(behind_a_line())
