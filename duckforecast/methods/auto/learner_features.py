"""What the direct forecast knows at each origin. Every row uses only what came before, and is in the values' unit."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.patterns import smoothed, window_medians
from duckforecast.methods.auto.spikes import robust_deviation

_PATTERN_RATE = {True: 0.1, False: 0.25}  # A cycle's weight in the usual pattern, by whether it is the longer cycle.
_GLITCH = 8.0  # In standard deviations, beyond the values just before.


@dataclass(frozen=True)
class Features:
    """A value is expected at `level` + `pattern`, and the other rows say by how much it may differ."""

    values: Floats
    cycle: int
    level: Floats  # The mean of the last cycle.
    pattern: Floats  # As it is known at each period, for the periods a whole number of cycles later.
    surprises: Floats
    at_origin: Floats
    lagged: Floats  # Read at the latest period before the origin that has the target's place in a cycle.
    lags: Ints  # For each of those rows: the cycle's length, and how many of level and pattern to take off it.
    effect: Floats | None  # Of the regressors, which is known ahead.

    def ahead(self, length: int) -> Floats:
        """Rows that are read at the target itself."""
        if self.effect is None:
            return np.zeros((0, length))
        effect = np.pad(self.effect[:length], (0, max(length - len(self.effect), 0)), "edge")
        return np.array([effect - _lagged(smoothed(effect, 0.2, self.cycle), self.cycle)])


def features_of(values: Floats, short: int, cycle: int, effect: Floats | None) -> Features:
    clean = _without_glitches(values, short)
    level = _trailing_mean(clean, cycle)
    deviations = clean - level
    rate = _PATTERN_RATE[cycle > short]
    pattern = smoothed(deviations, rate, cycle)
    # One odd day should not stay in the pattern for weeks.
    limit = 3 * robust_deviation((deviations - _lagged(pattern, cycle))[cycle:])
    usual = _lagged(pattern, cycle)
    pattern = smoothed(usual + (deviations - usual).clip(-limit, limit), rate, cycle)
    usual = _lagged(pattern, cycle)
    adjusted = clean - usual
    day = _trailing_mean(adjusted, short)

    at_origin = [adjusted, _lagged(adjusted, 1), _trailing_mean(adjusted, max(short // 5, 3)), _lagged(day, short)]
    at_origin += [_lagged(adjusted, short), smoothed(adjusted, 0.3 / cycle, 1), smoothed(adjusted, 0.08 / cycle, 1)]
    at_origin += [day] if cycle > short else [smoothed(adjusted, 0.02 / cycle, 1)]
    rows = [row - level for row in at_origin]
    rows.append(usual - _lagged(usual, short))
    lagged = [
        (adjusted, short, 1),
        (_lagged(adjusted, short), short, 1),
        (smoothed(adjusted, 0.25, short), short, 1),
        (clean, short, 2),
        (_lagged(clean, short), short, 2),
        (smoothed(deviations, rate / 4, cycle) - pattern, cycle, 0),
        (smoothed(deviations, 3 * rate, cycle) - pattern, cycle, 0),
        (pattern, cycle, 0),
    ]
    if cycle > short:
        lagged += [
            (adjusted, cycle, 1),
            (smoothed(clean, 0.07, short), short, 2),
            (smoothed(adjusted, 0.06, short), short, 1),
        ]
    features = Features(
        values,
        cycle,
        level,
        pattern,
        adjusted - _lagged(day, max(short // 2, 1)),
        np.array(rows),
        np.array([row for row, _, _ in lagged]),
        np.array([(lag, offsets) for _, lag, offsets in lagged]),
        effect,
    )
    if effect is None:
        return features
    unusual = features.ahead(len(values))[0]
    extra = np.array([unusual, _trailing_mean(unusual, short)])
    return Features(
        **vars(features)
        | {
            "at_origin": np.vstack((features.at_origin, extra)),
            "lagged": np.vstack((features.lagged, unusual)),
            "lags": np.vstack((features.lags, (short, 0))),
        }
    )


def _lagged(values: Floats, lag: int) -> Floats:
    """The first periods, which have nothing before them, stand for themselves."""
    return np.concatenate((values[:lag], values[:-lag]))


def _trailing_mean(values: Floats, window: int) -> Floats:
    sums = np.cumsum(np.append(0.0, values - values[0]))
    means = values[0] + (sums[window:] - sums[:-window]) / window
    return np.concatenate((np.full(window - 1, means[0]), means))


def _without_glitches(values: Floats, short: int) -> Floats:
    """Limits how far a value lies from both its neighbours in time and those a day before and after."""
    medians = window_medians(np.pad(values, 2, "reflect"), 5)
    excess = values - medians
    limit = _GLITCH * robust_deviation(np.diff(values)) + np.maximum(
        np.abs(_lagged(excess, short)),
        np.abs(_lagged(excess[::-1], short)[::-1]) * (np.arange(len(values)) < len(values) - short),
    )
    return np.asarray(medians + excess.clip(-limit, limit))
