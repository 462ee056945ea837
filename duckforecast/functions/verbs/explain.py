"""Why each forecast is what it is."""

from collections.abc import Iterator

import numpy as np

from duckforecast.errors import CallError
from duckforecast.functions.arguments import Call
from duckforecast.functions.horizon import periods_ahead
from duckforecast.functions.outlook import look_ahead
from duckforecast.functions.verbs.base import TIME, Block, Verb
from duckforecast.functions.verbs.forecast_options import HorizonOptions
from duckforecast.modelling.explanation import TREND, on_data_scale, probed_contributions
from duckforecast.modelling.forecaster import Constant
from duckforecast.series.series import Series


def explain_forecast(series: Series, call: Call) -> Iterator[Block]:
    outlook = look_ahead(series, call, periods_ahead(series, call.own.horizon))
    forecaster, skipped = outlook.forecaster, outlook.start - len(series)
    prepared, periods = forecaster.prepared(series), skipped + len(outlook.point)
    parts = forecaster.model.contributions(prepared, periods)
    if parts is None:
        method = call.choices[0].method
        if series.country and method.uses_country and not isinstance(forecaster.model, Constant):
            raise CallError(
                f"explain_forecast cannot show what each holiday adds to a forecast by {method.name}. "
                "Use method := 'auto', or leave country out."
            )
        parts = probed_contributions(forecaster.model, prepared, periods)
    parts = on_data_scale({name: part[skipped:] for name, part in parts.items()}, forecaster, series, outlook.point)

    # A holiday or an event has a row only where it acts. The trend and the regressors have one in every period.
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


VERBS = (
    Verb(
        "explain_forecast",
        "Splits each forecast into parts that add up to it: trend, cycles, holidays, regressors and events.",
        explain_forecast,
        {"ts": TIME, "step": "INTEGER", "component": "VARCHAR", "contribution": "DOUBLE"},
        options=HorizonOptions,
        method="one",
        example="horizon := 3",
    ),
)
