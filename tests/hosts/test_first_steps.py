"""The README's first steps, as commands. These run on every system, with a method that compiles quickly."""

import json
import shutil

import duckdb
import pytest

from tests.hosts.support import DUCKFORECAST, SALES, output

pytestmark = pytest.mark.usefixtures("extension")

SERIES = "'sales.csv', 'month', 'units', by := 'store', horizon := 6, method := 'naive'"


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "my work's 工作").mkdir()
    shutil.copy(SALES, folder / "sales.csv")
    return folder


def test_the_shell_forecasts_a_file_as_python_does_and_draws_it(folder):
    query = f"SELECT store, ts::VARCHAR AS ts, forecast FROM forecast({SERIES}) ORDER BY ALL"
    in_shell = json.loads(output(*DUCKFORECAST, "shell", "-no-init", "-json", "-c", query, cwd=folder))
    assert len(in_shell) == 18
    assert in_shell == json.loads(output(*DUCKFORECAST, "query", "--format", "json", query, cwd=folder))
    plot = f"FROM plot_forecast({SERIES})"
    assert "harbour" in output(*DUCKFORECAST, "shell", "-no-init", "-c", plot, cwd=folder)


def test_a_project_is_built_published_and_reported(folder):
    output(*DUCKFORECAST, "init", "--empty", "shop", cwd=folder)
    shutil.copy(SALES, folder / "shop/seeds/sales.csv")
    (folder / "shop/sql/history.sql").write_text("SELECT store AS series, month AS ts, units AS value FROM sales")
    model = folder / "shop/sql/history_forecast.sql"
    model.write_text(model.read_text().replace("horizon :=", "method := 'naive', horizon :="))
    output(*DUCKFORECAST, "build", "shop", "--database", "shop.duckdb", "--publish", "dashboard.duckdb", cwd=folder)
    with duckdb.connect(folder / "dashboard.duckdb", read_only=True) as dashboard:
        counts = dashboard.sql("SELECT count(DISTINCT series), count(forecast) FROM history_forecast").fetchall()
    assert counts == [(3, 36)]
    output(*DUCKFORECAST, "report", "--database", "shop.duckdb", "--output", "report.html", cwd=folder)
    assert "harbour" in (folder / "report.html").read_text("utf-8")
