"""Finds the grid on which a series' times lie. Evenly spaced times are tried first, and cost almost nothing."""

from functools import lru_cache

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.findings import Finding
from duckforecast.series.grids.fiscal import fiscal_periods
from duckforecast.series.grids.months import HalfMonthIndex, half_months, ruled_months
from duckforecast.series.grids.opening_hours import OpeningHoursIndex, open_slots, working_weekdays
from duckforecast.series.grids.snapping import likely_steps, snapped
from duckforecast.series.timeindex import (
    DAY,
    HALF_MONTH,
    HOUR,
    LAST_DAY,
    MONDAY,
    WEEK,
    Clock,
    Frequency,
    Grid,
    MonthIndex,
    StepIndex,
    TimeIndex,
    WorkweekIndex,
    first_days,
    months_of,
)
from duckforecast.wording import counted

_CACHED_POINTS = 2_000
_WELL_FILLED = 0.75  # A plain grid with fewer gaps than this is believed without a look at other patterns.
_SHORTEST_HALF_MONTH = 10 * DAY
_MOST_REPEATS = 0.05  # Readings that share a period, as a share of all. More than that are orders.
_NOTABLE_MOVE = 0.1  # Of a step.


def find_grid(
    times: Ints, clock: Clock, frequency: Frequency | None, fills_zero: bool = False, country: str | None = None
) -> Grid | None:
    """The grid of distinct sorted times. None only where they do not lie on one of the given frequency.

    With `fills_zero`, an absent hour or a rarely worked day is a zero, so it stays in the grid.
    """
    if clock.offsets is None and len(times) <= _CACHED_POINTS:
        return _search_shared(times.tobytes(), clock, frequency, fills_zero, country)
    return _search(times, clock, frequency, fills_zero, country)


def calendar_index(earliest: int, clock: Clock, frequency: Frequency) -> TimeIndex:
    """The grid into which finer data is aggregated: calendar months, weeks from Monday, hours on the hour."""
    index: TimeIndex
    if frequency.months:
        index = MonthIndex(clock, frequency, origin_month=0)
    elif frequency == HALF_MONTH:
        index = HalfMonthIndex(clock, frequency)
    elif clock.kind == "integer":
        index = StepIndex(clock, frequency, earliest)
    else:
        origin = MONDAY if frequency.length % WEEK == 0 else -int(clock.offsets_at(np.array([earliest]))[0])
        index = StepIndex(clock, frequency, origin)
    return index.shifted(index.position(earliest))


def common_step(times: Ints) -> int:
    """0 for a single time."""
    return int(np.gcd.reduce(times[1:] - times[:-1]))


@lru_cache(maxsize=512)
def _search_shared(
    times: bytes, clock: Clock, frequency: Frequency | None, fills_zero: bool, country: str | None
) -> Grid | None:
    """The series of one table mostly share their times."""
    grid = _search(np.frombuffer(times, np.int64), clock, frequency, fills_zero, country)
    if grid:
        grid.positions.flags.writeable = False
    return grid


def _search(
    times: Ints, clock: Clock, frequency: Frequency | None, fills_zero: bool, country: str | None, may_snap: bool = True
) -> Grid | None:
    plain = _plain_grid(times, clock, frequency)
    if clock.kind == "integer" or len(times) < 2 or (plain and plain.filled_share == 1):
        return plain
    if plain is None or (plain.filled_share < _WELL_FILLED and not plain.index.frequency.months):
        calendar = _calendar_grid(times, clock, country)
        if calendar and frequency in (None, calendar.index.frequency):
            return calendar
        if may_snap and (near := _snapped_grid(times, clock, frequency, fills_zero, country)):
            return near
    if plain and plain.index.has_days and not fills_zero:
        return _open_times_grid(times, plain) or plain
    return plain


