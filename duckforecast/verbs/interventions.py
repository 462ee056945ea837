"""What known events did, what the series would have been without them, and where unknown ones struck."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from duckforecast.errors import CallError, SeriesError
from duckforecast.findings import Finding
from duckforecast.methods.arima.interventions import event_effects, interventions
from duckforecast.methods.arima.model import Arima
from duckforecast.methods.arima.outliers import Bars, Outlier, find_outliers
from duckforecast.modelling.forecaster import Forecaster, transformed
from duckforecast.modelling.options import number, option
from duckforecast.series.gross_errors import gross_errors
from duckforecast.series.local_clock import local_positions, meets_clock_changes, on_local_clock
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.response_check import misfit

_NO_EVENTS = Finding("input_ignored", "No row of the events table applies to this series.")


def intervention_effects(series: Series, call: Call) -> Iterator[Block]:
    _require_events(call)
    if not series.events:
        yield {"warnings": [_NO_EVENTS]}
        return
    series = _as_modelled(series)
    forecaster = call.train(series)
    model = forecaster.model
    if not isinstance(model, Arima):
        raise SeriesError("The series is constant, so no event changed it. Filter it out.")
    measured = {each.event: each for each in interventions(model, forecaster.prepared(series))}
    for event in series.events:
        if not (found := measured.get(event)):
            yield {"event": event.name, "error": model.left_out[event.name]}
            continue
        # Why another event was left out is that event's row, unless this one's estimate now includes it.
        others = [each for each in model.left_out.values() if not _names(each, event.name)]
        yield {
            "event": event.name,
            "initial_effect": found.omegas[0],
            "total_effect": found.total,
            **{f"omega{lag}": omega for lag, omega in enumerate(found.omegas)},
            **{f"delta{lag}": delta for lag, delta in enumerate(found.deltas, 1)},
            "std_error": found.std_error,
            "p_value": found.p_value,
            "percent": found.percent,
            "warnings": [
                *(each for each in forecaster.warnings if each not in others),
                *found.warnings,
                *misfit(forecaster.prepared(series), model, call.choices[0].options, found),
            ],
        }


def _names(reason: str, event: str) -> bool:
    return f"'{event}'" in reason or f"'{event}.omega1'" in reason


def without_events(series: Series, call: Call) -> Iterator[Block]:
    _require_events(call)
    effect, warnings = np.zeros(len(series)), list[str]([_NO_EVENTS])
    if series.events:
        modelled = _as_modelled(series)
        forecaster = call.train(modelled)
        warnings = list(forecaster.warnings)
        if isinstance(forecaster.model, Arima):
            effects = event_effects(forecaster.model, forecaster.prepared(modelled))
            effect = sum(effects.values(), np.zeros(len(modelled)))
            if modelled is not series:
                effect = effect[local_positions(series, 0, len(series))]
        if forecaster.transform == "log":
            effect = 0.0 - series.values * np.expm1(-effect)
    yield {
        "ts": series.index.labels(0, len(series)),
        "actual": series.values,
        "baseline": series.values - effect,
        "effect": effect + 0.0,
        "warnings": warnings,
    }


def _as_modelled(series: Series) -> Series:
    """These verbs read the ARIMA model itself, so they need the series on the clock that the model follows."""
    return on_local_clock(series) if meets_clock_changes(series) else series


def _require_events(call: Call) -> None:
    if call.shared.events is None:
        raise CallError(
            "events is required. Name a table with the columns name, starts and ends: events := 'my_events'."
        )


@dataclass(frozen=True)
class OutlierOptions:
    critical_value: float | None = option(
        None, number(2, 100), "The |t| that an outlier must pass. NULL sets it by the kind and the length, from 3.3 up."
    )


def detect_outliers(series: Series, call: Call) -> Iterator[Block]:
    series, critical = _as_modelled(series), call.own.critical_value
    bars = Bars(critical, critical) if critical else Bars.for_points(series.observed_count)
    series, forecaster, gross = _with_gross_errors_marked(series, call, bars)
    if not isinstance(forecaster.model, Arima):
        return
    found, is_cut_short = find_outliers(forecaster.prepared(series), forecaster.model, call.choices[0].options, bars)
    found, warnings = sorted([*gross, *found]), list(forecaster.warnings)
    if is_cut_short:
        text = f"Stopped at {len(found)} outliers. Name the known ones in events, or raise critical_value."
        warnings.append(Finding("not_checked", text))
    for spot, effect, t_value in found:
        yield {
            "ts": series.index.label(spot.position),
            "kind": spot.kind,
            "effect": effect,
            "t_value": t_value,
            "warnings": warnings,
        }


def _with_gross_errors_marked(
    series: Series, call: Call, bars: Bars
) -> tuple[Series, Forecaster, list[tuple[Outlier, float, float]]]:
    """Gives each a regressor before the orders are chosen, and keeps those that then pass the usual test."""
    suspects = [Outlier(position, "AO") for position in gross_errors(transformed(series, call.shared.transform))]
    while suspects:
        marks = {f"outlier at {series.index.label(each.position)}": each for each in suspects}
        dummies = {name: 1.0 * (np.arange(len(series)) == each.position) for name, each in marks.items()}
        marked = replace(series, regressors={**series.regressors, **dummies})
        try:
            forecaster = call.train(marked)
        except SeriesError:  # Too few points for one more term.
            break
        passed = [
            (marks[each.term], each.estimate, each.t_value or math.copysign(math.inf, each.estimate))
            for each in forecaster.model.summary(forecaster.prepared(marked)).coefficients
            if each.term in marks and abs(each.t_value or math.inf) > bars.additive + bars.margin
        ]
        if len(passed) == len(suspects):
            return marked, forecaster, passed
        suspects.pop()
    return series, call.train(series), []


_FIGURES = ("initial_effect", "total_effect", "omega0", "omega1", "delta1", "delta2", "std_error", "p_value", "percent")
_EFFECT_COLUMNS = {"event": "VARCHAR", **dict.fromkeys(_FIGURES, "DOUBLE")}
_OUTLIER_COLUMNS = {"ts": TIME, "kind": "VARCHAR", "effect": "DOUBLE", "t_value": "DOUBLE"}
_EVENTS_EXAMPLE = "events := 'simulated_sales_events', transform := 'log'"

VERBS = (
    Verb(
        "intervention_effects",
        "Each event's first and total effect, the total's standard error, and the p-value of no effect at all.",
        intervention_effects,
        _EFFECT_COLUMNS,
        frozenset(_EFFECT_COLUMNS),
        method="arima",
        example=_EVENTS_EXAMPLE,
    ),
    Verb(
        "without_events",
        "The series as it would have been without the events.",
        without_events,
        {"ts": TIME, "actual": "DOUBLE", "baseline": "DOUBLE", "effect": "DOUBLE"},
        method="arima",
        example=_EVENTS_EXAMPLE,
    ),
    Verb(
        "detect_outliers",
        "Additive (AO) and innovational (IO) outliers, level shifts (LS) and temporary changes (TC); a row each.",
        detect_outliers,
        _OUTLIER_COLUMNS,
        frozenset(_OUTLIER_COLUMNS),
        OutlierOptions,
        method="arima",
        example="transform := 'log'",
    ),
)
