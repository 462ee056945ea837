"""What a method is, and what its fitted model can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.batch import Batch, Forecasts
from duckforecast.modelling.distribution import Distribution, Prediction, normal_scores
from duckforecast.series.series import Series


class Coefficient(NamedTuple):
    term: str
    estimate: float
    std_error: float | None = None
    t_value: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Summary:
    """The figures of `<method>_fit` that only the method knows. The rest come from its fitted values."""

    coefficients: Sequence[Coefficient] = ()
    sigma2: float | None = None  # None gives the mean squared residual.
    log_likelihood: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    r_squared: float | None = None
    adj_r_squared: float | None = None
    f_value: float | None = None
    arma_terms: int = 0  # Degrees of freedom that the Ljung-Box test gives up.


class Model(ABC):
    """Chosen parameters, without the data.

    Each call is given the series: the one that was fitted, or that one with later observations added. That is how a
    model takes new observations without a refit.
    """

    label: str  # Short text that an analyst can read.
    warnings: tuple[str, ...] = ()  # Sentences on what was done to the data, or on a fall-back.

    @abstractmethod
    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        """`level` is in percent. A period whose regressors are unknown gets NaN."""

    @abstractmethod
    def fitted(self, series: Series) -> Floats:
        """One-step forecasts of every period; NaN where there is none yet."""

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        """`level` is the interval most likely to be asked for. Override this where all quantiles come at once."""
        return Distribution.from_intervals(lambda wanted: self.forecast(series, horizon, wanted), level)

    def distributions(self, asked: Iterable[tuple[Series, int]], level: float) -> Iterator[Distribution]:
        """For each series and horizon in turn. The caller may stop early, so read ahead only where that is cheap."""
        return (self.distribution(series, horizon, level) for series, horizon in asked)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats] | None:
        """Named parts that add up to the point forecast, 'trend' first. None if the model does not know its parts.

        If `horizon` is 0, they are those of the history, and add up to it but for a remainder.
        """
        return None

    def summary(self, series: Series) -> Summary:
        return Summary()


class DistributionModel(Model):
    """A model that gives its whole distribution at once."""

    @abstractmethod
    def distribution(self, series: Series, horizon: int, level: float) -> Distribution: ...

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return self.distribution(series, horizon, level).interval(level)


class NormalModel(Model):
    """A model with normal errors. Any quantile then comes from one run of the model."""

    @abstractmethod
    def moments(self, series: Series, horizon: int) -> tuple[Floats, Floats]:
        """Each future period's mean and standard deviation."""

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return band(*self.moments(series, horizon), level)

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        point, deviation = self.moments(series, horizon)
        return Distribution(point, lambda probabilities: point + normal_scores(probabilities) * deviation)


@dataclass(frozen=True)
class Method:
    """A module of `methods/` joins the registry by listing its methods in `METHODS`."""

    name: str
    help: str
    options: type
    fit: Callable[[Series, Any], Model]
    uses_regressors: bool = False
    uses_events: bool = False
    uses_country: bool = False
    example: str = ""  # Arguments that its example adds, such as "pdq := [0, 1, 1]".
    uses_family: bool = False
    notable_skew: float = 0.1  # It warns where the means are above its medians by this share.
    # Optional: from a batch, the options and a horizon, the same figures that `fit` leads to, but sooner.
    forecast_batch: Callable[[Batch, Any, int], Forecasts] | None = None


def require_points(series: Series, needed: int, model: object, advice: str = "Supply more history.") -> None:
    if series.observed_count < needed:
        raise SeriesError(
            f"{model} needs at least {needed} points, but the series has {series.observed_count}. {advice}"
        )


def season_left_out(season: int) -> str:
    return f"Too few points for a season of {season}, which was left out."


def quantile(level: float, degrees_of_freedom: float | None = None) -> float:
    """Half the width of a central interval, in standard deviations: normal, or Student's."""
    if degrees_of_freedom is None:
        return NormalDist().inv_cdf(0.5 + level / 200)
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 0.5 + level / 200))


def band(point: Floats, deviation: Floats, level: float, degrees_of_freedom: float | None = None) -> Prediction:
    half_width = quantile(level, degrees_of_freedom) * deviation
    return Prediction(point, point - half_width, point + half_width)


def tested(term: str, estimate: float, std_error: float, degrees_of_freedom: float | None = None) -> Coefficient:
    """A coefficient with its two-sided test against zero."""
    if not 0 < std_error < math.inf:
        return Coefficient(term, float(estimate))
    t_value = float(estimate / std_error)
    if degrees_of_freedom is None:
        p_value = math.erfc(abs(t_value) / math.sqrt(2))
    else:
        from scipy.special import stdtr

        p_value = 2 * float(stdtr(degrees_of_freedom, -abs(t_value)))
    return Coefficient(term, float(estimate), float(std_error), t_value, p_value)


def criteria(log_likelihood: float, parameters: int, points: int) -> dict[str, Any]:
    """The likelihood and its information criteria, as arguments of Summary. `parameters` counts the variance."""
    aic = 2 * parameters - 2 * log_likelihood
    spare = points - parameters - 1
    return {
        "log_likelihood": log_likelihood,
        "aic": aic,
        "aicc": aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else math.inf,
        "bic": parameters * math.log(points) - 2 * log_likelihood,
    }
