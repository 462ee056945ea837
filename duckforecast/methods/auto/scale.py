"""Whether to model the values or their log, by which makes the history's surprises more alike in size."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.stages import Log, Stage
from duckforecast.series.series import Series, fill_gaps, running_mean

_SHIFTS = (0.0, 0.1, 0.5)  # Added before the log, as shares of the mean.
_MANY_ZEROS = 0.05  # With more, a forecast of logs falls far below the mean.
_LATEST_CYCLES, _LATEST, _LATEST_LEVEL = 20, 1_500, 24
# In log-likelihood. Long histories swing with their level more often than not, so there the log is the default.
_EVIDENCE_FOR_LOG, _EVIDENCE_AGAINST_LOG = 4.0, 4.0
_EVIDENCE_A_PERIOD = 0.05  # Holidays and storms are large dips on logs, and would count against them year after year.


@dataclass
class Unscaled(Stage):
    """Tells later stages that effects add, and do not multiply."""

    def removed(self, series: Series) -> Series:
        return replace(series, transform="none")


def choose_scale(series: Series, prefers_log: bool) -> Stage:
    has_many_zeros = np.mean(series.values[-_LATEST:] == 0) > _MANY_ZEROS and not series.index.is_subdaily
    if has_many_zeros or np.fmin.reduce(series.values) < 0:
        return Unscaled()
    cycle = max((series.season, *series.index.cycles))
    start = max(len(series) - max(_LATEST, _LATEST_CYCLES * cycle), 0)
    values, cycle = series.values[start:], cycle if len(series) >= 4 * cycle else series.season
    is_seen = ~np.isnan(values)
    inputs = [*series.regressor_rows(len(series)), *(event.input(len(series)) for event in series.events)]
    cycle = cycle if len(values) >= 4 * cycle else 1
    design = np.array([_surprises(np.nan_to_num(row[start:] - np.nanmean(row)), cycle)[is_seen] for row in inputs])
    mean, (lowest, low, middle) = np.nanmean(values), np.nanquantile(values, [0, 0.03, 0.5])

    def log_likelihood(shift: float | None) -> float:
        """Of Laplace errors, which spikes do not decide, with the Jacobian."""
        scaled = values if shift is None else np.log(values + shift)
        errors = _surprises(fill_gaps(scaled, cycle), cycle)[is_seen]
        if inputs:
            errors = errors - np.linalg.lstsq(design.T, errors)[0] @ design
        size = np.abs(errors).mean() + 1e-9 * np.nanstd(scaled)
        return float(-len(errors) * np.log(size) - (0.0 if shift is None else np.nansum(scaled)))

    # Values close to zero would become the largest movements of a plain log, unless they are the level now.
    usual = min(middle, np.nanmedian(values[-_LATEST_LEVEL:]))
    shifts = [float(share * mean) for share in _SHIFTS if share or (lowest > 0 and low > 0.05 * usual)]
    against_log = _EVIDENCE_AGAINST_LOG + (0.0 if series.index.is_subdaily else _EVIDENCE_A_PERIOD * len(values))
    scores = [log_likelihood(shift) - against_log * (shift > 0) for shift in shifts]
    margin = -against_log if prefers_log else _EVIDENCE_FOR_LOG
    if not max(scores) > log_likelihood(None) + margin:
        return Unscaled()
    # There may be zeros in the older history, which took no part in the choice.
    return Log(", on log", shifts[int(np.argmax(scores))] or float(0.01 * mean * (series.values == 0).any()))


def _surprises(values: Floats, cycle: int) -> Floats:
    """What is left beside the local level and the mean pattern."""
    left = values - running_mean(values, min(max(cycle, 7), len(values)))
    slots = np.arange(len(values)) % cycle
    return np.asarray(left - (np.bincount(slots, left) / np.bincount(slots))[slots])
