"""Each series gets exactly the rows of `events` and `overrides` whose `by` columns match its own."""

from dataclasses import replace

import numpy as np
import pytest

from duckforecast.findings import Finding
from duckforecast.sql.macros import definition
from duckforecast.sql.series_macros import functions_of
from duckforecast.verbs.base import Verb
from duckforecast.verbs.registry import verbs
from tests.support import rows

_COLUMNS = {"of_events": "VARCHAR[]", "of_overrides": "VARCHAR[]"}


def _echo(series, call):
    yield {
        "of_events": [row["name"] for row in series.event_rows],
        "of_overrides": [row["name"] for row in series.overrides],
        "warnings": [Finding("family", "Only listed.", warns=False)],
    }


ECHO = Verb("echo", "", _echo, _COLUMNS, frozenset(_COLUMNS), looks_ahead=True)


@pytest.fixture
def echoing(con, monkeypatch, in_process):
    monkeypatch.setattr("duckforecast.runtime.series_calls.verbs", lambda: {**verbs(), "echo": ECHO})
    con.execute(f"CREATE TEMP MACRO {definition(*functions_of(ECHO))}")
    con.execute(
        """CREATE TABLE s AS SELECT "Shop", item, t, 1 AS y
        FROM (VALUES ('a'), ('b'), ('1'), (NULL)) a("Shop"), range(3) b(item), range(4) c(t)"""
    )
    return con


@pytest.mark.parametrize("seed", range(3))
def test_random_rows_reach_the_series_that_they_name(echoing, seed):
    rng = np.random.default_rng(seed)
    tables = {}
    for table in ("e", "o"):
        shops, items = rng.choice(["a", "b", "1", "c", None], 12), rng.choice([0, 1, 2, 7, None], 12)
        tables[table] = [(f"{table}{at:02}", *key) for at, key in enumerate(zip(shops, items, strict=True))]
        echoing.execute(f"CREATE TABLE {table} (name TEXT, shop TEXT, ITEM INT, starts INT DEFAULT 1, ends INT)")
        echoing.executemany(f"INSERT INTO {table} (name, shop, item) VALUES (?, ?, ?)", tables[table])
    found = rows(echoing, "FROM echo('s', 't', 'y', by := ['Shop', 'item'], events := 'e', overrides := 'o')")
    assert len(found) == 12
    for row in found:
        for table, column in (("e", "of_events"), ("o", "of_overrides")):
            matching = [
                name
                for name, shop, item in tables[table]
                if shop in (None, row["Shop"]) and item in (None, row["item"])
            ]
            assert row[column] == matching


def test_a_table_without_by_columns_matches_every_series_and_a_quiet_finding_is_no_warning(echoing):
    echoing.execute("CREATE TABLE o AS SELECT 'all' AS name")
    found = rows(echoing, "FROM echo('s', 't', 'y', by := ['Shop', 'item'], overrides := 'o')")
    assert {(*row["of_overrides"], *row["of_events"], row["status"], row["message"]) for row in found} == {
        ("all", "ok", None)
    }


def test_only_a_verb_that_looks_ahead_takes_overrides():
    for looks_ahead in (True, False):
        (function,) = functions_of(replace(ECHO, looks_ahead=looks_ahead))
        assert ("overrides" in [each.name for each in function.parameters]) == looks_ahead
