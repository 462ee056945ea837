"""The SQL with which the shell creates the macros, and then gives up the names that the user's macros have."""

from duckforecast.quoting import literal
from duckforecast.sql.macros import giving_way_sql, keyword, macro_statements, shared_functions, shared_names_sql
from duckforecast.sql.users_macros import notice, users_macros_sql


def startup_statements(giving_way_macro: str) -> list[str]:
    """SQL has no IF, so the last macro gives the lines of a second script, which the shell writes out and reads."""
    rows = []
    for function in shared_functions():
        # Not `.once`, after which the Windows shell prints nothing more.
        lines = f'{giving_way_sql(function)}\n.output stderr\n.print "{notice(function.name)}"\n.output'
        rows.append(f"({literal(function.name)}, {literal(keyword(function))}, {literal(lines)})")
    giving_way = f"""
CREATE OR REPLACE TEMP MACRO {giving_way_macro}(__df_about_to_be_created) AS TABLE
SELECT lines FROM (VALUES {", ".join(rows)}) AS ours(name, keyword, lines)
WHERE list_contains(__df_about_to_be_created, name)
    OR (name, keyword) IN (SELECT (name, keyword) FROM ({users_macros_sql(shared_names_sql())}))"""
    return [*macro_statements(), giving_way]
