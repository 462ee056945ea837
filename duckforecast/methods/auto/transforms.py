"""What is taken out of a series before models see it, and put back into their forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.arima.model import Arima
from duckforecast.modelling.base import Model, Prediction, Summary, season_left_out
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series


@dataclass
class Launch(Stage):
    """Leaves out the zeros from before a product or a port existed."""

    start: int
    warnings: tuple[str, ...] = ()

    def removed(self, series: Series) -> Series:
        return series.since(self.start)

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures if horizon else np.concatenate((np.zeros(self.start), figures))


@dataclass
class Inputs(Stage):
    """The effects of regressors and events, as a regression with ARIMA errors measures them."""

    model: Arima
    centre: float  # The regressors' mean effect stays in the series, which keeps its level meaningful.
    note: str = ""
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(series: Series, model: Arima) -> "Inputs":
        is_regressor = [each.kind == "regressor" for each in model.inputs]
        centre = float(np.nanmean(model.effects(series)[is_regressor].sum(axis=0)))
        names = dict.fromkeys(
            each.event.name if each.event else each.term for each in model.inputs if each.kind != "constant"
        )
        return Inputs(
            model,
            centre,
            f", with {', '.join(names) if len(names) <= 3 else f'{len(names)} inputs'}" if names else "",
            tuple(each for each in model.warnings if each != season_left_out(series.season)),  # The members take it.
        )

    def effect(self, series: Series, horizon: int) -> Floats:
        is_input = [each.kind != "constant" for each in self.model.inputs]
        return np.asarray(self.model.effects(series, horizon)[is_input].sum(axis=0) - self.centre)

    def removed(self, series: Series) -> Series:
        return replace(series, values=series.values - self.effect(series, 0), regressors={}, events=())

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures + self.effect(series, horizon)[-horizon:]

    def doubt(self, series: Series, inner: Prediction, level: float) -> Floats:
        """The regression's own interval holds the doubt about its coefficients, so ours is at least as wide."""
        own = self.model.forecast(series, len(inner.point), level)
        return np.sqrt(np.maximum((own.upper - own.lower) ** 2 - (inner.upper - inner.lower) ** 2, 0.0)) / 2

    def summary(self, series: Series, inner: Summary) -> Summary:
        return Summary([*self.model.summary(series).coefficients[self.model.orders.arma_terms :], *inner.coefficients])


@dataclass
class SoftLanding(Model):
    """Bends a falling forecast of positive data, so that it falls by a share each period and never reaches zero."""

    inner: Model
    shape: Stage  # Takes the season out, so that a seasonal dip is not mistaken for a fall.
    label: str

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        point, lower, upper = self.inner.forecast(series, horizon, level)
        if not point[0] > 0 or (series.values <= 0).any():
            return Prediction(point, lower, upper)
        steady = self.shape.restored(series, np.ones(horizon), horizon)
        steady *= point[0] / steady[0]
        lift = np.where(point < steady, steady * np.exp(point / steady - 1) - point, 0.0)
        return Prediction(point + lift, lower + lift, upper + lift)

    def fitted(self, series: Series) -> Floats:
        return self.inner.fitted(series)

    def summary(self, series: Series) -> Summary:
        return self.inner.summary(series)
