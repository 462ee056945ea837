"""The generic test `no_failed_series`, under the real dbt and beside `duckforecast build`."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.project.workspace import TABLE
from tests.support import ROOT

MACRO = (ROOT / "macros/no_failed_series.sql").read_text()
MORE_TESTS = """
version: 2
models:
  - name: warned
    data_tests:
      - no_failed_series: {name: warnings_pass}
      - no_failed_series: {name: warnings_fail, arguments: {include_warnings: true}}
    columns:
      - name: renamed
        data_tests:
          - no_failed_series: {name: on_a_column}
"""


@pytest.mark.skipif(not find_spec("dbt"), reason="the dbt extra is not installed")
def test_dbt_fails_the_empty_project_when_a_series_fails(work):
    work.run("init", "--empty", work.root)
    history = (work.root / "sql/history.sql").read_text()
    work.write(
        {
            "sql/history.sql": f"{history} UNION ALL SELECT 'no values', DATE '2022-01-01', NULL",
            "sql/warned.sql": "FROM (VALUES ('ok', 'ok'), ('warning', 'error')) t(status, renamed)",
            "sql/more.yml": MORE_TESTS,
        }
    )
    done = subprocess.run(
        [sys.executable, "-m", "dbt.cli.main", "build", "--vars", "forecasting: method := 'naive'"],
        cwd=work.root,
        env=os.environ | {"DO_NOT_TRACK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1, done.stdout + done.stderr
    results = json.loads((work.root / "target/run_results.json").read_text())["results"]
    assert {each["unique_id"].split(".")[2]: (each["status"], each["failures"]) for each in results} == {
        "history": ("success", None),
        "history_forecast": ("success", None),
        "history_findings": ("success", None),
        "history_actuals": ("success", None),
        "history_forecast_log": ("skipped", None),
        "history_accuracy": ("skipped", None),
        "warned": ("success", None),
        "no_failed_series_history_forecast_": ("fail", 1),
        "every_series_has_a_forecast": ("fail", 1),
        "warnings_pass": ("pass", 0),
        "warnings_fail": ("fail", 1),
        "on_a_column": ("fail", 1),
    }


def test_build_skips_a_generic_test_but_runs_a_query_in_the_same_folder(work):
    files = {"sql/plan.sql": TABLE + "SELECT 1", "sql/tests/generic/no_failed_series.sql": MACRO}
    assert "passed 1 test" in work.build(files | {"sql/tests/generic/query.sql": "FROM plan LIMIT 0"})


def test_the_manual_shows_the_test_that_is_shipped():
    assert re.search(r"\{% test .*", MACRO, re.DOTALL)[0] in (ROOT / "docs/dbt.md").read_text()
