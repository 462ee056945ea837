"""What regressors and holidays do to data finer than days, where the effect depends on the hour."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.methods.auto.calendar_terms import nearest_holidays
from duckforecast.methods.auto.drivers import Basis, Drivers
from duckforecast.methods.auto.shrinkage import shrunk
from duckforecast.methods.auto.spikes import robust_deviation
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.calendar import day_calendar
from duckforecast.series.seasonality import moving_pattern
from duckforecast.series.series import Series, fill_gaps, running_mean
from duckforecast.series.timeindex import DAY, first_days, months_of

# Tuned on five of the real hourly panels, and checked on the other four.
_DRIVER_DAYS, _DRIVER_HALF_LIFE_DAYS = 200, 45
_CARRY_OVER, _CARRY_OVER_A_DAY = 0.8, 0.3  # The shares of an error that last for an hour, and for a day.
_REDUNDANCY = 4  # Errors are not independent even so.
_HOLIDAY_DAYS = 1_100
_LIKE_A_DAY_OFF = 0.75  # How far a holiday is taken to follow the weekend's pattern before any has been seen.
_RELATIVE_ERROR = 0.35  # Of a holiday's effect.


def fit_hourly_drivers(series: Series, day: int, week: int) -> Drivers | None:
    count = min(len(series), max(_DRIVER_DAYS * 24, 8 * week))
    basis, cycle = Basis.of(series, count), week if count >= 4 * week else day
    columns = basis.columns(series, 0, len(series))
    if not columns:
        return None
    values, design = series.values[-count:], np.array([row[-count:] for row in columns.values()])
    others = [event.input(len(series))[-count:] for event in series.events]
    table = np.vstack((fill_gaps(values, cycle), design, *others))
    rows = _whitened(table, day, cycle)
    groups = np.unique([term.group for term in columns] + [" event"] * len(others), return_inverse=True)[1]
    ages = 0.5 ** (np.arange(rows.shape[1])[::-1] / (_DRIVER_HALF_LIFE_DAYS * day)) * ~np.isnan(
        values[-rows.shape[1] :]
    )
    scale = float(rows[0].std()) or 1.0
    rows[0] /= scale
    prior, beta = np.ones(groups.max() + 1), np.zeros(len(rows) - 1)
    for round_ in range(2):
        sizes = np.abs(rows[0] - beta @ rows[1:])
        weights = ages / np.maximum(sizes / ((1.0 if round_ else 3.0) * robust_deviation(sizes) + 1e-12), 1.0)
        weighted = rows * np.sqrt(weights / _REDUNDANCY)
        products = weighted @ weighted.T
        for _ in range(3):
            fit = shrunk(products[1:, 1:], products[0, 1:], products[0, 0], ages.sum() / _REDUNDANCY, groups, prior)
            beta, prior = fit.beta, fit.prior
    own = slice(len(columns))
    covariance = scale**2 * fit.noise * fit.covariance[own, own]
    return Drivers(basis, list(columns), scale * beta[own], covariance, design.mean(axis=1))


def _whitened(table: Floats, day: int, cycle: int) -> Floats:
    """Each row less its mean pattern, and less what carries over from an hour and a day before."""
    cycles = table.shape[1] // cycle
    shaped = table[:, -cycles * cycle :].reshape(len(table), cycles, cycle)
    weights = 0.5 ** (np.arange(cycles)[::-1] * cycle / (_DRIVER_HALF_LIFE_DAYS * day))
    rows = (shaped - (weights / weights.sum() @ shaped)[:, None]).reshape(len(table), -1)
    hour = max(day // 24, 1)
    rows = rows[:, hour:] - _CARRY_OVER * rows[:, :-hour]
    return np.asarray(rows[:, day:] - _CARRY_OVER_A_DAY * rows[:, :-day])


class _Days(NamedTuple):
    """For each period. An empty string is an ordinary day."""

    kinds: np.ndarray
    names: np.ndarray
    hours: Ints  # The time of day, in periods.
    partners: Ints  # The place in the week, at the same time of day, that a marked day may resemble.


@dataclass
class HourlyHolidays(Stage):
    """A marked day moves some way to the pattern of the weekend, and has a shape of its own beyond that."""

    week: int
    shares: dict[str, float]  # By kind, and by name.
    shapes: dict[str, Floats]
    pattern: Floats  # Over the history that was fitted. Its last week goes on.
    note: str = ""
    _known: Floats | None = None

    def effect(self, series: Series, length: int) -> Floats:
        if self._known is None or len(self._known) < length:
            days = _days(series, length + self.week, self.week)
            self._known, gaps = np.zeros(len(days.kinds)), _gaps(self.pattern, days, self.week)
            marked = np.flatnonzero(days.kinds != "")
            for keys in (days.kinds[marked], days.names[marked]):
                for key in set(keys.tolist()):
                    at = marked[keys == key]
                    self._known[at] += self.shares.get(key, _prior_share(key)) * gaps[at]
                    self._known[at] += self.shapes[key][days.hours[at]] if key in self.shapes else 0.0
        return self._known[:length]

    def removed(self, series: Series) -> Series:
        return series.with_values(series.values - self.effect(series, len(series)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures + self.effect(series, len(series) + horizon)[-horizon:]

    def standard_error(self, series: Series, inner: Distribution) -> Floats | None:
        effect = self.effect(series, len(series) + len(inner.point))[len(series) :]
        return _RELATIVE_ERROR * np.abs(effect) if effect.any() else None

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        effect, days = (
            self.effect(series, len(series) + horizon)[len(series) :],
            series.index.days(len(series), len(series) + horizon),
        )
        names = nearest_holidays(series.country, days) if series.country else np.full(horizon, "turn of the year")
        return {name: effect * (names == name) for name in sorted(set(names[effect != 0]))}


def fit_hourly_holidays(series: Series, week: int) -> HourlyHolidays:
    days = _days(series, len(series), week)
    is_marked = days.kinds != ""
    ordinary = np.where(is_marked, np.nan, series.values)
    pattern = moving_pattern(ordinary, week, False, 0.8).indices
    errors = series.values - pattern - running_mean(fill_gaps(ordinary - pattern), week)
    noise, gaps = robust_deviation(errors[~is_marked]) ** 2, _gaps(pattern, days, week)
    marked = np.flatnonzero(is_marked & ~np.isnan(errors))
    marked = marked[marked > len(series) - _HOLIDAY_DAYS * week // 7]
    shares, shapes, slots = {}, {}, DAY // series.index.frequency.length + 1
    for keys in (days.kinds[marked], days.names[marked]):
        for key in sorted(set(keys.tolist())):
            at = marked[keys == key]
            count = len(at) * 7 / week  # Of days.
            errors[at] -= _prior_share(key) * gaps[at]
            size = gaps[at] @ gaps[at]
            share = gaps[at] @ errors[at] / (size * (1 + 0.5 / count) + 2 * noise * len(at) / count + 1e-300)
            errors[at] -= share * gaps[at]
            means = np.bincount(days.hours[at], errors[at], slots) / np.maximum(
                np.bincount(days.hours[at], None, slots), 1
            )
            means = means.clip(-6 * np.sqrt(noise), 6 * np.sqrt(noise)) if count < 1.5 else means
            kept = (
                max(1 - 1.5 * noise / count / (np.mean(means[days.hours[at]] ** 2) + 1e-300), 0.0)
                * count
                / (count + 0.4)
            )
            shares[key], shapes[key] = _prior_share(key) + share, kept * means
            errors[at] -= shapes[key][days.hours[at]]
    return HourlyHolidays(week, shares, shapes, pattern, f", {series.country} calendar" if series.country else "")


def _prior_share(key: str) -> float:
    return _LIKE_A_DAY_OFF if key in ("holiday", "make-up") else 0.0


def _gaps(pattern: Floats, days: _Days, week: int) -> Floats:
    """From each period's own place in the weekly pattern to its partner's, as the pattern was at that time."""
    positions = np.arange(len(days.kinds))

    def at(places: Ints) -> Floats:
        sources = positions - positions % week + places
        return pattern[
            np.where(sources < len(pattern), sources, sources - ((sources - len(pattern)) // week + 1) * week)
        ]

    return at(days.partners) - at(positions % week)


def _days(series: Series, length: int, week: int) -> _Days:
    times = series.index.local_times(0, length)
    first = int(times[0] // DAY)
    dates, at = np.arange(first - 1, int(times[-1] // DAY) + 2), times // DAY - first + 1
    months = months_of(dates * DAY)
    month_and_day = (months % 12 + 1) * 100 + dates - first_days(months) + 1
    kinds, names = np.full(len(dates), "", object), np.full(len(dates), "", object)
    is_weekend: Bools = (dates + 3) % 7 >= 5
    is_year_end = (month_and_day >= 1223) | (month_and_day <= 102)
    if series.country:
        calendar = day_calendar(series.country, dates)
        is_weekend, holidays = calendar.is_weekend, calendar.holiday_names
        for kind, shift in (("morrow", 1), ("eve", -1)):
            is_beside = np.roll(calendar.is_holiday, shift)
            kinds[is_beside], names[is_beside] = kind, f"{kind} of " + np.roll(holidays, shift)[is_beside]
    kinds[is_year_end], names[is_year_end] = "year end", month_and_day[is_year_end].astype(str)
    if series.country:
        kinds[calendar.is_make_up], names[calendar.is_make_up] = "make-up", "make-up day"
        kinds[calendar.is_holiday] = "holiday"
        names[calendar.is_holiday] = (holidays + np.where(calendar.is_observed, " observed", ""))[calendar.is_holiday]
    kinds[(kinds != "") & (kinds != "make-up") & is_weekend] += " at the weekend"
    hours = times % DAY // series.index.frequency.length
    # The weekend's last day, or for a make-up day the middle of the week, at the same time of day.
    rest = (dates[np.flatnonzero(is_weekend & ~np.roll(is_weekend, -1))[-2:][0]] + 3) % 7
    places = np.full((7, hours.max() + 1), -1)
    places[(times[:week] // DAY + 3) % 7, hours[:week]] = np.arange(week)
    partners = places[np.where(kinds == "make-up", (rest + 3) % 7, rest)[at], hours]
    return _Days(kinds[at], names[at], hours, np.where(partners < 0, np.arange(length) % week, partners))
