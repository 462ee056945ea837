"""How the name of a table, view, CTE or file becomes rows."""

from duckforecast.functions.declaration import Handler, SqlFunction

FUNCTIONS: tuple[SqlFunction, ...] = ()
HANDLERS: dict[str, Handler] = {}


def table_sql(name: str) -> str:
    """What follows FROM, to read the source that the SQL expression `name` names."""
    return f"query_table({name})"
