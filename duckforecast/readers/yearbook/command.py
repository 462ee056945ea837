"""`duckforecast inspect FILE`: shows what the reader understood."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.limits import MAX_BYTES, TOO_LARGE
from duckforecast.readers.text.sheet import letters, runs
from duckforecast.readers.yearbook.settings import Settings, parse_settings
from duckforecast.wording import counted

if TYPE_CHECKING:
    from duckforecast.readers.yearbook.table import Table

_SERIES_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a CSV, TSV, XLSX, XLS or ODS file")
    parser.add_argument("--all", action="store_true", help=f"list every series, and not only {_SERIES_SHOWN} a table")
    group = parser.add_argument_group("arguments of read_yearbook", "Repeat an argument to give a list.")
    for setting in fields(Settings):
        action = "append" if setting.metadata["several"] else "store"
        group.add_argument(f"--{setting.name.replace('_', '-')}", action=action, help=setting.metadata["help"])


def run(args: argparse.Namespace) -> int:
    from duckforecast.readers.yearbook.reader import merge, read_file

    try:
        settings = parse_settings(vars(args))
        reading = read_file(str(args.file), _content(args.file), settings)
        print(f"{args.file}: {reading.format}")
        for sheet in reading.sheets:
            if sheet.name is not None:
                print(f"\nSheet {sheet.name!r}")
            for table in sheet.tables:
                _print(_facts(table, None if args.all else _SERIES_SHOWN))
            _print(_listed("skipped", _reasons(sheet.skipped)))
        merge([reading], settings)
    except YearbookError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


def _content(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise YearbookError(f"{path} holds {size / 1e6:,.0f} MB, {TOO_LARGE}")
        with path.open("rb") as file:
            return file.read(MAX_BYTES)
    except OSError as error:
        raise YearbookError(f"{path}: {error.strerror}; check the path") from None


def _print(facts: Iterator[tuple[str, str]]) -> None:
    for name, text in facts:
        # A file's text must not be able to steer the terminal.
        print(f"  {name:<13}{''.join(each if each.isprintable() else ' ' for each in text)}")


def _listed(name: str, lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    return ((name if at == 0 else "", line) for at, line in enumerate(lines))


def _reasons(skipped: Sequence[tuple[str, str]]) -> list[str]:
    places: dict[str, list[str]] = {}
    for where, why in skipped:
        places.setdefault(why, []).append(where)
    return [f"{', '.join(where)}: {why}" for why, where in places.items()]


def _facts(table: "Table", shown: int | None) -> Iterator[tuple[str, str]]:
    layout = table.layout
    observations = [each for series in table.series.values() for each in series]
    times = [f"down column {letters(line.index)}" for line in layout.down]
    times += [f"across row {line.index + 1}" for line in layout.across]
    times += [f"from {table.time_source}"] if table.time_source else []
    yield "table", f"{runs('row', layout.rows, whole=True)}, figures in {runs('column', layout.values)}"
    yield from _listed("title", table.captions.titles)
    yield "header", runs("row", layout.head.rows) or "none"
    yield "time", ", ".join(times) + (f"; short years are {table.calendar}" if table.calendar else "")
    periods = sorted({each[:2] for each in table.periods})
    spans = [
        f"{count:,} {name}, {min(starts)} to {max(starts)}"
        for name, count in Counter(name for _, name in periods).items()
        for starts in [[start for start, each in periods if each == name]]
    ]
    yield from _listed("periods", spans)
    units = [] if layout.unit is None else [layout.unit]
    for name, columns in (("labels", layout.labels), ("units", units), ("notes", list(layout.notes))):
        if columns:
            yield name, runs("column", columns)
    yield "decimal mark", repr(table.decimal)
    unknown = sum(each[1] is None for each in observations)
    yield "values", f"{len(observations):,} in {len(table.series):,} series, {unknown:,} unknown"
    names = [
        "/".join(labels) + (f" [{series[0][2]}]" if series and series[0][2] else "")
        for labels, series in table.series.items()
    ]
    more = len(names) - len(names[:shown])
    yield from _listed("series", names[:shown] + ([f"and {counted(more, 'other')}; see --all"] if more else []))
    skipped = [(f"column {letters(column)}", why) for column, why in layout.skipped_columns.items()]
    skipped += [(f"row {row + 1}", why) for row, why in layout.skipped_rows.items()]
    yield from _listed("skipped", _reasons(skipped))
