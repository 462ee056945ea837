"""The family's like-for-like level.

Each member reports every period's share of its own total over a window that ends there. A share does not depend on
the member's size, is bounded, and is unbiased even for rare sales. A member is compared only with itself, so a launch
adds nothing. The level is the series that would have the members' mean shares.
"""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.family_levels import chain_levels

_UNIT = 2**30  # Shares are added as whole numbers, so that the order of adding does not matter.
_UNLIKELY = 4.6  # A run of zeros that has less than a 1% chance: the member has probably stopped.
_LAST_FOUNDER = 1  # The family's first period may be incomplete, and so dropped.


class Shares(NamedTuple):
    first: int  # The period of the first of each list, as the family counts.
    windows: Ints  # How many earlier periods the share is of. Negative while the member seems to have stopped.
    shares: Ints  # Times the weight.
    weights: Ints


def shares_of(values: Floats, first: int, windows: tuple[int, int, int]) -> Shares:
    """`values` start with a positive one, in the family's period `first`."""
    ages, is_known, is_sale = np.arange(len(values)), ~np.isnan(values), values > 0
    amounts = np.maximum(values[np.maximum.accumulate(ages * is_known)], 0)
    if first <= _LAST_FOUNDER:
        lengths = np.minimum(ages, windows[-1])
    else:  # Its first periods show its own launch, and not the family's level.
        lengths = np.array((0, *windows))[np.searchsorted(windows, ages - windows[0], side="right")]
    totals, sales = np.concatenate(([0.0], amounts.cumsum())), np.concatenate(([0], is_sale.cumsum()))
    total = totals[1:] - totals[ages - lengths]
    # A member that rarely sells has noisy shares.
    weights = (sales[1:] - sales[ages - lengths]) / (lengths + 1) * (is_known & (total > 0))
    if first > _LAST_FOUNDER:
        weights[lengths == 0] = 0
    shares = weights * np.minimum(amounts / np.where(total > 0, total, 1), 1)
    if sales[-1] < len(values):
        is_zero = is_known & ~is_sale
        zeros = is_zero.cumsum()
        earlier_zeros = np.maximum.accumulate(zeros * is_sale)
        chance_of_zero = (earlier_zeros + 0.05) / (earlier_zeros + sales[1:] + 0.05)
        lengths = np.where((earlier_zeros - zeros) * np.log(chance_of_zero) > _UNLIKELY, -lengths, lengths)
    return Shares(first, lengths, np.rint(shares * _UNIT).astype(np.int64), np.rint(weights * _UNIT).astype(np.int64))


def pooled_levels(cells: Ints, groups: int) -> tuple[int, Floats]:
    """From rows of (period, group, window, share, weight): the first period, and the levels without each group."""
    if not len(cells):
        return 0, np.empty((groups, 0))
    cells = cells[np.lexsort(cells.T[2::-1])]
    first = int(cells[0, 0] - max(abs(cells[:, 2]) - (cells[:, 0] - cells[0, 0])))
    levels = np.full((groups, int(cells[-1, 0]) + 1 - first), np.nan)
    chain_levels(cells, first, levels, np.zeros((groups, levels.shape[1] + 1)))
    return first, levels
