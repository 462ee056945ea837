"""What was released keeps working: the SQL interface, and the macros that users' files hold."""

from pathlib import Path

import duckdb
import pytest

import duckforecast
from duckforecast.hosts.connection import register_function
from duckforecast.project.database import install_macros
from duckforecast.sql.catalog import functions, signature
from tests.support import ROOT

HERE = Path(__file__).parent
SALES = "'sales', 'month', 'units', by := 'store'"
VIEWS = {
    "ahead": f"FROM forecast({SALES}, horizon := 2, method := 'ets')",
    "models": f"FROM arima_fit({SALES}, pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1])",
    "tested": f"FROM backtest({SALES}, method := ['naive', 'theta'], folds := 1)",
    "yearbook": f"FROM read_yearbook('{ROOT}/seeds/yearbooks/economy.csv')",
}
SECOND_VIEWS = VIEWS | {
    "by_auto": f"FROM forecast({SALES}, horizon := 2)",
    "totals": f"FROM forecast_totals({SALES}, horizon := 6, per := 'quarter')",
    "quantiles": f"FROM forecast_quantiles({SALES}, horizon := 2)",
    "tree": f"FROM forecast_hierarchy({SALES}, horizon := 2)",
    "odd": f"FROM detect_anomalies({SALES}, latest := 2)",
    "why": f"FROM explain_forecast({SALES}, horizon := 2)",
    "from_file": f"FROM forecast('{ROOT}/seeds/sales/simulated_sales.csv', 'month', 'units', by := 'store')",
}


def lines(*names):
    return sorted({line for name in names for line in (HERE / name).read_text().splitlines()})


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as con:
        con.execute("CREATE TABLE simulated_sales AS FROM read_csv(?)", [f"{ROOT}/seeds/sales/simulated_sales.csv"])
        yield con


@pytest.mark.parametrize("line", lines("interface.txt", "interface_1f4de01.txt"), ids=lambda line: line.split("(")[0])
def test_every_released_argument_default_and_column_is_still_there(line):
    call, _, columns = line.partition(" -> ")
    name, arguments = call.removesuffix(")").split("(", 1)
    function = {each.name: each for each in functions()}[name]
    assert f"{signature(function)}, ".startswith(f"{arguments}, ")
    assert ", ".join(function.columns) == columns


@pytest.mark.parametrize("line", lines("columns_1f4de01.txt"), ids=lambda line: line[:30])
def test_a_released_query_gives_exactly_its_columns_and_types(con, line, monkeypatch):
    monkeypatch.chdir(ROOT)
    query, _, columns = line.partition(" -> ")
    assert ", ".join(f"{name} {kind}" for name, kind, *_ in con.execute(f"DESCRIBE {query}").fetchall()) == columns


@pytest.mark.parametrize(("macros", "views"), [("protocol_1.sql", VIEWS), ("macros_1f4de01.sql", SECOND_VIEWS)])
def test_a_file_with_released_macros_opens_as_it_is_and_after_an_upgrade(tmp_path, macros, views):
    path = tmp_path / "old.duckdb"
    with duckdb.connect(path) as con:
        register_function(con)
        con.execute((HERE / macros).read_text())
        con.execute("CREATE TABLE sales AS FROM read_csv(?)", [str(ROOT / "seeds/sales/simulated_sales.csv")])
        for name, sql in views.items():
            con.execute(f"CREATE VIEW {name} AS {sql}")
    with duckforecast.connect(path) as con:
        expected = [con.execute(sql).fetchall() for sql in views.values()]
    assert all(expected)
    for _ in range(2):
        with duckdb.connect(path, read_only=True) as con:
            register_function(con)
            assert [con.execute(f"FROM {name}").fetchall() for name in views] == expected
        install_macros(path)
