"""SQL with which DuckDB reads the records of CSV files as text. The layout comes from our reader."""

from __future__ import annotations

import codecs
import glob
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from duckforecast.quoting import identifier, literal
from duckforecast.readers.csv.cells import NO_BREAK_SPACES, ZERO_WIDTH, is_number_or_date, tidy
from duckforecast.readers.csv.roles import Roles
from duckforecast.readers.csv.settings import Settings
from duckforecast.readers.source import locations
from duckforecast.readers.source.grids import TOTAL, csv_grid, named_records, quoting
from duckforecast.readers.source.table import all_names, folder_columns, naming, shared_delimiter

SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_BLANK = "[" + "".join(rf"\x{{{ord(each):x}}}" for each in SPACES + NO_BREAK_SPACES + ZERO_WIDTH) + "]*"
_NEVER_A_CELL = "\x01\x02"  # As the mark of NULL, so that only a cell that a short row lacks is NULL.


@dataclass(frozen=True)
class _Layout:
    names: tuple[str, ...]
    folders: tuple[str, ...]  # The columns that come from the names of folders.
    margin: int
    delimiter: str
    quote: str
    escape: str


@dataclass(frozen=True)
class _File:
    path: Path
    layout: _Layout
    widest_row: int
    left_out: list[list[str]]  # The header, titles and footnotes.


@dataclass(frozen=True)
class Scan:
    files: list[_File]
    roles: Roles
    is_parallel: bool = True  # DuckDB cannot both share out the work and allow line breaks inside values.

    @property
    def headers(self) -> dict[Path, list[str]]:
        return {file.path: [*file.layout.names, *file.layout.folders] for file in self.files}

    @property
    def names(self) -> list[str]:
        return all_names(list(self.headers.values()))

    @property
    def delimiter(self) -> str:
        return shared_delimiter({file.layout.delimiter for file in self.files})

    def sql(self) -> str:
        """Gives cell_0, cell_1, ... in the order of `names`, and `ragged`, for a row with too few or too many cells."""
        groups: dict[_Layout, list[_File]] = {}
        for file in self.files:
            groups.setdefault(file.layout, []).append(file)
        return " UNION ALL ".join(self._group_sql(layout, files) for layout, files in groups.items())

    def _group_sql(self, layout: _Layout, files: list[_File]) -> str:
        end = layout.margin + len(layout.names)
        raw = [f"__df_{at}" for at in range(max(end, *(file.widest_row for file in files)) + 1)]
        cell_of = dict(zip(map(str.lower, layout.names), raw[layout.margin : end], strict=True))
        for name in layout.folders:
            cell_of[name.lower()] = f"coalesce(nullif({identifier(name)}, '__HIVE_DEFAULT_PARTITION__'), '')"
        cells = [f"{cell_of.get(name.lower(), literal(''))} AS cell_{at}" for at, name in enumerate(self.names)]
        outside = f"concat({', '.join(raw[: layout.margin] + raw[end:])})"
        ragged = f"{raw[end - 1]} IS NULL OR ({outside} <> '' AND NOT regexp_full_match({outside}, {literal(_BLANK)}))"
        options = {
            "columns": "{" + ", ".join(f"{name}: 'VARCHAR'" for name in raw) + "}",
            "delim": literal(layout.delimiter),
            "quote": literal(layout.quote),
            "escape": literal(layout.escape),
            "nullstr": literal(_NEVER_A_CELL),
            "parallel": str(self.is_parallel),
            "hive_partitioning": str(bool(layout.folders)),
        }
        if compression := locations.compression(files[0].path):
            options["compression"] = literal(compression)
        arguments = ", ".join(f"{option} = {value}" for option, value in options.items())
        paths = literal([glob.escape(str(file.path)) for file in files])
        kept = _is_record_sql(raw, raw[layout.margin], end, [row for file in files for row in file.left_out])
        if self.roles.header and (time := cell_of.get(self.roles.time or "")):
            is_total = f"regexp_full_match({time}, {literal(TOTAL)})"
            kept += f" AND CASE WHEN {time} >= '0' AND {time} < ':' THEN true ELSE {is_total} IS NOT TRUE END"
        return (
            f"SELECT {', '.join(cells)}, {ragged} AS ragged FROM read_csv({paths}, {arguments}, auto_detect = false, "
            f"header = false, null_padding = true, hive_types_autocast = false) WHERE {kept}"
        )


