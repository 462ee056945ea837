import pytest

from tests.project.workspace import Workspace


@pytest.fixture
def work(tmp_path, capfd):
    return Workspace(tmp_path, capfd)


@pytest.fixture
def without_macros(monkeypatch):
    """Creating the macros is nearly all the time of a small build, and many tests' models call none."""
    monkeypatch.setattr("duckforecast.sql.macros.create_macros", lambda con: None)
    monkeypatch.setattr("duckforecast.project.build.store_macros", lambda con: None)
