"""Damped-trend smoothing with many calendars, `dtmc`, and with the season alone, `esm` (Chen, 2010)."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.kernels.calendar_smoothing import smooth, squared_errors
from duckforecast.methods.dtmc.factors import Factors, calendar_factors, check_calendar, seasonal_factors
from duckforecast.modelling.base import Coefficient, Method, Model, Prediction, Summary
from duckforecast.modelling.options import FLAG, NAME, Kind, number, one_or_list, option, whole
from duckforecast.modelling.past_errors import at_origins, band_from_errors, first_recent, measured_steps
from duckforecast.series.calendar_groups import GROUPS
from duckforecast.series.repair import Repair, repair
from duckforecast.series.series import Series
from duckforecast.wording import counted, quoted

# The grid of Godfrey and Powell (2000), in the steps of Chen (2010): 13,986 points.
_ALPHAS, _PHIS, _DELTAS = np.arange(4, 41) / 200, np.arange(21) / 20, np.arange(3, 21) / 100
_SEARCHED_PERIODS = 20_000  # The latest ones. It keeps the search of a very long series to about a second.
_LEARNING_SEASONS = 10  # The factors start neutral, so the errors of this many seasons do not count in the intervals.
_LARGEST_RATIO = 4  # A level times its factors may be at most this many times the largest value.
_MOST_ZEROS = 0.1  # The share beyond which multiplicative factors sink towards zero.
_SINGLE_ROUNDING = 5e-5  # Far more than it moves a root mean squared error, for values within ±1.
_NO_STEPS, _ONE_STEP = np.zeros(0, np.int64), np.ones(1, np.int64)
_CALENDAR = Kind(f"a list of {quoted(GROUPS)} and names from events", one_or_list(NAME).parse)


@dataclass(frozen=True)
class EsmOptions:
    alpha: float | None = option(None, number(0, 1), "Smooths level and trend. NULL searches 0.02 to 0.2.")
    phi: float | None = option(None, number(0, 1), "Damps the trend. NULL searches 0 to 1.")
    delta: float | None = option(None, number(0, 1), "Smooths the factors. NULL searches 0.03 to 0.2.")
    backcasts: int = option(
        1, whole(0, 20), "How many times to run backward to find a better start, and then search again."
    )
    repair: bool = option(False, FLAG, "Trains on repaired data. Days that have a factor of their own are kept.")
    backward_search: bool = option(
        False, FLAG, "Searches for separate parameters on each backward pass, as Chen (2010) does.", release=2
    )


@dataclass(frozen=True)
class DtmcOptions(EsmOptions):
    calendar: tuple[str, ...] | None = option(
        None, _CALENDAR, "The groups of factors. NULL takes those that suit the data and country, and every event."
    )

    def check_inputs(self, *, has_country: bool, has_events: bool) -> None:
        check_calendar(self.calendar or (), has_country=has_country, has_events=has_events)


@dataclass
class Smoothing(Model):
    factors: Factors
    parameters: Floats  # Alpha, phi and delta.
    start: Floats  # Level, trend and factors before the first period.
    additive: bool
    options: EsmOptions
    label: str
    warnings: tuple[str, ...]

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        length, state = len(series), self.start.copy()
        values, scored = self._inputs(series)
        active = self.factors.active(series, length + horizon)
        # Errors made while the factors were still being learnt say little about those to come.
        first = max(first_recent(series), min(length // 2, _LEARNING_SEASONS * series.season) if len(state) > 2 else 1)
        steps = measured_steps(length - first, horizon)
        smooth(values[:first], active[:first], self.parameters, self.additive, state, _NO_STEPS)
        path = smooth(values[first:], active[first:length], self.parameters, self.additive, state, steps)
        past, past_sizes = self._project(*path, steps[:, None])

        indexes = _indexes(state, active[length:], self.additive)
        if not self.additive and np.abs(state[0] * indexes).max() > _LARGEST_RATIO * np.nanmax(np.abs(values)):
            raise SeriesError(
                f"The factors of {self.label} have drifted to a forecast of many times the largest value. "
                "Use refit := true in a backtest, fewer calendar groups, or transform := 'log'."
            )
        point, sizes = self._project(state[:1], state[1:2], indexes, np.arange(1, horizon + 1))
        errors = at_origins(scored[first:], steps) - past
        searched = [self.options.alpha, self.options.phi].count(None)
        return band_from_errors(point, level, steps, errors, None if self.additive else (past_sizes, sizes), searched)

    def fitted(self, series: Series) -> Floats:
        active = self.factors.active(series, len(series))
        path = smooth(self._inputs(series)[0], active, self.parameters, self.additive, self.start.copy(), _ONE_STEP)
        one_step = self._project(*path, _ONE_STEP)[0][0]
        if not self.options.backcasts:
            one_step[0] = np.nan  # It is the first value itself.
        return np.asarray(one_step)

    def summary(self, series: Series) -> Summary:
        terms = ("alpha", "phi", "delta") if len(self.start) > 2 else ("alpha", "phi")
        return Summary([Coefficient(*pair) for pair in zip(terms, self.parameters.tolist(), strict=False)])

    def _project(self, levels: Floats, trends: Floats, indexes: Floats, steps: Ints) -> tuple[Floats, Floats]:
        """The forecasts, and the same without any fall in the trend, which does not make their errors smaller."""
        rises = trends * np.cumsum(self.parameters[1] ** np.arange(1, steps.max() + 1))[steps - 1]
        combine = np.add if self.additive else np.multiply
        return combine(levels + rises, indexes), combine(levels + np.maximum(rises, 0), indexes)

    def _inputs(self, series: Series) -> tuple[Floats, Floats]:
        """The values to smooth, and those to measure errors on: outliers will come again, so they count."""
        if not self.options.repair:
            return series.values, series.values
        repaired = _repaired(series, self.factors)
        is_known_day = repaired.reasons.astype(bool) & (repaired.reasons != "outlier")
        return repaired.values, np.where(is_known_day, np.nan, series.values)


def _repaired(series: Series, factors: Factors) -> Repair:
    """Gaps stay gaps, as the recursion steps over them."""
    repaired = repair(series, explained=factors.explained(series))
    return replace(repaired, values=np.where(np.isnan(series.values), np.nan, repaired.values))


def _fit(series: Series, options: EsmOptions, name: str, factors: Factors, warnings: list[str]) -> Smoothing:
    values = series.values
    if options.repair:
        repaired = _repaired(series, factors)
        values = repaired.values
        if changed := int(np.count_nonzero(np.abs(values - series.values) > 0)):
            warnings.append(f"Repaired {counted(changed, 'period')} before the fit.")
        warnings += repaired.warnings
    count, active = factors.count, factors.active(series, len(series))
    grid = _grid(options.alpha, options.phi, options.delta if count else 0.0)
    obstacle = _obstacle_to_multiplying(values)
    additive = series.transform == "log" or bool(obstacle)
    parameters, start = _estimate(values, active, count, grid, additive, options)
    if not additive and _diverges(values, active, parameters, start):
        obstacle, additive = "jumps of many times its level", True
        parameters, start = _estimate(values, active, count, grid, additive, options)
    if obstacle and count and series.transform != "log":
        warnings.append(f"The series has {obstacle}, so its factors are added instead of multiplied.")

    parts = [f"season {series.season}" if group == "season" else group for group in factors.groups]
    parts += factors.events
    if additive and count:
        parts.append("additive")
    label = f"{name}({','.join(f'{each:g}' for each in parameters[: 3 if count else 2])})"
    label += f"[{', '.join(parts)}]" if parts else ""
    return Smoothing(factors, parameters, start, additive, options, label, tuple(warnings))


def _estimate(
    values: Floats, active: Ints, factor_count: int, grid: Floats, additive: bool, options: EsmOptions
) -> tuple[Floats, Floats]:
    """The parameters and the start state."""
    recent = values[-_SEARCHED_PERIODS:], active[-_SEARCHED_PERIODS:]
    start = _plain_start(recent[0], factor_count, additive)
    parameters = _search(*recent, grid, additive, start)
    backward_grid = grid if options.backward_search else None
    for _ in range(options.backcasts):
        start = _backcast(*recent, parameters, additive, start, backward_grid)
        parameters = _search(*recent, grid, additive, start)
    if len(values) > _SEARCHED_PERIODS:
        start = _plain_start(values, factor_count, additive)
        if options.backcasts:
            start = _backcast(values, active, parameters, additive, start, backward_grid)
    return parameters, start


def _diverges(values: Floats, active: Ints, parameters: Floats, start: Floats) -> bool:
    """A huge jump goes partly into the factors active at the time, and leaves the others out of all proportion."""
    state = start.copy()
    levels, _, (indexes,) = smooth(values, active, parameters, False, state, _ONE_STEP)
    most = max(np.abs(levels * indexes).max(), np.abs(state[0] * _indexes(state, active, False)).max())
    return not most <= _LARGEST_RATIO * np.nanmax(values)


def _indexes(state: Floats, active: Ints, additive: bool) -> Floats:
    chosen = np.append(state[2:], 0.0 if additive else 1.0)[active]  # The padding picks the neutral one at the end.
    return np.asarray(chosen.sum(axis=1) if additive else chosen.prod(axis=1))


def _obstacle_to_multiplying(values: Floats) -> str | None:
    known = values[~np.isnan(values)]
    if known.min() < 0:
        return "negative values"
    return "many zeros" if np.mean(known == 0) > _MOST_ZEROS else None


@lru_cache(maxsize=8)
def _grid(alpha: float | None, phi: float | None, delta: float | None) -> Floats:
    """A column for each (alpha, phi, delta)."""
    pairs = ((alpha, _ALPHAS), (phi, _PHIS), (delta, _DELTAS))
    axes = [searched if given is None else np.array([given]) for given, searched in pairs]
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(3, -1)


def _plain_start(values: Floats, factor_count: int, additive: bool) -> Floats:
    """The first value, no trend and neutral factors. A level that factors multiply has to be above zero."""
    first = values[np.argmax(~np.isnan(values) if additive else values > 0)]
    return np.concatenate(([first, 0.0], np.full(factor_count, 0.0 if additive else 1.0)))


def _search(values: Floats, active: Ints, grid: Floats, additive: bool, start: Floats) -> Floats:
    """Single precision, which is twice as fast, rules out the points that are clearly worse; double decides.

    Of the points that tie to within rounding the first wins, so that the data's scale does not decide.
    """
    unit = np.nanmax(np.abs(values)) or 1.0
    values, start = values / unit, start.copy()
    start[: None if additive else 2] /= unit
    rough = squared_errors(values, active, grid.astype(np.float32), additive, start)
    typical_errors = np.sqrt(np.nan_to_num(rough, nan=np.inf) / len(values))
    close = grid[:, typical_errors <= typical_errors.min() * (1 + _SINGLE_ROUNDING) + _SINGLE_ROUNDING].copy()
    sums = np.nan_to_num(squared_errors(values, active, close, additive, start), nan=np.inf)
    return close[:, np.argmax(sums <= sums.min() * (1 + 1e-10) + 1e-24)].copy()


def _backcast(
    values: Floats, active: Ints, parameters: Floats, additive: bool, start: Floats, backward_grid: Floats | None
) -> Floats:
    """Runs to the end and back again. The trend changes sign at each turn.

    The way back uses the best point of `backward_grid`, or else the same parameters.
    """
    state = start.copy()
    smooth(values.copy(), active.copy(), parameters, additive, state, _NO_STEPS)
    state[1] = -state[1]
    values, active = values[::-1].copy(), active[::-1].copy()
    if backward_grid is not None:
        parameters = _search(values[:_SEARCHED_PERIODS], active[:_SEARCHED_PERIODS], backward_grid, additive, state)
    smooth(values, active, parameters, additive, state, _NO_STEPS)
    state[1] = -state[1]
    return state


def fit_esm(series: Series, options: EsmOptions) -> Smoothing:
    factors, warnings = seasonal_factors(series)
    if series.events and not options.repair:
        warnings.append("esm uses events only as days to repair, and ignored them. Set repair := true, or use dtmc.")
    return _fit(series, options, "ESM", factors, warnings)


def fit_dtmc(series: Series, options: DtmcOptions) -> Smoothing:
    return _fit(series, options, "DTMC", *calendar_factors(series, options.calendar))


METHODS = (
    Method(
        "esm",
        "Exponential smoothing with a damped trend and a factor for each period of the season.",
        EsmOptions,
        fit_esm,
        uses_events=True,
    ),
    Method(
        "dtmc",
        "Damped-trend smoothing with factors for several calendars: weekdays, holidays, Lunar New Year, events.",
        DtmcOptions,
        fit_dtmc,
        uses_events=True,
        uses_country=True,
    ),
)
