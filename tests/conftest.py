import os
import signal
from importlib.util import find_spec
from pathlib import Path

import duckdb
import pytest

import duckforecast
from duckforecast.project.build import build
from tests.support import ROOT

# A shell's background job ignores Ctrl-C, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# A test that runs a query twice means to compute it twice. Tests of the cache turn it on.
os.environ["DUCKFORECAST_CACHE_MB"] = "0"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Any test may meet `chronos`. CI must have its extra, but the download of its weights may be refused."""
    try:
        return (yield)
    except (duckdb.Error, AssertionError) as error:
        if "Cannot download the checkpoint 'amazon/chronos-2'" in str(error):
            pytest.skip("the download of amazon/chronos-2 was refused")
        lacks_extra = "The extra 'pretrained' is not installed" in str(error) and not find_spec("chronos")
        if lacks_extra and not os.environ.get("DUCKFORECAST_ALL_HOSTS"):
            pytest.skip("needs the pretrained extra")
        raise


@pytest.fixture
def in_process(monkeypatch):
    """For a test that patches or watches code which would otherwise run in a worker process."""
    monkeypatch.setenv("DUCKFORECAST_WORKERS", "0")


@pytest.fixture
def con():
    with duckforecast.connect() as connection:
        yield connection


@pytest.fixture(scope="module")
def shared_con():
    """For tests that replace every table they use. Creating the macros takes longer than most tests do."""
    with duckforecast.connect() as connection:
        yield connection


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real series and yearbooks, which belong to their publishers and are not in the repository."""
    folder = os.environ.get("DUCKFORECAST_DATA")
    if not folder:
        pytest.skip("DUCKFORECAST_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def example_database(tmp_path_factory):
    """The path of the built example project. Tests share it, so open it read-only, or copy it."""
    database = tmp_path_factory.mktemp("example") / "example.duckdb"
    build(ROOT, database)
    return database
