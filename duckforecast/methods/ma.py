"""Moving averages whose variant and size are chosen by one-step MAPE (Lee and Lin, 2024)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import CallError
from duckforecast.kernels.moving_average import average_forward
from duckforecast.modelling.base import Coefficient, Method, Model, Prediction, Summary, require_points
from duckforecast.modelling.options import Kind, choice, option, whole
from duckforecast.modelling.past_errors import at_origins, band_from_errors, first_recent, measured_steps
from duckforecast.series.correlation import lagged_pearson
from duckforecast.series.series import Series

_STUDY_VARIANTS = ("naive", "simple", "selected", "weighted")
_BY_CORRELATION = ("selected", "weighted")
_LAG = whole(1, 1000)
_SCORED_POINTS = 20_000  # The latest ones. It keeps the choice on a very long series to seconds.
_LARGEST_GAIN = 3  # Weights r / Σr are refused where they would magnify noise this much: Σ|r| / Σr.
_LAGS_IN_LABEL = 13
_DIGITS = 10  # Scores and correlations that agree this far are ties, at any scale of the data.


def _parse_lags(given: Any) -> int | tuple[int, ...]:
    if isinstance(given, list) and given:
        return tuple(dict.fromkeys(map(_LAG.parse, given)))
    return int(_LAG.parse(given))


@dataclass(frozen=True)
class MaOptions:
    variant: str = option(
        "auto", choice("auto", *_STUDY_VARIANTS, "double"), "'auto' takes the best of all but 'double'."
    )
    lags: int | tuple[int, ...] | None = option(
        None,
        Kind(f"{_LAG.allowed}, or a list of such", _parse_lags),
        "The size: how many periods are averaged, or how far back 'naive' looks. A list names the lags themselves. "
        "Chosen when NULL.",
    )
    max_lag: int = option(13, whole(1, 400), "The largest size and lag to try; at most half the series is used.")

    def __post_init__(self) -> None:
        if isinstance(self.lags, tuple) and self.variant not in ("auto", *_BY_CORRELATION):
            raise CallError(
                f"variant '{self.variant}' takes one number as lags, such as lags := {max(self.lags)}. "
                "A list of lags goes with 'selected' or 'weighted'."
            )
        if self.variant == "double" and (self.lags or self.max_lag) == 1:
            raise CallError("variant 'double' needs a size of 2 or more to measure a slope. Raise lags or max_lag.")


@dataclass
class MovingAverage(Model):
    """Further steps average the forecasts of the steps before them."""

    lags: Ints
    weights: Floats
    label: str
    tuned_parameters: float = 0  # About how many parameters the choice was worth.
    warnings: tuple[str, ...] = ()

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        longest_lag = int(self.lags.max())
        filled = series.values.copy()
        one_step = average_forward(filled, self.lags, self.weights)
        first = max(longest_lag, first_recent(series))
        steps = measured_steps(len(series) - first, horizon)
        histories = np.lib.stride_tricks.sliding_window_view(filled[first - longest_lag :], longest_lag)
        past = self._past_forecasts(histories[:-1], filled[first:], one_step[first:], steps)
        point = self._ahead(histories[-1], horizon)
        sizes = None
        if series.transform != "log" and filled.min() > 0:
            means = histories.mean(axis=1)
            sizes = np.broadcast_to(means[:-1], past.shape), np.full(horizon, means[-1])
        errors = at_origins(series.values[first:], steps) - past
        return band_from_errors(point, level, steps, errors, sizes, self.tuned_parameters)

    def fitted(self, series: Series) -> Floats:
        return average_forward(series.values.copy(), self.lags, self.weights)

    def summary(self, series: Series) -> Summary:
        pairs = zip(self.lags.tolist(), self.weights.tolist(), strict=True)
        return Summary([Coefficient(f"lag{lag}", weight) for lag, weight in pairs])

    def _ahead(self, history: Floats, horizon: int) -> Floats:
        return average_forward(np.append(history, np.full(horizon, np.nan)), self.lags, self.weights)[-horizon:]

    def _past_forecasts(self, histories: Floats, filled: Floats, one_step: Floats, steps: Ints) -> Floats:
        """The error h steps ahead is the sum of the one-step errors on the way, each times its impulse response."""
        impulse = np.append(np.zeros(histories.shape[1] - 1), 1.0)
        response = np.append(1.0, self._ahead(impulse, int(steps[-1])))
        errors = [np.convolve(filled - one_step, response[:step])[step - 1 :] for step in steps]
        return np.asarray(at_origins(filled, steps) - errors)


@dataclass
class DoubleMovingAverage(MovingAverage):
    """A line: with M the mean of the last k values and N that of the last k M's, 2M - N + 2 (M - N) h / (k - 1)."""

    def _ahead(self, history: Floats, horizon: int) -> Floats:
        return self._line(history[None], np.arange(1, horizon + 1))[:, 0]

    def _past_forecasts(self, histories: Floats, filled: Floats, one_step: Floats, steps: Ints) -> Floats:
        return self._line(histories, steps)

    def _line(self, histories: Floats, steps: Ints) -> Floats:
        intercept, slope = _line_weights((len(self.lags) + 1) // 2)
        return np.asarray(histories @ intercept[::-1] + np.outer(steps, histories @ slope[::-1]))


def _line_weights(size: int) -> tuple[Floats, Floats]:
    """Of lags 1 to 2 size - 1."""
    mean = np.full(size, 1 / size)
    once, twice = np.append(mean, np.zeros(size - 1)), np.convolve(mean, mean)
    return 2 * once - twice, 2 * (once - twice) / (size - 1)


def fit(series: Series, options: MaOptions) -> MovingAverage:
    longest_lag = _longest_lag(series, options)
    latest = series.with_values(series.values[np.flatnonzero(~np.isnan(series.values))[-_SCORED_POINTS:][0] :])
    candidates = list(_candidates(latest.values, options, longest_lag))
    scores = _scores(latest, candidates, longest_lag)
    for at in np.argsort(scores, kind="stable"):
        best = candidates[at]
        if isinstance(best, DoubleMovingAverage) or _is_stable(best):
            break
    else:
        best = _equally_weighted(candidates[int(scores.argmin())].lags)
    return replace(best, tuned_parameters=float(np.log(len(candidates))))


def _longest_lag(series: Series, options: MaOptions) -> int:
    """The longest lag of any candidate. All are scored on the periods after it."""
    half_length = series.observed_count // 2
    if options.lags is None and options.variant != "double":
        return min(options.max_lag, half_length)
    if options.lags is None:
        longest_lag, asked = 2 * max(min(options.max_lag, (half_length + 1) // 2), 2) - 1, "A double moving average"
    elif isinstance(options.lags, tuple):
        longest_lag, asked = max(options.lags), f"A moving average with lag {max(options.lags)}"
    else:
        longest_lag = 2 * options.lags - 1 if options.variant == "double" else options.lags
        asked = f"A moving average of size {options.lags}"
    require_points(series, longest_lag + 2, asked, "Lower lags, or supply more history.")
    ranks_lags = isinstance(options.lags, int) and options.variant in ("auto", *_BY_CORRELATION)
    return max(longest_lag, min(options.max_lag, half_length)) if ranks_lags else longest_lag


def _candidates(values: Floats, options: MaOptions, longest_lag: int) -> Iterator[MovingAverage]:
    """Simpler ones first, so that they win ties."""
    if options.variant == "double":
        for size in [options.lags] if isinstance(options.lags, int) else range(2, (longest_lag + 1) // 2 + 1):
            yield DoubleMovingAverage(np.arange(1, 2 * size), np.add(*_line_weights(size)), f"MA double({size})")
        return
    variants: tuple[str, ...] = _STUDY_VARIANTS if options.variant == "auto" else (options.variant,)
    correlations = np.zeros(longest_lag + 1)
    if variants[-1] in _BY_CORRELATION:
        correlations[1:] = np.nan_to_num([lagged_pearson(values, lag) for lag in range(1, longest_lag + 1)]).round(
            _DIGITS
        )
    if isinstance(options.lags, tuple):
        ranked, sizes = np.array(options.lags), [len(options.lags)]
        variants = tuple(variant for variant in variants if variant in _BY_CORRELATION)
    else:
        ranked = np.argsort(-correlations[1:], kind="stable") + 1
        sizes = [options.lags] if options.lags else list(range(1, longest_lag + 1))
    for variant in variants:
        for size in sizes:
            lags, equal = ranked[:size], np.full(size, 1 / size)
            if variant == "naive":
                yield MovingAverage(np.array([size]), np.ones(1), f"MA naive({size})")
            elif variant == "simple":
                yield MovingAverage(np.arange(1, size + 1), equal, f"MA simple({size})")
            elif variant == "selected":
                yield MovingAverage(lags, equal, _label(variant, lags))
            else:
                yield _weighted(lags, correlations[lags])


def _weighted(lags: Ints, correlations: Floats) -> MovingAverage:
    if len(lags) == 1:
        return MovingAverage(lags, np.ones(1), _label("weighted", lags))
    if correlations.sum() <= np.abs(correlations).sum() / _LARGEST_GAIN:
        return _equally_weighted(lags)
    return MovingAverage(lags, correlations / correlations.sum(), _label("weighted", lags))


def _equally_weighted(lags: Ints) -> MovingAverage:
    warning = "The lags' correlations are negative or cancel out, so they cannot be weights: used equal weights."
    return MovingAverage(lags, np.full(len(lags), 1 / len(lags)), _label("selected", lags), warnings=(warning,))


def _label(variant: str, lags: Ints) -> str:
    listed = ",".join(map(str, lags[:_LAGS_IN_LABEL]))
    if len(lags) > _LAGS_IN_LABEL:
        listed += f" and {len(lags) - _LAGS_IN_LABEL} more"
    return f"MA {variant}({listed})"


def _scores(series: Series, candidates: list[MovingAverage], longest_lag: int) -> Floats:
    """MAPE, which on logs is the absolute error. Zeros or negative values have no percentage, and get the RMSE."""
    actual, on_log = series.values[longest_lag:], series.transform == "log"
    errors = (np.abs(candidate.fitted(series)[longest_lag:] - actual) for candidate in candidates)
    if on_log or np.nanmin(series.values) > 0:
        scores = np.array([np.nanmean(each if on_log else each / actual) for each in errors])
    else:
        scores = np.sqrt([np.nanmean((each / np.nanmax(np.abs(series.values))) ** 2) for each in errors])
    return np.asarray(np.round(scores / (scores.max() or 1.0), _DIGITS))


def _is_stable(average: MovingAverage) -> bool:
    """Negative weights can make forecasts of forecasts diverge. The response to an impulse then diverges too."""
    if average.weights.min() >= 0:
        return True
    longest_lag = int(average.lags.max())
    response = np.concatenate((np.zeros(longest_lag - 1), [1.0], np.full(200 * longest_lag, np.nan)))
    average_forward(response, average.lags, average.weights)
    return bool(np.abs(response[-longest_lag:]).max() <= 1)


METHODS = (
    Method(
        "ma",
        "A moving average of recent or best-correlated lags, its variant and size chosen by one-step MAPE.",
        MaOptions,
        fit,
    ),
)
