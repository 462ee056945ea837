"""`forecast` for many plain series at once. It gives the same figures, and leaves all else to `look_ahead`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import Method
from duckforecast.modelling.batch import Batch, Forecasts
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.forecaster import transformed
from duckforecast.series.local_clock import meets_clock_changes
from duckforecast.series.placement import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call, Shared
from duckforecast.verbs.base import Block
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.skew import is_lopsided, mean_gaps, skew_warnings


def forecast_batch(given: Mapping[int, Series], call: Call) -> dict[int, Block]:
    ids = [at for at, series in given.items() if _is_plain(series)]
    if not ids:
        return {}
    is_usable, lowest = _checked(Batch.of([given[at] for at in ids]), call.shared)
    of_horizon = defaultdict(list)
    for row in np.flatnonzero(is_usable).tolist():
        try:
            of_horizon[periods_ahead(given[ids[row]], call.own.horizon)].append(row)
        except SeriesError:
            continue
    blocks = {}
    for horizon, rows in of_horizon.items():
        for at, block in _blocks([given[ids[row]] for row in rows], lowest[rows], call, horizon):
            blocks[ids[rows[at]]] = block
    return blocks


def _is_plain(series: Series) -> bool:
    has_inputs = series.regressors or series.events or series.overrides
    return not (has_inputs or series.unseen_periods or len(series.values) < MIN_POINTS or meets_clock_changes(series))


def _checked(batch: Batch, shared: Shared) -> tuple[Bools, Floats]:
    """Which series `train` would hand to the method, and what each one's forecasts stay above."""
    least, most = batch.each(np.fmin, batch.values), batch.each(np.fmax, batch.values)
    is_usable = (least < most) & (batch.each(np.add, 1.0 - np.isnan(batch.values)) >= MIN_POINTS)
    if shared.transform == "log":
        is_usable &= least > 0
    (lowest, highest), (lowest_if_negative, _) = shared.limits.given(False), shared.limits.given(True)
    is_usable &= (least >= (-np.inf if shared.minimum is None else shared.minimum)) & (most <= highest)
    return is_usable, np.where(least < 0, lowest_if_negative, lowest)


def _blocks(many: list[Series], lowest: Floats, call: Call, horizon: int) -> Iterator[tuple[int, Block]]:
    shared, level, chosen = call.shared, call.own.level, call.choices[0]
    prepared = [transformed(series, shared.transform) for series in many]
    if chosen.method.forecast_batch:
        forecasts = chosen.method.forecast_batch(Batch.of(prepared), chosen.options, horizon)
    else:
        forecasts = _one_by_one(chosen.method, chosen.options, prepared, horizon, level)
    is_finite: Bools = np.asarray(~np.isnan(forecasts.point).any(axis=1))
    notable = chosen.method.notable_skew
    is_log, highest = shared.transform == "log", shared.limits.given(False)[1]

    def distribution(rows: Ints) -> Distribution:
        def checked(figures: Floats) -> Floats:
            figures = np.minimum(np.maximum(np.exp(figures) if is_log else figures, lowest[rows, np.newaxis]), highest)
            is_finite[rows] &= np.isfinite(figures).reshape(-1, len(rows), horizon).all(axis=(0, 2))
            return figures

        means = forecasts.means[rows] if forecasts.means is not None and has_mean[rows[0]] else None
        inner = Distribution(forecasts.point[rows], lambda wanted: forecasts.quantiles(wanted, rows), means)
        return inner.mapped(checked, keeps_mean=not is_log)

    has_mean = np.zeros(len(many), bool) if forecasts.means is None else ~np.isnan(forecasts.means[:, 0])
    steps, suffix = list(range(1, horizon + 1)), " on log" if is_log else ""
    for rows in filter(len, (np.flatnonzero(is_finite & has_mean), np.flatnonzero(is_finite & ~has_mean))):
        whole = distribution(rows)
        interval, gaps = whole.interval(level), np.zeros(len(rows))
        if shared.point:
            interval = interval._replace(point=whole.mean() if shared.point == "mean" else whole.median())
        elif (lopsided := is_lopsided(interval)).any():
            gaps[lopsided] = mean_gaps(distribution(rows[lopsided]), notable)
        for row, gap, point, lower, upper in zip(*(each.tolist() for each in (rows, gaps, *interval)), strict=True):
            if is_finite[row]:
                series, start = many[row], len(many[row].values)
                block = {
                    "ts": series.index.labels(start, start + horizon),
                    "step": steps,
                    "forecast": point,
                    "lower": lower,
                    "upper": upper,
                    "model": forecasts.labels[row] + suffix,
                    "warnings": (forecasts.warnings[row] if forecasts.warnings else ()) + skew_warnings(gap, notable),
                }
                yield row, block


def _one_by_one(method: Method, options: object, many: list[Series], horizon: int, level: float) -> Forecasts:
    declined = Distribution(np.full(horizon, np.nan), np.asarray)
    distributions, labels, warnings = [], [], []
    for series in many:
        try:
            model = method.fit(series, options)
            distribution = model.distribution(series, horizon, level)
            label, findings = model.label, (*model.warnings, *distribution.warnings)
        except SeriesError:
            distribution, label, findings = declined, "", ()
        distributions.append(distribution)
        labels.append(label)
        warnings.append(findings)
    return Forecasts.stacked(distributions, labels, warnings)
