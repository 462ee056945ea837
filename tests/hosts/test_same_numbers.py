"""The same queries in Python, the stock shell, Node, dbt and Spark."""

import json
import sys
from importlib.util import find_spec

import duckdb

import duckforecast
from duckforecast.project.database import install_macros
from tests.hosts.conftest import require
from tests.hosts.support import DUCKFORECAST, SALES, node_rows, output

# Each call's further arguments, in SQL and as Spark takes them.
CALLS = {
    "forecast": ("horizon := 6", {"horizon": 6}),
    "arima_fit": (
        "pdq := [0,1,1], seasonal_pdq := [0,1,1], transform := 'log'",
        {"pdq": [0, 1, 1], "seasonal_pdq": (0, 1, 1), "transform": "log"},
    ),
    "backtest": (
        "method := ['naive', 'esm'], folds := 2, level := 80.5, options := {alpha: 0.3}",
        {"method": ["naive", "esm"], "folds": 2, "level": 80.5, "options": {"alpha": 0.3}},
    ),
    "forecast_paths": (
        "method := 'regression', horizon := 3, paths := 4, seed := 7, overrides := 'overrides', "
        "regressors := 'price', unknown_regressors := 'forecast'",
        {"method": "regression", "horizon": 3, "paths": 4, "seed": 7}
        | {"regressors": "price", "unknown_regressors": "forecast"},
    ),
    "without_events": (
        "events := 'events', pdq := [1,0,0], seasonal_pdq := [0,1,0]",
        {"pdq": [1, 0, 0], "seasonal_pdq": [0, 1, 0]},
    ),
}
QUERIES = {name: f"SELECT * FROM {name}('sales', 'month', 'units', by := 'store', {CALLS[name][0]})" for name in CALLS}
TABLES = {
    "events": "SELECT 'works' AS name, DATE '2022-03-01' AS starts, DATE '2022-06-01' AS ends, 'station' AS store",
    "overrides": "SELECT 'market' AS store, DATE '2026-02-01' AS starts, CAST(NULL AS DATE) AS ends, 1.5 AS factor",
}
PRICE = "units % 7 AS price"
PROFILE = """shop:
  target: local
  outputs:
    local: {type: duckdb, path: shop.duckdb, threads: 4, plugins: [{module: duckforecast.dbt}]}
"""


def as_json(query):
    """DuckDB writes each double in full, so equal text is equal bits."""
    return f"SELECT to_json(result)::VARCHAR AS line FROM ({query}) AS result"


def in_python(database):
    with duckforecast.connect(database, read_only=True) as con:
        return [[line for (line,) in con.sql(as_json(query)).fetchall()] for query in QUERIES.values()]


def in_shell(database):
    command = (*DUCKFORECAST, "shell", "-no-init", "-readonly", database, "-list", "-noheader", "-c")
    script = "; SELECT 'next'; ".join(map(as_json, QUERIES.values()))
    return [result.splitlines() for result in output(*command, script).split("\nnext\n")]


def in_node(database, extension):
    return [[row["line"] for row in rows] for rows in node_rows(database, extension, *map(as_json, QUERIES.values()))]


def in_dbt(database):
    project = database.parent
    (project / "models").mkdir()
    (project / "profiles.yml").write_text(PROFILE)
    (project / "dbt_project.yml").write_text("name: shop\nprofile: shop\nmodels: {+materialized: table}\n")
    for name, query in QUERIES.items():
        (project / f"models/from_{name}.sql").write_text(query)
    output(sys.executable, "-m", "dbt.cli.main", "run", cwd=project, DO_NOT_TRACK=1)
    with duckdb.connect(database, read_only=True) as con:
        return [[line for (line,) in con.sql(as_json(f"FROM from_{name}")).fetchall()] for name in QUERIES]


def in_spark(spark):
    import duckforecast.spark

    sales = spark.read.csv(str(SALES), header=True, inferSchema=True).selectExpr("*", PRICE).repartition(3)
    results = []
    for name, (in_sql, arguments) in CALLS.items():
        tables = {table: spark.sql(query) for table, query in TABLES.items() if table in in_sql}
        frame = getattr(duckforecast.spark, name)(sales, "month", "units", by="store", **arguments, **tables)
        with duckdb.connect().register("frame", frame.toArrow()) as con:
            results.append([line for (line,) in con.sql(as_json("FROM frame")).fetchall()])
    return results


def test_every_host_gives_the_same_numbers(tmp_path, extension, node, spark):
    require(find_spec("dbt"), "the dbt extra")
    install_macros(database := tmp_path / "shop.duckdb")
    with duckdb.connect(database) as con:
        con.execute(f"CREATE TABLE sales AS SELECT *, {PRICE} FROM read_csv(?)", [str(SALES)])
        for name, query in TABLES.items():
            con.execute(f"CREATE TABLE {name} AS {query}")

    expected = list(map(sorted, in_python(database)))
    assert list(map(len, expected)) == [3 * 6, 3, 3 * 2 * 2 * 12, 3 * 4 * 3, 3 * 96]
    assert "error" not in {json.loads(line)["status"] for lines in expected for line in lines}
    assert list(map(sorted, in_shell(database))) == expected
    assert list(map(sorted, in_node(database, extension))) == expected
    assert list(map(sorted, in_dbt(database))) == expected
    assert list(map(sorted, in_spark(spark))) == expected
