"""esm and dtmc against a slow, literal reading of Chen's (2010) equations, and on data that strains them."""

import math
from collections import defaultdict
from datetime import date, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest

from duckforecast.kernels.calendar_smoothing import smooth, squared_errors
from tests.support import column, estimates, one, put, put_many, rows, simulated_seasonal

GRID = np.array([(a / 200, p / 20, d / 100) for a in range(4, 41) for p in range(21) for d in range(3, 21)]).T.copy()
START = date(2023, 1, 1)
NEW_YEAR_BREAKS = [(date(2023, 1, 20), date(2023, 1, 29)), (date(2024, 2, 8), date(2024, 2, 14))]  # Taiwan's.


def literal_pass(values, keys, alpha, phi, delta, level, trend, coefficients):
    """Parameters and state may be arrays, with an entry for each grid point."""
    c, g, forecasts = defaultdict(float, coefficients), alpha * (2 - alpha), []
    for actual, active in zip(values, keys, strict=True):
        index = np.exp(sum(c[key] for key in active))
        forecasts.append((level + phi * trend) * index)
        e = 0.0 if math.isnan(actual) else actual - forecasts[-1]
        level, trend = level + phi * trend + g * e / index, phi * trend + alpha * (alpha - phi + 1) * e / index
        for key in active:
            c[key] = c[key] + np.log(1 + delta * (1 - g) * e / (level * index)) / len(active)
    return np.array(np.broadcast_arrays(*forecasts)), level, trend, c


def literal_fit(values, keys, backcasts, grid=GRID, backward_search=False):
    def search(start, direction=1):
        errors = literal_pass(values[::direction], keys[::direction], *grid, *start)[0].T - values[::direction]
        return grid[:, np.nansum(errors**2, axis=1).argmin()]

    start = (values[0], 0.0, {})
    best = search(start)
    for _ in range(backcasts):
        _, level, trend, c = literal_pass(values, keys, *best, *start)
        back = search((level, -trend, c), -1) if backward_search else best
        _, level, trend, c = literal_pass(values[::-1], keys[::-1], *back, level, -trend, c)
        start = (level, -trend, c)
        best = search(start)
    return best, start


def lunar_phase(day):
    for first, last in NEW_YEAR_BREAKS:
        if first - timedelta(14) <= day <= last + timedelta(14):
            return "before" if day < first else "holiday" if day <= last else "after"
    return "other"


KINDS = {
    "weekday": date.weekday,
    "month": lambda day: day.month,
    "week_of_month": lambda day: (day.day - 1) // 7,
    "quarter_end": lambda day: pd.Timestamp(day).quarter != pd.Timestamp(day + timedelta(7)).quarter,
    "lunar_new_year": lunar_phase,
}


def keys_of(groups, length):
    return [[(group, KINDS[group](START + timedelta(t))) for group in groups] for t in range(length)]


def daily(length, seed=0, noise=0.05):
    rng = np.random.default_rng(seed)
    weekly = np.resize([0.6, 1.2, 1.1, 1.0, 1.0, 1.3, 0.8], length)
    return 500 * weekly * np.exp(rng.normal(0, noise, length) + np.cumsum(rng.normal(0.001, 0.01, length)))


@pytest.mark.parametrize(
    ("groups", "backcasts"),
    [(["weekday"], 0), (["weekday"], 2), (["weekday", "lunar_new_year"], 1), (list(KINDS), 1)],
)
def test_search_backcasting_and_forecast_follow_the_equations(con, groups, backcasts):
    values, horizon = daily(380), 60
    values[[40, 41, 200]] = np.nan
    put(con, values, start=START, freq="D")
    keys = keys_of(groups, len(values) + horizon)
    best, start = literal_fit(values, keys[:-horizon], backcasts)
    expected = literal_pass(np.append(values, [np.nan] * horizon), keys, *best, *start)[0]

    call = f"'t', 'day', 'y', calendar := {groups}, backcasts := {backcasts}, country := 'TW'"
    assert list(estimates(one(con, f"FROM dtmc_fit({call})")).values()) == pytest.approx(best)
    assert column(con, f"FROM dtmc_forecast({call}, horizon := 60)", "forecast") == pytest.approx(expected[-60:])
    options = f"{{calendar: {groups}, backcasts: {backcasts}}}"
    fitted = column(con, f"FROM fitted('t', 'day', 'y', method := 'dtmc', options := {options})", "fitted")
    assert fitted[1:] == pytest.approx(expected[1:-60])


