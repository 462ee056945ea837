"""Draws a history, its forecast and the interval as lines of text. Curves are made of Braille dots."""

import math
from collections.abc import Sequence

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.modelling.distribution import Prediction

LEGEND = "actual ┊ forecast"
_BAND, _DIVIDER = "░", "┊"
_BLANK_BRAILLE = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # A character is 4 dots by 2.
_LINES_BELOW = 3  # The time axis, its labels and the legend.
_LINES_PER_TICK = 3
_SUFFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


def draw(
    history: Floats, forecast: Prediction, times: Sequence[str], level: float, width: int, height: int
) -> list[str]:
    """`times` are the first period shown, the first forecast and the last. Every line is `width` characters long."""
    rows = height - _LINES_BELOW
    everything = np.concatenate((history, *forecast))
    low, high = float(np.nanmin(everything)), float(np.nanmax(everything))
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
    # The lowest and highest values lie in the middle of their lines, where the labels are.
    per_row = (high - low) / (rows - 1)
    ticked = [*range(0, rows - 2, _LINES_PER_TICK), rows - 1]
    labels = dict(zip(ticked, _figure_labels([high - row * per_row for row in ticked], per_row), strict=True))
    margin = max(map(len, labels.values()))

    columns = width - margin - 2  # Less the value axis and the divider.
    share = len(forecast.point) / (len(forecast.point) + len(history))
    ahead = min(max(round(share * columns), columns // 4), 3 * columns // 4)

    def dot_rows(values: Floats) -> Floats:
        return np.asarray(4 * (high - values) / per_row + 1.5)

    past = _curve(dot_rows(history), rows, columns - ahead)
    future = _curve(dot_rows(forecast.point), rows, ahead)
    tops, bottoms = _extent(dot_rows(forecast.upper), ahead)[0], _extent(dot_rows(forecast.lower), ahead)[1]
    lines = []
    for row in range(rows):
        in_band = (tops <= 4 * row + 3) & (bottoms >= 4 * row) & (bottoms - tops > 1e-6)
        left = "".join(chr(_BLANK_BRAILLE + bits) if bits else " " for bits in past[row].tolist())
        right = "".join(
            chr(_BLANK_BRAILLE + bits) if bits else _BAND if shaded else " "
            for bits, shaded in zip(future[row].tolist(), in_band.tolist(), strict=True)
        )
        lines.append(f"{labels.get(row, ''):>{margin}}{'┤' if row in labels else '│'}{left}{_DIVIDER}{right}")
    lines.append(f"{'':{margin}}└{'─' * (columns - ahead)}┴{'─' * ahead}")
    lines.append(_time_labels(times, margin, margin + 1 + columns - ahead, width))
    lines.append(f"{'':{margin}}{LEGEND}  {_BAND} {level:g}%")
    return [line[:width].ljust(width) for line in lines]


def _extent(values: Floats, columns: int) -> tuple[Floats, Floats]:
    """The least and the greatest height of the line through `values` in each column. NaN where it has a gap."""
    if len(values) == 1:
        values = np.repeat(values, 2)
    edges = np.linspace(0, len(values) - 1, columns + 1)
    at_edges = np.interp(edges, np.arange(len(values)), values)
    least, greatest = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
    column_of = np.minimum(np.arange(len(values)) * columns // (len(values) - 1), columns - 1)
    np.fmin.at(least, column_of, values)
    np.fmax.at(greatest, column_of, values)
    return least, greatest


def _curve(dot_rows: Floats, rows: int, columns: int) -> Ints:
    """The Braille bits of each character."""
    least, greatest = np.round(_extent(dot_rows, 2 * columns))
    heights = np.arange(4 * rows)[:, None]
    dots = ((heights >= least) & (heights <= greatest)).reshape(rows, 4, columns, 2)
    return np.asarray((dots * _DOT_BITS[:, None, :]).sum(axis=(1, 3)))


def _figure_labels(values: list[float], step: float) -> list[str]:
    """Short, with enough digits to tell lines `step` apart."""
    largest = max(map(abs, values))
    unit, suffix = next(((unit, suffix) for unit, suffix in _SUFFIXES if largest >= 10 * unit), (1, ""))
    decimals = max(math.ceil(-math.log10(step / unit / 2)), 0)
    labels = [f"{value / unit:z.{decimals}f}{suffix}" for value in values]
    return labels if max(map(len, labels)) <= 10 else [f"{value:.3g}" for value in values]


def _time_labels(times: Sequence[str], margin: int, divider: int, width: int) -> str:
    """The first and last time at the ends, and the first forecast's at the divider, as far as they fit."""
    first, middle, last = times
    line = f"{'':{margin}}{first}"
    middle_ends = min(divider + 1 + len(middle) // 2, width - len(last) - 1)
    if middle != last and middle_ends > divider and middle_ends - len(middle) > len(line):
        line += middle.rjust(middle_ends - len(line))
    return line + last.rjust(width - len(line)) if len(line) + len(last) < width else last.rjust(width)
