"""The forecast of a product with two values or fewer, from what other members of its family sold at the same age."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.findings import Finding
from duckforecast.modelling.base import DistributionModel
from duckforecast.modelling.distribution import Distribution, normal_scores
from duckforecast.series.family import Example, Family
from duckforecast.series.series import Series
from duckforecast.series.siblings.periods import longest_cycle, week_of
from duckforecast.wording import counted

_FEWEST = 3  # Examples that can stand for an age, and launches that can stand for a family.
_SMALL = 0.1  # Of a typical value. It is added before taking logs, for the zeros.
# Of logs. Each counts as one more example: how much members differ, and how much once their first values are known.
_USUAL_SPREAD, _USUAL_SPREAD_LEFT = 0.8, 0.3
_DOWNSIDE = 1.7  # Established members are the launches that succeeded, so a new one may well sell less than any.


@dataclass
class Launch(DistributionModel):
    """Each example is one way that the product may sell, in proportion to the family's level."""

    logs: Floats  # A row for each example and a column for each age; NaN where it is not known.
    small: float
    usual_spread: float
    downside: float  # How many times as far below the median its quantiles reach as the examples' do.
    launch: int  # The position of age 0.
    family: Family
    label: str
    warnings: tuple[str, ...]

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        ages = np.arange(len(series), len(series) + horizon) - self.launch
        levels = _levels(self.family, series, len(series), len(series) + horizon) * (ages >= 0)
        is_known = np.isfinite(self.logs).sum(axis=0) >= min(_FEWEST, len(self.logs))
        usable = np.flatnonzero(is_known) if is_known.any() else np.array([0])
        columns, of_step = np.unique(usable[np.maximum(usable.searchsorted(ages, "right") - 1, 0)], return_inverse=True)
        samples = [self._sample(age) for age in columns.tolist()]

        def amounts(logs: Floats) -> Floats:
            return np.maximum(np.exp(logs) - self.small, 0)

        def quantiles(probabilities: Floats) -> Floats:
            scores = normal_scores(probabilities)[:, 0]
            scores = np.minimum(scores, self.downside * scores)
            logs = np.array([_quantiles(knots, spread, scores) for _, knots, spread in samples]).T
            return np.asarray(amounts(logs)[:, of_step] * levels)

        means = np.array([amounts(logs).mean() for logs, _, _ in samples])
        return Distribution(quantiles(np.array([0.5]))[0], quantiles, means[of_step] * levels)

    def _sample(self, age: int) -> tuple[Floats, Floats, float]:
        """The sorted logs at about this age, their normal scores, and the slope of the tails beyond them."""
        near = self.logs[:, age - age // 4 : age + age // 4 + 1]
        logs, count = np.sort(near[np.isfinite(near)]), int(np.isfinite(near).any(axis=1).sum())
        # One more member is as likely to fall in any of the count + 1 gaps around the examples.
        scores = normal_scores(np.linspace(1 / (count + 1), count / (count + 1), min(count, 41)))[:, 0]
        at_scores = np.quantile(logs, np.linspace(0.5 / count, 1 - 0.5 / count, len(scores)), method="hazen")
        spread = np.sqrt(logs.var() + self.usual_spread**2 / count) * (1 + 1 / count)
        return logs, np.array([scores, at_scores]), float(spread)

    def fitted(self, series: Series) -> Floats:
        return np.full(len(series), np.nan)


def _quantiles(knots: Floats, spread: float, scores: Floats) -> Floats:
    inside = np.clip(scores, knots[0, 0], knots[0, -1])
    return np.asarray(np.interp(inside, *knots) + spread * (scores - inside))


def fit_launch(series: Series) -> Launch | None:
    """None if the family has no member to go by."""
    family = series.family
    if family is None or not family.examples:
        return None
    launches = [each for each in family.examples if each.is_launch]
    examples = launches if len(launches) >= _FEWEST else list(family.examples)
    relative = _relative(examples, family, series)
    if not (relative > 0).any():
        return None
    small = _SMALL * float(np.median(relative[relative > 0]))
    logs = np.log(relative + small)
    launch, own = _own_start(series, family)
    if own:
        levels = _levels(family, series, launch, launch + max(own) + 1)
        logs = _moved_toward(logs, {age: float(np.log(value / levels[age] + small)) for age, value in own.items()})
    if examples is launches:
        label, basis = "Earlier launches in the family", f"how {len(examples)} earlier launches sold at the same age"
    else:
        label, basis = "Typical member of the family", f"the sales of {counted(len(examples), 'other member')}"
    history = "too few values for a model" if own else "no sales yet"
    text = (
        f"The series has {history}, so it was forecast from its family: {basis}. The interval shows how they differed."
    )
    spread = _USUAL_SPREAD_LEFT if own else _USUAL_SPREAD
    downside = 1.0 if own or examples is launches else _DOWNSIDE
    return Launch(logs, small, spread, downside, launch, family, label, (Finding("family", text),))


def _own_start(series: Series, family: Family) -> tuple[int, dict[int, float]]:
    """The position of its first period on sale, and what it is known to sell at each age."""
    sales = np.flatnonzero(series.values > 0)
    launch = int(sales[0]) if len(sales) else max(family.launch, len(series))
    if series.latest_rate is not None:  # It says more than the total of a period that was only partly on sale.
        return launch, {max(len(series) - 1 - launch, 1): series.latest_rate}
    return launch, {age: max(value, 0.0) for age, value in enumerate(series.values[launch:].tolist()) if value == value}


def _relative(examples: list[Example], family: Family, series: Series) -> Floats:
    start, stop = min(each.start for each in examples), max(each.start + len(each.values) for each in examples)
    levels = _levels(family, series, start, stop)
    is_closed = levels < 0.01 * np.median(levels)  # Such a period says nothing of a member's size.
    table = np.full((len(examples), max(len(each.values) for each in examples)), np.nan)
    for row, (first, values, _) in zip(table, examples, strict=True):
        at = slice(first - start, first - start + len(values))
        row[: len(values)] = np.where(is_closed[at], np.nan, np.maximum(values, 0) / levels[at])
    return table


def _levels(family: Family, series: Series, start: int, stop: int) -> Floats:
    """The family's level. Ahead, it is the latest cycle's mean times that cycle's pattern, or else stays as it was."""
    known = np.flatnonzero(np.isfinite(family.index))
    if not len(known):
        return np.ones(stop - start)
    index = np.interp(np.arange(known[-1] + 1), known, family.index[known])
    year, week, span = longest_cycle(series.index, series.season), week_of(series.index), known[-1] + 1 - known[0]
    has_season = series.season > 1 or series.index.has_days
    cycle = year if has_season and span >= year else week if span >= week else 1
    pattern = index[-cycle:]
    if cycle == 1:
        pattern = index[-_FEWEST:].mean(keepdims=True)
    elif span >= 2 * cycle:  # The trend within one cycle is no part of its pattern.
        growth = pattern.mean() / index[-2 * cycle : -cycle].mean()
        pattern = pattern * np.clip(growth, 0.5, 2) ** (1 - np.arange(1, cycle + 1) / cycle)
    at = np.arange(start, stop) - family.start
    return np.where(at < len(index), index[np.clip(at, 0, len(index) - 1)], pattern[(at - len(index)) % cycle])


def _moved_toward(logs: Floats, own: dict[int, float]) -> Floats:
    """Shifts each example by as much of its distance from the product's own start as lasted among the examples."""
    columns = np.minimum(list(own), logs.shape[1] - 1)
    starts, own_start = logs[:, columns].mean(axis=1), float(np.mean(list(own.values())))
    if not np.isfinite(starts).any():
        starts = np.array([row[np.isfinite(row)][-1] if np.isfinite(row).any() else np.nan for row in logs])
    logs, starts = logs[np.isfinite(starts)], starts[np.isfinite(starts)]
    is_known = np.isfinite(logs)
    x = np.where(is_known, starts[:, np.newaxis], 0.0)
    x = (x - x.sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)) * is_known
    prior = 2 * _USUAL_SPREAD_LEFT**2  # With few examples, a product keeps its own size.
    slopes = np.clip(((x * np.where(is_known, logs, 0.0)).sum(axis=0) + prior) / ((x**2).sum(axis=0) + prior), 0, 1)
    inside = np.clip(own_start, starts.min(), starts.max())  # No example shows that a start beyond theirs fades.
    return np.asarray(logs + slopes * (inside - starts[:, np.newaxis]) + own_start - inside)