def test_esm_is_the_case_of_one_group(con):
    values = simulated_seasonal()
    put(con, values)
    best, start = literal_fit(values, [[t % 12] for t in range(72)], 1)
    expected = literal_pass([*values, *[np.nan] * 12], [[t % 12] for t in range(84)], *best, *start)[0]
    for method in ("esm", "dtmc"):
        assert column(con, f"FROM {method}_forecast('t', 'day', 'y')", "forecast") == pytest.approx(expected[-12:])


@pytest.mark.parametrize("backcasts", [1, 2])
def test_the_backward_pass_can_search_for_its_own_parameters(con, backcasts):
    values, keys = daily(100), keys_of(["weekday"], 100)
    put(con, values, start=START, freq="D")
    best, start = literal_fit(values, keys, backcasts, backward_search=True)
    call = f"FROM fitted('t', 'day', 'y', method := 'esm', options := {{backcasts: {backcasts}, backward_search: ?}})"
    searched, plain = (column(con, call.replace("?", flag), "fitted") for flag in ("true", "false"))
    assert searched == pytest.approx(literal_pass(values, keys, *best, *start)[0])
    assert searched != pytest.approx(plain, rel=1e-4)


def test_a_given_parameter_is_kept_and_the_others_are_searched(con):
    values = daily(100)
    put(con, values, start=START, freq="D")
    grid = GRID[:, GRID[0] == 0.1] * [[6], [1], [1]]
    best, _ = literal_fit(values, keys_of(["weekday"], 100), 1, grid)
    assert list(estimates(one(con, "FROM esm_fit('t', 'day', 'y', alpha := 0.6)")).values()) == pytest.approx(best)


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_vectorised_search_agrees_with_the_plain_recursion_on_wild_data(seed, additive):
    rng = np.random.default_rng(seed)
    values = daily(150, seed, noise=0.5) / 500 * rng.choice([1, 0, np.nan], 150, p=[0.9, 0.05, 0.05])
    values[3:140:7] *= 1e-3
    active = np.column_stack([np.arange(150) % 7, 7 + rng.integers(0, 2, 150), np.full((150, 2), [9, 10])])
    active[np.arange(4) >= rng.integers(0, 5, (150, 1))] = -1  # None to four factors: the search has a path for each.
    start = np.array([1.0, 0.0, *[float(not additive)] * 11])
    grid = GRID[:, ::47].copy()
    expected = []
    for parameters in grid.T.copy():
        levels, trends, (indexes,) = smooth(values, active, parameters, additive, start.copy(), np.ones(1, np.int64))
        base = levels + parameters[1] * trends
        expected.append(np.nansum((values - (base + indexes if additive else base * indexes)) ** 2))
    assert squared_errors(values, active, grid, additive, start) == pytest.approx(expected, rel=1e-6)


def test_single_precision_does_not_decide_between_close_points(con):
    values = 1e7 + daily(120) / 100
    put(con, values, start=START, freq="D")
    best, _ = literal_fit(values, keys_of(["weekday"], 120), 0)
    assert list(estimates(one(con, "FROM esm_fit('t', 'day', 'y', backcasts := 0)")).values()) == pytest.approx(best)


def test_holidays_and_make_up_days_get_their_own_factors(con):
    import holidays

    taiwan = holidays.TW(years=range(2015, 2025))
    days = pd.date_range("2015-01-01", "2024-03-31").date
    truth = np.array([100.0 if taiwan.is_working_day(day) else 40.0 for day in days])
    known = list(days).index(date(2024, 2, 1))
    put(con, (truth * np.random.default_rng(0).normal(1, 0.02, len(days)))[:known], start=days[0], freq="D")
    result = rows(con, "FROM dtmc_forecast('t', 'day', 'y', country := 'TW', horizon := 40)")
    forecast = {row["ts"]: row["forecast"] for row in result}
    assert "weekday, holiday, lunar_new_year" in result[0]["model"]
    assert forecast[date(2024, 2, 28)] == pytest.approx(40, rel=0.15)  # Peace Memorial Day, a Wednesday.
    assert forecast[date(2024, 2, 17)] == pytest.approx(100, rel=0.15)  # A Saturday on which Taiwan worked.
    assert forecast[date(2024, 3, 6)] == pytest.approx(100, rel=0.1)


def test_a_kind_of_day_never_seen_is_forecast_as_an_ordinary_one(con):
    put(con, daily(90) * np.linspace(1, 3, 90), start="2023-06-28", freq="D")  # No holiday until 29 September.
    call = "'t', 'day', 'y', country := 'TW', phi := 0, horizon := 14"
    forecast = column(con, f"FROM dtmc_forecast({call})", "forecast")
    assert forecast[:7] == pytest.approx(forecast[7:])


