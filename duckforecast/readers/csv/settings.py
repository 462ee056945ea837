"""The TOML file beside a CSV file, which says how to read what the file itself leaves open."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duckforecast.errors import DuckforecastError

_KEYS = ("encoding", "decimal", "date_order", "text", "sheet")


@dataclass(frozen=True)
class Settings:
    file_name: str
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    text: Sequence[str] = ()
    sheet: str | None = None

    def advice(self, key: str, choices: Sequence[str]) -> str:
        """How to give one setting.

        >>> Settings("sales.toml").advice("date_order", ["dmy", "mdy"])
        'date_order = "dmy" or "mdy" in sales.toml, in the same folder'
        """
        values = " or ".join(f'"{choice}"' for choice in choices)
        return f"{key} = {values} in {self.file_name}, in the same folder"


def read_settings(path: Path, may_be_unrelated: bool = False) -> Settings:
    """Outside a project, a TOML file with none of our keys belongs to some other program."""
    if not path.is_file():
        return Settings(path.name)
    try:
        given = tomllib.loads(path.read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise DuckforecastError(f"{path.name} is not valid TOML: {error}") from None
    if may_be_unrelated and not given.keys() & _KEYS:
        return Settings(path.name)
    for key, value in given.items():
        if not _is_valid(key, value):
            raise DuckforecastError(
                f"{path.name} has a setting '{key}' that is unknown or has a wrong value. It can have "
                'encoding = "cp950", decimal = "." or ",", date_order = "dmy", "mdy" or "ymd", '
                'text = ["column", ...], and for a workbook sheet = "name".'
            )
    return Settings(path.name, **given)


def _is_valid(key: str, value: Any) -> bool:
    if key in ("encoding", "sheet"):
        return isinstance(value, str)
    if key == "decimal":
        return value in (".", ",")
    if key == "date_order":
        return value in ("dmy", "mdy", "ymd")
    return key == "text" and isinstance(value, list) and all(isinstance(name, str) for name in value)
