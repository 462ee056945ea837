"""Writes values and names into SQL, so that a user's text stays text."""

from typing import Any


def literal(value: Any) -> str:
    if value is None or value == ():
        return "NULL"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(literal, value))}]"
    return str(value).lower()


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
