"""The energy study models logs. Its methods do so too where the caller leaves `transform` open and the data allows."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit, Log
from duckforecast.series.series import Series

_CLEAR_EVIDENCE = 5.0  # In log-likelihood.


def _is_additive(values: Floats) -> bool:
    """Whether the changes are far likelier of one size than in proportion to the level, as when a line starts low.

    Logs would bend such a line, and a model of them would run away from it.
    """
    known = values[~np.isnan(values)]
    logs = np.log(known)
    on_logs = np.diff(logs).std() * np.exp(logs[1:].mean())  # In the values' own unit, by the Jacobian.
    return bool(np.diff(known).std() < on_logs * np.exp(-_CLEAR_EVIDENCE / len(known)))


def fit_on_logs_if_suited(series: Series, fit: Fit) -> Model:
    if series.transform is not None or (series.values <= 0).any() or _is_additive(series.values):
        return fit(series)
    return Log().around(series, fit)
