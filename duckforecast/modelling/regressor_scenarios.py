"""Possible futures of the regressors whose values are not given.

A number follows its seasonal pattern and an autoregression around it. A flag or a category is drawn from how often it
occurred at that time of the season. All regressors replay the same stretches of the past, so that those which moved
together still do.
"""

from dataclasses import replace

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY

SCENARIOS = 32
_DRAWS_EACH = 8  # A scenario's value stands for this many draws, which takes most of the chance out of the forecast.
_MOST_POINTS = 20_000  # Of the latest history.
_YEAR = 365.2425 * DAY
_NEAR = 0.125  # Of a year: how far from the same date a stretch of the past may start.
_WHOLE_YEAR, _MEMORY_OF_NORMAL = 0.95, 14 / 365  # In years.
_FEWEST_STARTS = 8
_DICKEY_FULLER = -2.86  # The 5% point of the test for a unit root, with a constant.


def is_number(series: Series, name: str) -> bool:
    values = series.regressors[name]
    return name not in series.category_of and not np.isin(values[~np.isnan(values)], (0, 1)).all()


def scenarios(series: Series, horizon: int) -> list[Series]:
    """Equally likely copies of the series, with every regressor filled in up to `horizon`."""
    stop, rng = len(series) + horizon, np.random.default_rng(0)
    rows = dict(zip(series.regressors, series.regressor_rows(stop), strict=True))
    columns: dict[str, list[str]] = {}
    for name, row in rows.items():
        if np.isnan(row[len(series) :]).any():
            columns.setdefault(series.category_of.get(name, name), []).append(name)
    past = np.arange(max(len(series) - _MOST_POINTS, 0), len(series))
    years = None if series.index.clock.kind == "integer" else series.index.times(0, stop) / _YEAR
    period = _period(series, len(past))
    donors = _donors(past, stop, period, years, rng)
    filled: dict[str, Floats] = {}
    for names in columns.values():
        if is_number(series, names[0]):
            draws = _simulated(rows[names[0]], past, donors, _period(series, len(past), weekly=False), years)
            filled[names[0]] = _condensed(draws)
        else:
            codes = np.arange(1, len(names) + 1) @ np.array([rows[name] for name in names])
            drawn = _categories(codes, past, donors[:SCENARIOS], period, rng)
            filled |= {name: (drawn == code).astype(float) for code, name in enumerate(names, 1)}

    def completed(name: str, scenario: int) -> Floats:
        row = rows[name].copy()
        future = row[len(series) :]
        future[np.isnan(future)] = filled[name][scenario, np.isnan(future)]
        return row

    return [
        replace(series, regressors=rows | {name: completed(name, scenario) for name in filled})
        for scenario in range(SCENARIOS)
    ]


def _period(series: Series, points: int, weekly: bool = True) -> int:
    """The season, or a week of hours where there are enough of them."""
    if weekly and (cycles := series.index.cycles) and cycles[1] % series.season == 0 and points >= 4 * cycles[1]:
        return cycles[1]
    return series.season if points >= 2 * series.season else 1


def _donors(past: Ints, stop: int, period: int, years: Floats | None, rng: np.random.Generator) -> Ints:
    """For each draw and future period, a past period at the same time of the season, and near the same date."""
    length = min(max(period, round(len(past) ** (1 / 3))), len(past) - period + 1)
    stretches = []
    for first in range(past[-1] + 1, stop, length):
        starts = past[: len(past) - length + 1]
        starts = starts[(starts - first) % period == 0]
        if years is not None:
            near = starts[np.abs((years[starts] - years[first] + 0.5) % 1 - 0.5) <= _NEAR]
            starts = near if len(near) >= _FEWEST_STARTS else starts
        drawn = np.resize(rng.permutation(starts), SCENARIOS * _DRAWS_EACH)
        # Each round through the starts has its own order, or a draw's stretches would pair up in only a few ways.
        drawn[SCENARIOS:] = rng.permutation(drawn[SCENARIOS:])
        drawn[:SCENARIOS] = rng.permutation(drawn[:SCENARIOS])
        stretches.append(drawn[:, None] + np.arange(min(length, stop - first)))
    return np.hstack(stretches)


