"""What a series' siblings show: the other series with the same values in the `family` columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints


class Effect(NamedTuple):
    slope: float  # On log(value), for one unit of a regressor or for a period of an event.
    spread: float  # The standard deviation of a member's true slope around it, with the error of pooling.


class Estimates(NamedTuple):
    """One effect, as it was estimated at the end of each of some periods."""

    positions: Ints
    slopes: Floats
    spreads: Floats


class Example(NamedTuple):
    """A sibling's first values if it was launched after the family began, or else its latest."""

    start: int
    values: Floats
    is_launch: bool


@dataclass(frozen=True, slots=True)
class Family:
    """All positions are on the series' own grid. Nothing in it comes from the series itself."""

    # The siblings' like-for-like level: positive, on any scale, and NaN where it is unknown. Each value comes from
    # nothing later than its own period. Whatever moved all siblings together is in it, a shared event included.
    index: Floats
    start: int  # The position of index[0].
    effects: Mapping[str, Effect] = field(default_factory=dict)  # By the name of a regressor or an event.
    estimates: Mapping[str, Estimates] = field(default_factory=dict)  # What `effects` were at earlier times.
    # Only for a series too short for a model, and only until `until` or `shifted` is used.
    examples: tuple[Example, ...] = ()
    launch: int = 0  # The position of its first period on sale, if it has no sale yet.

    def until(self, stop: int) -> "Family":
        """What was known before the position `stop`."""
        effects = {name: effect for name, effect in self.effects.items() if name not in self.estimates}
        estimates = {}
        for name, (positions, slopes, spreads) in self.estimates.items():
            if count := int(positions.searchsorted(stop)):
                estimates[name] = Estimates(positions[:count], slopes[:count], spreads[:count])
                effects[name] = Effect(float(slopes[count - 1]), float(spreads[count - 1]))
        return Family(self.index[: max(stop - self.start, 0)], self.start, effects, estimates)

    def shifted(self, periods: int) -> "Family":
        """For a series that starts `periods` later."""
        estimates = {name: each._replace(positions=each.positions - periods) for name, each in self.estimates.items()}
        return Family(self.index, self.start - periods, self.effects, estimates)

    def on_grid(self, positions_of: Callable[[int, int], Ints]) -> "Family":
        """On another grid, where the periods from `start` to `stop` have the ascending `positions_of(start, stop)`."""
        if not len(self.index):
            return Family(self.index, 0, self.effects)
        positions = positions_of(self.start, self.start + len(self.index))
        index = np.full(positions[-1] + 1 - positions[0], np.nan)
        index[positions - positions[0]] = self.index
        estimates = {
            name: each._replace(positions=positions[np.clip(each.positions - self.start, 0, len(positions) - 1)])
            for name, each in self.estimates.items()
        }
        return Family(index, int(positions[0]), self.effects, estimates)

    def between(self, start: int, stop: int) -> Floats:
        """The index at these positions; NaN where it is unknown."""
        levels = np.full(stop - start, np.nan)
        known = self.index[max(start - self.start, 0) : max(stop - self.start, 0)]
        offset = max(self.start - start, 0)
        levels[offset : offset + len(known)] = known
        return levels
