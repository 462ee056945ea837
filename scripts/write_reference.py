"""Writes docs/reference.md from the declarations that the macros are made from. A test keeps it up to date."""

from pathlib import Path

from duckforecast.methods import methods
from duckforecast.modelling.options import options_of
from duckforecast.sql.catalog import functions
from duckforecast.sql.declaration import Parameter
from duckforecast.sql.series_macros import SOURCE
from duckforecast.verbs.arguments import Columns, Shared

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
SHARED = [SOURCE, *map(Parameter.of, (*options_of(Columns), *options_of(Shared)))]
OPENING = """# Reference

<!-- Made by scripts/write_reference.py: edit the declarations, not this page. -->

`FROM duckforecast_functions()` lists the same functions. The examples run in the built example project, whose sales are
simulated. [Recipes](recipes.md) shows the functions at work, [series](series.md) explains the data that they take, and
[methods](methods/README.md) says which method to choose. If you have a macro with one of these names, yours is used;
see [Your own macros](shell.md#your-own-macros).
"""
SHARED_INTRODUCTION = """## Arguments of every function over series

Each starts `(source, time, value, by := ...)`. All four are names, given as strings. The `by` columns come first in
the result, and `status` and `message` come last. `allocate` takes only the arguments in its own table. `family` and
`unknown_regressors` are for the functions that fit a method, and `overrides` for those of them that look ahead.
"""
MEASURES = "Measure accuracy"
# Every function except those of one method belongs to exactly one task.
TASKS = {
    "Forecast": ("forecast", "forecast_quantiles", "forecast_totals", "forecast_paths", "plot_forecast"),
    "See what was done to the data": ("forecast_findings", "prepare_series"),
    "Make forecasts add up": ("forecast_hierarchy", "allocate"),
    "Explain": ("explain_forecast", "explain_history", "decompose"),
    "Measure an effect": ("causal_impact", "intervention_effects", "without_events"),
    "Find and repair unusual values": ("detect_anomalies", "detect_outliers", "repair_series"),
    "Test a method": ("backtest", "fitted", "autocorrelations", "series_tests"),
    MEASURES: (
        *("mape", "smape", "wape", "mae", "mse", "rmse", "mase", "theil_u", "bias"),
        *("coverage", "pinball", "lewis_grade"),
    ),
    "Read and convert data": ("read_yearbook", "roc_date", "containerize"),
    "Get help": ("duckforecast_functions",),
}
NOTES = {
    MEASURES: "These are plain SQL. Once stored in a file, they work in any DuckDB, with no Python. All except "
    "`lewis_grade` are aggregates, and skip a row that has a NULL.",
}
METHODS = """## Methods

Each method has two functions. Its options are their named arguments, and the fields of `options := {...}` in
every function that takes `method`.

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
    is_over_series = {"season", "gaps"} <= {each.name for each in function.parameters}
    # A shared argument is listed again only where the function gives it a meaning of its own.
    shared = {(each.name, each.help) for each in SHARED} if is_over_series else set()
    own = [each for each in function.parameters if (each.name, each.help) not in shared]
    gives = f"Gives {names(function.columns)}." if function.columns else ""
    return section(function.name, f"{function.help} {gives}".strip(), table(own), example=function.example)


def method_section(method, example):
    used = [name for name in ("regressors", "events", "country") if getattr(method, f"uses_{name}")]
    uses = f" Uses {names(used)}." if used else ""
    options = [Parameter.of(each) for each in options_of(method.options)]
    return section(method.name, method.help + uses, table(options), example=example)


def task_section(task, public):
    opening = "\n\n".join(filter(None, (f"## {task}", NOTES.get(task)))) + "\n"
    return "\n".join([opening, *(function_section(public[name]) for name in TASKS[task])])


def contents():
    def links(items):
        return ", ".join(f"[`{name}`](#{name})" for name in items)

    rows = [f"| {task} | {links(items)} |" for task, items in (TASKS | {"Use one method": methods()}).items()]
    return "\n".join(["| Task | Functions |", "|---|---|", *rows]) + "\n"


def page():
    public = {each.name: each for each in functions() if not each.name.startswith("_")}
    per_method = {f"{name}_{verb}" for name in methods() for verb in ("fit", "forecast")}
    if unplaced := public.keys() - per_method - {name for items in TASKS.values() for name in items}:
        raise SystemExit(f"Add {names(sorted(unplaced))} to TASKS in scripts/write_reference.py.")
    required = [each._replace(default=None) if each.name in ("time", "value") else each for each in SHARED]
    return "\n".join(
        [
            OPENING,
            contents(),
            SHARED_INTRODUCTION,
            table(required) + "\n",
            *(task_section(task, public) for task in TASKS),
            METHODS.replace("FIT_COLUMNS", names(public["naive_fit"].columns)),
            *(method_section(each, public[f"{name}_forecast"].example) for name, each in methods().items()),
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
