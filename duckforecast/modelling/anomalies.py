"""Compares each of a series' latest periods with a forecast made from the periods before it.

An anomaly is hidden from the later forecasts, so that it does not drag them. Many anomalies close together mean that
the series itself has changed, and the history is then brought into line with them.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import quantile
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.forecaster import Constant, Forecaster, Limits
from duckforecast.series.series import Series

# This many anomalies close together are a lasting change. A typhoon or a long weekend's strike is shorter.
LASTING_PERIODS = 5
LASTING_DAYS_OF_SUBDAILY = 2

# The model is fitted again when the history has grown by this share, or by this many seasons.
_REFIT_GROWTH = 0.25
_REFIT_SEASONS = 26
_ROUNDING = 1e-9  # As a share of the value. An error smaller than this is no error.


class Verdict(NamedTuple):
    expected: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    score: float = math.nan
    is_anomaly: bool | None = None


class Monitor:
    """Walks through a series one period at a time."""

    def __init__(
        self, series: Series, train: Callable[[Series], Forecaster], limits: Limits, level: float, point: str | None
    ) -> None:
        self._series, self._train, self._level, self._point = series, train, level, point
        self._limits = limits.of(series)
        self._lasting = LASTING_PERIODS
        if series.index.is_subdaily:
            self._lasting = max(LASTING_DAYS_OF_SUBDAILY * series.index.season, LASTING_PERIODS)
        self._history = series.values.copy()  # With NaN for each anomaly.
        self._recent: dict[int, float] = {}  # What was expected at each recent anomaly.
        self._before_shift: tuple[int, Floats, Forecaster] | None = None
        self._forecaster: Forecaster | None = None
        self._refit_at = 0
        self._coming: Iterator[Distribution] | None = None  # The next periods' forecasts, if none is an anomaly.
        self.warnings: tuple[str, ...] = ()
        self.failure: SeriesError | None = None  # Why the latest period without a forecast has none.

    def verdicts(self, start: int, stop: int, first_uses: set[int]) -> Iterator[Verdict]:
        """`first_uses` are periods with an input whose effect no earlier period shows. They are not judged."""
        for position in range(start, stop):
            if position in first_uses:
                self._forecaster = None
                yield Verdict(is_anomaly=False)
                continue
            try:
                verdict = self._judge_with_current_model(position, stop)
            except SeriesError as error:
                self._forecaster, self.failure, verdict = None, error, Verdict()
            if verdict.is_anomaly:
                self._take_anomaly(position, verdict.expected)
            yield verdict

    def _judge_with_current_model(self, position: int, stop: int) -> Verdict:
        if self._forecaster is not None and position < self._refit_at:
            try:
                self._coming = self._coming or self._forecasts(self._forecaster, self._history, position, stop)
                return self._judge(next(self._coming), position)
            except SeriesError:  # A new value may not suit the old model, as a zero does not suit a log.
                pass
        self._forecaster = self._train(self._past(self._history, position))
        self.warnings = self._forecaster.warnings
        self._refit_at = position + min(int(_REFIT_GROWTH * position), _REFIT_SEASONS * max(self._series.season, 7))
        if isinstance(self._forecaster.model, Constant):  # It has no parameters that could follow a change.
            self._refit_at = position
        self._coming = self._forecasts(self._forecaster, self._history, position, stop)
        return self._judge(next(self._coming), position)

    def _past(self, history: Floats, position: int) -> Series:
        # A copy, since models remember an array by its identity, and the history changes.
        return self._series.with_values(history[:position].copy()).head(min(position, len(history)))

    def _forecasts(self, forecaster: Forecaster, history: Floats, start: int, stop: int) -> Iterator[Distribution]:
        """Of each period, from those before it."""
        pasts = ((self._past(history, position), position) for position in range(start, stop))
        whole = forecaster.distributions(((past, position - len(past) + 1) for past, position in pasts), self._level)
        return (each.after(len(each.point) - 1) for each in whole)

    def _judge(self, distribution: Distribution, position: int) -> Verdict:
        expected, lower, upper = (float(each[0]) for each in distribution.interval(self._level))
        if self._point:
            expected = float((distribution.mean() if self._point == "mean" else distribution.median())[0])
        actual = float(self._series.values[position]) if position < len(self._series) else math.nan
        if math.isnan(actual - expected):
            return Verdict(expected, lower, upper)
        rounding = _ROUNDING * max(abs(actual), abs(expected))
        is_anomaly = not lower - rounding <= actual <= upper + rounding
        if abs(actual - expected) <= rounding:
            return Verdict(expected, lower, upper, 0.0, is_anomaly)
        # An interval may be skewed, so the error is measured against its own side, unless a limit cut that short.
        bound = upper if actual > expected else lower
        half_width = max(upper - expected, expected - lower) if bound in self._limits else abs(bound - expected)
        score = quantile(self._level) * (actual - expected) / half_width if half_width > rounding else math.nan
        return Verdict(expected, lower, upper, score, is_anomaly)

    def _take_anomaly(self, position: int, expected: float) -> None:
        self._coming = None
        if self._undo_shift(position):
            return
        # A running total keeps what it has missed or gained, so the next period must start from its real value.
        if not any(getattr(each, "code", None) == "running_total" for each in self.warnings):
            self._history[position] = np.nan
        self._recent = {at: each for at, each in self._recent.items() if at > position - 2 * self._lasting}
        self._recent[position] = expected
        if len(self._recent) >= self._lasting:
            self._accept_change()

    def _accept_change(self) -> None:
        """Puts the recent anomalies back. If they all lie on one side, the history moves to their level."""
        positions, expected = list(self._recent), np.array(list(self._recent.values()))
        actual, first = self._series.values[positions], positions[0]
        is_shift = (actual > expected).all() or (actual < expected).all()
        if is_shift and self._forecaster is not None:
            original = self._history.copy()
            self._before_shift = (positions[-1], original, self._forecaster)
            earlier = original[:first]
            if np.nanmin(earlier) >= 0 and expected.min() > 0 and actual.min() >= 0:
                moved = earlier * np.median(actual / expected)
            else:
                moved = earlier + np.median(actual - expected)
            self._history[:first] = np.clip(moved, *self._limits)
        self._history[positions] = actual
        self._recent, self._forecaster = {}, None

    def _undo_shift(self, position: int) -> bool:
        """If the series is back at its level before the latest shift, that shift was one long anomaly."""
        if self._before_shift is None:
            return False
        accepted_at, history, forecaster = self._before_shift
        if position > accepted_at + 2 * self._lasting:
            return False
        history[accepted_at:position] = np.nan
        try:
            if self._judge(next(self._forecasts(forecaster, history, position, position + 1)), position).is_anomaly:
                return False
        except SeriesError:
            return False
        self._history, self._forecaster, self._recent, self._before_shift = history, forecaster, {}, None
        return True
