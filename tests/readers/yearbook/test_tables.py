"""Invented tables in the layouts that statistics offices use, each with what it must read as."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.delimited import read_delimited
from tests.readers.yearbook.advice import dead_ends
from tests.readers.yearbook.support import summary


def cases():
    """A case is '=== title {arguments}', the table, '--- reads as', and a summary or an error."""
    for path in sorted((Path(__file__).parent / "tables").glob("*.txt")):
        for case in re.split("^=== ", path.read_text(encoding="utf-8"), flags=re.M)[1:]:
            heading, rest = case.split("\n", 1)
            title, brace, arguments = heading.partition(" {")
            table, expected = rest.split("--- reads as\n")
            yield pytest.param(table, json.loads(brace + arguments or "{}"), expected.strip(), id=title)


def shifted(rows):
    return [["Report"], [], *(["", *row] for row in rows), [], ["Figures may not add up."]]


def twice(rows):
    return [*rows, [], *rows]


def outcome(table, arguments):
    try:
        return "\n".join(summary(table, **arguments))
    except YearbookError as error:
        return f"error: {str(error).removeprefix('table.csv: ')}"


@pytest.mark.parametrize(("table", "arguments", "expected"), list(cases()))
def test_table(table, arguments, expected):
    assert outcome(table, arguments) == expected


@pytest.mark.parametrize("change", [shifted, twice])
def test_a_table_reads_the_same_elsewhere_on_the_sheet(change):
    for case in cases():
        table, arguments, expected = case.values
        if not arguments and not re.search("^error|column [A-Z]", expected):
            text, changed = read_delimited(table.encode()), io.StringIO()
            csv.writer(changed, delimiter=text.delimiter).writerows(change(text.rows))
            assert outcome(changed.getvalue(), {}) == expected, case.id


# These hold no table of periods that an argument could bring out, and their messages say what to change in the file.
BEYOND_ARGUMENTS = {"hours", "prose", "a Buddhist year", "a date and a time range", "a header alone"}
# Each also names no year, which is the second thing to give.
TWO_UNKNOWNS = {"days or Decembers", "days of two months with no year"}


@pytest.mark.parametrize(
    ("table", "arguments", "title"),
    [pytest.param(*case.values[:2], case.id, id=case.id) for case in cases() if case.values[2].startswith("error")],
)
def test_each_piece_of_advice_reads_the_file(table, arguments, title):
    ends = dead_ends(table, arguments, steps=2 if title in TWO_UNKNOWNS else 1)
    assert [given for given, _ in ends] == ([arguments] if title in BEYOND_ARGUMENTS else [])