def _ranks(draws: Floats) -> Ints:
    return np.asarray(draws.argsort(axis=0, kind="stable").argsort(axis=0))


def _condensed(draws: Floats) -> Floats:
    """Even slices of each period's draws, joined into scenarios in the order of the first draws (Schaake's shuffle)."""
    slices = np.sort(draws, axis=0).reshape(SCENARIOS, _DRAWS_EACH, -1).mean(axis=1)
    return np.take_along_axis(slices, _ranks(draws[:SCENARIOS]), axis=0)


def _categories(codes: Floats, past: Ints, donors: Ints, period: int, rng: np.random.Generator) -> Floats:
    """Each period's scenarios hold the categories in the shares that they had at that time of the season."""
    known, slots = past[~np.isnan(codes[past])], (past[-1] + 1 + np.arange(donors.shape[1])) % period
    shares, slices = (np.arange(SCENARIOS) + 0.5) / SCENARIOS, np.empty(donors.shape)
    for slot in np.unique(slots).tolist():
        alike = known[known % period == slot]
        seen = np.sort(codes[alike if len(alike) else known])
        slices[:, slots == slot] = seen[(shares * len(seen)).astype(int), None]
    return np.take_along_axis(slices, _ranks(np.nan_to_num(codes[donors]) + rng.random(donors.shape) / 2), axis=0)


def _simulated(row: Floats, past: Ints, donors: Ints, season: int, years: Floats | None) -> Floats:
    """A row of future periods for each draw. It goes through the values that are given."""
    from scipy.signal import lfilter, lfiltic

    first, future = int(past[0]), int(past[-1]) + 1
    origin = future + int(np.isnan(row[future:]).argmax())
    history = fill_gaps(row[first:origin], season)
    pattern = _pattern(history, len(row) - first, season, None if years is None else years[first:])
    anomalies = history - pattern[: len(history)]
    integrates, rate = not _returns_to_its_mean(anomalies), 0.0
    if years is not None and not integrates and years[origin - 1] - years[first] < _WHOLE_YEAR:
        # The time of year has not come round, so the normal level is that of the latest weeks, and moves on.
        rate = min((years[-1] - years[0]) / (len(years) - 1) / _MEMORY_OF_NORMAL, 0.1)
    normal = lfilter([0, rate], [1, rate - 1], np.append(anomalies, 0), zi=[anomalies.mean() * (rate > 0)])[0]
    anomalies = anomalies - normal[:-1]
    polynomial, constant, shocks, error_of_constant = _autoregression(anomalies, season, integrates)
    drawn = shocks[donors[:, origin - future :] - first]
    drawn += np.random.default_rng(1).standard_normal((len(drawn), 1)) * error_of_constant
    drawn += constant - drawn.mean(axis=0)
    state = np.tile(lfiltic([1.0], polynomial, anomalies[::-1][: len(polynomial) - 1]), (len(drawn), 1))
    draws = lfilter([1.0], polynomial, drawn, zi=state)[0]
    draws += normal[-1] + rate * (draws.cumsum(axis=1) - draws) + pattern[len(history) :]
    _through_known_values(draws, row[origin:])
    lowest, highest = history.min(), history.max()
    # A value that the past reached again and again, and never passed, is a limit: no rain, or a full reservoir.
    is_floor, is_ceiling = (np.mean(history == each) > 0.02 + 2 / len(history) for each in (lowest, highest))
    if not integrates:
        draws = draws.clip(lowest if is_floor else None, highest if is_ceiling else np.inf)
    draws = np.maximum(draws, 0) if lowest >= 0 and (lowest == 0 or integrates) else draws
    return np.hstack((np.tile(row[future:origin], (len(draws), 1)), draws))


