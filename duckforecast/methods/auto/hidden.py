"""Periods that the models are not shown: a launch and its ramp-up, outages, closing times and flukes at the end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.methods.auto.closures import Closure
from duckforecast.modelling.base import DistributionModel, Model, Summary, season_left_out
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Fit, Stage
from duckforecast.series.seasonality import moving_pattern
from duckforecast.series.series import Series, fill_gaps

_ANCHOR = 7  # Periods on each side of a long gap.


@dataclass
class Hidden(DistributionModel):
    """`unknown` marks periods of the history that was fitted. Closures go on into the future, where they give zero."""

    unknown: Bools
    closures: Sequence[Closure]
    inner: Model = None  # type: ignore[assignment]  # `fit_without` sets it.
    label: str = ""
    _latest: tuple[Series, Series, int] | None = None

    def shown(self, series: Series) -> tuple[Series, int]:
        """The series from its first period that is shown to its last, and where that first one is."""
        if self._latest is None or self._latest[0] is not series:
            values = np.where(self._closed(series, 0) & (series.values == 0), np.nan, series.values)
            values[: len(self.unknown)][self.unknown[: len(values)]] = np.nan
            start = int(np.isnan(values).argmin())
            self._latest = series, _since(series.with_values(values).head(len(values)), start), start
        return self._latest[1:]

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        shown, skipped = self._ahead(series)
        inner = self.inner.distribution(shown, skipped + horizon, level).after(skipped)
        if not self.closures:
            return inner
        is_closed = self._closed(series, horizon)[len(series) :]
        return inner.mapped(lambda figures: np.where(is_closed, 0.0, figures), keeps_mean=True)

    def fitted(self, series: Series) -> Floats:
        (shown, start), skipped = self.shown(series), self._ahead(series)[1]
        last = self.inner.distribution(shown, skipped, 95).point if skipped else ()
        before = np.where(series.values[:start] == 0, 0.0, np.nan)
        figures = np.concatenate((before, self.inner.fitted(shown), last))
        return np.where(self._closed(series, 0), 0.0, figures)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats] | None:
        shown, skipped = self._ahead(series)
        inner = self.inner.contributions(shown, skipped + horizon) or {}
        parts = {name: part[skipped:] for name, part in inner.items()}
        for closure in self.closures:
            is_closed = closure.closed(series, len(series) + horizon)[len(series) :]
            parts[closure.name] = parts.get(closure.name, 0.0) - is_closed * np.sum(list(parts.values()), axis=0)
        return parts

    def summary(self, series: Series) -> Summary:
        return self.inner.summary(self.shown(series)[0])

    def _ahead(self, series: Series) -> tuple[Series, int]:
        shown, start = self.shown(series)
        return shown, len(series) - start - len(shown)

    def _closed(self, series: Series, horizon: int) -> Bools:
        closed = np.zeros(len(series) + horizon, bool)
        for closure in self.closures:
            closed |= closure.closed(series, len(closed))
        return closed


def fit_without(
    series: Series,
    fit: Fit,
    unknown: Bools,
    closures: Sequence[Closure] = (),
    note: str = "",
    warnings: tuple[str, ...] = (),
) -> Model:
    model = Hidden(unknown, closures)
    model.inner = fit(model.shown(series)[0])
    # Closing times are the season, and leave too few points to look for another.
    inner_warnings = [each for each in model.inner.warnings if not closures or each != season_left_out(series.season)]
    model.label, model.warnings = model.inner.label + note, (*warnings, *inner_warnings)
    return model


def _since(series: Series, start: int) -> Series:
    if not start:
        return series
    events = tuple(
        replace(event, windows=tuple((first - start, last if last is None else last - start) for first, last in spans))
        for event in series.events
        if (spans := [(first, last) for first, last in event.windows if last is None or last >= start])
    )
    return replace(replace(series, events=()).since(start), events=events)


class Filled(Stage):
    """Interpolates gaps, since models fit far faster without any, and need every place in the season."""

    def removed(self, series: Series) -> Series:
        filled, is_gap = fill_gaps(series.values, series.season), np.isnan(series.values)
        if series.swings_with_level and filled.min() < np.fmin.reduce(series.values) / 2:
            # An additive pattern is too deep for the years in which the level was low.
            filled = np.where(is_gap, np.exp(fill_gaps(np.log(series.values), series.season)), series.values)
        if is_gap.sum() > _ANCHOR and series.season <= _ANCHOR < series.observed_count // 2:
            # A line between two noisy values would pass for a lasting move, so long gaps join the means beside them.
            pattern = moving_pattern(series.values, series.season, False, 0.95).indices
            known, plain = np.flatnonzero(~is_gap), series.values - pattern
            edges = np.flatnonzero(np.diff(known) > _ANCHOR)
            for at in edges.tolist():
                sides = known[max(at + 1 - _ANCHOR, 0) : at + 1], known[at + 1 : at + 1 + _ANCHOR]
                gap = np.arange(known[at] + 1, known[at + 1])
                line = np.interp(gap, [side.mean() for side in sides], [plain[side].mean() for side in sides])
                filled[gap] = line + pattern[gap]
        return series.with_values(filled)

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        """Filled periods have no noise, so the past looks calmer than it was."""
        latest = np.isnan(series.values[-1000:])
        return np.asarray(inner.deviation() * np.sqrt(latest.sum() / (~latest).sum()))
