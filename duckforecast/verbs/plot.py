"""A forecast as a chart in the terminal, one row for each line of text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.modelling.options import option, whole
from duckforecast.series.series import Series
from duckforecast.verbs import text_chart
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import Block, ForecastOptions, Verb
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import look_ahead

_HORIZONS_OF_HISTORY = 2
_CHARACTERS_PER_PERIOD = 2  # A short horizon still gets enough history to fill the chart this densely.


@dataclass(frozen=True)
class PlotOptions(ForecastOptions):
    # The stock shell shows 40 rows, and wraps a table that is wider than the terminal.
    width: int = option(42, whole(30, 1000), "Characters across. The default fits a terminal of 80 columns.")
    height: int = option(13, whole(6, 200), "Lines for each series, with the axis and the legend.")


def plot_forecast(series: Series, call: Call) -> Iterator[Block]:
    own = call.own
    outlook = look_ahead(series, call, periods_ahead(series, own.horizon), own.level)
    shown = max(_HORIZONS_OF_HISTORY * len(outlook.point), series.season, own.width // _CHARACTERS_PER_PERIOD)
    first = max(len(series) - shown, 0)
    history = np.append(series.values[first:], np.full(outlook.start - len(series), np.nan))
    times = [_short_label(series, at) for at in (first, outlook.start, outlook.start + len(outlook.point) - 1)]
    lines = text_chart.draw(history, outlook.interval(own.level), times, own.level, own.width, own.height)
    yield {"chart": lines, "warnings": outlook.warnings}


def _short_label(series: Series, position: int) -> str:
    label, frequency = series.index.label(position), series.index.frequency
    if series.index.clock.kind == "integer":
        return label
    if series.index.is_subdaily:
        return label[len("YYYY-") : len("YYYY-MM-DD hh:mm")]
    return label[: len("YYYY-MM" if frequency.months else "YYYY-MM-DD")]


PLOT = Verb(
    "plot_forecast",
    "Draws the latest history, the forecast and its interval as text. Warnings are written below the chart.",
    plot_forecast,
    {"chart": "VARCHAR"},
    options=PlotOptions,
    method="one",
    example="horizon := 12",
    looks_ahead=True,
)
VERBS = (PLOT,)
