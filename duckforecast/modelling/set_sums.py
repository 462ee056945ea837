"""Moves the leaves of a hierarchy, in one period, so that chosen sums of them take chosen values."""

from collections.abc import Mapping

import numpy as np

from duckforecast.arrays import Floats

Leaves = frozenset[int]

_MOST_ROUNDS = 2000
_TOLERANCE = 1e-10  # As a share of the largest figure.


class CannotAddUp(Exception):
    def __init__(self, leaves: Leaves, reached: float) -> None:
        self.leaves, self.reached = leaves, reached


def with_set_sums(
    figures: Floats, values: Mapping[Leaves, float], spare_weights: Floats, lowest: Floats, highest: Floats
) -> Floats:
    """The leaves that are not set share each difference in proportion to their size, within their limits.

    Where all of them are zero, they share it by `spare_weights`. Sums that cross, as a region and a product do, are
    met in turn until all hold (iterative proportional fitting).
    """
    figures, remainders = figures.copy(), _without_inner_sums(values)
    tolerance = _TOLERANCE * max(np.abs(figures).max(), *map(abs, values.values()))
    members = {leaves: np.array(sorted(free), np.int64) for leaves, (free, _) in remainders.items()}
    for _ in range(_MOST_ROUNDS):
        before, unmet = figures.copy(), None
        for leaves, (_, value) in remainders.items():
            at = members[leaves]
            if difference := value - figures[at].sum():
                figures[at] = _shared(figures[at], difference, spare_weights[at], lowest[at], highest[at], tolerance)
            if abs(difference) > tolerance:
                unmet = unmet or CannotAddUp(leaves, values[leaves] - difference)
        if unmet is None:
            return figures
        if np.array_equal(before, figures):
            break
    assert unmet
    raise unmet


def _without_inner_sums(values: Mapping[Leaves, float]) -> dict[Leaves, tuple[Leaves, float]]:
    """For each sum, smallest first: the leaves that no sum inside it has set, and what is left for them."""
    remainders: dict[Leaves, tuple[Leaves, float]] = {}
    set_alone = {min(leaves): value for leaves, value in values.items() if len(leaves) == 1}
    larger: list[Leaves] = []
    for leaves in sorted(values, key=lambda each: (len(each), sorted(each))):
        free, value = set(leaves), values[leaves]
        if len(leaves) > 1:
            value -= sum(set_alone[leaf] for leaf in sorted(free) if leaf in set_alone)
            free = {leaf for leaf in free if leaf not in set_alone}
            for inner in reversed(larger):
                if remainders[inner][0] <= free:
                    free -= remainders[inner][0]
                    value -= remainders[inner][1]
            larger.append(leaves)
        remainders[leaves] = frozenset(free), value
    return remainders


def _shared(
    figures: Floats, difference: float, spare_weights: Floats, lowest: Floats, highest: Floats, tolerance: float
) -> Floats:
    """What a leaf cannot take, because of its limit, goes to the others."""
    target = figures.sum() + difference
    for _ in range(len(figures)):
        can_move = figures < highest if difference > 0 else figures > lowest
        choices = (np.abs(figures) * can_move, spare_weights * can_move, 1.0 * can_move)
        if (weights := next((each for each in choices if each.any()), None)) is None:
            break
        figures = np.clip(figures + difference * (weights / weights.sum()), lowest, highest)
        if abs(difference := target - figures.sum()) <= tolerance:
            break
    return figures
