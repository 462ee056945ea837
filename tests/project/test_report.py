from datetime import UTC, datetime

import numpy as np
import pytest

from tests.project.reports import BACKTEST, content, execute
from tests.project.workspace import FORECAST, SALES, TABLE

CALL = FORECAST.replace('{{ ref("sales") }}', "sales")


def notices(series):
    return [(each["severity"], each["code"]) for each in series["notices"]]


def only_table(work, query, *flags):
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": query})
    (table,) = content(work, *flags)["forecasts"]
    return table


@pytest.mark.parametrize("prefix", ["", TABLE, TABLE + "SELECT store, ts, round(forecast) AS forecast, lower, upper "])
def test_each_series_has_its_own_history_forecast_and_band(work, prefix):
    a, b = only_table(work, prefix + FORECAST)["series"]
    assert (a["name"], a["history"][1], b["history"][1][-1]) == ("a", list(range(1, 25)), 240)
    times, forecast, lower, upper = b["forecast"]
    assert (datetime.fromtimestamp(times[0], UTC), forecast) == (datetime(2022, 1, 1, tzinfo=UTC), [130, 140])
    assert lower[0] < 130 < upper[0]


def test_history_is_the_series_as_the_forecast_saw_it(work):
    query = """
        WITH early AS (FROM sales WHERE month < '2021-01-01'), small AS (FROM early WHERE store = 'a')
        FROM naive_forecast('small', 'month', 'units', frequency := 'quarter', duplicates := 'sum')"""
    assert only_table(work, TABLE + query)["series"][0]["history"][1] == [6, 15, 24, 33]


@pytest.mark.parametrize(
    "columns", ["* REPLACE (forecast / 1000 AS forecast)", "store, ts, step, 2 * forecast forecast"]
)
def test_a_rescaled_forecast_is_not_drawn_against_the_wrong_history(work, columns):
    table = only_table(work, f"{TABLE}SELECT {columns} {FORECAST}")
    assert table["series"][0]["history"] == [[], []]
    assert "--history" in table["notes"][0]


def test_history_of_a_table_made_by_hand(work):
    work.build({"seeds/sales.csv": SALES})
    work.run("query", f"CREATE TABLE plan AS {CALL}", "--database", work.database)
    (table,) = content(work, "--history", "plan", "sales", "month", "units")["forecasts"]
    assert table["series"][1]["history"][1][0] == 10


def test_stacked_forecasts_are_separate_series(work):
    table = only_table(work, f"SELECT *, 'x' AS run {FORECAST} UNION ALL SELECT *, 'y' {FORECAST}")
    assert [(each["name"], each["history"][1][0]) for each in table["series"]] == [
        ("a / x", 1),
        ("a / y", 1),
        ("b / x", 10),
        ("b / y", 10),
    ]


ODD_SALES = """SELECT 'a' AS store, DATE '2020-01-01' + INTERVAL (i) MONTH AS month,
    100 + 10 * (i % 12) + i * 7 % 5 + if(i = 45, 70, 0) AS units FROM range(48) AS months(i)"""


def test_a_series_has_its_explanation_and_recent_anomalies(work):
    call = "FROM arima_forecast('sales', 'month', 'units', by := 'store', seasonal_pdq := [0, 1, 1], level := 80)"
    work.build({"sql/sales.sql": ODD_SALES, "sql/plan.sql": f"SELECT store, ts, round(forecast, 1) AS forecast {call}"})
    (series,) = content(work)["forecasts"][0]["series"]
    parts = dict(series["explanation"])
    assert list(parts) == ["trend", "yearly"]
    assert np.sum(list(parts.values()), axis=0) == pytest.approx(series["forecast"][1], abs=0.051)
    ((_, actual, expected),) = series["anomalies"]
    assert (actual, expected) == (260, pytest.approx(192, abs=5))
    assert [f"{datetime.fromtimestamp(time, UTC):%Y-%m}" for time in series["checked"]] == ["2023-01", "2023-12"]


def test_an_old_forecast_is_not_explained_by_newer_data(work):
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": TABLE + FORECAST})
    work.sql("UPDATE sales SET units = 2 * units WHERE store = 'a'")
    a, b = content(work)["forecasts"][0]["series"]
    assert ("explanation" in a, notices(a)) == (False, [("review", "out_of_date")])
    assert ("explanation" in b, notices(b)) == (True, [])


