"""What was released keeps working: the SQL interface, and the macros that users' files hold."""

from pathlib import Path

import duckdb
import pytest

import duckforecast
from duckforecast.functions.catalog import functions, signature
from duckforecast.hosts.connection import register_function
from duckforecast.project.database import install_macros
from tests.support import ROOT

HERE = Path(__file__).parent
SALES = "'sales', 'month', 'units', by := 'store'"
VIEWS = {
    "ahead": f"FROM forecast({SALES}, horizon := 2, method := 'ets')",
    "models": f"FROM arima_fit({SALES}, pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1])",
    "tested": f"FROM backtest({SALES}, method := ['naive', 'theta'], folds := 1)",
    "yearbook": f"FROM read_yearbook('{ROOT}/seeds/yearbooks/economy.csv')",
}


@pytest.mark.parametrize("line", (HERE / "interface.txt").read_text().splitlines(), ids=lambda line: line.split("(")[0])
def test_every_released_argument_default_and_column_is_still_there(line):
    call, _, columns = line.partition(" -> ")
    name, arguments = call.removesuffix(")").split("(", 1)
    function = {each.name: each for each in functions()}[name]
    assert f"{signature(function)}, ".startswith(f"{arguments}, ")
    assert ", ".join(function.columns).startswith(columns)


def test_a_file_with_the_first_macros_opens_as_it_is_and_after_an_upgrade(tmp_path):
    path = tmp_path / "old.duckdb"
    with duckdb.connect(path) as con:
        register_function(con)
        con.execute((HERE / "protocol_1.sql").read_text())
        con.execute("CREATE TABLE sales AS FROM read_csv(?)", [str(ROOT / "seeds/sales/simulated_sales.csv")])
        for name, sql in VIEWS.items():
            con.execute(f"CREATE VIEW {name} AS {sql}")
    with duckforecast.connect(path) as con:
        expected = [con.execute(sql).fetchall() for sql in VIEWS.values()]
    assert all(expected)
    for _ in range(2):
        with duckdb.connect(path, read_only=True) as con:
            register_function(con)
            assert [con.execute(f"FROM {name}").fetchall() for name in VIEWS] == expected
        install_macros(path)
