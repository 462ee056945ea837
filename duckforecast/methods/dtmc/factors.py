"""Which calendar groups and events a smoothing model has factors for, and which factors each period uses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Bools, Ints
from duckforecast.errors import CallError, SeriesError
from duckforecast.series.calendar import keeps_lunar_new_year
from duckforecast.series.calendar_groups import GROUPS, ORDINARY
from duckforecast.series.series import Series
from duckforecast.series.timeindex import WEEK
from duckforecast.wording import quoted, suggestion


@dataclass(frozen=True, slots=True)
class Factors:
    """A group has a factor for each of its kinds. An event has one, which is active only while it lasts."""

    groups: Mapping[str, Ints]  # For each kind of the group, the kind whose factor it uses.
    events: tuple[str, ...]

    @staticmethod
    def of(series: Series, groups: Sequence[str] = (), events: Sequence[str] = ()) -> "Factors":
        """A kind that the data never shows borrows the factor of its group's commonest kind.

        Its own would not be neutral: the others take up part of the level as they learn, and leave it behind.
        """
        kinds_used = {}
        for name in groups:
            seen = GROUPS[name].kinds(series, len(series))[~np.isnan(series.values)]
            counts = np.bincount(seen, minlength=GROUPS[name].size or series.season)
            kinds_used[name] = np.where(counts > 0, np.arange(len(counts)), counts.argmax())
        return Factors(kinds_used, tuple(events))

    @property
    def count(self) -> int:
        return sum(map(len, self.groups.values())) + len(self.events)

    def active(self, series: Series, length: int) -> Ints:
        """A row a period, which lists its factors and is padded with -1."""
        columns, first = [], 0
        for name, kinds_used in self.groups.items():
            columns.append(first + kinds_used[GROUPS[name].kinds(series, length)])
            first += len(kinds_used)
        columns += [np.where(during, first + at, -1) for at, during in enumerate(self._during_events(series, length))]
        active = np.array(columns, np.int64).reshape(len(columns), length).T
        return np.ascontiguousarray(np.sort(active, axis=1)[:, ::-1] if self.events else active)

    def explained(self, series: Series) -> Bools:
        """The exceptional periods that have a factor of their own."""
        groups = (GROUPS[name] for name in self.groups)
        marks = [group.kinds(series, len(series)) != ORDINARY for group in groups if group.marks_exceptions]
        return np.asarray(np.any([np.zeros(len(series)), *marks, *self._during_events(series, len(series))], axis=0))

    def _during_events(self, series: Series, length: int) -> list[Bools]:
        by_name = {event.name: event for event in series.events}
        return [by_name[name].input(length) > 0 for name in self.events]


def seasonal_factors(series: Series) -> tuple[Factors, list[str]]:
    if series.season == 1:
        return Factors.of(series), []
    if len(series) < 2 * series.season:
        return Factors.of(series), [f"A season of {series.season} needs {2 * series.season} points: fitted without it."]
    return Factors.of(series, ["season"]), []


def calendar_factors(series: Series, asked: Sequence[str] | None) -> tuple[Factors, list[str]]:
    """The factors that the caller asked for, or those that suit the data, with any warnings."""
    events = {event.name: event for event in series.events}
    if asked is None:
        groups, warnings = _suitable_groups(series)
        names = list(events)
    else:
        groups = list(dict.fromkeys(name.lower() for name in asked if name.lower() in GROUPS))
        names = [name for name in asked if name in events]
        absent = [name for name in asked if name not in events and name.lower() not in GROUPS]
        warnings = [f"This series has no event {quoted(absent)}: left out of calendar."] if absent else []
    for name in groups:
        if not GROUPS[name].suits(series.index):
            raise SeriesError(
                f"The calendar group '{name}' needs {GROUPS[name].needs}, but this series has one point per "
                f"{series.index.frequency}. Take it out of calendar."
            )
    observed = ~np.isnan(series.values)
    if unseen := [name for name in names if not events[name].input(len(series))[observed].any()]:
        warnings.append(f"The event {quoted(unseen)} has not occurred in the data, so its effect is taken as none.")
    if with_response := [name for name in names if events[name].response != "immediate"]:
        warnings.append(
            f"dtmc gives an event one factor while it lasts, and ignored the response of {quoted(with_response)}."
        )
    return Factors.of(series, groups, names), warnings


def check_calendar(asked: Sequence[str], *, has_country: bool, has_events: bool) -> None:
    for name in asked:
        if name.lower() not in GROUPS and not has_events:
            raise CallError(
                f"calendar takes {quoted(GROUPS)} and names from the events table, but is given '{name}'."
                + suggestion(name, GROUPS)
            )
        if name.lower() == "holiday" and not has_country:
            raise CallError("The calendar group 'holiday' needs a country. Add one, such as country := 'TW'.")


def _suitable_groups(series: Series) -> tuple[list[str], list[str]]:
    seasonal, warnings = seasonal_factors(series)
    groups, index = list(seasonal.groups), series.index
    if not index.has_days:
        return groups, warnings
    days = int(np.ptp(index.days(0, len(series)))) + 1
    if index.is_daily and series.season == index.season:
        if groups:
            groups = ["weekday"]
    elif days >= 14 and series.season > 1 and not (groups and _spans_whole_weeks(series)):
        groups.append("weekday")
    if series.country:
        groups.append("holiday")
        if keeps_lunar_new_year(series.country) and days >= 365:
            groups.append("lunar_new_year")
    return groups, warnings


def _spans_whole_weeks(series: Series) -> bool:
    index = series.index
    return series.season % index.season == 0 if index.is_daily else series.season * index.frequency.length % WEEK == 0
