"""Reads from a query's text which tables, files and forecasting functions it uses."""

from __future__ import annotations

import contextlib
import glob
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import sqlglot
from sqlglot import exp
from sqlglot.errors import SqlglotError
from sqlglot.tokens import Token, TokenType

from duckforecast.quoting import literal
from duckforecast.sql.catalog import series_function_names

_POSITIONAL = ("source", "time", "value", "by")
_TABLE_ARGUMENTS = ("source", "events", "totals", "overrides")
_LISTS = ("list_value",)  # DuckDB stores ['a', 'b'] in a view as list_value('a', 'b').


@dataclass(frozen=True)
class SeriesCall:
    """A call of a table function over series, such as forecast or backtest."""

    function: str
    arguments: dict[str, exp.Expression]
    node: exp.Expression

    def text(self, argument: str) -> str | None:
        value = self.arguments.get(argument)
        return value.name if isinstance(value, exp.Literal) and value.is_string else None

    @property
    def by(self) -> list[str]:
        return [name.name for name in _strings(self.arguments.get("by"))]


def parse(sql: str) -> exp.Expression | None:
    """The query's syntax tree, or None for syntax that DuckDB has and sqlglot lacks."""
    try:
        tree = sqlglot.parse(sql, read="duckdb")[0]
    except (SqlglotError, RecursionError):
        return None
    return tree if isinstance(tree, exp.Expression) and not isinstance(tree, exp.Command) else None


def series_calls(tree: exp.Expression | None) -> list[SeriesCall]:
    functions = tree.find_all(exp.Anonymous) if tree else ()
    return [
        SeriesCall(name, _arguments(function), function)
        for function in functions
        if (name := function.name.lower().removeprefix("duckforecast_")) in series_function_names()
        and isinstance(function.parent, exp.Table | exp.Lateral)
    ]


def tables_read(sql: str, catalog: str) -> set[str]:
    """Lower-case names of the main schema's tables and views that a query reads, directly or by a source string."""
    tree = parse(sql)
    if tree is None:
        return _names_in_table_position(sql)
    uses: list[tuple[exp.Table | None, exp.Expression]] = [(table, table) for table in tree.find_all(exp.Table)]
    uses += [(table_named(string.name), string) for string in _source_strings(tree)]
    in_main = {("", ""), ("", "main"), ("", catalog.lower()), (catalog.lower(), "main")}
    return {
        table.name.lower()
        for table, place in uses
        if table is not None
        and isinstance(table.this, exp.Identifier)
        and (table.catalog.lower(), table.db.lower()) in in_main
        and (table.db or table.name.lower() not in visible_ctes(place))
    }


def table_named(source: str) -> exp.Table | None:
    """The table that a source string names. As in query_table, a name with spaces needs no quotes."""
    if '"' not in source:
        catalog, schema, name = ["", "", *source.split(".")][-3:]
        return exp.table_(name, schema, catalog) if source.count(".") <= 2 else None
    try:
        return exp.to_table(source, dialect="duckdb")
    except SqlglotError:
        return None


def visible_ctes(place: exp.Expression) -> dict[str, exp.CTE]:
    """The CTEs in scope at a place in the tree. A CTE sees those before it, and itself only when recursive."""
    visible: dict[str, exp.CTE] = {}
    child, parent = place, place.parent
    while parent is not None:
        if isinstance(parent, exp.With):
            position = child.index or 0
            ctes = parent.expressions[: position + 1] if parent.recursive else parent.expressions[:position]
        else:
            clauses = [node for node in parent.iter_expressions() if isinstance(node, exp.With) and node is not child]
            ctes = [cte for clause in clauses for cte in clause.expressions]
        visible = {cte.alias.lower(): cte for cte in ctes} | visible
        child, parent = parent, parent.parent  # type: ignore[assignment]
    return visible


def with_absolute_paths(sql: str, root: Path) -> str:
    """The query with the project's files named in full, so that a stored view reads them from any directory."""
    tree = parse(sql)
    if tree is None:
        return sql
    names = [
        name
        for name in _file_names(tree)
        if "start" in name.meta and not Path(name.name).is_absolute() and Path(name.name).suffix
    ]
    for name in sorted(names, key=lambda name: name.meta["start"], reverse=True):
        if glob.glob(name.name, root_dir=root, recursive=True):
            path = literal(str(Path(glob.escape(str(root))) / name.name))
            sql = sql[: name.meta["start"]] + path + sql[name.meta["end"] + 1 :]
    return sql


def names_file(sql: str, file: Path, root: Path) -> bool:
    """Whether a string or a quoted name in the query leads to the file: as a path, a pattern or a link."""
    for token in _tokens(sql):
        if token.token_type in (TokenType.STRING, TokenType.IDENTIFIER) and "." in token.text:
            pattern = os.path.expanduser(token.text)
            with contextlib.suppress(OSError, ValueError):  # Most strings are not paths at all.
                matches = glob.iglob(pattern, root_dir=root, recursive=True)
                if any((root / match).resolve() == file.resolve() for match in matches):
                    return True
    return False


def _tokens(sql: str) -> list[Token]:
    try:
        return sqlglot.tokenize(sql, read="duckdb")
    except SqlglotError:
        return []


def _arguments(function: exp.Expression) -> dict[str, exp.Expression]:
    named = [argument for argument in function.expressions if isinstance(argument, exp.PropertyEQ | exp.Kwarg)]
    positional = function.expressions[: len(function.expressions) - len(named)]
    by_name = {argument.this.name.lower(): argument.expression for argument in named}
    return dict(zip(_POSITIONAL, positional, strict=False)) | by_name


def _strings(value: exp.Expression | None) -> list[exp.Literal]:
    """The strings in an argument that takes one or a list."""
    is_list = isinstance(value, exp.Array) or (isinstance(value, exp.Anonymous) and value.name.lower() in _LISTS)
    items = value.expressions if value is not None and is_list else [value]
    return [item for item in items if isinstance(item, exp.Literal) and item.is_string]


def _source_strings(tree: exp.Expression) -> Iterator[exp.Literal]:
    for call in series_calls(tree):
        for argument in _TABLE_ARGUMENTS:
            yield from _strings(call.arguments.get(argument))
    for function in tree.find_all(exp.Anonymous):
        if function.name.lower() == "query_table" and function.expressions:
            yield from _strings(function.expressions[0])


def _file_names(tree: exp.Expression) -> Iterator[exp.Expression]:
    yield from _source_strings(tree)
    for table in tree.find_all(exp.Table):
        source = table.this
        if isinstance(source, exp.Identifier) and not table.db:
            yield source
        elif isinstance(source, exp.Func) and source.sql("duckdb").lower().startswith("read_"):
            arguments = source.expressions if isinstance(source, exp.Anonymous) else list(source.iter_expressions())
            first = arguments[0] if arguments else None
            yield from _strings(first.expression if isinstance(first, exp.PropertyEQ | exp.Kwarg) else first)


def _names_in_table_position(sql: str) -> set[str]:
    """Without a syntax tree, every string and every word after FROM or JOIN may be a table."""
    names = set()
    in_from = False
    for previous, token in itertools.pairwise(_tokens(sql)):
        if previous.token_type in (TokenType.FROM, TokenType.SELECT, TokenType.WHERE, TokenType.GROUP_BY):
            in_from = previous.token_type == TokenType.FROM
        follows = previous.token_type in (TokenType.FROM, TokenType.JOIN, TokenType.COMMA, TokenType.DOT)
        if token.token_type == TokenType.STRING and (table := table_named(token.text)):
            names.add(table.name.lower())
        elif in_from and follows:
            names.add(token.text.lower())
    return names
