import duckdb
import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support import column, estimates, one, put, put_many, rows

AIRLINE = "pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1]"
AR1 = "pdq := [1, 0, 0], seasonal_pdq := [0, 0, 0]"
STEP = 1.0 * (np.arange(160) >= 84)  # From January 2017.


def put_events(con, *values, columns="name, starts, ends, response"):
    con.execute(f"CREATE OR REPLACE TABLE e AS FROM (VALUES {', '.join(values)}) v({columns})")


def noise(count=1, seed=0, length=160):
    return 100 + lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=(count, length)))


def effects(con, arguments=AR1, source="'t', 'day', 'y'"):
    return {row["event"]: row for row in rows(con, f"FROM intervention_effects({source}, events := 'e', {arguments})")}


def test_los_angeles_ozone(con, data_dir):
    con.execute(f"""CREATE TABLE t AS SELECT date AS day, value AS y,
        greatest(year(day) - 1965, 0) * (month(day) BETWEEN 6 AND 10)::INT AS summer,
        greatest(year(day) - 1965, 0) - summer AS winter FROM '{data_dir}/series/la_ozone.csv'""")
    put_events(con, "('step', DATE '1960-01-01', NULL, NULL)")
    fit = one(
        con,
        """FROM arima_fit('t', 'day', 'y', pdq := [0, 0, 1], seasonal_pdq := [0, 1, 1], events := 'e',
            regressors := ['summer', 'winter'])""",
    )
    expected = {"ma1": 0.2668, "sma1": -0.7666, "step": -1.3306, "summer": -0.2394, "winter": -0.0802}
    assert estimates(fit) == pytest.approx(expected, abs=1.5e-4)


def test_air_miles_after_september_2001(con, data_dir):
    pulses = [f"('{day}', '{day}', '{day}', NULL)" for day in ("1996-12-01", "1997-01-01", "2002-12-01")]
    put_events(con, *pulses, *(f"('{kind}', '2001-09-11', '2001-09-11', '{kind}')" for kind in ("immediate", "decay")))
    found = effects(con, f"{AIRLINE}, transform := 'log'", f"'{data_dir}/series/airmiles.csv', 'date', 'value'")
    assert found["immediate"]["omega0"] == pytest.approx(-0.0949, abs=2e-4)
    assert (found["decay"]["omega0"], found["decay"]["delta1"]) == pytest.approx((-0.2715, 0.8139), abs=2e-4)
    assert found["decay"]["percent"] == pytest.approx(100 * np.expm1(-0.2715), abs=0.02)


def test_typhoon_nari_on_the_metro(con, data_dir):
    con.execute(f"""CREATE TABLE t AS SELECT date AS day, value AS y FROM '{data_dir}/series/taipei_metro_monthly.csv'
        WHERE series = 'high_capacity' AND year(date) BETWEEN 2001 AND 2008""")
    con.execute(f"CREATE TABLE e AS FROM '{data_dir}/tables/metro_events.csv' WHERE name IN ('ND1', 'ND2')")
    con.execute("UPDATE e SET response = 'immediate'")
    found = effects(con, f"{AIRLINE}, transform := 'log'")
    assert [found[name]["omega0"] for name in ("ND1", "ND2")] == pytest.approx([-0.511, -0.237], abs=6e-4)


@pytest.mark.parametrize(
    ("response", "numerator", "denominator", "expected"),
    [
        ("immediate", [8], [1], {"omega0": 8, "total_effect": 8}),
        ("lagged", [12, -5], [1], {"omega0": 12, "omega1": 5, "total_effect": 7}),
        ("decay", [6], [1, -0.7], {"omega0": 6, "delta1": 0.7, "total_effect": 20}),
        ("peak", [8], [1, -1.1, 0.5], {"omega0": 8, "delta1": 1.1, "delta2": -0.5, "total_effect": 20}),
        ("ramp", [0.5], [1, -1], {"omega0": 0.5, "total_effect": 0.5}),
    ],
)
def test_each_response_is_recovered_with_an_honest_standard_error(con, response, numerator, denominator, expected):
    put_many(con, noise(100) + lfilter([0, 0, *numerator], denominator, STEP))
    put_events(con, f"('fare', '2017-01-15', NULL, '{response}', 2)", columns="name, starts, ends, response, delay")
    found = rows(con, f"FROM intervention_effects('t', 'day', 'y', by := 'k', events := 'e', {AR1})")
    for name, value in expected.items():
        assert np.mean([row[name] for row in found]) == pytest.approx(value, rel=0.05)
    scores = [(row["total_effect"] - expected["total_effect"]) / row["std_error"] for row in found]
    assert np.std(scores) == pytest.approx(1, abs=0.25)
    assert max(row["p_value"] for row in found) < 1e-6


