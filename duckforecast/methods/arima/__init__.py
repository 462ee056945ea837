"""Seasonal ARIMA by exact maximum likelihood, with regressors and events (Box and Tiao, 1975)."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError, SeriesError
from duckforecast.methods.arima import search
from duckforecast.methods.arima.estimation import check_size, estimate
from duckforecast.methods.arima.inputs import usable_inputs
from duckforecast.methods.arima.model import Arima
from duckforecast.methods.arima.orders import Orders
from duckforecast.modelling.base import Method, season_left_out
from duckforecast.modelling.options import FLAG, PDQ, SEASONAL_PDQ, Pdq, one_or_list, option, whole
from duckforecast.series.series import Series, fill_gaps

_SEARCHED_POINTS, _SEARCHED_SEASONS = 1_500, 8  # Orders are chosen on this much of the latest data, or more.
_FEW_POINTS = 12  # With no more than this, the inputs' effects are first measured with no ARMA term.
_LASTING_SHARE = 0.1  # An event that covers more of the series than this counts as a step.
_LAGS = one_or_list(whole(1, 400))
_MOST_LAGS = 24  # As many coefficients of one kind as pdq allows.


@dataclass(frozen=True)
class ArimaOptions:
    pdq: Pdq | None = option(None, PDQ, "The AR order, differences and MA order. NULL searches.")
    seasonal_pdq: Pdq | None = option(None, SEASONAL_PDQ, "The same, in seasons. NULL searches.")
    constant: bool | None = option(
        None, FLAG, "A mean, or a drift once differenced. NULL gives a mean but no drift, unless pdq is searched."
    )
    on_differences: bool = option(False, FLAG, "Events act on the differenced series, so their effects add up.")
    ar_lags: tuple[int, ...] | None = option(
        None, _LAGS, "The only lags with an AR coefficient, such as [1, 7]. Set p in pdq to 0.", release=2
    )
    ma_lags: tuple[int, ...] | None = option(
        None, _LAGS, "The only lags with an MA coefficient, such as [1, 12, 13]. Set q in pdq to 0.", release=2
    )

    def __post_init__(self) -> None:
        for name, lags, order, at in (("ar_lags", self.ar_lags, "p", 0), ("ma_lags", self.ma_lags, "q", 2)):
            if not lags:
                continue
            if self.pdq is None or self.pdq[at]:
                raise CallError(
                    f"{name} takes the place of {order} in pdq := [p, d, q]. "
                    f"Give pdq with {order} set to 0, such as pdq := [0, 1, 0]."
                )
            if len(lags) > _MOST_LAGS:
                raise CallError(f"{name} lists {len(lags)} lags, but the limit is {_MOST_LAGS}. Use fewer.")


def fit(series: Series, options: ArimaOptions, quick: bool = False) -> Arima:
    """`quick` is for a model that will be averaged with others: a smaller search, and a rougher optimum."""
    seasonal_pdq = options.seasonal_pdq
    if series.season == 1:
        if seasonal_pdq and any(seasonal_pdq):
            raise SeriesError(
                f"seasonal_pdq needs a season, but data by {series.index.frequency} has none. "
                "Give season :=, or leave seasonal_pdq out."
            )
        seasonal_pdq = (0, 0, 0)
    given = Orders(*(options.pdq or (0, 0, 0)), *(seasonal_pdq or (0, 0, 0)), series.season)
    if options.ar_lags or options.ma_lags:
        if seasonal_pdq is None:
            raise SeriesError(
                f"With ar_lags or ma_lags no order is searched, and this series has a season of {series.season}. "
                "Give seasonal_pdq too, such as [0, 1, 0], or [0, 0, 0] for no seasonal terms."
            )
        given = given.with_lags(options.ar_lags or (), options.ma_lags or ())
    check_size(series, given, 0)
    if options.pdq and seasonal_pdq:
        return _fit_orders(series, given, _default_constant(given, options), options, quick=quick)
    return _fit_searched(series, given, options.pdq is None, seasonal_pdq is None, options, quick)


def _default_constant(orders: Orders, options: ArimaOptions) -> bool:
    return orders.differences == 0 if options.constant is None else options.constant


def _fit_orders(
    series: Series,
    orders: Orders,
    constant: bool,
    options: ArimaOptions,
    start: Floats | None = None,
    quick: bool = False,
) -> Arima:
    usable = usable_inputs(series, orders, constant, options.on_differences)
    model = estimate(series, orders, usable.inputs, start, quick)
    model.warnings, model.left_out = tuple(usable.warnings), usable.left_out
    return model


def _fit_searched(
    series: Series, given: Orders, regular: bool, seasonal: bool, options: ArimaOptions, quick: bool
) -> Arima:
    """The search sees the series less its inputs' effects. The orders that it finds are then fitted with them."""
    noise, points = _noise(series, Orders(season=series.season), options)
    seasons_seen = len(np.unique(np.flatnonzero(~np.isnan(series.values)) % series.season))
    if seasonal and seasons_seen == series.season and points >= given.lost + 2 * series.season + given.arma_terms:
        given = given._replace(seasonal_d=search.seasonal_differences(noise, series.season))
    if regular:
        d = max(search.differences(noise, series.season, given.seasonal_d), int(_has_lasting_event(series)))
        given = given._replace(d=min(d, max(points - given.lost - given.arma_terms - 2, 0)))
    if series.regressors or series.events:
        rough = given._replace(p=int(not given.d), q=min(given.d, 1)) if regular and points > _FEW_POINTS else given
        noise, points = _noise(series, rough, options)
    may_choose = regular and options.constant is None and given.differences <= 1
    # A mean of zero suits only data that changes sign, and not a log, whose zero depends on the unit.
    if not given.differences and (series.transform == "log" or not noise.min() < 0 < noise.max()):
        may_choose = False
    constants = (True, False) if may_choose else (_default_constant(given, options),)
    stepwise = search.Search(noise, points, given, regular, seasonal, constants, quick)
    best = stepwise.run()[0]
    orders, constant = best.candidate
    if best.aicc == np.inf:  # Too few points to compare models.
        model = _fit_orders(series, orders, _default_constant(orders, options), options)
    else:
        model = _fit_orders(series, orders, constant, options, best.free if regular else None, quick)
    if stepwise.lacks_cycles:
        model.warnings += (season_left_out(series.season),)
    return model


def _has_lasting_event(series: Series) -> bool:
    """A step can explain part of a random walk, which then tests as stationary. The step's error is then too small.

    One difference too many does less harm, since an MA root on the unit circle undoes it.
    """
    return any(_LASTING_SHARE < event.input(len(series)).mean() < 1 for event in series.events)


def _noise(series: Series, orders: Orders, options: ArimaOptions) -> tuple[Floats, int]:
    """The latest values, without gaps or the inputs' effects; and the points that are left to choose orders by."""
    values, spent = series.values, 0
    if series.regressors or series.events:
        model = _fit_orders(series, orders, orders.differences <= 1, options, np.zeros(orders.arma_terms))
        for each, effect in zip(model.inputs, model.effects(series), strict=True):
            if each.kind != "constant":
                values, spent = values - effect, spent + 1 + each.memory
    latest = max(_SEARCHED_POINTS, _SEARCHED_SEASONS * series.season)
    points = min(series.observed_count, latest)
    first = np.flatnonzero(~np.isnan(values))[-points]
    return fill_gaps(values[first:], series.season), points - spent


METHODS = (
    Method(
        "arima",
        "Seasonal ARIMA by exact maximum likelihood, with regressors and events. Orders left out are searched.",
        ArimaOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        example="pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1], transform := 'log'",
    ),
)
