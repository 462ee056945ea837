import os
import subprocess
import sys
import zipfile

import duckdb

from tests.project.workspace import COMMAND
from tests.support import ROOT


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run(sys.executable, "-c", "import duckforecast; print(duckforecast.__file__)").startswith(str(tmp_path))
    run(*COMMAND, "init", "example")
    for folder in ("seeds", "sql", "macros"):
        shipped, own = (
            {file.relative_to(root) for file in (root / folder).rglob("*.*")} for root in (tmp_path / "example", ROOT)
        )
        assert shipped == own
    run(*COMMAND, "init", "--empty", "empty")
    for name in ("seeds", "sql/history.sql", "sql/schema.yml", "macros/no_failed_series.sql", "dbt_project.yml"):
        assert (tmp_path / "empty" / name).exists()
    # A method with no kernel, since a new copy of the package would compile them all again.
    (tmp_path / "example/sql/plan.sql").write_text(
        "FROM naive_forecast('simulated_sales', 'month', 'units', by := 'store')"
    )
    run(*COMMAND, "build", "example", "--select", "plan", "--database", "w.duckdb")
    assert "3 series" in run(*COMMAND, "report", "--database", "w.duckdb", "--output", "report.html")
    with duckdb.connect(tmp_path / "w.duckdb") as plain:
        assert plain.sql("SELECT mape(units, units / 2) FROM simulated_sales").fetchall() == [(50,)]
