import pytest

import duckforecast


@pytest.fixture(scope="session")
def _shared_connection():
    with duckforecast.connect() as connection:
        yield connection


@pytest.fixture
def db(_shared_connection):
    """One connection for many small tests, since creating the macros takes longer than most of them."""
    _shared_connection.execute("SET TimeZone = 'UTC'")
    return _shared_connection
