"""A back-propagation network on the series' own past (Huang, 2008).

A sigmoid cannot leave the range that it was trained on. So the network forecasts changes and not levels, and only
the part of them that a straight line in the regressors does not explain.
"""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.methods.arima.search import differences, seasonal_differences
from duckforecast.modelling.base import Method, Model, Prediction, Summary, band, require_points
from duckforecast.modelling.least_squares import LeastSquares, least_squares
from duckforecast.modelling.network import MIN_EXAMPLES, Network, NetworkOptions, lagged, train_network
from duckforecast.modelling.options import option, whole
from duckforecast.series.series import Series, fill_gaps

_LAGS_WITHOUT_SEASON, _MOST_DEFAULT_LAGS = 3, 60
_PATHS = 400  # Simulated, for the intervals.
_SHORT = 30  # Below this many points the KPSS test has too little power, so changes are modelled.
_SEASONAL_RATIO = 0.85  # Changes over a season that are this much smaller than those over a period show a season.


@dataclass(frozen=True)
class BpnOptions(NetworkOptions):
    lags: int | None = option(None, whole(1, 400), "How many past periods are inputs. NULL is a season, or 3.")


@dataclass
class Bpn(Model):
    """y(t) = y(t - step) + line(t) + scale u(t), where the network forecasts u. A step of 0 models the level."""

    step: int
    lags: int
    line: LeastSquares
    spreads: Floats  # Of the line's regressors.
    network: Network
    seed: int
    label: str

    @property
    def scale(self) -> float:
        return float(np.sqrt(self.line.variance))

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        """The first path has no noise, and is the forecast. The others' spread about it gives the interval."""
        known, rng = len(series), np.random.default_rng(self.seed)
        values, remainders, line, extras = self._history(series, known + horizon)
        recent = np.tile(remainders[: -self.lags - 1 : -1], (_PATHS + 1, 1))
        earlier = np.repeat(values[known - self.step :, None], _PATHS + 1, axis=1) if self.step else None
        noise = np.sqrt(self.network.variance)
        drift = _shocks(rng) * noise / np.sqrt(self.line.count)  # The mean change is itself an estimate.
        point, deviation = np.empty(horizon), np.empty(horizon)
        for ahead, at in enumerate(range(known, known + horizon)):
            inputs = np.hstack((recent, np.tile(extras[at], (_PATHS + 1, 1))))
            remainder = self.network(inputs) + drift + noise * _shocks(rng)
            recent = np.column_stack((remainder, recent[:, :-1]))
            paths = line[at] + self.scale * remainder
            if earlier is not None:
                paths = earlier[ahead % self.step] = paths + earlier[ahead % self.step]
            point[ahead], deviation[ahead] = paths[0], np.sqrt(np.mean((paths[1:] - paths[0]) ** 2))
        return band(point, deviation, level, self.line.degrees_of_freedom)

    def fitted(self, series: Series) -> Floats:
        values, remainders, line, extras = self._history(series, len(series))
        inputs = np.hstack((lagged(remainders, range(1, self.lags + 1)), extras))
        figures = _before(values, self.step) + line + self.scale * self.network(inputs)
        figures[: self.step + self.lags] = np.nan
        return figures

    def summary(self, series: Series) -> Summary:
        return Summary([*self.network.settings, *self.line.slope_tests()], self.network.variance * self.scale**2)

    def _history(self, series: Series, length: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The values and u, with each gap filled by its own forecast; then the line and the standardised regressors."""
        changes = _regressor_changes(series, self.step, length)
        line = self.line.predict(changes, length)[0]
        extras = _standardised(changes, self.line, self.spreads, length)
        values, start = series.values.copy(), self.step + self.lags
        values[:start] = fill_gaps(series.values, series.season)[:start]

        def remainders(first: int, stop: int) -> Floats:
            before = values[first - self.step : stop - self.step] if self.step else 0.0
            return np.asarray((values[first:stop] - before - line[first:stop]) / self.scale)

        for at in np.flatnonzero(np.isnan(values)).tolist():
            remainder = self.network(np.append(remainders(at - self.lags, at)[::-1], extras[at]))
            values[at] = (values[at - self.step] if self.step else 0.0) + line[at] + self.scale * remainder
        return values, np.append(np.zeros(self.step), remainders(self.step, len(values))), line, extras


def _shocks(rng: np.random.Generator) -> Floats:
    """0 for the first path, then opposite pairs whose variance is exactly 1."""
    half = rng.normal(size=_PATHS // 2)
    return np.asarray(np.concatenate(([0.0], half, -half)) / np.sqrt(np.mean(half**2)))


def _before(values: Floats, step: int) -> Floats:
    return lagged(values, [step])[:, 0] if step else np.zeros(len(values))


def _regressor_changes(series: Series, step: int, length: int) -> dict[str, Floats]:
    filled = map(fill_gaps, series.regressor_rows(length))
    return {name: row - _before(row, step) for name, row in zip(series.regressors, filled, strict=True)}


def _standardised(changes: dict[str, Floats], line: LeastSquares, spreads: Floats, length: int) -> Floats:
    columns = np.array([changes[name] for name in line.names]).reshape(len(line.names), length).T
    return np.asarray((columns - line.centres) / spreads)


def fit(series: Series, options: BpnOptions) -> Bpn:
    require_points(series, (options.lags or 1) + MIN_EXAMPLES + 1, "bpn", "Supply more history, or use fewer lags.")
    step = _step(series, options.lags or 1)
    default_lags = min(series.season, _MOST_DEFAULT_LAGS) if series.season > 1 else _LAGS_WITHOUT_SEASON
    lags = options.lags or max(min(default_lags, (series.observed_count - step) // 4), 1)

    target = series.values - _before(series.values, step)
    is_example = ~np.isnan(target) & (np.arange(len(series)) >= step + lags)
    if np.count_nonzero(is_example) < MIN_EXAMPLES:
        raise SeriesError(
            f"bpn needs at least {MIN_EXAMPLES} examples, but gaps leave {np.count_nonzero(is_example)}. "
            "Supply more history, use fewer lags, or set gaps := 'zero' if no row means zero."
        )
    changes = _regressor_changes(series, step, len(series))
    # A regressor that changes evenly, such as the time, is already in the line's intercept.
    changes = {
        name: row for name, row in changes.items() if np.ptp(row[is_example]) > 1e-9 * np.abs(row[is_example]).max()
    }
    line = least_squares(target, changes)
    remainders = (target - line.predict(changes, len(series))[0]) / np.sqrt(line.variance)
    spreads = np.array([row[is_example].std() for row in changes.values()])
    past = np.nan_to_num(lagged(remainders, range(1, lags + 1)))
    inputs = np.hstack((past, _standardised(changes, line, spreads, len(series))))
    network = train_network(inputs[is_example], remainders[is_example], options)
    label = f"BPN({network.layers})" + (f" of changes over {step}" if step else "")
    return Bpn(step, lags, line, spreads, network, options.seed, label)


def _step(series: Series, lags: int) -> int:
    """A season if the season is strong, else 1 if the level wanders, else 0."""
    line = least_squares(series.values, series.regressors)
    noise = fill_gaps(series.values - line.predict(series.regressors, len(series))[0], series.season)
    pairs = np.count_nonzero(~np.isnan(series.values - _before(series.values, series.season)))
    if series.season > 1 and pairs >= max(lags, series.season // 2) + MIN_EXAMPLES:
        over_a_season = (noise[series.season :] - noise[: -series.season]).std() + 1e-12 * np.abs(noise).max()
        if over_a_season < _SEASONAL_RATIO * np.diff(noise).std() or seasonal_differences(noise, series.season):
            return series.season
    # The test of a wandering level has little power in a short or a smooth series, where changes are the safer guess.
    is_smooth = np.diff(noise).std() < noise.std() / 2
    return int(series.observed_count < _SHORT or is_smooth or differences(noise, series.season, 0) > 0)


METHODS = (
    Method(
        "bpn",
        "A back-propagation network on past values and the regressors.",
        BpnOptions,
        fit,
        uses_regressors=True,
    ),
)
