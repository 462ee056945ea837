"""The SQL with which the shell creates the macros, and then gives up the names that the user's macros have."""

from duckforecast.functions.declaration import literal
from duckforecast.functions.macros import giving_way_sql, keyword, macro_statements, shared_functions, shared_names_sql
from duckforecast.functions.users_macros import notice, users_macros_sql
from duckforecast.hosts.shell import GIVING_WAY


def startup_statements() -> list[str]:
    """SQL has no IF, so the last macro gives the lines of a second script, which the shell writes out and reads."""
    rows = []
    for function in shared_functions():
        lines = f'{giving_way_sql(function)}\n.once stderr\n.print "{notice(function.name)}"'
        rows.append(f"({literal(function.name)}, {literal(keyword(function))}, {literal(lines)})")
    giving_way = f"""
CREATE OR REPLACE TEMP MACRO {GIVING_WAY}(__df_about_to_be_created) AS TABLE
SELECT lines FROM (VALUES {", ".join(rows)}) AS ours(name, keyword, lines)
WHERE list_contains(__df_about_to_be_created, name)
    OR (name, keyword) IN (SELECT (name, keyword) FROM ({users_macros_sql(shared_names_sql())}))"""
    return [*macro_statements(), giving_way]
