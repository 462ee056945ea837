"""The arguments that every table function over series shares, and a call once they are checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from duckforecast.errors import CallError
from duckforecast.methods import methods
from duckforecast.modelling.base import Method
from duckforecast.modelling.categories import without_constant_dummies
from duckforecast.modelling.clock_changes import following_local_clock
from duckforecast.modelling.forecaster import Forecaster, Limits, train
from duckforecast.modelling.launch import fit_launch
from duckforecast.modelling.new_product import mean_so_far
from duckforecast.modelling.options import (
    FLAG,
    NAME,
    Kind,
    choice,
    number,
    one_or_list,
    option,
    options_of,
    parse_options,
    whole,
)
from duckforecast.series.calendar import parse_country
from duckforecast.series.frequency import parse_frequency
from duckforecast.series.local_clock import meets_clock_changes
from duckforecast.series.moments import parse_as_of
from duckforecast.series.regularize import MIN_POINTS, absent_means_zero
from duckforecast.series.series import Series
from duckforecast.series.timeindex import Frequency
from duckforecast.wording import quoted, suggestion

_FREQUENCY = Kind(
    "'year', 'quarter', 'month', 'half month', 'week', 'day', 'hour', 'minute', a multiple such as '15 minutes', "
    "or an integer step",
    parse_frequency,
)
_AS_OF = Kind("a time, or 'latest' for the latest time with a value in the whole source", parse_as_of)
_LIMIT = Kind("a number", number(-1e100, 1e100).parse)
_COUNTRY = Kind("a country code of the holidays package, such as 'TW' or 'US-CA'", parse_country)


def _parse_family(given: Any) -> tuple[str, ...] | None:
    """No column at all stands for the whole source."""
    if isinstance(given, bool):
        return () if given else None
    return one_or_list(NAME).parse(given) or None


_FAMILY = Kind("a column's name in single quotes, a list of such, or true for the whole source", _parse_family)


@dataclass(frozen=True)
class Columns:
    time: str = option(None, NAME, "The column of times: DATE, TIMESTAMP, TIMESTAMPTZ or an integer.")
    value: str = option(None, NAME, "The column to model.")
    by: tuple[str, ...] = option((), one_or_list(NAME), "The columns that tell one series from another.")


@dataclass(frozen=True)
class Shared:
    frequency: Frequency | None = option(None, _FREQUENCY, "Inferred when NULL. A coarser one aggregates the data.")
    season: int | None = option(None, whole(1, 10_000), "Periods in a cycle; from the frequency when NULL.")
    transform: str | None = option(None, choice("none", "log"), "NULL is 'none', but auto, rmtse and sarimabp choose.")
    country: str | None = option(None, _COUNTRY, "Brings in its holidays, make-up days and Lunar New Year.")
    regressors: tuple[str, ...] = option((), one_or_list(NAME), "Columns that explain the value: numbers, or text.")
    events: str | None = option(None, NAME, "A table with the columns name, starts and ends.")
    gaps: str = option("missing", choice("missing", "zero"), "What an absent or NULL period means.")
    duplicates: str = option(
        "error",
        choice("error", "sum", "mean", "count", "max", "min", "last"),
        "What to do with several rows in one period.",
    )
    nonnegative: bool | None = option(None, FLAG, "Stops at zero. NULL does so if the history has no negative value.")
    on_error: str = option("row", choice("row", "raise"), "Whether a failed series gives a row or fails the query.")
    minimum: float | None = option(None, _LIMIT, "Forecasts and bounds stay at or above it.", release=2)
    maximum: float | None = option(None, _LIMIT, "Forecasts and bounds stay at or below it.", release=2)
    point: str | None = option(
        None, choice("median", "mean"), "Which figure `forecast` is. Only means add up. NULL is the method's own.", 2
    )
    as_of: str | None = option(None, _AS_OF, "Where every series' history ends. NULL is each one's own end.", release=2)
    overrides: str | None = option(
        None, NAME, "A table of what you know of the future: starts, ends, and a value or a factor.", release=3
    )
    unknown_regressors: str = option(
        "error", choice("error", "forecast"), "What to do where a regressor has no future value.", release=3
    )
    family: tuple[str, ...] | None = option(
        None, _FAMILY, "Series with the same values there learn from each other.", 3
    )

    def __post_init__(self) -> None:
        if self.minimum is not None and self.maximum is not None and self.minimum >= self.maximum:
            raise CallError(f"minimum ({self.minimum:g}) must be below maximum ({self.maximum:g}).")
        if self.nonnegative and self.maximum is not None and self.maximum < 0:
            raise CallError("nonnegative := true cannot go with a maximum below zero. Leave one of them out.")

    @property
    def fills_zero(self) -> bool:
        return absent_means_zero(self.gaps, self.duplicates)

    @property
    def limits(self) -> Limits:
        return Limits(self.nonnegative, self.minimum, self.maximum)


@dataclass(frozen=True)
class Choice:
    """A method with its own options."""

    method: Method
    options: Any


@dataclass(frozen=True)
class Call:
    shared: Shared
    own: Any  # The verb's own options.
    choices: tuple[Choice, ...]
    # Reads the series again with another `as_of`. It is given where that can differ from cutting the series short.
    read_as_of: Callable[[str], Series] | None = None

    def train(self, series: Series, chosen: Choice | None = None) -> Forecaster:
        chosen = chosen or self.choices[0]
        is_new = series.family is not None and series.observed_count < MIN_POINTS
        if is_new and chosen.method.uses_family and (launch := fit_launch(series)):
            self.shared.limits.check(series)
            return Forecaster(launch, None, self.shared.limits, (), False, launch.warnings)
        if self.shared.fills_zero and len(series) and series.observed_count < MIN_POINTS:
            return mean_so_far(series, self.shared.limits)
        method = following_local_clock(chosen.method) if meets_clock_changes(series) else chosen.method
        warnings: tuple[str, ...] = ()
        if series.category_of and method.uses_regressors:
            series, warnings = without_constant_dummies(series)
        forecaster = train(method, chosen.options, series, self.shared.transform, self.shared.limits)
        forecaster.warnings = (*warnings, *forecaster.warnings)
        return forecaster


def method_kind() -> Kind:
    return choice(*methods())


def check_columns(columns: Columns, shared: Shared, result_columns: Mapping[str, str]) -> None:
    roles = [("time", columns.time), ("value", columns.value), *(("by", name) for name in columns.by)]
    if shared.duplicates == "count":  # Any column can be counted, even one that has another role.
        roles.remove(("value", columns.value))
    for name in shared.family or ():
        if name.lower() in (columns.time.lower(), columns.value.lower()):
            raise CallError(f"family names '{name}', the time or the value. Name a column such as the product's group.")
    seen: dict[str, str] = {}
    for role, name in (*roles, *(("regressors", name) for name in shared.regressors)):
        earlier = seen.setdefault(name.lower(), role)
        if earlier != role and (earlier, role) not in (("time", "regressors"), ("by", "regressors")):
            raise CallError(f"The column '{name}' is named in both {earlier} and {role}. Give each its own column.")
        if role == "by" and name.lower() in result_columns:
            raise CallError(
                f"by names the column '{name}', but the result has a column of that name. "
                "Rename yours in a view or CTE first."
            )


def choose(names: tuple[str, ...], given: Any, shared: Shared) -> tuple[Choice, ...]:
    """Each method takes from `given` the options that are its own. One that is nobody's is a mistake."""
    chosen = [methods()[name] for name in names]
    if not isinstance(given, dict):
        raise CallError("options must be a struct, such as options := {pdq: [0, 1, 1]}.")
    given = {name.lower(): value for name, value in given.items()}
    allowed = list(dict.fromkeys(each.name for method in chosen for each in options_of(method.options)))
    for name in given.keys() - allowed:
        if name in ("horizon", "level") or any(name == each.name for each in options_of(Shared)):
            raise CallError(f"options holds only a method's own options. Write {name} := beside it instead.")
        known = f"its options are {quoted(allowed)}" if allowed else "it has none"
        raise CallError(f"options: {' or '.join(names)} has no option '{name}'; {known}.{suggestion(name, allowed)}")
    choices = tuple(Choice(method, parse_options(method.options, given)) for method in chosen)
    if shared.regressors:
        require_use_of("regressors", choices)
    if shared.family is not None:
        require_use_of("family", choices)
    for each in choices:
        if check_inputs := getattr(each.options, "check_inputs", None):  # For options that need country or events.
            check_inputs(has_country=shared.country is not None, has_events=shared.events is not None)
    return choices


def require_use_of(inputs: Literal["regressors", "events", "family"], choices: tuple[Choice, ...]) -> None:
    able = [method.name for method in methods().values() if getattr(method, f"uses_{inputs}")]
    names = [each.method.name for each in choices]
    if names and not set(able) & set(names):
        hint = " Every method can use events whose response is 'ignore'." if inputs == "events" else ""
        raise CallError(f"{' or '.join(names)} cannot use {inputs}. These methods can: {quoted(able)}.{hint}")