def test_an_event_without_effect_is_rarely_significant(con):
    put_many(con, noise(300))
    put_events(con, "('nothing', '2017-01-01', NULL, NULL)")
    p_values = column(con, f"FROM intervention_effects('t', 'day', 'y', by := 'k', events := 'e', {AR1})", "p_value")
    assert 0.02 < np.mean(np.array(p_values) < 0.05) < 0.1


def test_a_wandering_level_does_not_make_a_step_look_too_sure(con):
    rng = np.random.default_rng(0)
    put_many(con, 100 + rng.normal(0, 1, (200, 160)).cumsum(axis=1) + rng.normal(0, 2, (200, 160)) - 12 * STEP)
    put_events(con, "('fare', '2017-01-01', NULL, NULL)")
    found = rows(con, "FROM intervention_effects('t', 'day', 'y', by := 'k', events := 'e')")
    assert np.mean([abs(row["total_effect"] + 12) < 1.96 * row["std_error"] for row in found]) > 0.87


@pytest.mark.parametrize("transform", ["none", "log"])
def test_without_events_gives_back_the_undisturbed_series(con, transform):
    clean = noise()[0]
    put(con, clean * (1 - 0.2 * STEP))
    put_events(con, "('fare', '2017-01-01', NULL, NULL)")
    result = rows(con, f"FROM without_events('t', 'day', 'y', events := 'e', transform := '{transform}')")
    assert [row["baseline"] for row in result] == pytest.approx(clean, abs=1.5)
    assert [row["baseline"] + row["effect"] for row in result] == pytest.approx([row["actual"] for row in result])
    assert {row["effect"] for row in result[:84]} == {0}
    assert effects(con, f"transform := '{transform}'")["fare"]["percent"] == pytest.approx(-20, abs=1)


def test_a_recurring_event_and_the_end_of_another_reach_the_forecast(con):
    values = noise()[0] + 10 * STEP
    values[[30, 70]] += 25
    put(con, values)
    fairs = [f"('fair', '{day}', '{day}', NULL)" for day in ("2012-07-01", "2015-11-01", "2023-07-01")]
    put_events(con, *fairs, "('works', '2017-01-01', '2023-08-31', NULL)")
    forecasts = column(con, f"FROM arima_forecast('t', 'day', 'y', events := 'e', {AR1}, horizon := 5)", "forecast")
    assert forecasts[1:] == pytest.approx([110, 135, 110, 100], abs=2)


def test_on_differences_a_pulse_moves_the_level_for_good(con):
    put(con, np.cumsum(noise()[0] - 100) + 30 * STEP)
    put_events(con, "('cut', '2017-01-01', '2017-01-01', NULL)")
    found = effects(con, "pdq := [1, 1, 0], seasonal_pdq := [0, 0, 0], on_differences := true")
    assert found["cut"]["omega0"] == pytest.approx(30, abs=3)


def test_an_event_may_apply_to_some_series_only(con):
    put_many(con, noise(3) + np.outer([9, 0, 0], STEP))
    put_events(
        con,
        "('fare', '2017-01-01', NULL, 0)",
        "('storm', '2012-01-01', '2012-01-01', NULL)",
        columns="name, starts, ends, k",
    )
    found = rows(con, f"FROM intervention_effects('t', 'day', 'y', by := 'k', events := 'e', {AR1})")
    assert [(row["k"], row["event"]) for row in found] == [(0, "storm"), (0, "fare"), (1, "storm"), (2, "storm")]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("('odd', '2030-01-01', NULL, NULL)", "starts after the data ends"),
        ("('odd', '2001-01-01', '2002-01-01', NULL)", "lies outside the data"),
        ("('odd', '2001-01-01', NULL, NULL)", "cannot be told apart from 'intercept'"),
        ("('odd', '2017-01-20', NULL, NULL)", "cannot be told apart from 'fare'"),
    ],
)
def test_an_event_that_cannot_be_measured_is_reported_and_the_others_go_on(con, event, cause):
    put(con, noise()[0] + 9 * STEP)
    put_events(con, "('fare', '2017-01-01', NULL, NULL)", event)
    found = effects(con)
    assert (found["odd"]["status"], found["odd"]["omega0"]) == ("error", None)
    assert cause in found["odd"]["message"]
    assert found["fare"]["omega0"] == pytest.approx(9, abs=1)
    assert cause in rows(con, "FROM arima_forecast('t', 'day', 'y', events := 'e', " + AR1 + ")")[0]["message"]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("('a', '2017-01-01', '2016-01-01', NULL)", "ends .* before it starts"),
        ("('a', '2017-01-01', NULL, 'decayy')", "Did you mean 'decay'"),
        ("('a', 'soon', NULL, NULL)", "Cast starts and ends"),
    ],
)
def test_a_mistake_in_the_events_table_fails_the_query(con, event, cause):
    put(con, noise()[0])
    put_events(con, event)
    with pytest.raises(duckdb.Error, match=cause):
        effects(con)