@pytest.fixture
def promotions(con):
    """Sales rise by half every tenth day, the last time five days into the future."""
    put(con, daily(396, noise=0.02) * np.where(np.arange(396) % 10, 1, 1.5), start=START, freq="D")
    con.execute(f"""CREATE TABLE e AS SELECT 'promotion' AS name, DATE '{START}' + i::INTEGER AS starts, starts AS ends
        FROM range(0, 401, 10) AS r(i)""")


@pytest.mark.parametrize("more", ["", ", calendar := ['weekday', 'promotion']", ", repair := true"])
def test_an_event_that_recurs_is_learnt_and_never_repaired(con, promotions, more):
    call = f"'t', 'day', 'y', events := 'e', phi := 0, horizon := 14{more}"
    forecast = column(con, f"FROM dtmc_forecast({call})", "forecast")
    assert forecast[4] / forecast[11] == pytest.approx(1.5, rel=0.07)


def test_an_event_outside_the_calendar_is_repaired(con, promotions):
    call = "'t', 'day', 'y', events := 'e', repair := true"
    for function in (f"esm_fit({call})", f"dtmc_fit({call}, calendar := 'weekday')"):
        assert int(one(con, f"FROM {function}")["message"].split()[1]) >= 40


def test_an_event_without_a_past_or_of_another_series_is_reported(con):
    put(con, daily(60), start=START, freq="D")
    con.execute("CREATE TABLE e AS SELECT 'fair' AS name, DATE '2023-03-05' AS starts, starts AS ends")
    message = one(con, "FROM dtmc_fit('t', 'day', 'y', events := 'e', calendar := ['fair', 'sale'])")["message"]
    assert "'fair' has not occurred" in message
    assert "no event 'sale'" in message


@pytest.mark.parametrize(
    ("calendar", "said"), [("wekday", "Did you mean 'weekday'"), ("holiday", "needs a country. Add one")]
)
def test_a_mistaken_calendar_fails_the_query(con, calendar, said):
    put(con, daily(30), freq="D")
    with pytest.raises(duckdb.Error, match=said):
        rows(con, f"FROM dtmc_fit('t', 'day', 'y', calendar := '{calendar}')")


def test_a_group_that_does_not_suit_the_frequency_names_the_mend(con):
    put(con, simulated_seasonal())
    assert "needs daily or finer data" in one(con, "FROM dtmc_fit('t', 'day', 'y', calendar := 'weekday')")["message"]


def test_monthly_data_can_follow_lunar_new_year_between_january_and_february(con):
    in_january = {2001, 2004, 2006, 2009, 2012, 2014, 2017, 2020, 2023, 2025}
    months = pd.date_range("2000-01-01", "2024-12-01", freq="MS")
    put(con, [70 if month.month == 2 - (month.year in in_january) else 100 for month in months], start="2000-01-01")
    call = "'t', 'day', 'y', calendar := ['season', 'lunar_new_year'], horizon := 14"
    forecast = column(con, f"FROM dtmc_forecast({call})", "forecast")
    assert [forecast[at] for at in (0, 1, 12, 13)] == pytest.approx([70, 100, 100, 70], rel=0.05)


def test_hours_keep_their_factors_across_daylight_saving(con):
    con.execute("""SET TimeZone = 'Europe/Berlin';
        CREATE TABLE t AS SELECT ts, (CASE WHEN hour(ts) = 8 THEN 300 ELSE 100 END) / (1 + (isodow(ts) > 5)::INT) AS y
        FROM range(TIMESTAMPTZ '2024-01-01', TIMESTAMPTZ '2024-04-02', INTERVAL 1 HOUR) AS r(ts)""")
    result = rows(con, "SELECT hour(ts) AS hour, forecast, model FROM dtmc_forecast('t', 'ts', 'y')")
    assert "season 24, weekday" in result[0]["model"]
    assert [row["forecast"] for row in result] == pytest.approx([100] * 8 + [300] + [100] * 15, rel=0.05)


def test_without_a_season_there_is_no_delta_and_a_line_goes_on(con):
    con.execute("CREATE TABLE t AS SELECT 1950 + i AS year, 10 + 2 * i AS y FROM range(70) AS r(i)")
    assert estimates(one(con, "FROM dtmc_fit('t', 'year', 'y')")).keys() == {"alpha", "phi"}
    forecast = column(con, "FROM esm_forecast('t', 'year', 'y')", "forecast")
    assert forecast == pytest.approx([150, 152, 154, 156, 158], rel=1e-3)


