"""The default method. It takes out what the history supports, combines models of what is left, and checks the result.

In order: `running_totals` and `returns` turn the values into sales, `zeros`, `last_values` and `ramp_up` hide what is
no ordinary value, `plan` chooses the stages, `members` forecast what they leave, and `checks` puts a plain forecast in
the place of an implausible one.
"""

from functools import partial

from duckforecast.methods.auto.ceiling import find_ceiling
from duckforecast.methods.auto.checks import checked
from duckforecast.methods.auto.counts import Counts, are_small_counts
from duckforecast.methods.auto.last_values import fit_minding_the_end
from duckforecast.methods.auto.other_cycles import find_other_cycle
from duckforecast.methods.auto.plan import plan
from duckforecast.methods.auto.ramp_up import fit_after_ramp_up
from duckforecast.methods.auto.returns import find_returns
from duckforecast.methods.auto.running_totals import find_running_total
from duckforecast.methods.auto.stoppages import fit_discontinued
from duckforecast.methods.auto.zeros import fit_around_zeros, has_zeros_to_explain
from duckforecast.modelling.base import Method, Model
from duckforecast.modelling.options import NoOptions
from duckforecast.series.series import Series


def fit(series: Series, options: NoOptions) -> Model:
    if series.silent_days and series.transform != "log" and (series.values > 0).any():
        return fit_discontinued(series, f"The series has had nothing for {series.silent_days:,} days")
    increments = find_running_total(series)
    return increments.around(series, _fit_amounts) if increments else _fit_amounts(series)


def _fit_amounts(series: Series) -> Model:
    returns = find_returns(series)
    return returns.around(series, _fit_sales) if returns else _fit_sales(series)


def _fit_sales(series: Series) -> Model:
    model = fit_around_zeros(series, _fit_ordinary) if has_zeros_to_explain(series) else _fit_ordinary(series)
    return ceiling.wrapping(model) if (ceiling := find_ceiling(series)) else model


def _fit_ordinary(series: Series) -> Model:
    cycle, fit_rest = find_other_cycle(series), partial(fit_minding_the_end, fit=_fit_checked)
    model = cycle.around(series, fit_rest) if cycle else fit_rest(series)
    return Counts().wrapping(model) if are_small_counts(series) else model


def _fit_checked(series: Series) -> Model:
    return fit_after_ramp_up(series, lambda rest: checked(rest, plan(rest).fitted_model()))


METHODS = (
    Method(
        "auto",
        "Combines theta, ETS, ARIMA and ridge regression, with the calendar, regressors and events; TSB for "
        "intermittent demand.",
        NoOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        uses_country=True,
    ),
)