def test_tables_of_quantiles_explanations_and_anomalies_made_by_hand(work):
    work.build({"sql/sales.sql": ODD_SALES})
    for name in ("forecast_quantiles", "explain_forecast", "detect_anomalies"):
        query = f"CREATE TABLE my_{name} AS FROM {name}('sales', 'month', 'units', by := 'store', method := 'naive')"
        work.run("query", query, "--database", work.database)
    found = content(work)
    (series,) = found["forecasts"][0]["series"]
    _, median, lower, upper, *quantiles = (figures[0] for figures in series["forecast"])
    assert lower < median == 102 < upper
    assert quantiles == [lower, median, upper]
    assert sum(figures[0] for _, figures in series["explanation"]) == pytest.approx(102)
    assert [each[:2] for each in series["anomalies"]] == [[datetime(2023, 10, 1, tzinfo=UTC).timestamp(), 260]]
    assert (series["history"][1][9], found["anomalies"][0]["rows"]) == (260, [])


def test_accuracy_and_a_broken_view(work):
    work.build({"seeds/sales.csv": SALES, "sql/past.sql": BACKTEST})
    work.sql("CREATE TABLE gone (n INT); CREATE VIEW broken AS FROM gone; DROP TABLE gone")
    found = content(work)
    (scores,) = found["backtests"][0]["methods"]
    assert (scores["method"], scores["mape"], scores["scored"], scores["failed"]) == ("naive", 50, 2, 0)
    assert [each["name"] for each in found["skipped"]] == ["broken"]


def test_mistakes(work):
    work.build({"seeds/sales.csv": SALES})
    report = ("report", "--database", work.database, "--output")
    assert ".html" in work.run(*report, work.database).err
    assert "holds no forecast" in work.run(*report, work.folder / "r.html").err
    assert "--history names 'x'" in work.run(*report, work.folder / "r.html", "--history", *"xyzw").err


def test_anomalies_of_another_measure_stay_off_the_chart(work):
    work.build({"sql/sales.sql": ODD_SALES})
    execute(
        work,
        f"""CREATE TABLE plan AS {CALL}; CREATE VIEW money AS SELECT store, month, 9 * units AS euros FROM sales;
        CREATE TABLE odd AS FROM detect_anomalies('money', 'month', 'euros', by := 'store', method := 'naive')""",
    )
    for flags in ((), ("--history", "plan", "sales", "month", "units")):
        found = content(work, *flags)
        assert "anomalies" not in found["forecasts"][0]["series"][0]
        assert [(name, actual) for name, _, actual, _ in found["anomalies"][0]["rows"]] == [("a", 9 * 260)]


def test_a_stopped_series_and_a_table_older_than_its_source(work):
    work.build(
        {"seeds/sales.csv": SALES + "".join(f"c,2020-0{n}-01,5\n" for n in range(1, 9)), "sql/p.sql": TABLE + FORECAST}
    )
    work.sql("INSERT INTO sales VALUES ('a', '2022-01-01', 25)")
    found = {each["name"]: each for each in content(work)["forecasts"][0]["series"]}
    assert notices(found["a"]) == [("review", "out_of_date")]
    assert "up to 2022-01-01" in found["a"]["notices"][0]["text"]
    assert notices(found["b"]) == []
    assert "stops at 2020-08-01" in " ".join(each["text"] for each in found["c"]["notices"])
    assert found["c"]["attention"] == 1


@pytest.mark.parametrize(
    "more", ["", ", gaps := 'zero'", ", as_of := '2021-06-01'", ", frequency := 'quarter', duplicates := 'sum'"]
)
def test_future_rows_of_a_regressor_do_not_make_a_forecast_look_old(work, more):
    priced = """SELECT DATE '2020-01-01' + INTERVAL (i) MONTH AS month, i * 7 % 5 AS price,
        if(i < 36, 100 + i - 3 * price + i * i % 7, NULL) AS units FROM range(48) AS months(i)"""
    call = f"FROM regression_forecast('sales', 'month', 'units', regressors := 'price', horizon := 2{more})"
    work.build({"sql/sales.sql": priced, "sql/plan.sql": TABLE + call})
    (series,) = content(work)["forecasts"][0]["series"]
    assert "explanation" in series
    assert ("review", "out_of_date") not in notices(series)


