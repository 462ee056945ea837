import numpy as np
import pytest
from scipy.optimize import curve_fit

from tests.methods.simulation import covered, fit, forecasts
from tests.support import estimates

TIME = np.arange(1.0, 47)
# Each curve as the docs write it, with parameters to simulate from.
CURVES = {
    "linear": (lambda t, intercept, slope: intercept + slope * t, (20, 2)),
    "exponential": (lambda t, log_scale, rate: np.exp(log_scale + rate * t), (3, 0.05)),
    "modified_exponential": (lambda t, limit, gap, rate: limit - gap * np.exp(-rate * t), (100, 80, 0.07)),
    "power": (lambda t, log_scale, exponent: np.exp(log_scale) * t**exponent, (3, 0.4)),
    "logistic": (lambda t, limit, rate, at: limit / (1 + np.exp(-rate * (t - at))), (100, 0.15, 15)),
    "gompertz": (lambda t, limit, rate, at: limit * np.exp(-np.exp(-rate * (t - at))), (100, 0.1, 10)),
    "hyperbolic": (lambda t, limit, offset: limit * t / (t + offset), (100, 6)),
}
ON_LOGS = ("exponential", "power")


def simulated(name, noise):
    curve, parameters = CURVES[name]
    return curve(TIME, *parameters) * np.exp(noise / 50) if name in ON_LOGS else curve(TIME, *parameters) + noise


@pytest.mark.parametrize("name", CURVES)
def test_estimates_and_errors_are_scipys(con, name):
    curve, truth = CURVES[name]
    values = simulated(name, np.random.default_rng(0).normal(size=46))
    values[[7, 8]] = np.nan
    scale = np.log if name in ON_LOGS else np.asarray
    expected, covariance = curve_fit(lambda *given: scale(curve(*given)), TIME, scale(values), truth, nan_policy="omit")
    result = fit(con, "trend", values, f"curve := '{name}'")
    np.testing.assert_allclose(list(estimates(result).values()), expected, rtol=1e-5)
    np.testing.assert_allclose(list(estimates(result, "std_error").values()), np.diag(covariance) ** 0.5, rtol=1e-3)


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_auto_finds_an_exact_curve_and_extends_it(con, name, unit):
    values = unit * simulated(name, 0)
    np.testing.assert_allclose(forecasts(con, "trend", values[:40]), values[40:], rtol=1e-6)
    assert fit(con, "trend", values[:40])["model"] == f"Trend({name})"


@pytest.mark.parametrize("name", ["logistic", "gompertz"])
def test_an_s_curve_can_fall(con, name):
    values = CURVES[name][0](TIME, 100, -0.1, 30)
    np.testing.assert_allclose(
        forecasts(con, "trend", values[:40], f"curve := '{name}', horizon := 6"), values[40:], 1e-5
    )


@pytest.mark.parametrize("name", CURVES)
def test_intervals_cover(con, name):
    paths = simulated(name, np.random.default_rng(1).normal(size=(60, 46)))
    assert 91 < covered(con, "trend", paths, 6, f"options := {{curve: '{name}'}}") < 98.5


@pytest.mark.parametrize(("name", "bad"), [("exponential", 0), ("power", 0), ("logistic", -1), ("hyperbolic", -1)])
def test_a_curve_that_needs_positive_values_names_the_time(con, name, bad):
    values = [1.0, 2, bad, 4, 5, 6, 7]
    message = fit(con, "trend", values, f"curve := '{name}'")["message"]
    assert f"The {name} curve needs positive values" in message
    assert "1900-03-01" in message
    assert fit(con, "trend", values)["status"] != "error"


def test_more_terms_than_points(con):
    assert "needs at least 4 points" in fit(con, "trend", [1.0, 2, 4], "curve := 'gompertz'")["message"]
    assert fit(con, "trend", [1.0, 2, 4])["model"] == "Trend(linear)"


def test_a_limit_that_the_data_does_not_show_is_flagged(con):
    assert "Do not rely on its limit" in fit(con, "trend", TIME**2, "curve := 'modified_exponential'")["message"]


def test_auto_does_not_take_one_late_spike_for_a_take_off(con):
    assert forecasts(con, "trend", [0.0] * 71 + [5.0], "horizon := 12").max() < 5
