"""Least squares on the user's regressors, as the port study forecasts cargo from population and GDP."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import Method, Model, Prediction, Summary, band
from duckforecast.modelling.least_squares import CollinearError, LeastSquares, least_squares
from duckforecast.modelling.options import choice, option
from duckforecast.modelling.time_terms import season_obstacle, season_terms, trend_terms
from duckforecast.series.series import Series
from duckforecast.wording import quoted

_MAX_FOR_BEST = 12  # That makes 4,096 subsets.
_P_TO_ENTER, _P_TO_LEAVE = 0.05, 0.10  # The customary levels of stepwise regression.
_TIE = 9  # Decimals beyond which two fits count as equally good, so that the earlier regressor wins.


@dataclass(frozen=True)
class RegressionOptions:
    selection: str = option(
        "all",
        choice("all", "best", "stepwise"),
        "Which regressors stay: all, the subset with the least BIC, or those that enter at 5% and stay at 10%.",
    )


@dataclass
class Regression(Model):
    line: LeastSquares
    label: str
    warnings: tuple[str, ...] = ()

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        point, variance = self._predict(series, len(series), len(series) + horizon)
        return band(point, np.sqrt(variance + self.line.variance), level, self.line.degrees_of_freedom)

    def fitted(self, series: Series) -> Floats:
        return self._predict(series, 0, len(series))[0]

    def summary(self, series: Series) -> Summary:
        return self.line.summary()

    def _predict(self, series: Series, start: int, stop: int) -> tuple[Floats, Floats]:
        return self.line.predict(_columns(series, len(self.line.names) > 1, start, stop), stop - start)


def _columns(series: Series, seasonal: bool, start: int, stop: int) -> dict[str, Floats]:
    if series.regressors:
        return dict(zip(series.regressors, series.regressor_rows(stop)[:, start:], strict=True))
    return trend_terms(1, start, stop) | (season_terms(series, start, stop) if seasonal else {})


def fit(series: Series, options: RegressionOptions) -> Regression:
    if not series.regressors:
        return _fit_on_time(series)
    select = {"all": least_squares, "best": _best_subset, "stepwise": _stepwise}[options.selection]
    line = select(series.values, _columns(series, False, 0, len(series)))
    if line.names:
        return Regression(line, f"Regression on {', '.join(line.names)}")
    warning = f"None of {quoted(series.regressors)} explains the value, so the forecast is its mean."
    return Regression(line, "Regression on a constant", (warning,))


def _fit_on_time(series: Series) -> Regression:
    obstacle = season_obstacle(series)
    seasonal = series.season > 1 and not obstacle
    terms = f"time and season[{series.season}]" if seasonal else "time"
    line = least_squares(series.values, _columns(series, seasonal, 0, len(series)))
    warning = f"With no regressors, the value was regressed on {terms}. Name your own in regressors :=."
    return Regression(line, f"Regression on {terms}", (warning, obstacle) if obstacle else (warning,))


def _fits(target: Floats, columns: Mapping[str, Floats], subsets: Iterable[Iterable[str]]) -> Iterator[LeastSquares]:
    """Passes over a subset that is collinear, or that leaves too few points to judge it by."""
    most = max(int(np.count_nonzero(~np.isnan(target))) - 3, 1)
    for subset in map(set, subsets):
        if len(subset) <= most:
            with suppress(CollinearError):
                yield least_squares(target, {name: column for name, column in columns.items() if name in subset})


def _log_unexplained(line: LeastSquares) -> float:
    return round(float(np.log(line.residual_squares / line.total_squares)), _TIE)


def _best_subset(target: Floats, columns: Mapping[str, Floats]) -> LeastSquares:
    if len(columns) > _MAX_FOR_BEST:
        raise SeriesError(
            f"selection := 'best' tries every subset of at most {_MAX_FOR_BEST} regressors, but there are "
            f"{len(columns)}. Use selection := 'stepwise'."
        )
    subsets = (subset for size in range(len(columns) + 1) for subset in combinations(columns, size))
    return min(
        _fits(target, columns, subsets),
        key=lambda line: line.count * _log_unexplained(line) + len(line.names) * np.log(line.count),
    )


def _stepwise(target: Floats, columns: Mapping[str, Floats]) -> LeastSquares:
    line, visited = least_squares(target, {}), set()
    while line.names not in visited:
        visited.add(line.names)
        larger = ((*line.names, name) for name in columns if name not in line.names)
        entered = min(_fits(target, columns, larger), key=_log_unexplained, default=None)
        if entered and max(p for name, p in _p_values(entered).items() if name not in line.names) < _P_TO_ENTER:
            line = entered
        while max((p_values := _p_values(line)).values(), default=0) > _P_TO_LEAVE:
            weakest = max(p_values, key=p_values.__getitem__)
            line = least_squares(target, {name: columns[name] for name in line.names if name != weakest})
    return line


def _p_values(line: LeastSquares) -> dict[str, float]:
    return {each.term: each.p_value or 0.0 for each in line.slope_tests()}


METHODS = (
    Method(
        "regression",
        "Least squares on the regressors, or on time and season where there are none.",
        RegressionOptions,
        fit,
        uses_regressors=True,
    ),
)
