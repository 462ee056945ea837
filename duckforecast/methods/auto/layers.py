"""The network, from its input rows to each step's distribution. Training runs this same code in PyTorch.

Dense layers read the history once, and then each step. They give no forecast themselves, but weights for the plain
levels, slopes and patterns among the inputs. So a forecast is a sum of named parts, and can be exact on exact data.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from duckforecast.kernels import auto_inputs as inputs

PROBABILITIES = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
WIDTH, STEP_WIDTH, BLOCKS = 320, 128, 2
_LINES = 6  # Each is a level and a slope, which the steps then choose among.

# The sizes of the parts of the two output layers.
_OF_HISTORY = (*(_LINES * each for each in (inputs.VIEWS - 1, inputs.LEVELS, inputs.VIEWS, inputs.SLOPES)), 3)
_OF_STEP = (_LINES, 2 * _LINES + 1, inputs.SHORT_PATTERNS + 1, inputs.LONG_PATTERNS + 1, inputs.LEFT_OVER, 8, 5)
SHAPES = {
    "history": (inputs.HISTORY_INPUTS, WIDTH),
    **{f"block {block} {part}": (WIDTH, WIDTH) for block in range(BLOCKS) for part in ("in", "out")},
    "of history": (WIDTH, sum(_OF_HISTORY)),
    "to step": (WIDTH, 2 * STEP_WIDTH),
    "step": (inputs.STEP_INPUTS, STEP_WIDTH),
    "step in": (STEP_WIDTH, STEP_WIDTH),
    "step out": (STEP_WIDTH, STEP_WIDTH),
    "of step": (STEP_WIDTH, sum(_OF_STEP)),
}


class Library(Protocol):
    """NumPy or PyTorch, with the weights."""

    xp: Any

    def dense(self, name: str, rows: Any, is_bent: bool = False) -> Any:
        """`is_bent` applies the hard swish (Howard et al., 2019) to the rows first."""

    def softmax(self, rows: Any) -> Any: ...

    def split(self, rows: Any, sizes: tuple[int, ...]) -> Any: ...

    def constant(self, figures: Any) -> Any: ...


class Outputs(NamedTuple):
    """A row for each series and a column for each step. Figures are logs of sizes, in the unit of the noise."""

    level: Any
    trend: Any
    short: Any  # The cycles.
    long: Any
    offsets: Any  # From the sum of those four to each of `PROBABILITIES`, on a last axis.
    closed: Any  # The log odds that the value must be zero,
    zero: Any  # and those of a zero by chance if not.
    correlation: Any  # The log odds of the mean correlation between the step's error and the earlier steps'.
    endings: Any  # Not by step: the log odds of a last value that will pass, of a new level, and of a stop.


def run(library: Library, of_history: Any, of_steps: Any, steps: Any, units: Any) -> Outputs:
    xp, dense, softmax, count = library.xp, library.dense, library.softmax, len(of_history)

    def normalised(rows: Any) -> Any:
        return rows / xp.sqrt((rows * rows).mean(axis=-1, keepdims=True) + 1e-4)

    def squashed(rows: Any) -> Any:
        return xp.copysign(xp.log1p(1.5 * abs(rows)), rows)

    hidden = dense("history", squashed(of_history))
    for block in range(BLOCKS):
        hidden = hidden + dense(f"block {block} out", dense(f"block {block} in", normalised(hidden)), True)
    hidden = normalised(hidden)
    *choices, endings = library.split(dense("of history", hidden), _OF_HISTORY)
    shift, gain = library.split(dense("to step", hidden), (STEP_WIDTH, STEP_WIDTH))
    level_view, level_kind, slope_view, slope_kind = (softmax(each.reshape(count, _LINES, -1)) for each in choices)
    views = of_history[:, : inputs.AGES].reshape(count, inputs.VIEWS, -1)
    slopes = views[..., inputs.LEVELS : inputs.LEVELS + inputs.SLOPES] / library.constant(inputs.SLOPE_UNITS)
    slopes = ((slope_view @ slopes) * slope_kind).sum(axis=-1)
    # A level is a mean of earlier values, so its line's slope carries it on to the latest period.
    levels = level_view @ views[:, :-1, : inputs.LEVELS]
    levels = levels + slopes[..., None] * of_history[:, None, inputs.AGES : inputs.LATEST]
    levels = (levels * level_kind).sum(axis=-1)

    hidden = dense("step", squashed(of_steps)) + shift[:, None]
    hidden = hidden + dense("step out", dense("step in", hidden, True) * (1 + gain[:, None]), True)
    *choices, free, gaps, rest = library.split(dense("of step", hidden, True), _OF_STEP)
    compound, units = slopes[:, None] * steps[..., None], units[:, None, None]
    straight = xp.log1p((compound * units).clip(-0.95, None)) / units
    sizes = inputs.SHORT_PATTERNS, inputs.LONG_PATTERNS, inputs.LEFT_OVER
    short, long, left_over = library.split(of_steps[..., : sum(sizes)], sizes)
    # Where there is one more weight than there are figures, it is the weight of nothing.
    level, trend, short, long = (
        (softmax(choice)[..., : figures.shape[-1]] * figures).sum(axis=-1)
        for choice, figures in zip(
            choices, (levels[:, None], xp.concatenate((compound, straight), axis=-1), short, long), strict=True
        )
    )
    gaps = xp.exp((gaps + rest[..., :1]).clip(-9, 7))
    offsets = gaps @ library.constant(_GAPS_TO_OFFSETS)
    level = level + 0.5 * rest[..., 1] * (gaps[..., 3] + gaps[..., 4])
    short = short + 0.3 * (free * left_over).sum(axis=-1)
    return Outputs(level, trend, short, long, offsets, 2 * rest[..., 2], 2 * rest[..., 3], rest[..., 4], 2 * endings)


_GAPS_TO_OFFSETS = 1.0 * (np.arange(8)[:, None] < np.arange(9)) - (np.arange(8)[:, None] < 4)
