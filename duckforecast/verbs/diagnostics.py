"""What a forecaster looks at before choosing a model: correlations, and tests of stationarity and white noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import quantile, require_points
from duckforecast.modelling.forecaster import transformed
from duckforecast.modelling.options import option, whole
from duckforecast.quiet import ignoring_warnings
from duckforecast.series import correlation
from duckforecast.series.series import Series, fill_gaps
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import Block, Verb

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class CorrelationOptions:
    max_lag: int | None = option(None, whole(1, 10_000), "NULL is two seasons or 10 log10(n), whichever is more.")


def autocorrelations(series: Series, call: Call) -> Iterator[Block]:
    values = _varying_values(series, call)
    count = series.observed_count
    wanted = call.own.max_lag or max(2 * series.season, int(10 * np.log10(count)))
    max_lag = min(wanted, len(values) - 1)
    correlations = correlation.autocorrelation(values, max_lag)
    cut_short = call.own.max_lag and max_lag < wanted
    yield {
        "lag": list(range(1, max_lag + 1)),
        "acf": correlations[1:],
        "pacf": correlation.levinson(correlations)[1],
        "iacf": correlation.inverse_autocorrelation(correlations),
        "pearson": [correlation.lagged_pearson(values, lag) for lag in range(1, max_lag + 1)],
        "bound": quantile(95) / np.sqrt(count),
        "warnings": [f"{len(values)} periods allow only {max_lag} lags."] if cut_short else [],
    }


def series_tests(series: Series, call: Call) -> Iterator[Block]:
    require_points(series, 8, "series_tests")
    values = _varying_values(series, call)
    values = (values - np.nanmean(values)) / np.nanstd(values)
    filled = fill_gaps(values, series.season)
    interpolated = [] if filled is values else ["This test ran with the gaps interpolated."]
    yield _test("adf", lambda: _dickey_fuller(filled), "stationary", "not stationary") | {"warnings": interpolated}
    yield _test("kpss", lambda: _kpss(filled), "not stationary", "stationary") | {"warnings": interpolated}
    yield _test("ljung_box", lambda: correlation.ljung_box(values, series.season), "autocorrelated", "white noise")
    periodogram = _test("cumulative_periodogram", lambda: _periodogram(filled), "autocorrelated", "white noise")
    yield periodogram | {"warnings": interpolated}


def _varying_values(series: Series, call: Call) -> Floats:
    values = transformed(series, call.shared.transform).values
    if np.nanmin(values) == np.nanmax(values):
        raise SeriesError("The series is constant, so it has no correlations to measure. Filter it out.")
    return values


def _test(name: str, run: Callable[[], tuple[float, float]], if_rejected: str, otherwise: str) -> Block:
    try:
        statistic, p_value = run()
    except (ValueError, OverflowError, np.linalg.LinAlgError):
        statistic = p_value = np.nan
    if not np.isfinite([statistic, p_value]).all():
        return {"test": name, "error": "The series is too short or too regular for this test. Supply more history."}
    verdict = if_rejected if p_value < _SIGNIFICANCE else otherwise
    return {"test": name, "statistic": statistic, "p_value": p_value, "verdict": verdict}


def _dickey_fuller(values: Floats) -> tuple[float, float]:
    from statsmodels.tsa.stattools import adfuller

    with ignoring_warnings():
        result = adfuller(values)
    return float(result[0]), float(result[1])


def _kpss(values: Floats) -> tuple[float, float]:
    from statsmodels.tsa.stattools import kpss

    # statsmodels warns when a p-value is at the end of its table, which the reference page says instead.
    with ignoring_warnings():
        result = kpss(values)
    return float(result[0]), float(result[1])


def _periodogram(values: Floats) -> tuple[float, float]:
    """Bartlett's test: under white noise the cumulative periodogram is distributed as an ordered uniform sample."""
    from scipy.stats import kstest

    power = np.abs(np.fft.rfft(values)[1 : (len(values) + 1) // 2]) ** 2
    with ignoring_warnings():
        result = kstest(np.cumsum(power)[:-1] / power.sum(), "uniform")
    return float(result.statistic), float(result.pvalue)


_TEST_COLUMNS = {"test": "VARCHAR", "statistic": "DOUBLE", "p_value": "DOUBLE", "verdict": "VARCHAR"}

VERBS = (
    Verb(
        "autocorrelations",
        "The plain, partial and inverse autocorrelations, Pearson's r of the lagged pairs, and the 95% bound.",
        autocorrelations,
        {"lag": "INTEGER"} | dict.fromkeys(("acf", "pacf", "iacf", "pearson", "bound"), "DOUBLE"),
        frozenset({"bound"}),
        CorrelationOptions,
        example="max_lag := 13",
    ),
    Verb(
        "series_tests",
        "The ADF, KPSS (p-values from 0.01 to 0.1), Ljung-Box and cumulative periodogram tests, with verdicts at 5%.",
        series_tests,
        _TEST_COLUMNS,
        frozenset(_TEST_COLUMNS),
    ),
)
