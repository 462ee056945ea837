"""Whether each of the latest periods was normal."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.errors import SeriesError
from duckforecast.modelling.anomalies import Monitor, Verdict
from duckforecast.modelling.forecaster import transformed
from duckforecast.modelling.options import option, whole
from duckforecast.series.regularize import MAX_POINTS, MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.forecast_options import LEVEL
from duckforecast.wording import counted

_PERIODS_WITHOUT_SEASON = 5
_LEAST_HISTORY = 8  # Periods. A seasonal series needs two seasons instead. Neither is more than half the series.
_WARM_UP = 3  # Periods before the window that are checked too, so that an anomaly there does not drag the first ones.


@dataclass(frozen=True)
class AnomalyOptions:
    latest: int | None = option(
        None, whole(1, MAX_POINTS), "How many of the latest periods to check. NULL is one season, or 5 without one."
    )
    level: float = option(99, LEVEL, "The share of normal periods that fall inside the bounds.")


def detect_anomalies(series: Series, call: Call) -> Iterator[Block]:
    call.shared.limits.check(series)
    transformed(series, call.shared.transform)  # Refuses the same values as a forecast does.
    stop = len(series) + series.unseen_periods
    latest = call.own.latest or (series.season if series.season > 1 else _PERIODS_WITHOUT_SEASON)
    start = max(stop - latest, 0)
    earliest = max(min(max(2 * series.season, _LEAST_HISTORY), len(series) // 2), MIN_POINTS)
    if earliest >= stop:
        raise SeriesError(f"The series has only {counted(stop, 'period')}, too few to check. Supply more history.")

    monitor = Monitor(series, call.train, call.shared.limits, call.own.level, call.shared.point)
    first_checked, first_uses = max(start - _WARM_UP, earliest), _first_uses(series)
    verdicts = [Verdict()] * (first_checked - start)
    verdicts += list(monitor.verdicts(first_checked, stop, set(first_uses)))[max(start - first_checked, 0) :]
    expected, lower, upper, score, is_anomaly = zip(*verdicts, strict=True)
    if monitor.failure and np.isnan(expected).all():
        raise monitor.failure

    warnings = list(monitor.warnings)
    if start < earliest:
        warnings.append(f"Periods before {series.index.label(earliest)} have too little history to be checked.")
    if monitor.failure and np.isnan(expected[max(earliest - start, 0) :]).any():
        warnings.append(f"Some periods could not be checked: {monitor.failure}")
    for position, name in first_uses.items():
        if position >= max(start, earliest):
            time = series.index.label(position)
            warnings.append(f"'{name}' first acts at {time}, so its effect is unknown and that period was not checked.")
    yield {
        "ts": series.index.labels(start, stop),
        "actual": np.append(series.values, np.full(series.unseen_periods, np.nan))[start:],
        "expected": expected,
        "lower": lower,
        "upper": upper,
        "score": score,
        "is_anomaly": is_anomaly,
        "warnings": warnings,
    }


def _first_uses(series: Series) -> dict[int, str]:
    """The period in which each event or regressor first changes, and its name."""
    observed = np.flatnonzero(~np.isnan(series.values))
    inputs = [(series.category_of.get(name, name), values) for name, values in series.regressors.items()]
    inputs += [(event.name, event.input(len(series))) for event in series.events]
    found = {}
    for name, values in inputs:
        if (has_changed := values[observed] != values[observed[0]]).any():
            found[int(observed[has_changed.argmax()])] = name
    return found


VERBS = (
    Verb(
        "detect_anomalies",
        "Compares each of the latest periods with a forecast made before it, and flags those outside the bounds.",
        detect_anomalies,
        {"ts": TIME}
        | dict.fromkeys(("actual", "expected", "lower", "upper", "score"), "DOUBLE")
        | {"is_anomaly": "BOOLEAN"},
        options=AnomalyOptions,
        method="one",
        example="latest := 3",
    ),
)
