"""Runs the real dbt, on the example project and on the models that docs/dbt.md shows."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec

import duckdb
import numpy as np
import pandas as pd
import pytest

import duckforecast
from duckforecast.cli import main
from duckforecast.project.example import copy_example
from duckforecast.project.report.page import write_report
from tests.support import ROOT, simulated_seasonal

pytestmark = pytest.mark.skipif(not find_spec("dbt"), reason="the dbt extra is not installed")

PAGE = (ROOT / "docs/dbt.md").read_text()
CALL = "arima_forecast('{}', 'date', 'value', by := 'series', horizon := 3)"
MONTHS = pd.date_range("2020-01-01", periods=50, freq="MS").date
POWER = pd.concat(
    pd.DataFrame({"series": name, "date": MONTHS, "value": simulated_seasonal(len(MONTHS), seed=seed)})
    for seed, name in enumerate("ab")
)


def dbt_build(project, *flags, **variables):
    done = subprocess.run(
        [sys.executable, "-m", "dbt.cli.main", "build", *flags],
        cwd=project,
        env=os.environ | {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false"} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]


def sorted_rows(con, name):
    rows = con.sql(f'FROM "{name}" ORDER BY ALL').df()
    return rows.astype(object).where(rows.notna(), None)


def test_the_example_gives_the_same_results_under_dbt(tmp_path, example_database, monkeypatch):
    project, database = tmp_path / "example", tmp_path / "by_dbt.duckdb"
    copy_example(project)
    dbt_build(project, DBT_DATABASE=str(database))
    monkeypatch.chdir(project)
    with duckforecast.connect(example_database, read_only=True) as ours, duckforecast.connect(database) as theirs:
        names = ours.sql("SHOW TABLES").fetchall()
        assert ("simulated_sales_forecast",) in names
        assert theirs.sql("SHOW TABLES").fetchall() == names
        for (name,) in names:
            # Sums over several threads may differ in their last digits.
            pd.testing.assert_frame_equal(sorted_rows(theirs, name), sorted_rows(ours, name), rtol=1e-9, obj=name)
    told = write_report(database, tmp_path / "report.html", [], project / "target/manifest.json")
    assert told.splitlines()[:-1] == write_report(example_database, tmp_path / "r.html", [], None).splitlines()[:-1]


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """The documented project after two nights, the second of which ran twice. It returns dbt's database.

    `duckforecast build` makes ours.duckdb beside it from the same log, which gains a column on the second night.
    """
    project = tmp_path_factory.mktemp("dbt") / "shop"
    files = {path: sql for sql, path in re.findall(r"```sql\n(-- (models/\S+)\n.*?)```", PAGE, re.DOTALL)}
    files |= {
        "profiles.yml": re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[0],
        "dbt_project.yml": "name: shop\nprofile: shop\nflags: {send_anonymous_usage_stats: false}\n",
        "models/power.sql": "{{ config(materialized='table') }} from 'power.parquet'",
        "models/hidden.sql": "{{ config(materialized='ephemeral') }} from {{ ref('power') }}",
        "models/as_table.sql": "{{ config(materialized='table') }} from " + CALL.format('{{ ref("hidden") }}'),
        "models/as_view.sql": "{{ config(schema='marts') }} from " + CALL.format('{{ ref("power") }}'),
    }
    (project / "models").mkdir(parents=True)
    for path, text in files.items():
        (project / path).write_text(text)
    (project / "sql").mkdir()
    for name in ("power", "forecast_log", "forecast_scores"):
        (project / f"sql/{name}.sql").symlink_to(project / f"models/{name}.sql")
    for months, night, flags in (
        (48, "2024-01-01", []),
        (49, "2024-03-01", []),
        (50, "2024-03-01", ["--full-refresh"]),
    ):
        POWER[POWER["date"] <= MONTHS[months - 1]].to_parquet(project / "power.parquet")
        flags = ["--vars", f"night: {night}", *flags]
        dbt_build(project, *flags)
        assert main(["build", str(project), "--database", str(project / "ours.duckdb"), *flags]) == 0
        wider = files["models/forecast_log.sql"].replace("as made_on,", "as made_on, 'x' as added,")
        (project / "models/forecast_log.sql").write_text(wider)
    return project / "shop.duckdb"


def forecasts(con, source):
    return [row[0] for row in con.sql(f"SELECT forecast FROM {source} ORDER BY series, ts").fetchall()]


def test_tables_views_and_incremental_models_match_python(shop):
    with duckforecast.connect(shop, read_only=True) as con:
        expected = forecasts(con, CALL.format("power"))
        assert len(expected) == 6
        for source in ("as_table", "main_marts.as_view", "forecast_log WHERE made_on = '2024-03-01'"):
            assert forecasts(con, source) == expected
        assert forecasts(con, "power_forecast WHERE step <= 3") == expected


def test_the_log_is_the_same_under_both_tools(shop):
    with duckdb.connect(shop, read_only=True) as theirs, duckdb.connect(shop.with_stem("ours"), read_only=True) as ours:
        assert ours.sql("SELECT count(*), count(added) FROM forecast_log").fetchall() == [(12, 6)]
        for query in ("DESCRIBE forecast_log", "FROM forecast_log ORDER BY ALL", "FROM forecast_scores ORDER BY ALL"):
            assert ours.sql(query).fetchall() == theirs.sql(query).fetchall()


def test_past_forecasts_are_scored_as_actuals_arrive(shop, con):
    con.register("first_night", POWER[POWER["date"] < MONTHS[48]])
    made = np.reshape(forecasts(con, CALL.format("first_night")), (2, 3))[:, :2]
    actual = POWER["value"].to_numpy().reshape(2, -1)[:, 48:]
    with duckdb.connect(shop, read_only=True) as plain:
        scores = plain.sql("SELECT scored, mape FROM forecast_scores ORDER BY series, step").fetchall()
    assert scores == [(1, pytest.approx(error)) for error in (100 * abs(made / actual - 1)).ravel()]


def test_a_database_in_memory_gets_the_functions_on_every_cursor():
    from duckforecast.dbt import Plugin

    plugin, con = Plugin("duckforecast", {}), duckdb.connect()
    plugin.configure_connection(con)
    cursor = con.cursor()
    plugin.configure_cursor(cursor)
    cursor.register("power", POWER)
    assert len(forecasts(cursor, CALL.format("power"))) == 6


def test_a_missing_extra_is_named():
    without_dbt = "import sys; sys.modules['dbt'] = None; import duckforecast.dbt"
    told = subprocess.run([sys.executable, "-c", without_dbt], capture_output=True, text=True).stderr
    assert re.search("pip install .*dbt-duckdb", told)
