"""Whether an effect that was taken to be immediate and constant builds up or fades instead.

Orders that are searched with the event in the data can take such a change for a drifting level, and then report no
effect with a small standard error. So the test uses the orders of the periods before the event.
"""

from dataclasses import replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.methods.arima import ArimaOptions, fit
from duckforecast.methods.arima.interventions import Intervention, event_effects
from duckforecast.methods.arima.model import Arima
from duckforecast.series.series import Series

_FEWEST_DURING, _FEWEST_BEFORE = 8, 24
_BUILD_UP_SHARES = (0.1, 0.3, 1.0)  # Of the event's length. Together these ramps can follow most smooth paths.
_CRITICAL_DEVIANCE = 21.1  # Chi-squared with three degrees of freedom, at 1 in 10,000.
_STANDARD_ERRORS = 2


def misfit(series: Series, model: Arima, options: ArimaOptions, found: Intervention) -> list[Finding]:
    event = found.event
    elapsed = _elapsed(event.input(len(series)))
    if event.response != "immediate" or options.on_differences or elapsed.max() < _FEWEST_DURING:
        return []
    ramps = {f"\0{share}": np.minimum(elapsed / max(share * elapsed.max(), 2), 1) for share in _BUILD_UP_SHARES}
    flexible = replace(series, regressors={**series.regressors, **ramps})
    try:
        before = series.head(max(event.onset, 0))
        if before.observed_count >= max(_FEWEST_BEFORE, 3 * series.season):
            model = fit(replace(before, events=tuple(each for each in series.events if each != event)), options)
        if not model.orders.has_chosen_lags:
            has_constant = any(each.kind == "constant" for each in model.inputs)
            options = replace(options, pdq=model.orders[:3], seasonal_pdq=model.orders[3:6], constant=has_constant)
        plain, shaped = fit(series, options), fit(flexible, options)
    except SeriesError:  # Too few points for the test.
        return []
    gain = plain.deviance - shaped.deviance + 2 * plain.count * np.log(plain.scale / shaped.scale)
    path = event_effects(shaped, flexible).get(event, np.zeros(len(series)))
    for each, effect in zip(shaped.inputs, shaped.effects(flexible), strict=True):
        path = path + effect if each.term in ramps else path
    late = float(path[elapsed > elapsed.max() / 2].mean())
    if not (gain > _CRITICAL_DEVIANCE and abs(late - found.total) > _STANDARD_ERRORS * found.std_error):
        return []
    size = f"{np.expm1(late):+.1%}" if series.transform == "log" else f"{late:+,.4g}"
    text = (
        f"The response 'immediate' does not fit '{event.name}': its effect changes while it lasts, and is about {size} "
        "in the later half. Try the response 'decay' or 'ramp', or causal_impact, which needs none."
    )
    return [Finding("poor_fit", text, max(event.onset, 0))]


def _elapsed(marks: Floats) -> Floats:
    """1 in the first period of each occurrence, 2 in the second, and so on. 0 outside."""
    counts = np.cumsum(marks)
    return np.asarray(counts - np.maximum.accumulate(np.where(marks == 0, counts, 0)))