def test_a_short_series_drops_the_season_and_says_what_it_needs(con):
    put(con, simulated_seasonal(10))
    assert "needs 24 points" in one(con, "FROM esm_fit('t', 'day', 'y')")["message"]


def test_negative_values_make_the_factors_additive(con):
    put(con, np.resize([-5.0, 0, 5, 10, 0, -10, 0], 280), freq="D")
    result = rows(con, "FROM esm_forecast('t', 'day', 'y')")
    assert "added instead of multiplied" in result[0]["message"]
    assert [row["forecast"] for row in result] == pytest.approx([-5, 0, 5, 10, 0, -10, 0], abs=0.01)


def test_closed_days_give_no_wild_number(con):
    base, t = daily(400), np.arange(400)
    patterns = [t % 7 == 2, (t % 7 == 2) & (t < 390), (t > 360) & (t < 395), t < 30, t % 17 > 0, t == 0]
    patterns.append((t > 150) & (t < 398))
    put_many(con, [np.where(shut, least, base) for shut in patterns for least in (0, 0.01)], freq="D")
    result = rows(con, "FROM dtmc_forecast('t', 'day', 'y', by := 'k', country := 'TW', horizon := 14)")
    assert all(0 <= row["forecast"] <= 2 * base.max() for row in result)
    assert all(row["upper"] <= 10 * base.max() for row in result)


def test_a_huge_jump_makes_the_factors_additive(con):
    values = daily(800) * np.where((np.arange(800) > 480) & (np.arange(800) < 798), 1e-4, 1)
    put(con, values, start="2022-01-03", freq="D")
    result = rows(con, "FROM fitted('t', 'day', 'y', method := 'dtmc', country := 'TW')")
    assert "jumps of many times its level" in result[0]["message"]
    assert max(row["fitted"] for row in result) < 2 * values.max()


@pytest.mark.parametrize("more", ["", ", transform := 'log'", ", repair := true"])
def test_scale_does_not_change_the_model(con, more):
    scales = np.array([[1], [1e-6], [1e9]])
    put_many(con, scales * daily(200), freq="D")
    result = rows(con, f"FROM dtmc_forecast('t', 'day', 'y', by := 'k', country := 'TW'{more})")
    assert len({row["model"] for row in result}) == 1
    upper = np.reshape([row["upper"] for row in result], (3, -1)) / scales
    assert upper == pytest.approx(np.tile(upper[0], (3, 1)), rel=1e-7)


@pytest.mark.parametrize("refit", ["true", "false"])
def test_later_data_does_not_reach_a_backtest_through_repair(con, refit):
    values = daily(200)
    values[188] *= 3  # An outlier just before a cut-off, whose later neighbour lies beyond it.
    put_many(con, [values, np.where(np.arange(200) < 190, values, 5 * values)], freq="D")
    call = f"method := 'dtmc', options := {{repair: true}}, horizon := 10, folds := 3, refit := {refit}"
    result = rows(con, f"SELECT forecast, lower, upper FROM backtest('t', 'day', 'y', by := 'k', {call})")
    assert result[:30] == result[30:]
    assert all(row["forecast"] for row in result)


def test_fixed_parameters_take_new_observations(con):
    values = daily(150)
    put(con, values, start=START, freq="D")
    keys = keys_of(["weekday"], 150)
    best, start = literal_fit(values[:120], keys[:120], 1)
    call = "'t', 'day', 'y', method := 'esm', horizon := 1, folds := 30, refit := false"
    expected = literal_pass(values, keys, *best, *start)[0][120:]
    assert column(con, f"FROM backtest({call})", "forecast") == pytest.approx(expected)


def test_repair_keeps_a_spike_out_of_the_forecast(con):
    clean = daily(200)
    put_many(con, [clean, np.where(np.arange(200) == 197, 20 * clean, clean)], freq="D")
    forecast = column(con, "FROM esm_forecast('t', 'day', 'y', by := 'k', repair := true)", "forecast")
    assert forecast[7:] == pytest.approx(forecast[:7], rel=0.05)


def test_a_very_long_series_is_searched_on_its_end_and_fitted_throughout(con):
    con.execute("CREATE TABLE t AS SELECT i, 10 + i % 4 AS y FROM range(25000) AS r(i)")
    call = "'t', 'i', 'y', season := 4, method := 'esm', options := {phi: 0}"
    assert one(con, f"SELECT max(abs(residual)) AS worst FROM fitted({call})")["worst"] < 1e-6
