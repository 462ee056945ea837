"""The dbt-duckdb plugin. `plugins: [{module: duckforecast.dbt}]` in a profile is all the set-up."""

from duckdb import DuckDBPyConnection

from duckforecast.extras import missing_extra
from duckforecast.hosts.connection import register_function
from duckforecast.project.database import transaction
from duckforecast.sql.macros import create_macros
from duckforecast.sql.stored_macros import store_macros

try:
    from dbt.adapters.duckdb.plugins import BasePlugin
except ImportError as error:
    raise ImportError(missing_extra("dbt-duckdb", "dbt-duckdb>=1.10", "dbt-core<1.12")) from error

__all__ = ["Plugin"]


class Plugin(BasePlugin):
    """Gives every dbt thread the functions, and stores the macros so that the views dbt makes open later."""

    _stored = False

    def configure_connection(self, conn: DuckDBPyConnection) -> None:
        register_function(conn)
        self._stored = _is_writable_file(conn)
        if self._stored:
            with transaction(conn):
                store_macros(conn)

    def configure_cursor(self, cursor: DuckDBPyConnection) -> None:
        # dbt opens a cursor for every model, so this is skipped where it is sure to find the stored macros.
        if not self._stored or (self.creds and self.creds.attach):
            create_macros(cursor)


def _is_writable_file(conn: DuckDBPyConnection) -> bool:
    found = conn.execute(
        """
        FROM duckdb_databases()
        WHERE database_name = current_database() AND type = 'duckdb' AND path IS NOT NULL AND NOT readonly
        """
    )
    return bool(found.fetchall())
