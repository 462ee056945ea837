"""Replaces abnormal periods by the mean of their nearest normal neighbours of the same weekday (Chen, 2010)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.findings import Finding
from duckforecast.series.calendar import day_calendar
from duckforecast.series.calendar_groups import season_slots
from duckforecast.series.series import Series, fill_gaps, running_mean
from duckforecast.series.timeindex import DAY, weekdays_of
from duckforecast.wording import counted, quoted

STUDY_THRESHOLD = 2.0
_FEWEST_CYCLES = 3  # With fewer, an outlier cannot be told from the season.
_FEWEST_POINTS = 12
_NEIGHBOURS = 6  # On each side; their median is the local level.
_ENOUGH_FOR_OWN_SPREAD = 20  # A weekday with fewer values uses the standard deviation of all the weekdays.
_MOST_ZEROS_FOR_LOGS = 0.1  # More zeros than this are part of the data, and not closed days.
_GROSS = 7.5  # Median absolute deviations, or five standard deviations of normal noise.


@dataclass(frozen=True, slots=True)
class Repair:
    values: Floats
    reasons: NDArray[np.object_]  # None where the value was kept.
    warnings: tuple[str, ...]


def repair(
    series: Series, threshold: float = STUDY_THRESHOLD, explained: Bools | None = None, outliers: str = "local"
) -> Repair:
    """Periods that a model has `explained` are neither repaired nor used as neighbours.

    `outliers` says what a value is compared with: its 'local' level and weekday, or the 'overall' mean.
    """
    explained = np.zeros(len(series), bool) if explained is None else explained
    reasons, warnings = _known_reasons(series)
    reasons[explained] = None
    normal = ~reasons.astype(bool) & ~explained
    slots, cycle = _slots(series)
    values = np.where(normal, series.values, np.nan)
    if obstacle := _obstacle_to_outliers(values, cycle if outliers == "local" else 1):
        warnings.append(Finding("not_checked", f"Did not look for outliers: {obstacle}."))
    else:
        if outliers == "overall":
            outlying = np.abs(values - np.nanmean(series.values)) > threshold * _overall_spread(series.values)
        else:
            stabilised = values if series.transform == "log" else _stabilised(values)
            outlying = _local_outliers(stabilised, slots, cycle, threshold)
        reasons[outlying], values[outlying] = "outlier", np.nan

    replacements = neighbours_mean(values, slots)
    abnormal = reasons.astype(bool)
    if (unrepairable := abnormal & np.isnan(replacements)).any():
        text = (
            f"Left {counted(int(unrepairable.sum()), 'period')} unrepaired, the first at "
            f"{series.index.label(int(unrepairable.argmax()))}: the series has no normal value at the same place "
            "in the season."
        )
        warnings.append(Finding("not_checked", text, int(unrepairable.argmax())))
    return Repair(np.where(abnormal & ~unrepairable, replacements, series.values), reasons, tuple(warnings))


def neighbours_mean(values: Floats, slots: Ints) -> Floats:
    """Fills each NaN with the mean of the nearest values of its slot before and after it, or with the only one."""
    order = np.argsort(slots, kind="stable")
    ordered, positions = values[order], np.arange(len(values))
    before = np.maximum.accumulate(np.where(np.isnan(ordered), 0, positions))
    after = np.minimum.accumulate(np.where(np.isnan(ordered), len(values) - 1, positions)[::-1])[::-1]
    earlier, later = (np.where(slots[order[at]] == slots[order], ordered[at], np.nan) for at in (before, after))
    filled = np.empty(len(values))
    filled[order] = (np.fmin(earlier, later) + np.fmax(earlier, later)) / 2
    return filled


def _known_reasons(series: Series) -> tuple[NDArray[np.object_], list[str]]:
    reasons = np.full(len(series), None, dtype=object)
    reasons[np.isnan(series.values)] = "gap"
    if series.country and series.index.has_days:
        calendar = day_calendar(series.country, series.index.days(0, len(series)))
        reasons[calendar.is_make_up] = "make_up_day"
        reasons[calendar.is_holiday] = "holiday"
    lasting = [event.name for event in series.events if any(last is None for _, last in event.windows)]
    for event in series.events:
        if event.name not in lasting:
            reasons[event.input(len(series)) > 0] = f"event: {event.name}"
    text = f"Did not repair {quoted(lasting)}: an event with no end is a lasting change."
    return reasons, [Finding("not_checked", text)] if lasting else []


def _slots(series: Series) -> tuple[Ints, int]:
    """Each period's place in the cycle, and the cycle's length. Parts of a day are told apart by weekday too."""
    slots, season = season_slots(series, len(series)), series.season
    spans_a_day = series.index.is_subdaily and season * series.index.frequency.length == DAY
    if spans_a_day and len(series) >= _FEWEST_CYCLES * 7 * season:
        return weekdays_of(series.index.days(0, len(series))) * season + slots, 7 * season
    return slots, season


def _obstacle_to_outliers(values: Floats, cycle: int) -> str | None:
    known = values[~np.isnan(values)]
    if len(known) < (needed := max(_FEWEST_CYCLES * cycle, _FEWEST_POINTS)):
        return f"that needs {needed} normal points, and the series has {len(known)}"
    if known.any() and np.mean(known == 0) > 0.5:
        return "the series is mostly zeros, so every value above zero would count as an outlier"
    return None


def _stabilised(values: Floats) -> Floats:
    """Logs where the data is positive but for a few closed days, since swings then grow with the level."""
    known = values[~np.isnan(values)]
    if known.min() < 0 or np.mean(known == 0) > _MOST_ZEROS_FOR_LOGS:
        return values
    return np.log(np.where(values == 0, known[known > 0].min() / 10, values))


def _overall_spread(values: Floats) -> float:
    """The standard deviation of every value, abnormal ones included, as in Chen's (2010) table 3.1."""
    return max(float(np.nanstd(values, ddof=1)), 1e-12 * float(np.nanmax(np.abs(values))))


