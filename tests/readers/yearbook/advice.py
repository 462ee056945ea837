"""Follows the advice in a refusal, as a user who pastes it into the query would."""

import re

import duckdb

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.support import read

_TEXT = r"'(?:[^']|'')*'"
_ADVICE = re.compile(rf"(?<!add )\b(\w+) := ({_TEXT}|\d+|\[(?:{_TEXT}|[\d, ])*\])")


def advice_in(message):
    """Each argument that the message spells out, with its value as DuckDB reads it."""
    return [{name: duckdb.sql(f"SELECT {value}").fetchall()[0][0]} for name, value in _ADVICE.findall(message)]


def dead_ends(content, arguments, steps):
    """The advice that, with `steps` refusals allowed on the way, does not lead to a reading; each with its error."""
    try:
        read(content, **arguments)
    except YearbookError as error:
        options = advice_in(str(error))
        if not steps or not options:
            return [(arguments, str(error))]
        return [end for option in options for end in dead_ends(content, arguments | option, steps - 1)]
    return []
