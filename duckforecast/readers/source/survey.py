"""One pass over large files that finds every spelling in each column, so that our reader can choose the types.

A sample would miss the one store that sells 0.4 a day. The pass runs in a DuckDB of its own, since a function cannot
query the connection that called it.
"""

from __future__ import annotations

from dataclasses import replace

import duckdb

from duckforecast.quoting import literal
from duckforecast.readers.csv.columns import missing_cells
from duckforecast.readers.csv.roles import Roles
from duckforecast.readers.source.scan import Scan

MOST_CELLS = 40_000  # A century of days. Past this, a column is shown by the least and greatest cell of each shape.
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.(\d\d?|\d{4,}))?"
_ISO_SECONDS = r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?"
_DATE = r"(?i)\d[-/.年] ?\d\d?[-/.月] ?\d|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d\d"
_CLOCK_ONWARD = r"[T ] ?\d\d?:\d\d.*$"
_LONGEST_FIGURE = 80
_RAGGED = -1


def survey(con: duckdb.DuckDBPyConnection, scan: Scan) -> tuple[Scan, list[list[str]]] | None:
    """The scan that works, and cells that stand for all of each column. None if some row does not fit the header."""
    for attempt in (scan, replace(scan, is_parallel=False)):
        try:
            found = dict(con.execute(_survey_sql(attempt)).fetchall())
        except duckdb.Error as error:
            if "parallel" in str(error):
                continue
            if isinstance(error, duckdb.InvalidInputException | duckdb.ConversionException):
                return None
            raise
        return None if _RAGGED in found else (attempt, [found.get(at, []) for at in range(len(scan.names))])
    return None


def _survey_sql(scan: Scan) -> str:
    names = dict(enumerate(scan.names))
    kinds = {at: stand_in_sql(f"cell_{at}", name, scan.roles) for at, name in names.items()}
    kinds[_RAGGED] = "CASE WHEN ragged THEN 'true' END"
    keys = [_RAGGED, *(at for at, name in names.items() if scan.roles.of(name) == "key")]
    selected = ", ".join(f'{kind} AS "{at}"' for at, kind in kinds.items())
    position = " ".join(f'WHEN "{at}" IS NOT NULL THEN {at}' for at in kinds)
    columns = [f'"{at}"' for at in kinds]
    clock = _shape_sql(f"regexp_extract(cell, '{_CLOCK_ONWARD}')")
    return f"""
WITH distinct_cells AS (
    SELECT CASE {position} END AS position, coalesce({", ".join(columns)}) AS cell
    FROM (SELECT {selected} FROM ({scan.sql()}))
    GROUP BY GROUPING SETS ({", ".join(f"({column})" for column in columns)})
    HAVING cell IS NOT NULL
),
shapes AS (
    SELECT position, [min(cell), max(cell)] AS cells
    FROM distinct_cells JOIN (SELECT position, count(*) AS size FROM distinct_cells GROUP BY ALL) USING (position)
    GROUP BY position, CASE
        WHEN size <= {MOST_CELLS} OR position IN {keys} THEN cell
        WHEN list_contains({literal(sorted(missing_cells("value")))}, trim(cell)) THEN cell
        WHEN length(cell) > {_LONGEST_FIGURE} THEN NULL
        WHEN regexp_matches(cell, '{_DATE}') THEN regexp_replace(cell, '{_CLOCK_ONWARD}', '') || {clock}
        ELSE {_shape_sql("cell")} END
)
SELECT position, list_sort(list_distinct(flatten(list(cells)))) FROM shapes GROUP BY position"""


def stand_in_sql(cell: str, name: str, roles: Roles) -> str:
    """The cell, or one with the same readings where millions can all differ: plain numbers, ISO times and free text.

    A number with three decimals stays as it is, because its point may part thousands.
    """
    role = roles.of(name)
    if role == "key":
        return cell
    cases = [f"WHEN strlen({cell}) > 18 AND regexp_full_match({cell}, '{_ISO_SECONDS}') THEN {cell}[:11] || '00:00:00'"]
    if role != "time":
        number = f"CASE WHEN contains({cell}, '.') THEN '0.5' ELSE '1' END"
        cases.append(f"WHEN regexp_full_match({cell}, '{_PLAIN_NUMBER}') THEN {number}")
    if role is None and roles.header:
        is_words = f"regexp_matches({cell}, '[A-DF-Za-df-z]') AND NOT regexp_matches({cell}, '{_DATE}')"
        cases.append(f"WHEN strlen({cell}) > 8 AND {is_words} THEN 'text'")
    return f"CASE WHEN strlen({cell}) < 4 THEN {cell} {' '.join(cases)} ELSE {cell} END"


def _shape_sql(text: str) -> str:
    return rf"regexp_replace(regexp_replace({text}, '\d', '9', 'g'), '\pL{{3,}}', 'a', 'g')"
