"""The network as a model. It has no parameters of its own series, so each call reads the history afresh."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.findings import Finding
from duckforecast.methods.auto.cycles import cycles_of
from duckforecast.methods.auto.decomposition import decomposed
from duckforecast.methods.auto.members import QUICK, member_of, move_towards_member
from duckforecast.methods.auto.network import histories, predict
from duckforecast.methods.auto.notices import notices
from duckforecast.methods.auto.outcomes import Outcomes
from duckforecast.modelling.base import DistributionModel
from duckforecast.modelling.dependence import unsteadiness
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.series import Series

_LATEST, _READ_AHEAD = 2_000, 10
_LEAST_PART = 0.002  # Of the forecast. A cycle that never adds this much is left in the trend.


def label_of(series: Series) -> str:
    label = "+".join(filter(None, ("Network", member_of(series))))
    return f"{label} with family" if series.family and len(series.family.index) else label


class Predicted(NamedTuple):
    """The network's forecasts of several series."""

    outcomes: Outcomes
    points: Floats
    means: Floats
    findings: list[tuple[Finding, ...]]

    @staticmethod
    def of(many: Sequence[Series], horizon: int) -> "Predicted":
        read = [histories(series, range(len(series), len(series) + 1), horizon)[0] for series in many]
        outcomes = predict(read, horizon)
        for row, series in enumerate(many):
            move_towards_member(series, outcomes, row)
        points = outcomes.points()
        return Predicted(outcomes, points, outcomes.means(), notices(many, read, outcomes, points))

    def distribution(self, row: int, series: Series) -> Distribution:
        own = self.outcomes.rows(slice(row, row + 1))
        # The network allows every level to wander a little, which would double the interval of a steady one's total.
        lasting = own.lasting(unsteadiness(series.values[-_LATEST:], series.season) if own.zero.size > 1 else 1.0)
        figures = self.points[row], lambda wanted: own.quantiles(wanted)[:, 0], self.means[row]
        return Distribution(*figures, self.findings[row], lasting)


@dataclass
class Network(DistributionModel):
    label: str
    # The latest history and its forecast, as a row of a batch. Scenarios and explanations ask for the same one again.
    latest: tuple[Series, Predicted, int] | None = None

    def _predicted(self, series: Series, horizon: int) -> tuple[Predicted, int]:
        known = self.latest
        if not (known and known[1].points.shape[1] == horizon and (series is known[0] or series.has_past_of(known[0]))):
            known = self.latest = series, Predicted.of([series], horizon), 0
        return known[1:]

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        predicted, row = self._predicted(series, horizon)
        return predicted.distribution(row, series)

    def distributions(self, asked: Iterable[tuple[Series, int]], level: float) -> Iterator[Distribution]:
        for horizon, alike in groupby(asked, itemgetter(1)):
            while many := [series for series, _ in islice(alike, _READ_AHEAD)]:
                predicted = Predicted.of(many, horizon)
                yield from (predicted.distribution(row, series) for row, series in enumerate(many))

    def fitted(self, series: Series) -> Floats:
        known, fitted = np.flatnonzero(~np.isnan(series.values)), np.full(len(series), np.nan)
        if len(known) > 1 and (origins := range(known[1] + 1, len(series))):
            outcomes = predict(histories(series, origins, 1), 1)
            for row, origin in enumerate(origins if member_of(series) in QUICK else ()):
                if member_of(past := series.head(origin)) in QUICK:
                    move_towards_member(past, outcomes, row)
            fitted[origins[0] :] = outcomes.points()[:, 0]
        return fitted

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats]:
        if not horizon:
            return decomposed(series)
        (outcomes, points, *_), row = self._predicted(series, horizon)
        point, shift, logs = points[row], outcomes.shifts[row], outcomes.cycles[row].T
        # Factors share their joint effect in proportion to their logs, so their order does not matter (Ang, 2005).
        joint = logs.sum(axis=0)
        unit = (point + shift) * (point != 0) * np.where(joint == 0, 1.0, -np.expm1(-joint) / joint)
        parts = {"trend": point}
        for length, part in zip(cycles_of(series)[:2], unit * logs, strict=True):
            if np.abs(part).max() > _LEAST_PART * np.abs(point).max():
                name = cycle_name(series, int(length))
                parts |= {"trend": parts["trend"] - part, name: parts.get(name, 0.0) + part}
        return parts
