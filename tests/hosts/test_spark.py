"""What is particular to Spark. test_same_numbers.py compares its results with the other hosts'."""

import sys
from datetime import date, timedelta

import pytest

from duckforecast.sql.catalog import series_function_names
from tests.hosts.support import SALES, run


@pytest.fixture(scope="module")
def adapter(spark):
    import duckforecast.spark

    return duckforecast.spark


@pytest.fixture(scope="module")
def sales(spark):
    return spark.read.csv(str(SALES), header=True, schema="store string, month date, units int")


def test_every_function_has_its_sql_columns(adapter, sales, con):
    assert set(adapter.__all__) == {name for name in series_function_names() if name[0] != "_"} - {
        "allocate",
        "causal_impact",
        "forecast_hierarchy",
    }
    con.execute("CREATE TABLE sales AS FROM read_csv(?)", [str(SALES)])
    plain = [name for name in adapter.__all__ if name not in ("intervention_effects", "without_events")]
    for name in (name for name in plain if name.startswith("naive") or not name.endswith(("_fit", "_forecast"))):
        in_sql = con.sql(f"FROM {name}('sales', 'month', 'units', by := 'store')").columns
        assert getattr(adapter, name)(sales, "month", "units", by="store").columns == in_sql


def test_odd_names_null_keys_and_a_failed_series(adapter, spark):
    good = [(key, 7, year, float(year + len(key or ""))) for key in ("it's", None) for year in range(2001, 2010)]
    twice = [("twice", 7, 2001, 1.0), ("twice", 7, 2001, 2.0), ("twice", 7, 2002, 2.0)]
    frame = spark.createDataFrame(good + twice, "`a.b` string, bucket tinyint, `the ``year` smallint, c0 double")
    result = adapter.naive_forecast(frame, "the `year", "C0", by=["bucket", "a.b"], horizon=1)
    assert {"bucket": "tinyint", "a.b": "string", "ts": "smallint"}.items() <= dict(result.dtypes).items()
    found = {row["a.b"]: (row.bucket, row.ts, row.forecast, row.status) for row in result.collect()}
    assert found == {"it's": (7, 2010, 2013, "ok"), None: (7, 2010, 2009, "ok"), "twice": (7, None, None, "error")}


@pytest.mark.parametrize(
    ("zone", "kind"), [("America/New_York", "timestamp"), ("UTC+05:30", "timestamp"), ("Z", "timestamp_ntz")]
)
def test_months_are_those_of_the_sessions_time_zone(adapter, spark, sales, zone, kind):
    before = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", zone)
    try:
        market = sales.where("store = 'market'").selectExpr(f"CAST(month AS {kind}) AS month", "units")
        result = adapter.naive_forecast(market, "month", "units", horizon=7)
        assert dict(result.dtypes)["ts"] == kind
        times = [row[0] for row in result.orderBy("step").selectExpr("CAST(ts AS string)").collect()]
    finally:
        spark.conf.set("spark.sql.session.timeZone", before)
    assert times == [f"{date(2026, month, 1)} 00:00:00" for month in range(1, 8)]


@pytest.mark.parametrize(
    ("arguments", "in_sql"),
    [
        ({"as_of": "latest", "horizon": date(2024, 9, 30)}, "as_of := 'latest', horizon := DATE '2024-09-30'"),
        ({"as_of": date(2024, 6, 9), "horizon": timedelta(21)}, "as_of := '2024-06-09', horizon := INTERVAL 21 DAY"),
    ],
)
def test_orders_are_judged_against_the_whole_dataframe_and_not_a_bucket(adapter, spark, con, arguments, in_sql):
    con.execute("""CREATE TABLE orders AS SELECT k, TIMESTAMP '2024-01-03 09:00' + to_hours(7 * i) AS placed, 'a' AS id
        FROM range(6) a(k), range(680) r(i) WHERE i < 680 - 100 * k AND i % (1 + 9 * k) = 0""")
    frame = spark.createDataFrame(con.sql("FROM orders").to_arrow_table())
    result = adapter.naive_forecast(frame, "placed", "id", by="k", frequency="week", duplicates="count", **arguments)
    expected = con.sql(f"""SELECT k, ts::VARCHAR, forecast, message FROM naive_forecast('orders', 'placed', 'id',
        by := 'k', frequency := 'week', duplicates := 'count', {in_sql}) ORDER BY k, ts""").fetchall()
    assert len({min(ts for key, ts, *_ in expected if key == k) for k in range(6)}) == 1
    found = result.selectExpr("k", "CAST(ts AS string)", "forecast", "message").collect()
    assert sorted(map(tuple, found)) == expected


@pytest.mark.parametrize(("family", "in_sql"), [("kind", "'kind'"), (True, "true")])
def test_a_family_stays_together(adapter, spark, con, family, in_sql):
    con.execute("""CREATE TABLE t AS SELECT k, 2001 + i AS year, if(k < 6, (k + 1.0) * (20 + i), NULL)::DOUBLE AS y,
        CASE WHEN k = 0 THEN NULL WHEN k = 1 AND i > 5 THEN 0 ELSE k % 2 END AS kind
        FROM range(8) a(k), range(9) b(i)""")
    frame = spark.createDataFrame(con.sql("FROM t").to_arrow_table())
    result = adapter.forecast(frame, "year", "y", by="k", family=family, horizon=1, as_of=2008)
    expected = con.sql(f"FROM forecast('t', 'year', 'y', by := 'k', family := {in_sql}, horizon := 1, as_of := 2008)")
    assert sorted(map(tuple, result.collect())) == expected.fetchall()
    assert all("family" in row[6] for row in expected.fetchall()[6:])


def test_no_rows_give_no_rows(adapter, sales):
    assert adapter.naive_forecast(sales.where("units < 0"), "month", "units", by="store").collect() == []


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"horizn": 3}, TypeError, "Did you mean 'horizon'"),
        ({"horizon": -1}, ValueError, "horizon"),
        ({"method": "x'); SELECT 1; --"}, ValueError, "method must be"),
        ({"options": {"it's": 1}}, ValueError, "no option 'it's'"),
        ({"by": "shop"}, ValueError, "by: there is no column 'shop'"),
        ({"value": "store"}, ValueError, "must hold numbers"),
        ({"level": date.today()}, TypeError, "level takes"),
        ({"events": "promotions"}, TypeError, "events must be a Spark DataFrame"),
    ],
)
def test_a_mistake_in_the_call_fails_before_any_action(adapter, sales, arguments, error, message):
    with pytest.raises(error, match=message):
        adapter.forecast(sales, **{"time": "month", "value": "units", "method": "naive", **arguments})


def test_a_missing_pyspark_gets_the_command_that_installs_it():
    done = run(sys.executable, "-c", "import sys; sys.modules['pyspark'] = None; import duckforecast.spark")
    assert "Install it with: " in done.stderr
    assert "'pyspark[sql]>=4.0'" in done.stderr
