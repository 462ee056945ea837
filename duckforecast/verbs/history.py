"""Why each past value was what it was."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.errors import CallError
from duckforecast.methods.arima.model import Arima
from duckforecast.modelling.base import Model
from duckforecast.modelling.explanation import TREND, Parts, on_data_scale, probed_contributions
from duckforecast.modelling.forecaster import Constant
from duckforecast.series.events import Event
from duckforecast.series.series import Series, fill_gaps, running_mean
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb

REMAINDER = "remainder"
# An input is switched off in every 17th period at once: no common season has that lag, and few models remember so far.
_STRIDE = 17


def explain_history(series: Series, call: Call) -> Iterator[Block]:
    forecaster = call.train(series)
    model, prepared = forecaster.model, forecaster.prepared(series)
    if REMAINDER in (*prepared.regressors, *series.category_of.values(), *(each.name for each in prepared.events)):
        raise CallError(f"A regressor or an event is named '{REMAINDER}', as one of the components is. Rename yours.")
    if (parts := model.contributions(prepared, 0)) is None:
        method = call.choices[0].method
        if series.country and method.uses_country and not isinstance(model, Constant):
            raise CallError(
                f"explain_history cannot show what each holiday adds in a model by {method.name}. "
                "Use method := 'auto', or leave country out."
            )
        parts = _from_fitted(model, prepared)
    parts = {name: np.nan_to_num(part) for name, part in parts.items() if name != REMAINDER}
    explained = forecaster.restored(series, np.sum(list(parts.values()), axis=0))
    parts = {**on_data_scale(parts, forecaster, series, explained), REMAINDER: series.values - explained}

    # As in explain_forecast, a holiday or an event has a row only where it acts. A gap has no row at all.
    always = {TREND, REMAINDER, *(series.category_of.get(name, name) for name in forecaster.regressor_names)}
    names, table = list(parts), np.array(list(parts.values())).T
    is_shown = ((table != 0) | np.array([name in always for name in names])) & ~np.isnan(series.values)[:, None]
    periods, components = np.nonzero(is_shown)
    times = series.index.labels(0, len(series))
    yield {
        "ts": [times[period] for period in periods.tolist()],
        "component": [names[component] for component in components.tolist()],
        "contribution": table[periods, components],
        "warnings": forecaster.warnings,
    }


def _from_fitted(model: Model, series: Series) -> Parts:
    """The fitted values less the inputs' effects, split into a moving mean and the cycle around it, if there is one."""
    fitted = model.fitted(series)
    effects = _arima_effects(model, series) if isinstance(model, Arima) else _probed_effects(model, series, fitted)
    rest = np.where(np.isnan(fitted), series.values, fitted) - sum(effects.values())
    rest = fill_gaps(rest, series.season)
    parts = {TREND: rest}
    if 1 < series.season < len(series):
        ahead = probed_contributions(model, series, 1)
        if cycle := next((name for name in ahead if name != TREND and name not in effects), None):
            trend = running_mean(rest, series.season)
            parts = {TREND: trend, cycle: rest - trend}
    for name, effect in effects.items():
        parts[name] = parts.get(name, 0.0) + effect
    return parts


def _baseline(series: Series, name: str) -> float:
    """As in explain_forecast, a flag is measured from 0, and any other regressor from its mean."""
    past = series.regressors[name][: len(series)]
    is_flag = np.isin(past[~np.isnan(past)], (0, 1)).all() or name in series.category_of
    return 0.0 if is_flag else float(np.nanmean(past))


def _arima_effects(model: Arima, series: Series) -> Parts:
    centred = {name: values - _baseline(series, name) for name, values in series.regressors.items()}
    effects = {name: np.zeros(len(series)) for name in (*centred, *(event.name for event in series.events))}
    for each, effect in zip(model.inputs, model.effects(replace(series, regressors=centred)), strict=True):
        if each.kind != "constant":
            effects[each.event.name if each.event else each.term] += np.where(np.abs(effect) > 1e-80, effect, 0.0)
    return effects


def _probed_effects(model: Model, series: Series, fitted: Floats) -> Parts:
    """What each one-step forecast loses when an input is switched off in its own period, and in no period near it."""
    effects = {name: np.zeros(len(series)) for name in (*series.regressors, *(each.name for each in series.events))}
    for first in range(min(_STRIDE, len(series))) if effects else ():
        is_off, probe, figures = np.arange(len(series)) % _STRIDE == first, series, fitted
        for name, effect in effects.items():
            probe = _switched_off(probe, name, is_off, series)
            without = model.fitted(probe)
            effect[is_off], figures = np.nan_to_num(figures - without)[is_off], without
    return effects


def _switched_off(probe: Series, name: str, is_off: Bools, original: Series) -> Series:
    def paused(event: Event) -> Event:
        kept = np.flatnonzero((event.input(len(probe)) > 0) & ~is_off) - event.delay
        never = len(probe) + 1  # An event needs at least one window.
        return replace(event, windows=tuple((at, at) for at in (*kept.tolist(), never)))

    regressors = dict(probe.regressors)
    if name in regressors:
        regressors[name] = np.where(is_off, _baseline(original, name), regressors[name][: len(probe)])
    events = tuple(paused(each) if each.name == name else each for each in probe.events)
    return replace(probe, regressors=regressors, events=events)


VERBS = (
    Verb(
        "explain_history",
        "Splits each past value into parts that add up to it: those of explain_forecast, and a remainder.",
        explain_history,
        {"ts": TIME, "component": "VARCHAR", "contribution": "DOUBLE"},
        method="one",
        example="method := 'arima', events := 'simulated_sales_events'",
    ),
)
