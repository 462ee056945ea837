"""What a planner finds in the morning: the build's last lines, the log and its accuracy."""

import pytest

from tests.project.workspace import FORECAST, SALES, TABLE

FINDINGS = FORECAST.replace("naive_forecast", "forecast_findings").replace(":= 2", ":= 2, method := 'naive'")


def test_the_build_ends_with_a_count_for_each_code(work):
    stale = "".join(f"{store},2020-{month:02}-01,{month}\n" for store in "cd" for month in range(1, 7))
    files = {
        "seeds/sales.csv": SALES.replace("a,2021-05-01,17\n", "") + stale + "e,2021-12-01,1\ne,2021-12-01,2\n",
        "sql/findings.sql": TABLE + FINDINGS,
        "sql/grouped.sql": f"SELECT code, count(*) AS n {FINDINGS} GROUP BY code",
        "sql/plan.sql": FORECAST,
    }
    before, _, after = work.build(files).partition("\nfindings: ")
    assert "plan: " in before
    assert "grouped: " not in before
    heading, *lines, _ = after.splitlines()
    shown = [(severity, code, int(count)) for severity, code, count, *_ in map(str.split, lines)]
    assert shown[:2] == [("error", "duplicates", 1), ("review", "stale", 2)]
    assert ("note", "gaps", 1) in shown
    assert sorted(shown) == work.sql("SELECT severity, code, count(*) FROM findings GROUP BY ALL ORDER BY ALL")
    assert heading == f"{sum(count for *_, count in shown)} findings"


def test_the_summary_is_of_tonights_series_and_a_null_key_is_noted(work):
    config = "{{ config(materialized='incremental', unique_key=['store', 'ts']) }}"
    first = work.build({"seeds/sales.csv": SALES + "c,2020-01-01,1\n", "sql/log.sql": config + FORECAST})
    assert "1 with errors" in first
    assert "'ts' is NULL in 1 row" in first
    assert "with errors" not in work.build({"seeds/sales.csv": SALES})


def test_the_empty_project_scores_orders_with_the_months_that_had_none(work):
    work.run("init", "--empty", work.root)
    settings = (work.root / "dbt_project.yml").read_text()
    advice = settings.partition("one row per order, add: ")[2].partition("\n")[0]
    settings = settings.replace("horizon := 12", "horizon := 2, method := 'naive', season := 1")
    work.build({"dbt_project.yml": settings}, "--vars", "night: 2023-12-01")  # A trial, with a series named by text.
    settings = settings.replace("by := 'series'", f"by := 'series', {advice}")
    orders = [f"7,2023-{month:02}-{day:02},5\n" for month in range(1, 13) for day in (1, 28)]
    history = "SELECT store AS series, day AS ts, units AS value FROM orders"
    for night, more in (("2024-01-01", []), ("2024-04-01", ["7,2024-02-09,8\n", "7,2024-03-31,1\n"])):
        seed = "store,day,units\n" + "".join([*orders, "7,2023-12-31,0\n", *more])
        files = {"dbt_project.yml": settings, "sql/history.sql": history, "seeds/orders.csv": seed}
        work.build(files, "--vars", f"night: {night}")
    assert work.sql("SELECT count(DISTINCT made_on), count(*) FROM history_forecast_log") == [(3, 6)]
    # 10 was forecast for January and February, which sold 0 and 8.
    assert work.sql("SELECT series, step, scored FROM history_accuracy ORDER BY step") == [(7, 1, 1), (7, 2, 1)]
    assert work.sql("SELECT wape FROM history_accuracy WHERE step = 2") == [(pytest.approx(25),)]
