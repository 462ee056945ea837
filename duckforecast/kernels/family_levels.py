"""Chains a family's pooled shares into a level."""

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.compiler import kernel

_LOWEST = 1e-3  # Of the recent mean. It keeps the level positive on a day when every member is closed.
# Members that seem to have stopped are left out, unless most have: then the family is closed or out of season.
_SOME_SILENT, _MOST_SILENT = 0.6, 0.8


@kernel
def chain_levels(cells: Ints, first: int, levels: Floats, totals: Floats) -> None:
    """Fills a row of `levels` for each group from the cells of all the others. Cells are in order of period.

    A share s of a window whose earlier levels total S implies the level S s / (1 - s). Windows of several lengths are
    combined as Mantel and Haenszel combine odds, and a longer one counts more.
    """
    for group in range(levels.shape[0]):
        level, row = 1.0, 0
        for at in range(levels.shape[1]):
            above = below = below_if_silent = weight = silent = recent = 0.0
            is_first = False
            while row < cells.shape[0] and cells[row, 0] - first == at:
                window, share, size = abs(cells[row, 2]), float(cells[row, 3]), float(cells[row, 4])
                if cells[row, 1] != group and window == 0:
                    is_first = True
                elif cells[row, 1] != group:
                    earlier = totals[group, at] - totals[group, at - window]
                    weight += size
                    recent += size * earlier / window
                    if cells[row, 2] < 0:
                        silent += size
                        below_if_silent += window * size
                    else:
                        above += window * share * earlier
                        below += window * (size - share)
                row += 1
            if weight > 0:
                counted = (silent / weight - _SOME_SILENT) / (_MOST_SILENT - _SOME_SILENT)
                below += min(max(counted, 0.0), 1.0) * below_if_silent
            if below > 0 and recent > 0:
                level = max(above / below, _LOWEST * recent / weight)
                levels[group, at] = level
            elif is_first:
                levels[group, at] = level
            totals[group, at + 1] = totals[group, at] + level  # An unknown level is held, as members hold a gap.