def _pattern(history: Floats, length: int, season: int, years: Floats | None) -> Floats:
    """The season and the yearly wave, fitted beside a line so that growth is not taken for either."""
    points, positions = len(history), np.arange(length)
    waves = np.zeros((length, 0))
    if (
        years is not None
        and years[points - 1] - years[0] >= _WHOLE_YEAR
        and years[min(season, length - 1)] - years[0] < 0.5
    ):
        harmonics = (1, 2) if years[points - 1] - years[0] >= 1.9 else (1,)
        angles = 2 * np.pi * np.outer(years, harmonics)
        waves = np.hstack((np.sin(angles), np.cos(angles)))
    terms, slots = np.column_stack((positions / points, waves)), positions % season
    counts = np.bincount(slots[:points])

    def slot_means(figures: Floats) -> Floats:
        return np.asarray(np.bincount(slots[:points], figures[:points]) / counts)

    centred = np.column_stack([term[:points] - slot_means(term)[slots[:points]] for term in terms.T])
    slopes = np.linalg.lstsq(centred, history - slot_means(history)[slots[:points]])[0]
    rest = history - terms[:points] @ slopes
    means = slot_means(rest)
    # Means of slots that differ by no more than chance are shrunk together (James and Stein).
    chance = np.var(np.diff(rest - means[slots[:points]])) / 2 / max(counts.mean() - 1, 1)
    kept = max(1 - chance / means.var(), 0) if means.var() > 0 else 0.0
    return np.asarray(waves @ slopes[1:] + means.mean() + kept * (means - means.mean())[slots])


def _autoregression(anomalies: Floats, season: int, integrates: bool) -> tuple[Floats, float, Floats, float]:
    """Its polynomial, its constant, a shock for each period, and the standard error of the constant."""
    points = len(anomalies)
    candidates = [(), (1,), (1, 2), (1, 2, 3), (1, 2, season - 1, season, season + 1)][: 5 if season > 3 else 4]
    allowed = [lags for lags in candidates if points >= 6 * len(lags) + 2 * max(lags, default=0)]
    target = np.diff(anomalies) if integrates else anomalies
    skip, best = max(allowed[-1], default=0), None
    for lags in allowed:
        design = np.column_stack([np.ones(len(target) - skip), *(target[skip - lag : -lag] for lag in lags)])
        fitted = np.linalg.lstsq(design, target[skip:])[0]
        errors, polynomial = target[skip:] - design @ fitted, np.zeros(skip + 2)
        polynomial[[0, *lags]] = 1, *-fitted[1:]
        bic = len(errors) * np.log(np.mean(errors**2) + 1e-300) + len(lags) * np.log(len(errors))
        if best is None or (bic < best[0] and _is_stationary(polynomial)):
            best = bic, polynomial, float(fitted[0]), errors * np.sqrt(len(errors) / max(len(errors) - len(fitted), 1))
    assert best is not None
    _, polynomial, constant, errors = best
    shocks = np.resize(errors[::-1], points)[::-1]  # The first periods have none of their own.
    polynomial = np.convolve(polynomial, (1, -1)) if integrates else polynomial
    return polynomial, constant, shocks, float(np.sqrt(np.mean(errors**2) / len(errors)))


def _returns_to_its_mean(figures: Floats) -> bool:
    """Dickey and Fuller's test. A few points cannot pass it, so they need only not follow each other closely."""
    levels, changes = figures[:-1] - figures[:-1].mean(), np.diff(figures) - np.diff(figures).mean()
    if len(levels) < 3 or not levels.any():
        return True
    slope = levels @ changes / (levels @ levels)
    error = np.sqrt(((changes - slope * levels) ** 2).sum() / (len(levels) - 2) / (levels @ levels))
    return bool(slope < max(_DICKEY_FULLER * error, -0.5) - 1e-9)


def _is_stationary(polynomial: Floats) -> bool:
    from scipy.signal import lfilter

    response = np.abs(lfilter([1.0], polynomial, np.eye(1, 60 * len(polynomial))[0]))
    return bool(polynomial.sum() > 0 and response[-len(polynomial) :].max() < response[: len(response) // 2].max())


def _through_known_values(draws: Floats, known: Floats) -> None:
    """Moves each run of unknown periods by its regression on the given values at either end of it."""
    edges = np.flatnonzero(np.diff(np.isnan(known), prepend=False, append=False)).reshape(-1, 2)
    for first, stop in edges.tolist():
        if ends := [at for at in (first - 1, stop) if 0 <= at < len(known)]:
            run, at_ends = draws[:, first:stop], draws[:, ends]
            run += (known[ends] - at_ends) @ np.linalg.lstsq(at_ends - at_ends.mean(axis=0), run - run.mean(axis=0))[0]