def test_a_named_history_of_another_frequency_is_refused(work):
    work.build({"seeds/sales.csv": SALES})
    execute(work, f"CREATE TABLE plan AS {CALL[:-1]}, frequency := 'quarter', duplicates := 'sum')")
    (table,) = content(work, "--history", "plan", "sales", "month", "units")["forecasts"]
    assert "another frequency" in table["notes"][0]
    assert table["series"][0]["history"] == [[], []]


def log_sql(run="made_on"):
    """Three nights, with data to October, November and December. The second doubles the seasonal naive forecast."""
    nights = [
        f"""(WITH known AS (FROM sales WHERE month < '{night}') SELECT DATE '{night}' AS {run},
            * REPLACE ({factor} * forecast AS forecast) {CALL.replace("'sales'", "'known'")})"""
        for night, factor in (("2021-11-01", 1), ("2021-12-01", 2), ("2022-01-01", 1))
    ]
    return " UNION ALL ".join(nights)


LOG_OF_B = {"madeOn": "2021-12-01", "periods": 1, "before": 260, "now": 130}
# Store b sold 230 and 240. The first night forecast 110 and 120, and the second 240 for December.
SCORES_OF_B = {"scored": 3, "wape": pytest.approx(100 * 240 / 710), "bias": pytest.approx(-100 * 240 / 710)}


@pytest.mark.parametrize("run", ["made_on", "night"])
def test_a_log_is_one_series_for_each_store(work, run):
    work.build({"seeds/sales.csv": SALES})
    execute(work, f"CREATE TABLE kept AS {log_sql(run)}")
    (table,) = content(work, "--history", "kept", "sales", "month", "units")["forecasts"]
    _, b = table["series"]
    assert (b["name"], b["madeOn"], b["forecast"][1], b["logged"][1]) == (
        "b",
        "2022-01-01",
        [130, 140],
        [110, 240, 260],
    )
    assert (b["change"], b["accuracy"]) == (LOG_OF_B, {"table": "kept", "isBacktest": False, **SCORES_OF_B})


@pytest.mark.parametrize("is_tonight_logged", [True, False])
def test_a_log_adds_to_the_table_that_it_records_and_to_no_other(work, is_tonight_logged):
    euros = "WITH money AS (SELECT store, month, 9 * units AS units FROM sales) " + CALL.replace("'sales'", "'money'")
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": TABLE + FORECAST, "sql/euros.sql": TABLE + euros})
    nights = "" if is_tonight_logged else "WHERE made_on < '2022-01-01'"
    execute(work, f"CREATE TABLE {'kept' if is_tonight_logged else 'plan_log'} AS FROM ({log_sql()}) {nights}")
    euros, plan = (table["series"][1] for table in content(work)["forecasts"])
    assert (plan["change"], plan["accuracy"]["wape"]) == (LOG_OF_B, SCORES_OF_B["wape"])
    assert not {"change", "accuracy"} & euros.keys()


def test_a_log_that_reads_a_forecast_table_has_its_history(work):
    log = """SELECT DATE '2022-01-01' AS made_on, * FROM {{ ref("plan") }}"""
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": TABLE + FORECAST, "sql/kept.sql": TABLE + log})
    work.sql("UPDATE kept SET forecast = forecast / 2")
    (table,) = content(work)["forecasts"]
    assert (table["log"], table["series"][1]["change"]["before"]) == ("kept", 135)


def test_a_series_that_the_latest_run_lacks(work):
    work.build({"seeds/sales.csv": SALES})
    execute(work, f"CREATE TABLE kept AS FROM ({log_sql()}) WHERE store = 'b' OR made_on < '2022-01-01'")
    a, b = content(work)["forecasts"][0]["series"]
    assert (a["madeOn"], notices(a), notices(b)) == ("2021-12-01", [("review", "not_in_latest_run")], [])


def test_a_date_that_tells_series_apart_makes_no_log(work):
    work.build({"seeds/sales.csv": SALES})
    cohorts = "SELECT if(store = 'a', DATE '2019-01-01', DATE '2019-02-01') AS cohort, * EXCLUDE (store)"
    execute(work, f"CREATE TABLE plan AS {cohorts} {CALL}")
    assert [each["name"] for each in content(work)["forecasts"][0]["series"]] == ["2019-01-01", "2019-02-01"]


