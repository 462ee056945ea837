import os
import signal
from pathlib import Path

import pytest

import duckforecast
from duckforecast.project.build import build
from tests.support import ROOT

# A shell's background job ignores Ctrl-C, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# A test that runs a query twice means to compute it twice. Tests of the cache turn it on.
os.environ["DUCKFORECAST_CACHE_MB"] = "0"


@pytest.fixture
def in_process(monkeypatch):
    """For a test that patches or watches code which would otherwise run in a worker process."""
    monkeypatch.setenv("DUCKFORECAST_WORKERS", "0")


@pytest.fixture
def con():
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
