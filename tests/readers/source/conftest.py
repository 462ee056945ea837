import pytest

import duckforecast


@pytest.fixture(scope="package")
def con():
    with duckforecast.connect() as connection:
        connection.execute("SET TimeZone = 'UTC'")
        yield connection
