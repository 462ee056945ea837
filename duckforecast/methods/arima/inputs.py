"""What explains the series beside its own past: a constant, regressors and events."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.orders import Orders
from duckforecast.series.events import Event
from duckforecast.series.series import Series
from duckforecast.wording import quoted

_MEMORY = {"decay": 1, "peak": 2}
NO_MEMORIES = np.zeros(0, np.int64)
_TRIAL_DELTA = 0.4  # Any δ away from 0 and 1 shows whether a decaying event can be told apart from the others.


class Input(NamedTuple):
    """One column of the regression."""

    term: str
    kind: Literal["constant", "regressor", "omega0", "omega1"]
    event: Event | None = None
    on_differences: bool = False

    @property
    def memory(self) -> int:
        """The degree of its δ(B)."""
        return _MEMORY.get(self.event.response, 0) if self.event else 0

    def column(self, series: Series, length: int, orders: Orders) -> Floats:
        if self.kind == "constant":  # The trend whose differences are constant.
            return np.arange(1.0, length + 1) ** orders.differences / math.factorial(orders.differences)
        if self.event is None:
            known = series.regressors[self.term][:length]
            return np.concatenate((known, np.full(length - len(known), np.nan)))
        # The series may list other dates for the event than it did at the fit.
        event = next((each for each in series.events if each.name == self.event.name), self.event)
        marks = event.input(length)
        if self.kind == "omega1":
            marks = -np.concatenate(([0.0], marks[:-1]))
        lags = [1] * orders.d + [orders.season] * orders.seasonal_d if self.on_differences else []
        if self.event.response == "ramp":
            lags.append(1)
        for lag in lags:  # A running sum at each lag undoes that difference.
            marks = np.concatenate((marks, np.zeros(-length % lag))).reshape(-1, lag).cumsum(axis=0).ravel()[:length]
        return marks


def constant_input(orders: Orders) -> Input:
    return Input("drift" if orders.differences else "intercept", "constant")


def memories_of(inputs: tuple[Input, ...]) -> Ints:
    return np.array([each.memory for each in inputs], np.int64)


def table_of(series: Series, inputs: tuple[Input, ...], orders: Orders, horizon: int = 0) -> Floats:
    """The values, then a row an input."""
    table = np.full((1 + len(inputs), len(series) + horizon), np.nan)
    table[0, : len(series)] = series.values
    for row, each in enumerate(inputs, 1):
        table[row] = each.column(series, table.shape[1], orders)
    return table


@dataclass
class Usable:
    """The inputs whose effects can be told apart once the series is differenced."""

    inputs: tuple[Input, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)  # Why, by the event's name.
    warnings: list[str] = field(default_factory=list)


def usable_inputs(series: Series, orders: Orders, constant: bool, on_differences: bool) -> Usable:
    """Collinear regressors are an error. An event that cannot be measured is left out, with the reason."""
    wanted = [Input(name, "regressor") for name in series.regressors]
    if constant:
        wanted.append(constant_input(orders))
    usable = Usable()
    if not series.regressors and not series.events:
        usable.inputs = tuple(wanted)
        return usable
    for event in series.events:
        if reason := _outside(event, series):
            usable.left_out[event.name] = reason
            continue
        wanted.append(Input(event.name, "omega0", event, on_differences))
        if event.response == "lagged":
            wanted.append(Input(f"{event.name}.omega1", "omega1", event, on_differences))
    table, memories = table_of(series, tuple(wanted), orders), memories_of(tuple(wanted))
    rows = kernels.whiten(table, np.full(memories.sum(), _TRIAL_DELTA), orders.only_differences.array, memories)[0][1:]
    if rows.shape[1] <= len(wanted):
        raise SeriesError(
            f"The regressors and events make {len(wanted)} terms, which need more than the "
            f"{rows.shape[1]} usable points. Supply more history, or use fewer of them."
        )
    kept: list[int] = []
    for at, each in enumerate(wanted):
        collinear = _explained_by(rows[at], rows[kept], float(np.nanmax(np.abs(table[at + 1]))))
        if collinear is None:
            kept.append(at)
        else:
            _leave_out(each, [wanted[kept[index]].term for index in collinear], usable)
    # A lagged event may lose one of its two terms. The other stays, since the forecast needs it.
    usable.inputs = tuple(wanted[at] for at in kept)
    usable.warnings += usable.left_out.values()
    return usable


def _outside(event: Event, series: Series) -> str | None:
    last = len(series) - 1
    if event.onset > last:
        return (
            f"The event '{event.name}' starts after the data ends ({series.index.label(last)}), so its effect is "
            "unknown and was left out. To carry over a past event's effect, give it that event's name."
        )
    begins_inside = any(0 <= first + event.delay <= last for first, _ in event.windows)
    if not event.input(len(series)).any() or (event.response in _MEMORY and not begins_inside):
        return (
            f"The event '{event.name}' lies outside the data ({series.index.label(0)} to {series.index.label(last)}) "
            "or starts before it, and was left out. Check its dates."
        )
    return None


def _explained_by(row: Floats, earlier: Floats, size: float) -> list[int] | None:
    """Which of the earlier rows add up to this one; none of them if it vanished; None if it is new."""
    if not np.abs(row).max() > 1e-10 * size + 1e-90:
        return []
    if not len(earlier):
        return None
    basis, row = (earlier / np.linalg.norm(earlier, axis=1, keepdims=True)).T, row / np.linalg.norm(row)
    shares = np.linalg.lstsq(basis, row)[0]
    return None if np.linalg.norm(row - basis @ shares) > 1e-7 else np.flatnonzero(np.abs(shares) > 1e-6).tolist()


def _leave_out(each: Input, collinear: list[str], usable: Usable) -> None:
    if each.event:
        subject = "A term of the" if each.event.response == "lagged" else "The"
        cause = (
            f"cannot be told apart from {quoted(collinear)}, whose estimate includes it. Merge them, or fix a date."
            if collinear
            else "cannot be measured: it covers all of the data, only gaps, or only the last period. Check its dates."
        )
        usable.left_out[each.event.name] = f"{subject} event '{each.event.name}' {cause}"
    elif each.kind == "constant":
        usable.warnings.append(f"Left out the {each.term}: {quoted(collinear)} already has the same effect.")
    elif collinear:
        raise SeriesError(f"The regressor '{each.term}' is collinear with {quoted(collinear)}. Leave one of them out.")
    else:
        usable.warnings.append(f"Dropped the regressor '{each.term}': differencing removes it.")