def _plain_grid(times: Ints, clock: Clock, frequency: Frequency | None) -> Grid | None:
    step = common_step(times)
    if clock.kind != "integer" and step % DAY == 0 and (frequency is None or frequency.months):
        monthly = _fixed_day_grid(times, clock, frequency)
        if monthly or frequency:
            return monthly
    if frequency is None:
        frequency = Frequency("integer", step) if clock.kind == "integer" else Frequency.of_length(step)
    if not frequency.length or step % frequency.length:
        return None
    positions = (times - times[0]) // frequency.length
    if frequency == ("day", 1) and positions[-1] >= len(times) and (weekdays := working_weekdays(times // DAY)):
        return Grid.on(WorkweekIndex(clock, frequency, weekdays, int(times[0] % DAY)), times)
    return Grid(StepIndex(clock, frequency, int(times[0])), positions)


def _fixed_day_grid(times: Ints, clock: Clock, frequency: Frequency | None) -> Grid | None:
    if len(times) > 1 and times[1] - times[0] < 28 * DAY:
        return None
    months = months_of(times)
    day_of_month = times // DAY - first_days(months) + 1
    day = int(day_of_month.max())
    if day >= 28:
        lengths = first_days(months + 1) - first_days(months)
        day = LAST_DAY if (day_of_month == lengths).all() else day
        on_that_day = (day_of_month == np.minimum(day, lengths)).all()
    else:
        on_that_day = day_of_month.min() == day
    step = common_step(months)
    if not on_that_day or (frequency and step % frequency.months):
        return None
    frequency = frequency or Frequency.of_months(step)
    index = MonthIndex(clock, frequency, int(months[0]), day, int(times[0] % DAY))
    return Grid(index, (months - months[0]) // frequency.months)


def _calendar_grid(times: Ints, clock: Clock, country: str | None) -> Grid | None:
    if common_step(times) % DAY or np.median(np.diff(times)) < _SHORTEST_HALF_MONTH:
        return None
    ruled, is_exact = ruled_months(times, clock, country) or (None, False)
    if is_exact:
        return ruled
    return fiscal_periods(times, clock) or ruled or half_months(times, clock, country)


def _snapped_grid(
    times: Ints, clock: Clock, frequency: Frequency | None, fills_zero: bool, country: str | None
) -> Grid | None:
    steps = likely_steps(times) if frequency is None else [frequency.length or DAY]
    for step in steps:
        own_times, own_clock = _on_local_clock(times, clock) if step > HOUR else (times, clock)
        if step > DAY and common_step(own_times) % DAY:
            step = DAY  # First the time of day. The dates are looked at in the search below.
        moved = snapped(own_times, step)
        if moved is None or (moved == own_times).all():
            continue
        distinct, period_of_row = np.unique(moved, return_inverse=True)
        # Without a frequency, two readings in one period mean that the step is wrong.
        if len(distinct) < len(times) * (1 - _MOST_REPEATS if frequency else 1):
            continue
        if frequency and _fall_in_calendar_periods(own_times, moved, own_clock, frequency):
            return None
        grid = _search(distinct, own_clock, frequency, fills_zero, country, may_snap=step == DAY)
        if grid is None or grid.filled_share < 1 - _WELL_FILLED:
            continue
        warnings = grid.warnings
        if len(far := np.flatnonzero(np.abs(moved - own_times) > _NOTABLE_MOVE * step)):
            first, to = own_clock.labels(np.array([own_times[far[0]], moved[far[0]]]))
            text = f"Moved {counted(len(far), 'row')} to the nearest regular time, the first from {first} to {to}."
            warnings += (Finding("times_adjusted", text),)
        kept = None if grid.kept is None else grid.kept[period_of_row]
        return Grid(grid.index, grid.positions[period_of_row], kept, warnings, int(_NOTABLE_MOVE * min(step, DAY)))
    return None


def _fall_in_calendar_periods(times: Ints, moved: Ints, clock: Clock, frequency: Frequency) -> bool:
    """Whether aggregating gives each reading a period of its own, and the same one as snapping does."""
    index = calendar_index(int(times[0]), clock, frequency)
    periods = index.positions(times)
    return bool(np.diff(periods).all() and (periods == index.positions(moved)).all())


def _open_times_grid(times: Ints, plain: Grid) -> Grid | None:
    clock, frequency = plain.index.clock, plain.index.frequency
    if plain.index.is_subdaily:
        times, clock = _on_local_clock(times, clock)
    if common_step(times) % frequency.length or not (found := open_slots(times, frequency.length)):
        return None
    slots, kept = found
    if kept.all() and isinstance(plain.index, WorkweekIndex):
        return None
    index: TimeIndex
    if plain.index.is_subdaily:
        index = OpeningHoursIndex(clock, frequency, tuple(slots.tolist()))
    else:
        index = WorkweekIndex(clock, frequency, tuple((slots // DAY).tolist()), int(times[0] % DAY))
    index = index.shifted(index.position(int(times[kept][0])))
    if kept.all():
        return Grid(index, index.positions(times))
    what = "at times of the week" if index.is_subdaily else "on weekdays"
    warning = (
        f"Left out {counted(int((~kept).sum()), 'row')} {what} that are rarely or no longer worked, the first at "
        f"{clock.label(times[~kept][0])}. To keep them, and count the absent ones as zero, use gaps := 'zero'."
    )
    return Grid(index, index.positions(times), kept, (Finding("rows_left_out", warning),))


def _on_local_clock(times: Ints, clock: Clock) -> tuple[Ints, Clock]:
    return (times + clock.offsets_at(times), Clock("local")) if clock.offsets is not None else (times, clock)