def test_the_measurable_term_of_a_lagged_event_stays_in_the_model(con):
    clean = noise()[0]
    put(con, clean + 10 * STEP + 20 * (np.arange(160) >= 85))
    put_events(con, "('fare', '2017-01-01', NULL, NULL)", "('line', '2017-01-01', NULL, 'lagged')")
    assert [row["status"] for row in effects(con).values()] == ["warning", "error"]
    baseline = column(con, f"FROM without_events('t', 'day', 'y', events := 'e', {AR1})", "baseline")
    assert baseline == pytest.approx(clean, abs=2.5)


def test_outliers_of_the_nile(con, data_dir):
    found = rows(con, f"FROM detect_outliers('{data_dir}/series/nile.csv', 'date', 'value', pdq := [0, 0, 0])")
    assert [(row["ts"].year, row["kind"]) for row in found] == [(1899, "LS"), (1913, "AO")]
    assert [row["effect"] for row in found] == pytest.approx([-242.23, -399.52], abs=0.005)


@pytest.mark.parametrize("length", [160, 1500])
@pytest.mark.parametrize(("kind", "decay"), [("AO", 0), ("LS", 1), ("TC", 0.7), ("IO", -0.5)])
def test_each_kind_of_outlier_is_recovered(con, kind, decay, length):
    shocks = np.random.default_rng(2).normal(size=(20, length))
    put_many(con, lfilter([1], [1, 0.5], shocks) + lfilter([9], [1, -decay], 1.0 * (np.arange(length) == 84)))
    found = rows(con, f"FROM detect_outliers('t', 'day', 'y', by := 'k', {AR1}) WHERE ts = '2017-01-01'")
    hits = [row["effect"] for row in found if row["kind"] == kind]
    assert len(hits) >= 18
    assert np.mean(hits) == pytest.approx(9, abs=0.7)


@pytest.mark.parametrize("arguments", [AR1, "season := 1"])
@pytest.mark.parametrize("length", [40, 160])
def test_clean_series_raise_few_alarms(con, arguments, length):
    put_many(con, noise(200, length=length))
    assert len(set(column(con, f"FROM detect_outliers('t', 'day', 'y', by := 'k', {arguments})", "k"))) <= 18


@pytest.mark.parametrize(
    ("shape", "fits"),
    [
        ("(n >= 364)::INT", True),
        ("least(greatest((n - 364) / 56, 0), 1)", False),
        ("(n >= 364) ::INT * 0.98 ^ (n - 364)", False),
    ],
)
def test_an_effect_that_builds_up_or_fades_is_not_passed_off_as_immediate(con, shape, fits):
    con.execute(f"""CREATE TABLE r AS SELECT s, DATE '2023-01-01' + n::INT AS d,
            9 + 0.1 * sin(n / 58.1) + 0.2 * (isodow(d) < 6)::INT + (hash(n, 'c') % 1000 / 1000 - 0.5) * 0.2 AS control,
            exp(control + (hash(s, n) % 1000 / 1000 - 0.5) * 0.1) * (1 + 0.15 * {shape}) AS y
        FROM range(3) a(s), range(600) b(n);
        CREATE TABLE e AS SELECT 'new line' AS name, DATE '2023-12-31' AS starts, NULL::DATE AS ends""")
    call = "intervention_effects('r', 'd', 'y', by := 's', events := 'e', regressors := 'control', transform := 'log')"
    assert con.sql(f"SELECT DISTINCT coalesce(message, '') NOT LIKE '%does not fit%' FROM {call}").fetchall() == [
        (fits,)
    ]


@pytest.mark.parametrize(
    ("length", "at", "factor"), [(11, 6, 100), (11, 2, 100), (11, 10, 100), (10, 7, 10), (14, 7, 0.01)]
)
def test_a_typo_in_a_few_seasons_is_found_and_nothing_else(con, length, at, factor):
    con.execute(f"""CREATE TABLE s AS SELECT i, [40, 55, 70, 95][i % 4 + 1] * (0.94 + hash(i, 11) % 120 / 1000)
        * if(i = {at}, {factor}, 1) AS y FROM range({length}) r(i)""")
    assert con.sql("SELECT ts, kind FROM detect_outliers('s', 'i', 'y', season := 4)").fetchall() == [(at, "AO")]
