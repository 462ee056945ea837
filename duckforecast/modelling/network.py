"""The back-propagation network that bpn and sarimabp share, and its tuning."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.kernels.network import backpropagate
from duckforecast.modelling.base import Coefficient
from duckforecast.modelling.options import number, option, whole

MIN_EXAMPLES = 6
_MAX_EXAMPLES = 5_000  # The latest ones.
_MEMBERS = 5  # Networks whose forecasts are averaged.
_RATES, _MOMENTA = (0.01, 0.05), (0.5, 0.8)  # The values that tuning tries.
_MAX_EPOCHS = 10_000  # As in Huang (2008).
_DIVERGED = 100  # Training has failed where the errors' variance is this many times the targets'.
_PENALTY = 0.3  # On the squared weights, against the squared errors of all the examples.
# Weight updates in one training: what tuning may spend, and what a caller's own epochs may.
_TUNED_WORK, _MAX_WORK = 40_000_000, 2_000_000_000


@dataclass(frozen=True)
class NetworkOptions:
    hidden: int | None = option(None, whole(1, 100), "Sigmoid units. NULL is the mean of the inputs and the output.")
    learning_rate: float | None = option(None, number(1e-6, 1), "The first epoch's rate. NULL is tuned.")
    momentum: float | None = option(None, number(0, 0.99), "The share of each step kept in the next. NULL is tuned.")
    epochs: int | None = option(None, whole(1, 1_000_000), "Passes over the data. NULL is tuned, up to 10,000.")
    seed: int = option(0, whole(0, 2**32 - 1), "Sets the first weights and the order of the examples.")


class Schedule(NamedTuple):
    learning_rate: float
    momentum: float
    epochs: int


@dataclass(frozen=True)
class Network:
    """The mean of several networks, which is itself one network with all their units side by side."""

    first: Floats  # A row for each unit: its weights, then its bias.
    second: Floats
    bias: float
    hidden: int
    schedule: Schedule
    variance: float  # Of the errors on examples that a member was not trained on.

    def __call__(self, inputs: Floats) -> Floats:
        """sigmoid(x) - ½ is tanh(x / 2) / 2, which cannot overflow."""
        activations = inputs @ self.first[:, :-1].T + self.first[:, -1]
        return np.asarray(np.tanh(activations / 2) @ self.second / 2 + self.bias)

    @property
    def layers(self) -> str:
        return f"{self.first.shape[1] - 1}-{self.hidden}-1"

    @property
    def settings(self) -> list[Coefficient]:
        return [Coefficient(term, float(value)) for term, value in self.schedule._asdict().items()]


def train_network(inputs: Floats, targets: Floats, options: NetworkOptions) -> Network:
    """Takes standardised examples in time order. Each member trains on all blocks but one, which validates it."""
    # Rounding makes the examples, and so the whole training, the same in any unit.
    inputs = np.round(np.column_stack((inputs, np.ones(len(inputs))))[-_MAX_EXAMPLES:], 7)
    targets = np.round(targets[-_MAX_EXAMPLES:], 7)
    hidden = options.hidden or min(max(inputs.shape[1] // 2, 2), 100)
    work = inputs.size * hidden
    if options.epochs and options.epochs * work > _MAX_WORK:
        raise SeriesError(
            f"A network of this size can be trained on {len(targets):,} examples for at most {_MAX_WORK // work:,} "
            "epochs. Lower epochs, hidden or lags, or leave epochs NULL."
        )
    blocks = np.array_split(np.arange(len(targets)), _MEMBERS)

    def member(block: int, schedule: Schedule, validates: bool) -> tuple[Floats, Floats, Floats]:
        rng = np.random.default_rng([options.seed, block])
        training = rng.permutation(np.delete(np.arange(len(targets)), blocks[block]))
        order = np.append(training, blocks[block]) if validates else training
        first = rng.normal(0, inputs.shape[1] ** -0.5, (hidden, inputs.shape[1]))
        second, errors = np.zeros(hidden + 1), np.full(schedule.epochs, np.inf)
        rates = schedule.learning_rate, schedule.momentum, _PENALTY / len(training)
        backpropagate(inputs[order], targets[order], len(training), first, second, *rates, errors)
        return first, second, np.nan_to_num(errors, nan=np.inf)

    def error_of(block: int, first: Floats, second: Floats) -> Floats:
        outputs = np.tanh(inputs[blocks[block]] @ first.T / 2) @ second[:-1] / 2 + second[-1]
        return np.asarray(targets[blocks[block]] - outputs)

    def tried(schedule: Schedule) -> tuple[float, Schedule]:
        """Validated on the last block: the end of the training data."""
        first, second, errors = member(_MEMBERS - 1, schedule, not options.epochs)
        if options.epochs:
            return float(np.nan_to_num((error_of(-1, first, second) ** 2).sum(), nan=np.inf)), schedule
        return float(errors.min()), schedule._replace(epochs=int(errors.argmin()) + 1)

    most_epochs = options.epochs or min(max(_TUNED_WORK // work, 5), _MAX_EPOCHS)
    rates = _RATES if options.learning_rate is None else (options.learning_rate,)
    momenta = _MOMENTA if options.momentum is None else (options.momentum,)
    _, schedule = min(tried(Schedule(rate, momentum, most_epochs)) for rate, momentum in product(rates, momenta))

    firsts, seconds, _ = zip(*(member(block, schedule, False) for block in range(_MEMBERS)), strict=True)
    variance = float(np.mean(np.concatenate(list(map(error_of, range(_MEMBERS), firsts, seconds))) ** 2))
    if not variance <= _DIVERGED * max(float(np.mean(targets**2)), 1.0):
        raise SeriesError("The network's training diverged. Lower learning_rate or momentum, or leave them NULL.")
    outputs = np.array(seconds) / _MEMBERS
    return Network(np.vstack(firsts), outputs[:, :-1].ravel(), float(outputs[:, -1].sum()), hidden, schedule, variance)


def lagged(values: Floats, lags: Sequence[int]) -> Floats:
    """A column for each lag; NaN before the start."""
    padded = np.append(np.full(max(lags), np.nan), values)
    return np.column_stack([padded[max(lags) - lag : len(padded) - lag] for lag in lags])
