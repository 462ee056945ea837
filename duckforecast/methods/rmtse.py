"""Regression with time series errors (Huang, 2008): a polynomial trend and season dummies, with ARMA errors."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.methods import arima
from duckforecast.methods.arima.orders import Orders
from duckforecast.methods.arima.search import Search
from duckforecast.modelling.base import Method, Model, Prediction, Summary
from duckforecast.modelling.least_squares import CollinearError, LeastSquares, least_squares
from duckforecast.modelling.on_logs import fit_on_logs_if_suited
from duckforecast.modelling.options import FLAG, PDQ, Pdq, option, whole
from duckforecast.modelling.time_terms import season_obstacle, season_terms, trend_terms
from duckforecast.series.correlation import autocorrelation
from duckforecast.series.series import Series, fill_gaps
from duckforecast.wording import counted, quoted

_SIGNIFICANCE = 0.05
_LARGEST_RHO = 0.98  # At 1, taking out the autocorrelation would also take out the intercept and the trend.
_DUMMIES_PER_REMOVAL = 25  # A long season loses one more dummy at each step for every so many that it has.
_SEARCHED_POINTS = 3_000  # Dummies and orders are chosen on this many of the latest points.


@dataclass(frozen=True)
class RmtseOptions:
    degree: int = option(1, whole(0, 5), "The degree of the trend's polynomial.")
    pdq: Pdq | None = option(None, PDQ, "The errors' orders. NULL searches for an ARMA.")
    eliminate: bool = option(True, FLAG, "Removes, weakest first, the season dummies that are not significant at 5%.")


@dataclass
class Rmtse(Model):
    degree: int
    dummies: tuple[str, ...]
    line: LeastSquares  # The regression alone, whose R² and F the study prints.
    joint: Model
    label: str
    warnings: tuple[str, ...] = ()

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return self.joint.forecast(_with_terms(series, self.degree, self.dummies, horizon), horizon, level)

    def fitted(self, series: Series) -> Floats:
        return self.joint.fitted(_with_terms(series, self.degree, self.dummies))

    def summary(self, series: Series) -> Summary:
        joint, alone = self.joint.summary(_with_terms(series, self.degree, self.dummies)), self.line.summary()
        return replace(joint, r_squared=alone.r_squared, adj_r_squared=alone.adj_r_squared, f_value=alone.f_value)


def _with_terms(series: Series, degree: int, dummies: tuple[str, ...], horizon: int = 0) -> Series:
    seasons = season_terms(series, 0, len(series) + horizon) if dummies else {}
    terms = trend_terms(degree, 0, len(series) + horizon) | {name: seasons[name] for name in dummies}
    if taken := [name for name in series.regressors if name in terms]:
        raise SeriesError(f"rmtse has a term of its own named {quoted(taken)}. Rename that regressor.")
    return replace(series, regressors=terms | dict(series.regressors))


def fit(series: Series, options: RmtseOptions) -> Model:
    return fit_on_logs_if_suited(series, lambda prepared: _fit(prepared, options))


def _fit(series: Series, options: RmtseOptions) -> Rmtse:
    obstacle = season_obstacle(series)
    dummies = () if obstacle else tuple(season_terms(series, 0, 1))
    full = _with_terms(series, options.degree, dummies)
    line, residuals = _regress(full)
    if options.eliminate and dummies:
        dummies = _significant(full, residuals, dummies)
        full = _with_terms(series, options.degree, dummies)
        line, residuals = _regress(full)
    pdq = options.pdq or _arma_orders(residuals, line)
    joint = arima.fit(full, arima.ArimaOptions(pdq, (0, 0, 0)))
    terms = [f"degree {options.degree} trend"]
    if series.season > 1 and not obstacle:
        terms.append(f"{len(dummies)} of {series.season - 1} season dummies")
    if series.regressors:
        terms.append(counted(len(series.regressors), "regressor"))
    if series.events:
        terms.append(counted(len(series.events), "event"))
    label = f"RMTSE({', '.join(terms)}) with {Orders(*pdq)} errors"
    warnings = (obstacle, *joint.warnings) if obstacle else joint.warnings
    return Rmtse(options.degree, dummies, line, joint, label, warnings)


def _regress(series: Series) -> tuple[LeastSquares, Floats]:
    line = least_squares(series.values, series.regressors)
    return line, series.values - line.predict(series.regressors, len(series))[0]


def _significant(series: Series, residuals: Floats, dummies: tuple[str, ...]) -> tuple[str, ...]:
    """Tests after taking out the errors' first autocorrelation, which would otherwise hide a real season."""
    rho = min(float(np.nan_to_num(autocorrelation(residuals, 1)[1])), _LARGEST_RHO)
    table = np.vstack((series.values, series.regressor_rows(len(series))))[:, -_SEARCHED_POINTS:]
    target, *rows = table[:, 1:] - rho * table[:, :-1]
    columns = dict(zip(series.regressors, rows, strict=True))
    if np.count_nonzero(~np.isnan(target)) < len(columns) + 3:
        return dummies
    try:
        while dummies:
            tests = [each for each in least_squares(target, columns).slope_tests() if each.term in dummies]
            weak = sorted((-(each.p_value or 0), each.term) for each in tests if (each.p_value or 0) > _SIGNIFICANCE)
            if not weak:
                break
            for _, name in weak[: 1 + len(dummies) // _DUMMIES_PER_REMOVAL]:
                del columns[name]
            dummies = tuple(name for name in dummies if name in columns)
    except CollinearError:  # Gaps leave too few neighbouring points to test by.
        pass
    return dummies


def _arma_orders(residuals: Floats, line: LeastSquares) -> tuple[int, int, int]:
    if np.nansum(residuals**2) < line.residual_squares / 2:  # The fit is exact, and they are rounding.
        return 0, 0, 0
    noise = fill_gaps(residuals)[-_SEARCHED_POINTS:]
    found = (
        Search(noise, min(line.degrees_of_freedom, len(noise)), Orders(), True, False, (False,), quick=False)
        .run()[0]
        .candidate.orders
    )
    return found.p, 0, found.q


METHODS = (
    Method(
        "rmtse",
        "Regression on a trend and season dummies with ARMA errors; on logs where they suit the data.",
        RmtseOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
    ),
)