def test_findings_decide_what_needs_review(work):
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": TABLE + FORECAST})
    work.sql("UPDATE plan SET status = 'warning', message = 'A gap was filled.'")
    assert [each["attention"] for each in content(work)["forecasts"][0]["series"]] == [3, 3]
    work.sql(
        """CREATE TABLE found AS FROM (VALUES ('a', 'level_shift', 'review', 7, 'It rose.'),
        ('b', 'gaps', 'note', 900, 'A gap was filled.')) AS t(store, code, severity, volume, message)"""
    )
    a, b = content(work)["forecasts"][0]["series"]
    assert (a["attention"], a["volume"], notices(a)) == (1, 7, [("review", "level_shift")])
    assert (b["attention"], b["volume"], notices(b)) == (4, 900, [("note", "gaps")])
    work.sql("DROP TABLE plan")
    assert [each["attention"] for each in content(work)["forecasts"][0]["series"]] == [1, 4]


def test_the_project_that_init_starts_after_two_nights(work):
    """Store c stops in 2020, and store b lacks a month. Between the nights, December's sales arrive."""
    assert work.run("init", "--empty", work.root).status == 0
    settings = (work.root / "dbt_project.yml").read_text().replace("horizon := 12", "method := 'naive', horizon := 2")
    sales = SALES.replace("b,2020-03-01,30\n", "") + "".join(f"c,2020-0{n}-01,{n}\n" for n in range(1, 9))
    work.write({"dbt_project.yml": settings, "seeds/sales.csv": sales})
    for night in ("2021-12-01", "2022-01-01"):
        history = f"SELECT store AS series, month AS ts, units AS value FROM sales WHERE month < '{night}'"
        work.build({"sql/history.sql": history}, "--vars", f"night: {night}")
    (table,) = content(work)["forecasts"]
    found = {each["name"]: each for each in table["series"]}
    assert (table["name"], table["log"], table["notes"]) == ("history_forecast", "history_forecast_log", [])
    assert found["b"]["change"] == {"madeOn": "2021-12-01", "periods": 1, "before": 130, "now": 130}
    assert (found["b"]["accuracy"]["scored"], found["b"]["accuracy"]["wape"]) == (1, 50)
    assert (notices(found["b"]), found["b"]["volume"]) == ([("note", "gaps")], sum(range(130, 250, 10)))
    assert ("review", "stale") in notices(found["c"])
    assert [found[name]["attention"] for name in "abc"] == [4, 4, 1]


def test_neither_a_tiny_actual_nor_a_failure_decides_the_best_method(work):
    work.build({"seeds/sales.csv": SALES})
    work.sql(
        """CREATE TABLE past AS SELECT store, method, 1 AS cutoff, 2 AS ts, actual, forecast, message FROM (VALUES
        ('a', 'good', 100, 101, NULL), ('b', 'good', 0.25, 3.25, NULL), ('c', 'good', 100, 500, NULL),
        ('a', 'poor', 100, 130, NULL), ('b', 'poor', 0.25, 0.25, NULL), ('c', 'poor', NULL, NULL, 'It failed.'),
        ('d', NULL, NULL, NULL, 'Too short.')) AS t(store, method, actual, forecast, message)"""
    )
    (found,) = content(work)["backtests"]
    assert [(each["method"], each["wape"], each["failed"]) for each in found["methods"]] == [
        ("good", pytest.approx(400 / 100.25), 0),
        ("poor", pytest.approx(3000 / 100.25), 1),
    ]
    assert (found["points"], found["untested"], found["why"]) == ("shared", 1, "Too short.")


def test_a_backtest_scores_only_the_forecast_that_it_tested(work):
    logged = FORECAST.replace("horizon", "transform := 'log', horizon")
    work.build({"seeds/sales.csv": SALES, "sql/a.sql": FORECAST, "sql/b.sql": logged, "sql/past.sql": BACKTEST})
    same, other = (table["series"][0] for table in content(work)["forecasts"])
    assert (same["accuracy"]["wape"], same["accuracy"]["isBacktest"], "accuracy" in other) == (50, True, False)


def test_a_call_that_cannot_be_explained_gets_a_plain_sentence(work):
    days = "SELECT DATE '2024-01-01' + i::INT AS day, 50 + i % 7 + i * i % 5 AS n FROM range(90) AS days(i)"
    work.build(
        {"sql/days.sql": days, "sql/plan.sql": TABLE + "FROM dtmc_forecast('days', 'day', 'n', country := 'US')"}
    )
    (table,) = content(work)["forecasts"]
    assert table["notes"][0].startswith("These forecasts are not split into parts, because explain_forecast cannot")
    assert "checked" in table["series"][0]
