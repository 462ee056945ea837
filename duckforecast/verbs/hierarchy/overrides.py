"""Overrides in a hierarchy. They come after the reconciliation, so that they hold with any `reconcile`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError
from duckforecast.modelling.overriding import two_values
from duckforecast.modelling.set_sums import CannotAddUp, Leaves, with_set_sums
from duckforecast.series.overrides import Override

Key = tuple[tuple[str, str], ...]


class Planned(NamedTuple):
    leaves: Floats
    factors: Floats  # What scales each leaf's interval.
    wanted: Floats  # What the overrides asked of each leaf, before its limits.


class TreePlan:
    """A row of the overrides reaches every leaf that it matches, so those leaves are the sum that its value sets."""

    def __init__(self, leaves: int, times: Sequence[str]) -> None:
        self.times, self.factors = times, np.ones((leaves, len(times)))
        self.sums: dict[int, dict[tuple[Key, float], set[int]]] = {}

    def add(self, leaf: int, override: Override, columns: Sequence[int]) -> None:
        if override.factor is not None:
            self.factors[leaf, columns] *= override.factor
            return
        assert override.value is not None
        for column in columns:
            name = tuple(override.key.items()), override.value
            self.sums.setdefault(column, {}).setdefault(name, set()).add(leaf)

    def applied(self, leaves: Floats, lowest: Floats, highest: Floats) -> Planned:
        factors, wanted = self.factors.copy(), leaves * self.factors
        planned = wanted.clip(lowest[:, None], highest[:, None])
        for column in sorted(self.sums):
            values, names = self._values(column)
            try:
                planned[:, column] = with_set_sums(
                    planned[:, column], values, np.abs(leaves[:, column]), lowest, highest
                )
            except CannotAddUp as unmet:
                raise CallError(
                    f"overrides: the values cannot add up, since {_named(names[unmet.leaves])} is set to "
                    f"{values[unmet.leaves]:.15g} at {self.times[column]}, but the other values and the series' limits "
                    f"make it {unmet.reached:.6g}. Change or remove one of the values, or change the limits."
                ) from None
            is_set = np.zeros(len(leaves), bool)
            is_set[[leaf for each in values for leaf in each]] = True
            wanted[is_set, column] = planned[is_set, column]
            factors[is_set & (planned[:, column] != 0) & (factors[:, column] == 0), column] = 1.0
            factors[[min(each) for each in values if len(each) == 1], column] = 1.0
        return Planned(planned, factors, wanted)

    def _values(self, column: int) -> tuple[dict[Leaves, float], dict[Leaves, Key]]:
        values: dict[Leaves, float] = {}
        names: dict[Leaves, Key] = {}
        for (key, value), members in sorted(self.sums[column].items()):
            if values.setdefault(leaves := frozenset(members), value) != value:
                raise CallError(two_values(f"{_named(key)} at {self.times[column]}", values[leaves], value))
            names[leaves] = key
        return values, names


def _named(key: Key) -> str:
    return "the series with " + ", ".join(f"{column} = {text}" for column, text in key) if key else "the total"
