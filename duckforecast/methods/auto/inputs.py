"""Events, and regressors in a short history, as `arima` measures them; and regressors far outside their past range."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.arima.model import Arima
from duckforecast.modelling.base import Summary, season_left_out
from duckforecast.modelling.distribution import REFERENCE_LEVEL, Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series


@dataclass
class Inputs(Stage):
    model: Arima
    centre: float  # The regressors' mean effect stays in the series, which keeps its level meaningful.
    unit: float  # Turns an effect into the values' own unit.
    note: str = ""
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(series: Series, model: Arima, unit: float) -> "Inputs":
        is_regressor = [each.kind == "regressor" for each in model.inputs]
        centre = float(np.nanmean(model.effects(series)[is_regressor].sum(axis=0)))
        kinds = dict.fromkeys(
            "events" if each.event else "regressors" for each in model.inputs if each.kind != "constant"
        )
        warnings = tuple(each for each in model.warnings if each != season_left_out(series.season))  # Members take it.
        return Inputs(model, centre, unit, "".join(f", {kind}" for kind in kinds), warnings)

    def effect(self, series: Series, horizon: int) -> Floats:
        is_input = [each.kind != "constant" for each in self.model.inputs]
        return np.asarray(self.model.effects(series, horizon)[is_input].sum(axis=0) - self.centre)

    def removed(self, series: Series) -> Series:
        return replace(series, values=series.values - self.effect(series, 0), regressors={}, events=())

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures + self.effect(series, horizon)[-horizon:]

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        """The regression's own interval holds the uncertainty of its coefficients, so ours is at least as wide."""
        own = self.model.distribution(series, len(inner.point), REFERENCE_LEVEL).deviation()
        return np.sqrt(np.maximum(own**2 - inner.deviation() ** 2, 0.0))

    def contributions(self, series: Series, inner: dict[str, Floats]) -> dict[str, Floats]:
        horizon, parts = len(inner["trend"]), inner | {"trend": inner["trend"] - self.centre}
        for each, effect in zip(self.model.inputs, self.model.effects(series, horizon), strict=True):
            if each.kind != "constant":
                name, usual = (each.event.name, 0.0) if each.event else (each.term, np.nanmean(effect[:-horizon]))
                parts[name], parts["trend"] = parts.get(name, 0.0) + effect[-horizon:] - usual, parts["trend"] + usual
        return parts

    def summary(self, series: Series, inner: Summary) -> Summary:
        inputs, own = {each.term: each for each in self.model.inputs}, []
        for each in self.model.summary(series).coefficients[self.model.orders.arma_terms :]:
            unit = self.unit if each.term in inputs else 1.0
            if unit != 1.0 and (event := inputs[each.term].event) and (during := event.input(len(series)) > 0).any():
                unit = float(np.nanmean(np.exp(series.values[during] - each.estimate / 2)))  # At half its effect.
            own.append(each._replace(estimate=unit * each.estimate, std_error=each.std_error and unit * each.std_error))
        return Summary([*own, *inner.coefficients])


@dataclass
class RegressorRanges(Stage):
    """A regressor's effect stops growing one range's width beyond its past range, or as far as a steady trend goes."""

    ranges: dict[str, tuple[float, float]]
    fitted_length: int

    @staticmethod
    def of(series: Series) -> "RegressorRanges":
        is_seen = ~np.isnan(series.values)
        rows = {name: values[: len(series)][is_seen] for name, values in series.regressors.items()}
        return RegressorRanges({name: (row.min(), row.max()) for name, row in rows.items()}, len(series))

    def removed(self, series: Series) -> Series:
        held = {}
        for name, (low, high) in self.ranges.items():
            ahead = np.maximum(np.arange(len(series.regressors[name])) - self.fitted_length, 0)
            margin = (high - low) * (1 + 3 * ahead / self.fitted_length)
            held[name] = series.regressors[name].clip(low - margin, high + margin)
        return replace(series, regressors=held)

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        warnings, future = inner.warnings, slice(len(series), len(series) + len(inner.point))
        for name, (low, high) in self.ranges.items():
            given, held = series.regressors[name][future], self.inner_series(series).regressors[name][future]
            if high > low and (is_far := np.abs(given - held) > 0).any():
                at = int(is_far.argmax())
                warnings += (
                    f"The regressor '{name}' is {given[at]:g} at {series.index.label(len(series) + at)}, far outside "
                    f"its past range of {low:g} to {high:g}, and was taken as {held[at]:g}. To follow it all the way, "
                    "use method := 'arima'.",
                )
        return replace(inner, warnings=warnings)

    def summary(self, series: Series, inner: Summary) -> Summary:
        return inner
