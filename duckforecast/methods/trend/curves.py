"""The seven trend curves. Each is linear in some of its parameters once the rest, its shape, are fixed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from duckforecast.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """The curve is `columns(time, *shape)` weighted by its first `terms`; the shape's terms come last.

    The search for a shape runs in terms that suit a series of any length. It starts from the best point of `grid`,
    stays within the grid's ends, and `shape(length, *point)` gives the curve's own terms.
    """

    terms: tuple[str, ...]
    columns: Callable[..., Sequence[Any]]
    values: Literal["any", "nonnegative", "positive"] = "any"  # A curve of positive values is fitted to their logs.
    grid: tuple[Floats, ...] = ()
    shape: Callable[..., tuple[Any, ...]] = lambda length: ()


def _exp(power: Any) -> Any:
    """Stops short of overflow, which the flat tail of an S-curve would reach."""
    return np.exp(np.where(power.real > 300, 300, power))


def _s_curve(rise: Callable[[Any], Any]) -> Curve:
    return Curve(
        ("limit", "rate", "inflection"),
        lambda time, rate, inflection: [rise(_exp(-rate * (time - inflection)))],
        "nonnegative",
        (np.sinh(np.linspace(-4.6, 4.6, 18)), np.linspace(-1.5, 2.5, 21)),
        lambda length, rate, inflection: (rate / length, inflection * length),
    )


CURVES = {
    "linear": Curve(("intercept", "slope"), lambda time: [time**0, time]),
    "exponential": Curve(("log_scale", "rate"), lambda time: [time**0, time], "positive"),
    "modified_exponential": Curve(
        ("limit", "gap", "rate"),
        lambda time, rate: [time**0, -np.exp(-rate * time)],
        grid=(np.geomspace(0.01, 30, 24),),
        shape=lambda length, rate: (rate / length,),
    ),
    "power": Curve(("log_scale", "exponent"), lambda time: [time**0, np.log(time)], "positive"),
    "logistic": _s_curve(lambda decay: 1 / (1 + decay)),
    "gompertz": _s_curve(lambda decay: np.exp(-decay)),
    # The port study's 1 / (a + b / time). An offset above -1 keeps its pole before the first period.
    "hyperbolic": Curve(
        ("limit", "offset"),
        lambda time, offset: [time / (time + offset)],
        "nonnegative",
        (np.linspace(-1, 2, 37),),
        lambda length, power: ((length + 10.0) ** power - 1,),
    ),
}
