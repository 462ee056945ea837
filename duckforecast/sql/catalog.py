"""Every SQL function."""

from dataclasses import replace
from functools import cache

from duckforecast.quoting import literal
from duckforecast.sql import allocate, hierarchy, impact, plain_macros, series_macros, sources, yearbook
from duckforecast.sql.declaration import SqlFunction
from duckforecast.sql.plot import with_warnings_below
from duckforecast.verbs import plot
from duckforecast.verbs.base import Verb
from duckforecast.verbs.registry import verbs


@cache
def functions() -> tuple[SqlFunction, ...]:
    """In an order in which their macros can be created."""
    declared = (
        *sources.FUNCTIONS,
        series_macros.REPLIES,
        *(function for verb in verbs().values() for function in _functions_of(verb)),
        hierarchy.function(),
        impact.function(),
        *plain_macros.FUNCTIONS,
        allocate.ALLOCATE,
        yearbook.FUNCTION,
    )
    return (*declared, _listing(declared))


@cache
def series_function_names() -> frozenset[str]:
    """The table functions whose `source` and `events` arguments name tables."""
    return frozenset(function.name for function in functions() if function.parameters[:1] == [series_macros.SOURCE])


def _functions_of(verb: Verb) -> list[SqlFunction]:
    declared = list(series_macros.functions_of(verb))
    return list(map(with_warnings_below, declared)) if verb is plot.PLOT else declared


def _listing(declared: tuple[SqlFunction, ...]) -> SqlFunction:
    name, help = "duckforecast_functions", "Every function, with its arguments, defaults, help and an example."
    columns = ("name", "kind", "arguments", "description", "example")
    itself = SqlFunction(name, "table", [], "", help, f"FROM {name}()", columns)
    public = sorted((each for each in (*declared, itself) if not each.name.startswith("_")), key=lambda each: each.name)
    rows = ",\n".join(
        f"({', '.join(map(literal, (each.name, each.kind, signature(each), each.help, each.example)))})"
        for each in public
    )
    return replace(itself, body=f"FROM (VALUES {rows}) AS t({', '.join(columns)})")


def signature(function: SqlFunction) -> str:
    return ", ".join(
        each.name if each.default is None else f"{each.name} := {each.default}" for each in function.parameters
    )
