"""One treated or control series, on its regular grid and ready to be compared with the others."""

from collections.abc import Iterator
from dataclasses import dataclass

import msgspec
import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError, SeriesError
from duckforecast.findings import Finding
from duckforecast.modelling.forecaster import transformed
from duckforecast.modelling.options import NAME, option
from duckforecast.modelling.synthetic_control import FEWEST_BEFORE
from duckforecast.requests import PROTOCOL
from duckforecast.series.calendar import day_calendar
from duckforecast.series.moments import span_of
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.forecast_options import LEVEL
from duckforecast.wording import counted, quoted

FIGURES = ("actual", "baseline", "lower", "upper", "total_effect", "total_lower", "total_upper", "percent", "p_value")
RESULT_COLUMNS = ("ts", *FIGURES, "status", "message")
# The macro adds these to `by`: the earliest and the latest `treated_from` among the series' rows.
EARLIEST, LATEST = "__df_treated_from", "__df_treated_latest"
_WEEKS_FOR_A_WEEKLY_CYCLE = 6


class Member(msgspec.Struct, array_like=True):
    frequency: str
    season: int
    times: list[int]
    values: list[float | None]
    inputs: list[list[float]]  # Each regressor and event, and the holidays.
    lowest: float | None
    highest: float | None
    start: int | None  # The first treated period. None for a control.
    labels: list[str]  # From `start` on.


@dataclass(frozen=True)
class ImpactOptions:
    treated_from: str | None = option(
        None, NAME, "The column that holds the time from which a series was treated. It is NULL in a control."
    )
    level: float = option(95, LEVEL, "The intervals' coverage.")

    def __post_init__(self) -> None:
        if self.treated_from is None:
            raise CallError(
                "treated_from is required. Name a column that holds the time from which each series was treated, "
                "and NULL for the controls: treated_from := 'opened'."
            )


def member(series: Series, call: Call) -> Iterator[Block]:
    if taken := [name for name in series.key if name in RESULT_COLUMNS]:
        raise CallError(
            f"by names the column '{taken[0]}', but the result has a column of that name. "
            "Rename yours in a view or CTE first."
        )
    transformed(series, call.shared.transform)  # For its error, where a value has no logarithm.
    call.shared.limits.check(series)
    start, inputs, warnings = _first_treated(series), _inputs(series), []
    if unseen := [name for name, values in inputs.items() if np.ptp(values[:start]) == 0 < np.ptp(values)]:
        text = f"{quoted(unseen)} did not vary before the treatment, so any effect is counted as the treatment's."
        warnings.append(Finding("unknown_effect", text))
    lowest, highest = (float(each) if np.isfinite(each) else None for each in call.shared.limits.of(series))
    prepared = Member(
        f"{series.index.frequency} on {series.index.clock.kind}",
        _season(series, call, start),
        series.index.times(0, len(series)).tolist(),
        series.values.tolist(),
        [values.tolist() for values in inputs.values()],
        lowest,
        highest,
        start,
        [] if start is None else series.index.labels(start, len(series)),
    )
    yield {
        "__df_origin": series.index.label(0),
        "__df_member": msgspec.json.encode(prepared).decode(),
        "warnings": warnings,
    }


def _first_treated(series: Series) -> int | None:
    """The period that holds the time counts as treated, so that nothing treated is in the fit."""
    text, latest, index = series.key[EARLIEST], series.key[LATEST], series.index
    if text is None or text == latest == "infinity":
        return None
    if text != latest:
        raise SeriesError(
            f"treated_from is both {text} and {latest} in this series. Give all its rows one time, or name the column "
            "that tells them apart in by :=."
        )
    try:
        time = span_of(text, index.clock)[0]
    except ValueError:
        raise CallError(
            f"treated_from: the column holds '{text}', but must hold times like those of the series, or NULL."
        ) from None
    start = index.position(time) + index.is_closed_at(time)
    if index.is_daily and index.clock.kind != "utc":  # Days may be stamped with a time of day.
        start += index.time(start) // DAY < time // DAY and not index.is_closed_at(time)
    if start >= len(series):
        raise SeriesError(
            f"The series ends at {index.label(len(series) - 1)}, before its treatment ({text}). "
            "Filter it out, or make treated_from NULL to use it as a control."
        )
    if (before := int(np.count_nonzero(~np.isnan(series.values[: max(start, 0)])))) < FEWEST_BEFORE:
        raise SeriesError(
            f"The series has {counted(before, 'value')} before its treatment ({text}), and a baseline needs at least "
            f"{FEWEST_BEFORE}. Supply more history."
        )
    return int(start)


def _season(series: Series, call: Call, start: int | None) -> int:
    if call.shared.season is None and series.index.cycles and start:
        week = series.index.cycles[-1]
        return week if start >= _WEEKS_FOR_A_WEEKLY_CYCLE * week else series.season
    return series.season


def _inputs(series: Series) -> dict[str, Floats]:
    length = len(series)
    inputs = {name: fill_gaps(values[:length]) for name, values in series.regressors.items()}
    inputs |= {event.name: event.input(length) for event in series.events}
    if series.country and series.index.has_days:
        inputs["holidays"] = day_calendar(series.country, series.index.days(0, length)).is_holiday.astype(float)
    return inputs


_COLUMNS = {"__df_origin": TIME, "__df_member": "VARCHAR"}
VERB = Verb(f"_duckforecast_member_v{PROTOCOL}", "", member, _COLUMNS, frozenset(_COLUMNS), ImpactOptions)