def _local_outliers(values: Floats, slots: Ints, cycle: int, threshold: float) -> Bools:
    """Beyond `threshold` standard deviations of their slot, around the local level and the slot's usual offset."""
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(slots[known], kind="stable")]
    members = np.split(order, np.flatnonzero(np.diff(slots[order])) + 1)
    level = running_mean(fill_gaps(values, cycle), cycle)
    offsets = np.zeros(len(values))
    for _ in range(2):  # The first level is a mean, which the outliers themselves pull.
        for positions in members:
            offsets[positions] = np.median(values[positions] - level[positions])
        level[known] = _median_of_neighbours((values - offsets)[known])
    deviations = values - offsets - level

    pooled = _spread(deviations[known])
    rounding = 1e-3 * np.median(np.abs(values[known] - np.median(values[known]))) + 1e-12 * np.abs(values[known]).max()
    outlying = np.zeros(len(values), bool)
    for positions in members:
        spread = _spread(deviations[positions]) if len(positions) >= _ENOUGH_FOR_OWN_SPREAD else pooled
        outlying[positions] = np.abs(deviations[positions]) > threshold * max(spread, rounding)
    return outlying


def _median_of_neighbours(values: Floats) -> Floats:
    """Both ends are continued along their local slope, so that a trend's last values do not look odd."""
    shift = min(2 * _NEIGHBOURS + 1, len(values) - 1)
    rises = values[shift:] - values[:-shift]
    before = values[shift - _NEIGHBOURS : shift] - np.median(rises[:shift])
    after = values[-shift : _NEIGHBOURS - shift] + np.median(rises[-shift:])
    windows = np.lib.stride_tricks.sliding_window_view(np.concatenate((before, values, after)), 2 * _NEIGHBOURS + 1)
    return np.asarray(np.median(np.delete(windows, _NEIGHBOURS, axis=1), axis=1))


def _spread(deviations: Floats) -> float:
    """The standard deviation without gross errors, which would hide the lesser outliers."""
    sizes = np.abs(deviations)
    typical = np.median(sizes)
    return float(np.sqrt(np.mean((sizes[sizes <= _GROSS * typical] if typical > 1e-9 * sizes.max() else sizes) ** 2)))