def find_scan(paths: Sequence[Path], settings: Settings, roles: Roles) -> Scan | None:
    """None if DuckDB would not split some file into the cells that our reader finds."""
    files = []
    for path, folders in zip(paths, locations.partitions(paths), strict=True):
        with naming(path, paths):
            file = _file(path, folders, settings, roles)
        if file is None:
            return None
        files.append(file)
    return Scan(files, roles)


def _file(path: Path, folders: dict[str, str], settings: Settings, roles: Roles) -> _File | None:
    content = locations.ends(path)
    text = csv_grid(content, settings)
    if codecs.lookup(text.encoding).name not in ("utf-8", "utf-8-sig", "ascii") and not content.isascii():
        return None
    quote, escape = quoting(content)
    as_read = content.decode("utf-8-sig")
    if '"' not in as_read:  # A space after each separator then does no harm.
        as_read = as_read.replace(f"{text.delimiter} ", text.delimiter) if as_read != text.text else as_read
    if quote == escape == '"' and as_read != text.text:
        return None
    records = named_records(text, roles)
    numbers = set(records.row_numbers)
    rows = [row for number, row in enumerate(text.rows, 1) if number == records.first_row or number in numbers]
    margin = min(next(at for at, cell in enumerate(row) if tidy(cell)) for row in rows)
    left_out = [row for number, row in enumerate(text.rows, 1) if number not in numbers and any(row)]
    # Rows are left out by what they hold, so none may look like a record.
    time_at = margin + next((at for at, name in enumerate(records.names) if roles.of(name) == "time"), 0)
    whole = (row for row in left_out if len(row) >= margin + len(records.names) and not row[0].endswith(":"))
    if any(is_number_or_date(tidy(row[time_at])) for row in whole):
        return None
    added = tuple(folder_columns(records.names, folders))
    layout = _Layout(tuple(records.names), added, margin, text.delimiter, quote, escape)
    return _File(path, layout, max(map(len, text.rows)), left_out)


def fingerprint(text: str) -> str:
    """Stands for text from the file in SQL, as DuckDB's md5 gives it."""
    return hashlib.md5(text.encode(), usedforsecurity=False).hexdigest()


def _is_record_sql(raw: list[str], first: str, width: int, left_out: list[list[str]]) -> str:
    """Whether a row is none of `left_out`, and not blank or a comment. Its first cell settles that for most rows."""
    at = raw.index(first)
    sizes = {len(row[at].encode()) + 1000 * ord(row[at][0]) for row in left_out if at < len(row) and row[at]}
    starts = [-1, *map(ord, "#" + SPACES + ZERO_WIDTH)]
    is_usual = (
        f"(({first} >= '$' AND {first} < '~') OR unicode({first}) NOT IN ({', '.join(map(str, starts))})) "
        f"AND strlen({first}) + 1000 * unicode({first}) NOT IN ({', '.join(map(str, sorted(sizes | {0})))})"
    )
    known = sorted({fingerprint("\x1f".join(row).replace(" ", "").rstrip("\x1f")) for row in left_out})
    joined = f"rtrim(replace(concat_ws(chr(31), {', '.join(raw)}), ' ', ''), chr(31))"
    is_comment = f"starts_with({raw[0]}, '#') AND ({raw[width - 1]} IS NULL OR {raw[width]} IS NOT NULL)"
    return (
        f"CASE WHEN {is_usual} THEN true WHEN {is_comment} THEN false ELSE NOT regexp_full_match({joined}, "
        f"{literal(_BLANK)}) AND NOT list_contains({literal(known)}::VARCHAR[], md5({joined})) END"
    )
