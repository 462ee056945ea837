"""Reads the real panels, and splits one into a history and the periods that followed it."""

import csv

from harness import data_folder


def panel_file(name):
    return data_folder() / "panels" / name


def panel_tasks():
    with panel_file("tasks.csv").open() as file:
        numbers = ("season", "horizon", "folds", "stride")
        return [row | {name: int(row[name]) for name in numbers} for row in csv.DictReader(file)]


def reference_scores():
    with panel_file("reference.csv").open() as file:
        return {row["panel"]: row for row in csv.DictReader(file)}


def panel_arguments(task, with_regressors=True):
    country = f"'{task['country']}'" if task["country"] else "NULL"
    regressors = task["regressors"].split() if with_regressors else []
    season = "NULL" if task["season"] == 1 and task["frequency"] else task["season"]  # It is then only for the score.
    return f"season := {season}, country := {country}, regressors := {regressors or 'NULL'}"


def load_panel(con, name):
    con.execute("CREATE OR REPLACE TABLE panel AS FROM read_parquet(?)", [str(panel_file(f"{name}.parquet"))])


def split(con, horizon, dropped=0):
    """Makes `test` of each series' last `horizon` rows before the `dropped` ones. `train` has NULL values there."""
    con.execute(f"""
        CREATE OR REPLACE TABLE aged AS
        SELECT *, row_number() OVER (PARTITION BY id ORDER BY ts DESC) - {dropped} AS age FROM panel QUALIFY age > 0;
        CREATE OR REPLACE TABLE train AS SELECT * REPLACE (if(age > {horizon}, y, NULL) AS y) FROM aged;
        CREATE OR REPLACE TABLE test AS FROM aged WHERE age <= {horizon} AND y IS NOT NULL""")
