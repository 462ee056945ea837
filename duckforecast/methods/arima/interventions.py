"""What each event did: its transfer function ω(B) / δ(B), and how sure that is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.arima.model import Arima
from duckforecast.series.events import Event
from duckforecast.series.series import Series

_NEAR_UNIT_ROOT = 0.02  # With 1 - Σδ below this, an effect takes over 50 periods to settle.
_LONGEST_PATH = 10_000  # An event that lasts more periods than this is taken as a step.


class Intervention(NamedTuple):
    event: Event
    omegas: list[float]
    deltas: list[float]
    total: float
    std_error: float  # Of the total.
    p_value: float  # That every ω is zero.
    percent: float
    warnings: list[str]


def event_effects(model: Arima, series: Series) -> dict[Event, Floats]:
    """What each measured event adds to each period."""
    effects: dict[Event, Floats] = {}
    for each, effect in zip(model.inputs, model.effects(series), strict=True):
        if each.event:
            effects[each.event] = effects.get(each.event, 0.0) + np.where(np.abs(effect) < 1e-80, 0.0, effect)
    return effects


def interventions(model: Arima, series: Series) -> Iterator[Intervention]:
    _, estimates, covariance = model.estimates(series)
    owners = [each.event for each in model.inputs for _ in range(each.memory)]
    for event, effect in event_effects(model, series).items():
        if event.name in model.left_out:
            continue
        at_deltas = [model.orders.arma_terms + at for at, owner in enumerate(owners) if owner == event]
        at_omegas = [len(model.free) + at for at, each in enumerate(model.inputs) if each.event == event]
        omegas, deltas = estimates[at_omegas], estimates[at_deltas]
        signs, remaining = np.array([1.0, -1.0])[: len(omegas)], 1 - deltas.sum()
        total = float(signs @ omegas / remaining)
        slopes, both = np.concatenate((signs, np.full(len(deltas), total))) / remaining, at_omegas + at_deltas
        std_error = float(np.sqrt(slopes @ covariance[np.ix_(both, both)] @ slopes))
        wald = float(omegas @ np.linalg.pinv(covariance[np.ix_(at_omegas, at_omegas)], hermitian=True) @ omegas)
        p_value = math.exp(-wald / 2) if len(omegas) == 2 else math.erfc(math.sqrt(wald / 2))
        warnings = []
        if remaining < _NEAR_UNIT_ROOT:
            warnings.append(
                f"The effect of '{event.name}' has not settled within the data, so its total is an extrapolation. "
                "Try the response 'ramp' for a step, or a step in place of a pulse."
            )
        percent = _percent(series, event, effect, _effect_reached(event, signs * omegas, deltas, total))
        yield Intervention(event, omegas.tolist(), deltas.tolist(), total, std_error, p_value, percent, warnings)


def _effect_reached(event: Event, numerator: Floats, deltas: Floats, total: float) -> float:
    """The effect that the event builds up to while it lasts: the first one for a pulse, and the total for a step."""
    first, last = min(event.windows, key=lambda window: window[0])
    if last is None or last - first > _LONGEST_PATH:
        return total
    path = [0.0] * len(deltas)
    for elapsed in range(last - first + 1):
        path.append(numerator[: elapsed + 1].sum() + sum(delta * path[-1 - lag] for lag, delta in enumerate(deltas)))
    return float(path[-1])


def _percent(series: Series, event: Event, effect: Floats, reached: float) -> float:
    if series.transform == "log":
        return float(100 * np.expm1(reached))
    without = (series.values - effect)[event.input(len(series)) > 0]
    level = float(np.nansum(without) / np.count_nonzero(~np.isnan(without)))
    return 100 * reached / abs(level) if level else math.nan
