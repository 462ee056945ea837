"""Forecasts of sums: over the whole horizon, or over each calendar period with what was already observed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.modelling.options import choice, option
from duckforecast.modelling.totals import Totals
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, MONTHS_IN, TimeIndex, months_of, weekdays_of
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, ForecastOptions, Verb
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import look_ahead
from duckforecast.wording import counted

_LONGEST_DAYS = {"day": 1, "week": 7, "month": 31, "quarter": 92, "year": 366}
_MOST_PERIODS_IN_ONE = 110_000  # A year of five-minute periods.


@dataclass(frozen=True)
class TotalOptions(ForecastOptions):
    per: str | None = option(
        None, choice(*_LONGEST_DAYS), "The calendar period to sum over. NULL gives one sum over the horizon."
    )


def forecast_totals(series: Series, call: Call) -> Iterator[Block]:
    known, start = len(series), len(series) + series.unseen_periods
    stop = start + periods_ahead(series, call.own.horizon)
    edges = _calendar_edges(series.index, start, stop, call.own.per) if call.own.per else [start, stop]
    starts_late, edges[0] = edges[0] < 0, max(edges[0], 0)

    # Periods between the last value and `start` may belong to the first total, so they are forecast too.
    outlook = look_ahead(series, call, edges[-1] - start, call.own.level, point="mean", with_unseen=True)
    means = outlook.point if outlook.plan is None else outlook.distribution.mean()
    totals = Totals(outlook.distribution, means, outlook.dependence())
    spans = [slice(max(first - known, 0), after - known) for first, after in pairwise(edges)]
    tail = 0.5 - call.own.level / 200
    lower, median, upper = totals.quantiles((tail, 0.5, 1 - tail), spans).T
    point = median if call.shared.point == "median" else np.array([outlook.point[span].sum() for span in spans])
    lowest, highest = np.outer(outlook.forecaster.limits.of(series), [span.stop - span.start for span in spans])
    figures = np.clip((point, np.minimum(lower, point), np.maximum(upper, point)), lowest, highest)

    actual, past = np.zeros(len(spans)), series.values[edges[0] :]
    actual[0] = np.nansum(past)
    figures += actual
    warnings = list(outlook.warnings)
    if starts_late:
        text = f"The series starts inside the first {call.own.per}, so that total covers only part of it."
        warnings.append(Finding("partial_total", text))
    if (is_gap := np.isnan(past)).any():
        estimates = fill_gaps(series.values, series.season)[edges[0] :][is_gap]
        figures[:, 0] += np.clip(estimates, *outlook.forecaster.limits.of(series)).sum()
        text = (
            f"The first {call.own.per} has {counted(len(estimates), 'past period')} with no value. "
            "Estimates for them are in forecast, but not in actual."
        )
        warnings.append(Finding("partial_total", text))
    yield {
        "starts": [series.index.label(first) for first in edges[:-1]],
        "ends": [series.index.label(after - 1) for after in edges[1:]],
        "actual": actual,
        **dict(zip(("forecast", "lower", "upper"), figures, strict=True)),
        "warnings": warnings,
    }


def _calendar_edges(index: TimeIndex, start: int, stop: int, per: str) -> list[int]:
    """The first position of each calendar period that start to stop touches, and then the position after the last."""
    if index.clock.kind == "integer":
        raise SeriesError(f"per := '{per}' needs dates, but the times are integers. Make them dates, or leave per out.")
    shortest = index.frequency.length or 28 * DAY * index.frequency.months
    margin = _LONGEST_DAYS[per] * DAY // shortest
    if margin == 0:
        raise SeriesError(
            f"per := '{per}' is shorter than one period of the series ({index.frequency}). Use a longer per."
        )
    if margin > _MOST_PERIODS_IN_ONE:
        raise SeriesError(
            f"One {per} holds {margin:,} periods of this series, which is too many to forecast. "
            "Use frequency := 'day' with duplicates := 'sum'."
        )
    margin += 2 + margin // 24  # A day is an hour longer when the clocks go back.
    numbers = _calendar_numbers(index.days(start - margin, stop + margin), per)
    edges = np.flatnonzero(np.diff(numbers)) + 1 + start - margin
    return list(edges[np.searchsorted(edges, start, side="right") - 1 : np.searchsorted(edges, stop) + 1].tolist())


def _calendar_numbers(days: Ints, per: str) -> Ints:
    """Days of one calendar period get the same number. Weeks start on Monday."""
    if per in MONTHS_IN:
        return months_of(days * DAY) // MONTHS_IN[per]
    return days - weekdays_of(days) if per == "week" else days


VERBS = (
    Verb(
        "forecast_totals",
        "Forecasts sums, with intervals that allow for errors that last. A calendar period includes its actuals.",
        forecast_totals,
        {"starts": TIME, "ends": TIME} | dict.fromkeys(("actual", "forecast", "lower", "upper"), "DOUBLE"),
        options=TotalOptions,
        method="one",
        example="horizon := 12, per := 'quarter'",
        looks_ahead=True,
    ),
)
