"""What the user is told of a forecast. Nothing here changes a figure.

Some histories have two explanations. The network weighs both, and these findings say which one the forecast follows.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.findings import Finding
from duckforecast.methods.auto.network import History
from duckforecast.methods.auto.outcomes import Outcomes
from duckforecast.modelling.base import season_left_out
from duckforecast.series.series import Series, fill_gaps
from duckforecast.wording import counted

_LIKELY = 0.6
_LONGEST_RUN = 12  # Of odd last values.
_REPEATS, _FEWEST_CHANGES = 5, 16  # A frozen value, and the changes before it.
_PEAK, _BULK, _FAR_BEYOND = 1.8, 8.0, 2.0  # Times the values around; the other orders; and the highest so far.
# An interval's width as a multiple of the level, and of the usual surprise; and a short history's periods.
_WIDE, _TIMES_NOISE, _SHORT = 1.0, 20.0, 24
_IGNORE = "give those periods in events := with response = 'ignore'"


def notices(
    many: Sequence[Series], histories: Sequence[History], outcomes: Outcomes, points: Floats
) -> list[tuple[Finding, ...]]:
    highest, is_seasonal = points.max(axis=1).tolist(), (np.abs(outcomes.cycles[..., 1]).max(axis=1) > 0.1).tolist()
    sizes, found = outcomes.sizes, []
    widths = (sizes[..., -3] - sizes[..., 2]).cumsum(axis=1) / np.abs(sizes[..., 5]).cumsum(axis=1)
    for row, (series, history, endings) in enumerate(zip(many, histories, outcomes.endings.tolist(), strict=True)):
        own = [*_on_the_end(series, endings, outcomes, row), *_on_extremes(series, highest[row])]
        if len(series) < 2 * series.season and not len(history.family):
            own += _on_a_young_season(series, points[row], is_seasonal[row])
        if not own and (width := widths.item(row, min(max(4 * series.season, 6), points.shape[1]) - 1)) > _WIDE:
            own += _on_a_wide_interval(series, width)
        if points.shape[1] > history.growing_steps:
            text = (
                f"The horizon is over {history.growing_steps:,} periods, which is long for so short a history. The "
                "forecast and its interval stop growing from there. Supply more history, or use a shorter horizon."
            )
            own.append(Finding("long_horizon", text))
        if len(history.family):
            own.append(
                Finding("family", "The series borrowed from its family what its own history cannot show.", warns=False)
            )
        found.append(tuple(own))
    return found


def _on_the_end(series: Series, endings: list[float], outcomes: Outcomes, row: int) -> Iterator[Finding]:
    (passes, has_shifted, has_stopped), values = endings, series.values
    if has_stopped <= 0.5 and passes + has_shifted + has_stopped < _LIKELY:
        if len(values) > _REPEATS + _FEWEST_CHANGES and values[-1] == values[-2] == values[-_REPEATS] != 0:
            yield from _on_a_frozen_value(series)
        elif math.isnan(values[-1]) and len(known := np.flatnonzero(~np.isnan(values))) > _LONGEST_RUN:
            # The network is less sure of a last value that has closures on both sides.
            last, highest = values[known[-1]], values[known[:-1]].max()
            if last > _FAR_BEYOND * highest > 0:
                yield _on_odd_last_values(series, known, outcomes.sizes[row, 0, 5] < math.sqrt(last * highest))
        return
    known = np.flatnonzero(~np.isnan(values))
    if has_stopped > 0.5 or values[known[-1]] == 0:
        idle = known[known > np.flatnonzero(np.abs(values) > 0).max(initial=-1)]
        first = int(idle[0]) if len(idle) else len(series)
        found = f"The series has been zero for {counted(len(idle), 'period')}, since {series.index.label(first)}"
        found = f"The series has had nothing for {series.silent_days:,} days" if series.silent_days else found
        if has_stopped > 0.5:
            text = f"{found}, and was taken to have stopped for good. If it will come back, {_IGNORE}."
        else:
            text = (
                f"{found}. That was taken for a stock-out or an outage. If it has stopped for good, filter it out, or "
                "give the stop in events := with ends NULL."
            )
        yield Finding("stopped" if has_stopped > 0.5 else "unusual_end", text, first, max(len(series) - 1, first))
    elif len(known) > 5:
        yield _on_odd_last_values(series, known, passes > has_shifted)


def _on_odd_last_values(series: Series, known: Ints, passes: bool) -> Finding:
    filled, season = fill_gaps(series.values[: known[-1] + 1], series.season), series.season
    if 1 < season <= len(filled) / 3:
        filled = filled[2 * season :] - (filled[season:-season] + filled[: -2 * season]) / 2 * (season < 52)
    latest = filled[-4 * _LONGEST_RUN :]
    counts = np.arange(1, min(_LONGEST_RUN, max(len(latest) // 2, 1)) + 1)
    gaps = np.array([latest[-count:].mean() - np.median(latest[:-count][-_LONGEST_RUN:]) for count in counts.tolist()])
    best = int(np.nan_to_num(np.abs(gaps) * np.sqrt(counts)).argmax())
    run = known[known >= known[-1] - best]
    first, is_above = series.index.label(int(run[0])), gaps[best] > 0
    subject = f"The last value, at {first}, is" if len(run) == 1 else f"The last {len(run)} values, from {first}, are"
    found = f"{subject} far {'above' if is_above else 'below'} those before."
    if passes:
        meaning = "a one-off" if is_above else "an unfinished period or a one-off"
        text = f"{found} That was taken for {meaning}. If it is a lasting change, give it in events := with ends NULL."
    else:
        text = f"{found} That was taken for a lasting change. If it will pass, {_IGNORE}."
    return Finding("unusual_end" if passes else "level_shift", text, int(run[0]), int(run[-1]))


def _on_a_frozen_value(series: Series) -> Iterator[Finding]:
    """One value again and again, in a series that used to change in every period, may be a feed that has stopped."""
    is_same = (series.values[1:] == series.values[:-1])[-1_000:]
    count = int(is_same[::-1].argmin())
    if count + 1 >= _REPEATS and len(is_same) - count >= _FEWEST_CHANGES and is_same[:-count].mean() <= 0.05:
        first = len(series) - count - 1
        text = (
            f"The value has not changed since {series.index.label(first)}. That was taken for real. If the data has "
            "stopped updating, filter those periods out."
        )
        yield Finding("unusual_end", text, first, len(series) - 1)


def _on_extremes(series: Series, highest_forecast: float) -> Iterator[Finding]:
    highest = np.fmax.reduce(series.values)
    if highest_forecast > _FAR_BEYOND * highest > 0:
        text = f"The forecast reaches {highest_forecast / highest:.1f} times the highest past value. Check it."
        yield Finding("extrapolated", text, warns=False)
    elif highest > _BULK * highest_forecast > 0 and np.count_nonzero(series.values > highest / _BULK) == 1:
        at = int(np.nanargmax(series.values))
        if at < len(series) - 1 and np.count_nonzero(series.values > 0) > 6:
            text = (
                f"The value at {series.index.label(at)} is far above all the others, and was taken for a one-off. If "
                "it will come again, give its past and future dates in events :=."
            )
            yield Finding("outliers", text, at, at, bool(np.count_nonzero(series.values == 0)))


def _on_a_young_season(series: Series, point: Floats, is_seasonal: bool) -> Iterator[Finding]:
    season, length = series.season, len(series)
    if length <= season:
        text = f"The history is no longer than one season of {season}, and part of its pattern was taken to come again."
        yield (
            Finding("season_assumed", text)
            if is_seasonal and length + len(point) > season
            else Finding("short_history", season_left_out(season))
        )
    elif season in (4, 12, 52):
        path = np.concatenate((fill_gaps(series.values), point[: 2 * season - length]))
        around = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(path, 3, "reflect"), 7), axis=1)
        heights = np.where(around > 0, path / around, 0.0)
        at = length - season + int(heights[length - season : season].argmax())
        if heights[at] > _PEAK and at + season < len(path):
            meaning = (
                "a yearly one. If it was a one-off, give it in events := with response = 'ignore'"
                if heights[at + season] ** 2 > heights[at]
                else "a one-off. If it will come again, give its past and future dates in events :="
            )
            text = f"The peak at {series.index.label(at)} was seen only once, and taken for {meaning}."
            yield Finding("season_assumed", text, at, at)


def _on_a_wide_interval(series: Series, width: float) -> Iterator[Finding]:
    """`width` is a multiple of the level. A long history needs no warning where its own noise explains that."""
    latest = series.values[-max(3 * series.season, _SHORT) :]
    if not np.fmin.reduce(latest) > 0:
        return
    logs = np.log(latest)
    noise = min(_usual_surprise(logs, lag) for lag in {1, series.season})
    if width > _TIMES_NOISE * noise or (width > 2 * _WIDE and len(series) <= _SHORT):
        text = (
            "The interval is very wide, because the history does not tell its trend, its season and its jumps apart. "
            "Supply more history, or give any one-off periods in events := with response = 'ignore'."
        )
        yield Finding("wide_interval", text)


def _usual_surprise(logs: Floats, lag: int) -> float:
    """The median miss of expecting the same change as `lag` periods before."""
    misses = np.sort(np.abs(np.diff(logs[lag:] - logs[:-lag])))
    known = np.count_nonzero(~np.isnan(misses))
    return float(misses[known // 2]) if known > max(lag, 2) else math.inf
