"""What overrides do to one series' forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.modelling.distribution import Distribution
from duckforecast.series.overrides import Override


@dataclass(frozen=True)
class Plan:
    overrides: Sequence[Override]
    factors: Floats  # 1 where there is none, or where a value replaces it.
    values: Floats  # NaN where none is set.

    @staticmethod
    def of(overrides: Sequence[Override], steps: int, label: Callable[[int], str]) -> "Plan":
        factors, values = np.ones(steps), np.full(steps, np.nan)
        for each in overrides:
            span = slice(each.first, each.stop)
            if each.factor is not None:
                factors[span] *= each.factor
            elif (differs := ~np.isnan(values[span]) & (values[span] != each.value)).any():
                step = each.first + int(differs.argmax())
                text = two_values(label(step), values[step], each.value)
                raise SeriesError(Finding("bad_override", text))
            else:
                values[span] = each.value
        return Plan(overrides, np.where(np.isnan(values), factors, 1.0), values)

    def point(self, figures: Floats) -> Floats:
        """Before any limit."""
        return np.where(np.isnan(self.values), self.factors * figures, self.values)

    def distribution(self, plain: Distribution, anchor: Floats, limits: tuple[float, float]) -> Distribution:
        """A value shifts the distribution so that `anchor` lands on it."""
        shifts = np.nan_to_num(self.values.clip(*limits) - anchor)
        moved = plain.mapped(lambda figures: self.factors * figures + shifts, keeps_mean=True)
        limited = moved.mapped(lambda figures: figures.clip(*limits))
        if moved.known_mean is None:
            return limited
        cut_off = limited.mean() - replace(moved, known_mean=None).mean()
        return replace(limited, known_mean=(moved.known_mean + cut_off).clip(*limits))

    def contributions(self, before: Floats, after: Floats) -> dict[str, Floats]:
        """Factors share their joint effect in proportion to their logs. A factor of 0, or a value, takes all of it."""
        logs, zeros, values = np.zeros((3, len(self.overrides), len(before)))
        for row, each in enumerate(self.overrides):
            if each.factor:
                logs[row, each.first : each.stop] = np.log(each.factor)
            else:
                (values if each.factor is None else zeros)[row, each.first : each.stop] = 1.0
        weights = np.where(values.any(axis=0), values, np.where(zeros.any(axis=0), zeros, logs))
        joint = weights.sum(axis=0)
        units = np.divide(after - before, joint, out=before.copy(), where=np.abs(joint) > 1e-12)
        parts: dict[str, Floats] = {}
        for each, weight in zip(self.overrides, weights, strict=True):
            parts[each.name] = parts.get(each.name, 0.0) + weight * units
        return parts


def two_values(subject: str, first: float | None, second: float | None) -> str:
    return f"overrides gives two values for {subject}: {first:.15g} and {second:.15g}. Keep one of them."
