"""What all of the planner's functions promise alike."""

import pytest

import duckforecast
from duckforecast.project.build import build
from tests.support import column, put, rows, simulated_seasonal

NAMES = (
    "forecast_quantiles",
    "forecast_totals",
    "forecast_hierarchy",
    "explain_forecast",
    "detect_anomalies",
    "plot_forecast",
)
TIMES = {
    "INTEGER": "(n - 50)::INTEGER",
    "DATE": "last_day(DATE '2020-01-01' + INTERVAL (n) MONTH)",
    "TIMESTAMP": "TIMESTAMP '2020-01-01 09:30:00' + INTERVAL (7 * n) DAY",
    "TIMESTAMP WITH TIME ZONE": "TIMESTAMPTZ '2024-03-29 00:00:00+00' + INTERVAL (n) HOUR",
}


@pytest.mark.parametrize("time_type", TIMES)
def test_any_time_type_odd_names_and_a_series_that_fails_alone(con, time_type):
    con.execute(f"""SET TimeZone = 'Europe/Berlin';
        CREATE TABLE t AS SELECT k AS "it's", {TIMES[time_type]} AS "when", 50 + n % 4 + hash(n, k) % 9 AS level
        FROM range(3) a(k), range(60) b(n) WHERE (k < 2 AND n < 60 - 2 * k) OR n = 59""")
    for name in NAMES:
        result = con.sql(f"FROM {name}('t', 'when', 'level', by := 'it''s', method := 'theta', as_of := 'latest')")
        found = result.df()
        assert list(found.columns[[0, -2, -1]]) == ["it's", "status", "message"]
        failed = found[found["status"] == "error"]
        assert failed["it's"].tolist() == [2], (name, failed["message"].tolist())
        assert "no forecast of its own" not in str(found["message"].tolist())
        for column_name, kind in zip(result.columns, result.types, strict=True):
            assert column_name not in ("ts", "starts", "ends") or str(kind) == time_type


def test_they_agree_on_a_series_that_stops_before_as_of(con):
    put(con, simulated_seasonal(70))
    call = "'t', 'day', 'y', method := 'ets', transform := 'log', as_of := DATE '2016-02-29', horizon := 4"
    means = column(con, f"FROM forecast({call}, point := 'mean')", "forecast")
    parts = f"SELECT sum(contribution) AS sum FROM explain_forecast({call}, point := 'mean') GROUP BY ts ORDER BY ts"
    assert column(con, parts, "sum") == pytest.approx(means)
    assert column(con, f"FROM forecast_hierarchy({call})", "forecast") == pytest.approx(means)
    assert column(con, f"FROM forecast_totals({call})", "forecast") == pytest.approx([sum(means)])
    assert column(con, f"FROM forecast_quantiles({call}, quantiles := 0.5)", "forecast") == pytest.approx(
        column(con, f"FROM forecast({call})", "forecast")
    )


def test_orders_with_a_new_product_and_an_unfinished_week(con):
    con.execute("""CREATE TABLE t AS SELECT k, TIMESTAMP '2024-01-01' + INTERVAL (5 * n + k) HOUR AS at, n
        FROM range(4) a(k), range(1020) b(n) WHERE n >= [0, 300, 970, 1015][k + 1] AND hash(n, k) % 4 > 0""")
    for name in NAMES:
        found = rows(con, f"FROM {name}('t', 'at', 'n', by := 'k', frequency := 'week', duplicates := 'count')")
        failed = {row["k"]: row["message"] for row in found if row["status"] == "error"}
        assert set(failed) == ({2, 3} if name == "detect_anomalies" else set()), (name, failed)
        assert not any("Internal" in str(row["message"]) or "of its own" in str(row["message"]) for row in found)


def test_a_project_builds_them_as_views_after_their_source(tmp_path):
    (tmp_path / "sql").mkdir()
    (tmp_path / "sql" / "z.sql").write_text("SELECT n % 2 AS k, n // 2 AS t, hash(n) % 9 AS y FROM range(40) r(n)")
    for name in NAMES:
        (tmp_path / "sql" / f"my_{name}.sql").write_text(f"FROM {name}('z', 't', 'y', by := 'k', method := 'naive')")
    build(tmp_path, tmp_path / "built.duckdb")
    with duckforecast.connect(tmp_path / "built.duckdb", read_only=True) as con:
        for name in NAMES:
            direct = rows(con, f"FROM {name}('z', 't', 'y', by := 'k', method := 'naive')")
            assert rows(con, f"FROM my_{name}") == direct
            assert {row["status"] for row in direct} == {"ok"}
