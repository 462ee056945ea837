"""The projects that `init` writes: the example, and a small one for the user's own data."""

from __future__ import annotations

import os
from pathlib import Path

from duckforecast.errors import DuckforecastError

_DBT_PARTS = ("macros", "dbt_project.yml", "profiles.yml", ".dbtignore")


def copy_example(destination: Path) -> int:
    """Copy the example's files, and return how many there are."""
    return _write_new_files(destination, _read_files(_example_root(), ("seeds", "sql", *_DBT_PARTS)))


def copy_empty_project(destination: Path) -> int:
    """Copy the small project's files, and return how many there are. It shares the example's dbt profile."""
    files = {
        path: content.replace(b"duckforecast_example", b"forecasts").replace(b"example_dbt", b"forecasts_dbt")
        for path, content in _read_files(_example_root(), _DBT_PARTS).items()
    }
    own = _read_files(Path(__file__).with_name("empty"), ("seeds", "sql", "dbt_project.yml"))
    return _write_new_files(destination, files | own)


def _read_files(root: Path, parts: tuple[str, ...]) -> dict[Path, bytes]:
    places = [place for part in parts for place in (root / part, *sorted((root / part).rglob("*")))]
    return {place.relative_to(root): place.read_bytes() for place in places if place.is_file()}


def _write_new_files(destination: Path, files: dict[Path, bytes]) -> int:
    for file in files:
        folders = (destination / folder for folder in file.parents)
        for place in (destination / file, *(folder for folder in folders if not folder.is_dir())):
            if os.path.lexists(place):  # A link counts even if it leads nowhere: writing would follow it.
                raise DuckforecastError(f"{place} already exists, so nothing was copied. Name a new or empty folder.")
    for file, content in files.items():
        (destination / file).parent.mkdir(parents=True, exist_ok=True)
        with (destination / file).open("xb") as opened:
            opened.write(content)
    return len(files)


def _example_root() -> Path:
    package = Path(__file__).resolve().parents[1]
    # A wheel carries the example inside the package, and a checkout has it at the top.
    for root in (package / "_example", package.parent):
        if (root / "dbt_project.yml").is_file():
            return root
    raise DuckforecastError("this installation of duckforecast lacks the example project. Install it again.")
