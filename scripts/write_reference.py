"""Writes docs/reference.md from the declarations that the macros are made from. A test keeps it up to date."""

from pathlib import Path

from duckforecast.functions.arguments import Columns, Shared
from duckforecast.functions.catalog import functions, series_function_names
from duckforecast.functions.declaration import Parameter
from duckforecast.functions.series_macros import SOURCE
from duckforecast.methods import methods
from duckforecast.modelling.options import options_of

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
SHARED = [SOURCE, *map(Parameter.of, (*options_of(Columns), *options_of(Shared)))]
OPENING = """# Reference

<!-- Made by scripts/write_reference.py: edit the declarations, not this page. -->

`FROM duckforecast_functions()` lists the same functions. The examples run in the built example project, whose sales are
simulated. [Series](series.md) explains the data that they take, and [methods](methods.md) which one to choose.

## Arguments of every function over series

Each starts `(source, time, value, by := ...)`. All four are names, given as strings, and the `by` columns come first in
the result.
"""
METHODS = """## Methods

Each method has two functions. Its options are their named arguments, and the fields of `options := {...}` in
`forecast`, `fitted` and `backtest`.

- `<method>_forecast` takes `horizon` and `level` and gives the columns of [`forecast`](#forecast).
- `<method>_fit` gives one row a series: FIT_COLUMNS. `coefficients` is a list of
  `(term, estimate, std_error, t_value, p_value)`. A figure that means nothing for the method is NULL.
"""


def names(items):
    return ", ".join(f"`{item}`" for item in items)


def escaped(text):
    return text.replace("|", "\\|")


def table(parameters):
    rows = [
        f"| `{name}` | {'required' if default is None else f'`{default}`'} | {escaped(help)} |"
        for name, default, help, _ in parameters
    ]
    return "\n".join(["| Argument | Default | Meaning |", "|---|---|---|", *rows]) if rows else ""


def section(title, *paragraphs, example):
    return "\n\n".join([f"### {title}", *filter(None, paragraphs), f"```sql\n{example};\n```"]) + "\n"


def function_section(function):
    shared = {each.name for each in SHARED} if function.name in series_function_names() else set()
    own = [each for each in function.parameters if each.name not in shared]
    gives = f"Gives {names(function.columns)}." if function.columns else ""
    return section(function.name, f"{function.help} {gives}".strip(), table(own), example=function.example)


def method_section(method, example):
    used = [name for name in ("regressors", "events", "country") if getattr(method, f"uses_{name}")]
    uses = f" Uses {names(used)}." if used else ""
    options = [Parameter.of(each) for each in options_of(method.options)]
    return section(method.name, method.help + uses, table(options), example=example)


def page():
    public = {each.name: each for each in functions() if not each.name.startswith("_")}
    per_method = {f"{name}_{verb}" for name in methods() for verb in ("fit", "forecast")}
    others = [each for name, each in sorted(public.items()) if name not in per_method]
    others.sort(key=lambda each: each.name != "forecast")
    required = [each._replace(default=None) if each.name in ("time", "value") else each for each in SHARED]
    return "\n".join(
        [
            OPENING,
            table(required) + "\n",
            "## Table functions\n",
            *(function_section(each) for each in others if each.kind == "table"),
            METHODS.replace("FIT_COLUMNS", names(public["naive_fit"].columns)),
            *(method_section(each, public[f"{name}_forecast"].example) for name, each in methods().items()),
            "## Plain SQL macros\n\nOnce stored in a file, these work in any DuckDB, with no Python.",
            "The measures are aggregates, and skip a pair that has a NULL.\n",
            *(function_section(each) for each in others if each.kind != "table"),
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
