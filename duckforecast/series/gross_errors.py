"""Single values that are far off in a series so short that a model would bend to fit them."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.series.series import Series

_SHORT_IN_SEASONS, _SHORT_IN_POINTS, _LONGEST = 5, 30, 300
_FEWEST_SPARE = 3  # Degrees of freedom.
_GROSS = 10  # Standard deviations of the other values' errors.
_MOST = 3


def gross_errors(series: Series) -> list[int]:
    """Their positions. Each value is compared with a line, and with a line and a season, through all the others."""
    known = np.flatnonzero(~np.isnan(series.values))
    if len(known) >= min(max(_SHORT_IN_SEASONS * series.season, _SHORT_IN_POINTS), _LONGEST):
        return []
    found: list[int] = []
    while len(found) < _MOST:
        values, slots = series.values[known], known % series.season
        designs = (np.ones((len(known), 1)), slots[:, None] == np.unique(slots))
        sizes = np.max([_studentized(values, np.column_stack((known / len(series), each))) for each in designs], axis=0)
        if not sizes.max() > _GROSS:
            break
        # Of only two values at one place in the season, either could be the wrong one.
        worst = int(np.where(sizes > 0.99 * sizes.max(), np.abs(values - np.median(values)), -1).argmax())
        found.append(int(known[worst]))
        known = np.delete(known, worst)
    return found


def _studentized(values: Floats, design: Floats) -> Floats:
    """Each value's error in a fit without it, in that fit's standard errors."""
    spare = len(values) - design.shape[1] - 1
    if spare < _FEWEST_SPARE or not np.ptp(values):
        return np.zeros(len(values))
    basis, values = np.linalg.qr(design)[0], (values - np.median(values)) / np.ptp(values)
    residuals, free = values - basis @ (basis.T @ values), 1 - (basis**2).sum(axis=1)
    explained = np.where(free > 1e-9, residuals**2 / np.maximum(free, 1e-9), 0.0)
    return np.asarray(np.sqrt(explained * spare / np.maximum(residuals @ residuals - explained, 1e-12)))
