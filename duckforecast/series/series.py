"""A regular series, as every method receives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.series.events import Event
from duckforecast.series.family import Family
from duckforecast.series.timeindex import TimeIndex


@dataclass(frozen=True, slots=True)
class Series:
    """One value a period. NaN marks a gap; a method never sees one in the first or the last period."""

    values: Floats
    index: TimeIndex
    season: int
    regressors: Mapping[str, Floats] = field(default_factory=dict)  # They may run on past `values`.
    events: tuple[Event, ...] = ()
    country: str | None = None
    transform: str | None = None  # What was done to `values`. None leaves a method free to choose.
    unseen_periods: int = 0  # With no value, between the last of `values` and the time that forecasts start from.
    category_of: Mapping[str, str] = field(default_factory=dict)  # The text column behind each dummy regressor.
    unfinished_value: float | None = None  # Of a new product whose only rows are in the incomplete period after these.
    silent_days: int = 0  # Since the last of the orders that `values` add up, if they seem to have stopped.
    latest_rate: float | None = None  # A period's total at the pace of the latest of those orders.
    is_sum_of_rows: bool = False  # Each value adds up several rows, so it is no running total.
    family: Family | None = None  # As it was known when the forecast starts.
    # As text, under lower-case column names: the series' `by` columns, and its rows of the user's two tables.
    key: Mapping[str, str | None] = field(default_factory=dict)
    event_rows: tuple[Mapping[str, str | None], ...] = ()
    overrides: tuple[Mapping[str, str | None], ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def observed_count(self) -> int:
        return len(self.values) - int(np.count_nonzero(np.isnan(self.values)))

    def head(self, length: int) -> "Series":
        """What was known after `length` periods, without any gap at its end."""
        family = self.family and self.family.until(length)
        while length > 0 and np.isnan(self.values[length - 1]):
            length -= 1
        values = self.values[:length]
        return replace(self, values=values, unseen_periods=0, silent_days=0, latest_rate=None, family=family)

    @property
    def swings_with_level(self) -> bool:
        """Positive data is taken to swing in proportion to its level, unless it is on the log scale already."""
        return self.transform != "log" and not np.count_nonzero(self.values <= 0)

    def since(self, start: int) -> "Series":
        """The periods from `start` on. Events keep their positions, so it is for series without any."""
        regressors = {name: values[start:] for name, values in self.regressors.items()}
        index, family = self.index.shifted(start), self.family and self.family.shifted(start)
        return replace(self, values=self.values[start:], index=index, regressors=regressors, family=family)

    def with_values(self, values: Floats) -> "Series":
        return Series(values, *_ALL_BUT_VALUES(self))  # Several times as fast as `replace`.

    def has_past_of(self, other: "Series") -> bool:
        """True if the two differ at most in the future values of their regressors."""
        if self.index is not other.index or _REST_OF_PAST(self) != _REST_OF_PAST(other):
            return False
        if self.family is not other.family or self.regressors.keys() != other.regressors.keys():
            return False
        pairs = ((row[: len(self)], other.regressors[name][: len(self)]) for name, row in self.regressors.items())
        return all(mine.tobytes() == theirs.tobytes() for mine, theirs in ((self.values, other.values), *pairs))

    def regressor_rows(self, length: int) -> Floats:
        """One row a regressor, over `length` periods; NaN where it is not known."""
        rows = np.full((len(self.regressors), length), np.nan)
        for row, values in zip(rows, self.regressors.values(), strict=True):
            row[: len(values)] = values[:length]
        return rows


_ALL_BUT_VALUES = attrgetter(*(each.name for each in fields(Series)[1:]))
_REST_OF_PAST = attrgetter("season", "events", "country", "transform", "silent_days")


def fill_gaps(values: Floats, season: int = 1) -> Floats:
    """Interpolates gaps around the mean seasonal pattern, for the steps that cannot skip one."""
    missing = np.isnan(values)
    if not np.count_nonzero(missing):
        return values
    positions = np.arange(len(values))
    known = positions[~missing]
    filled = np.interp(positions, known, values[known])
    if season == 1 or len(values) < 2 * season:
        return filled
    slots = known % season
    counts = np.maximum(np.bincount(slots, minlength=season), 1)
    for _ in range(3):  # The level is measured on filled values, so pattern and level improve in turn.
        pattern = np.bincount(slots, (values - running_mean(filled, season))[known], season) / counts
        seasonal = pattern[positions % season]
        filled = np.interp(positions, known, (values - seasonal)[known]) + seasonal
    return np.where(missing, filled, values)


def running_mean(values: Floats, window: int) -> Floats:
    """The centred mean of `window` values (2 x `window` for an even one), held level at both ends."""
    sums = np.concatenate(([0.0], np.cumsum(values)))
    means = (sums[window:] - sums[:-window]) / window
    if window % 2 == 0 and len(means) > 1:
        means = (means[1:] + means[:-1]) / 2
    before = (len(values) - len(means)) // 2
    return np.concatenate((np.full(before, means[0]), means, np.full(len(values) - len(means) - before, means[-1])))
