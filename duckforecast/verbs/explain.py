"""Why each forecast is what it is."""

from collections.abc import Iterator

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError
from duckforecast.modelling.explanation import TREND, Parts, on_data_scale, probed_contributions
from duckforecast.modelling.forecaster import Constant
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.forecast_options import HorizonOptions
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import Outlook, look_ahead


def explain_forecast(series: Series, call: Call) -> Iterator[Block]:
    outlook = look_ahead(series, call, periods_ahead(series, call.own.horizon))
    forecaster, unplanned = outlook.forecaster, outlook.point if outlook.unplanned is None else outlook.unplanned
    parts: Parts = {}
    for scenario in outlook.scenarios:
        for name, part in _contributions(scenario, call, outlook, unplanned).items():
            parts[name] = parts.get(name, 0.0) + part / len(outlook.scenarios)
    if outlook.plan:
        planned = outlook.plan.contributions(unplanned, outlook.point)
        parts |= {f"{name} (override)" if name in parts else name: part for name, part in planned.items()}

    # A holiday, an event or an override has a row only where it acts. The trend and the regressors always have one.
    always = {TREND, *(series.category_of.get(name, name) for name in forecaster.regressor_names)}
    names, table = list(parts), np.array(list(parts.values())).T
    steps, components = np.nonzero((table != 0) | np.array([name in always for name in names]))
    times = outlook.times
    yield {
        "ts": [times[step] for step in steps.tolist()],
        "step": steps + 1,
        "component": [names[component] for component in components.tolist()],
        "contribution": table[steps, components],
        "warnings": outlook.warnings,
    }


def _contributions(series: Series, call: Call, outlook: Outlook, point: Floats) -> Parts:
    forecaster, skipped = outlook.forecaster, outlook.start - len(series)
    prepared, periods = forecaster.prepared(series), skipped + len(point)
    parts = forecaster.model.contributions(prepared, periods)
    if parts is None:
        method = call.choices[0].method
        if series.country and method.uses_country and not isinstance(forecaster.model, Constant):
            raise CallError(
                f"explain_forecast cannot show what each holiday adds to a forecast by {method.name}. "
                "Use method := 'auto', or leave country out."
            )
        parts = probed_contributions(forecaster.model, prepared, periods)
    return on_data_scale({name: part[skipped:] for name, part in parts.items()}, forecaster, series, point)


VERBS = (
    Verb(
        "explain_forecast",
        "Splits each forecast into parts that add up to it: trend, cycles, holidays, regressors, events and overrides.",
        explain_forecast,
        {"ts": TIME, "step": "INTEGER", "component": "VARCHAR", "contribution": "DOUBLE"},
        options=HorizonOptions,
        method="one",
        example="horizon := 3",
        looks_ahead=True,
    ),
)
