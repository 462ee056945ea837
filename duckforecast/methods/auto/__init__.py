"""The default method. It takes out what is known of a series, and combines several models of what is left."""

from functools import partial

import numpy as np

from duckforecast.methods import arima
from duckforecast.methods.auto import members
from duckforecast.methods.auto.calendar_effects import fit_calendar
from duckforecast.methods.auto.intermittent import fit_intermittent, is_intermittent
from duckforecast.methods.auto.jumps import LevelShifts, LoneSpikes, unfinished_warnings
from duckforecast.methods.auto.spikes import Spikes
from duckforecast.methods.auto.transforms import Inputs, Launch
from duckforecast.modelling.base import Method, Model
from duckforecast.modelling.options import NoOptions
from duckforecast.modelling.stages import Log, Season, Stage
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY
from duckforecast.wording import counted

_FEWEST_FINE_POINTS, _MOST_CLASSICAL_POINTS = 56, 1_000


def fit(series: Series, options: NoOptions) -> Model:
    has_inputs = bool(series.regressors or series.events)
    lengths = cycles(series) or (series.season,)
    if not has_inputs and series.transform != "log" and (start := _launch(series, max(lengths))):
        warning = f"The zeros before {series.index.label(start)} were left out, as the series had not yet begun."
        return Launch(start, (warning,)).around(series, partial(fit, options=options))
    if not has_inputs and is_intermittent(series, lengths):
        return fit_intermittent(series)
    taken, rest = stages(series)
    model = members.short_memory(rest) if _is_long(series) else members.classical(rest)
    for stage, _ in reversed(taken):
        model = stage.wrapping(model)
    if not _is_long(series):  # A long one's last value is damped like any spike.
        model.warnings += unfinished_warnings(rest)
    return model


def _launch(series: Series, cycle: int) -> int:
    """Where the series begins. Zeros at its start are part of it if they are few, or like a later run of them."""
    trading = np.flatnonzero(np.nan_to_num(series.values))
    start = int(trading[0]) if len(trading) else 0
    launched = series.since(start)
    if start < max(cycle // 2, 2) or launched.observed_count < 2 * MIN_POINTS:
        return 0
    later_runs = np.diff(np.cumsum(series.values == 0)[trading])
    return start if start * np.mean(launched.values != 0) > 3 and start > later_runs.max(initial=0) else 0


def stages(series: Series) -> tuple[list[tuple[Stage, Series]], Series]:
    """Each stage with the series that it is taken out of, in order; and what they leave."""
    taken: list[tuple[Stage, Series]] = []

    def take(stage: Stage, seen: Series) -> Series:
        taken.append((stage, seen))
        return stage.removed(seen)

    is_long = _is_long(series)
    if is_long and series.transform is None and not series.regressors and _suits_log(series):
        series = take(Log(", on log"), series)
    if calendar := fit_calendar(series):
        series = take(calendar, series)
    if series.regressors or series.events:
        series = take(Inputs.of(series, arima.fit(series, arima.ArimaOptions())), series)
    for length, memory in zip(cycles(series), (0.95, 0.8), strict=False):
        series = take(Season.of(series, length, memory, leaves=series.index.season), series)
    spikes = Spikes() if is_long else LoneSpikes()
    calm = take(spikes, series)
    if count := int(np.count_nonzero(np.abs(calm.values - series.values) > 0)):
        spikes.note = f", {counted(count, 'spike')} damped"
    if is_long:
        return taken, calm
    shifts = LevelShifts()
    if count := shifts.count(calm):
        shifts.note = f", {counted(count, 'level shift')}"
    return taken, take(shifts, calm)


def cycles(series: Series) -> tuple[int, ...]:
    """The periods in a day and in a week, for data finer than days whose season was not set to something else."""
    length = series.index.frequency.length
    if not series.index.is_subdaily or DAY % length or series.season not in (series.index.season, 7 * DAY // length):
        return ()
    return DAY // length, 7 * DAY // length


def _is_long(series: Series) -> bool:
    return series.observed_count >= (_FEWEST_FINE_POINTS if series.index.has_days else _MOST_CLASSICAL_POINTS)


def _suits_log(series: Series) -> bool:
    """Values close to zero would become the largest movements of the log."""
    low, middle = np.nanquantile(series.values, [0.03, 0.5])
    return series.swings_with_level and bool(low > 0.05 * middle)


METHODS = (
    Method(
        "auto",
        "Combines theta, ETS and ARIMA, with the calendar, regressors and events; TSB for intermittent demand.",
        NoOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        uses_country=True,
    ),
)
