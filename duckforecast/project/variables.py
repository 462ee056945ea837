"""The values that `var` gives a template. As in dbt, they come from `--vars`, and then from dbt_project.yml."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

from duckforecast.errors import DuckforecastError


class Variables:
    def __init__(self, root: Path, given: str | None) -> None:
        self._file = root / "dbt_project.yml"
        self._given = {} if given is None else _read_mapping(given, "--vars")

    def __getitem__(self, name: str) -> Any:
        return self._given[name] if name in self._given else self._of_project[name]

    @cached_property
    def _of_project(self) -> dict[str, Any]:
        """Read only on demand, so that a fault in dbt's file stops no project that has no use for it."""
        settings = _read_mapping(self._file.read_bytes(), self._file.name) if self._file.is_file() else {}
        shared = settings.get("vars") or {}
        if not isinstance(shared, dict):
            raise DuckforecastError(f"vars in {self._file.name} must hold names and values, such as horizon: 12")
        own = shared.get(settings.get("name"))
        return shared | own if isinstance(own, dict) else shared


def _read_mapping(text: str | bytes, origin: str) -> dict[str, Any]:
    import yaml

    try:
        found = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError) as error:  # ValueError is for a date such as 2025-02-30.
        raise DuckforecastError(f"{origin} is not valid YAML: {error}") from None
    # YAML reads {night:2025-03-01} as one name with no value.
    if not isinstance(found, dict | None) or any(":" in str(name) for name in found or ()):
        raise DuckforecastError(
            f"{origin} must hold names and values, with a space after each colon: {{night: 2025-03-01, horizon: 6}}"
        )
    return found or {}
