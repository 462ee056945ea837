"""The default method: a few exact facts, one regression, and one small network for what they leave."""

from collections.abc import Callable

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.closures import find_closures
from duckforecast.methods.auto.estimation import find_effects, find_effects_by_day
from duckforecast.methods.auto.model import Network, Predicted, label_of
from duckforecast.methods.auto.running_totals import find_running_total
from duckforecast.methods.auto.structure import (
    find_ceiling,
    find_counts,
    find_launch,
    find_logs,
    find_own_seasons,
    find_returns,
)
from duckforecast.modelling.base import Method, Model
from duckforecast.modelling.batch import Batch, Forecasts
from duckforecast.modelling.distribution import REFERENCE_LEVEL
from duckforecast.modelling.options import NoOptions
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series

NOTABLE_SKEW = 0.3  # Nearly all of its forecasts lean upward a little, so that alone is no news.

# Each looks at what the steps before it leave, and gives a stage if the history supports one.
STEPS: tuple[Callable[[Series], Stage | None], ...] = (
    find_logs,
    find_running_total,
    find_returns,
    find_counts,
    find_ceiling,
    find_closures,
    find_launch,
    find_own_seasons,
    find_effects,
    find_effects_by_day,
)


def fit(series: Series, options: NoOptions) -> Model:
    return _built(series)[0]


def _built(series: Series) -> tuple[Model, Network, Series]:
    """The whole model, the network inside it, and what the stages leave to that."""
    stages = []
    for step in STEPS:
        if stage := step(series):
            stages.append(stage)
            series = stage.inner_series(series)
    network = Network(label_of(series))
    model: Model = network
    for stage in reversed(stages):
        model = stage.wrapping(model)
    return model, network, series


def forecast_batch(batch: Batch, options: NoOptions, horizon: int) -> Forecasts:
    """The network runs once for all. Only a series that has stages is then worked on by itself."""
    models, networks, rests = zip(*map(_built, batch.series), strict=True)
    predicted = Predicted.of(rests, horizon)
    points, means, findings, staged = predicted.points.copy(), predicted.means.copy(), list(predicted.findings), {}
    for row, (model, network) in enumerate(zip(models, networks, strict=True)):
        if model is not network:
            network.latest = rests[row], predicted, row
            staged[row] = whole = model.distribution(batch.series[row], horizon, REFERENCE_LEVEL)
            points[row], means[row] = whole.point, np.nan if whole.known_mean is None else whole.known_mean
            findings[row] = (*model.warnings, *whole.warnings)

    def quantiles(probabilities: Floats, rows: Ints) -> Floats:
        table = predicted.outcomes.rows(rows).quantiles(probabilities)
        for at, row in enumerate(rows.tolist()):
            if row in staged:
                table[:, at] = staged[row].quantiles(probabilities)
        return table

    return Forecasts(points, quantiles, [model.label for model in models], findings, means)


METHODS = (
    Method(
        "auto",
        "A small network trained on simulated series, and one regression for the calendar, regressors and events.",
        NoOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        uses_country=True,
        uses_family=True,
        notable_skew=NOTABLE_SKEW,
        forecast_batch=forecast_batch,
    ),
)
