"""`--publish-postgres URL`. Its modules import psycopg, which comes with the `postgres` extra."""

from importlib.util import find_spec

from duckforecast.errors import DuckforecastError
from duckforecast.extras import missing_extra
from duckforecast.project.publish.base import Destination


def postgres_schema(url: str, schema: str | None) -> Destination:
    if not find_spec("psycopg"):
        raise DuckforecastError(missing_extra("The PostgreSQL driver", "psycopg[binary]>=3.2"))
    from duckforecast.project.publish.postgres.schema import PostgresSchema

    return PostgresSchema(url, schema)
