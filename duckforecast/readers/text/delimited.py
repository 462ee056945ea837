"""Reads delimited text in any common encoding and with any common separator."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.decoding import decode

_QUOTED = re.compile(r'"[^"]*"')
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class DelimitedText:
    """`text` is the decoded file less any byte-order mark or `sep=` line; `rows` are its fields, untrimmed."""

    rows: list[list[str]]
    text: str
    encoding: str
    delimiter: str


def read_delimited(data: bytes, *, encoding: str | None = None, delimiter: str | None = None) -> DelimitedText:
    """Splits a CSV or TSV file into fields, inferring whichever of `encoding` and `delimiter` is not given."""
    text, encoding = decode(data, encoding)
    text = text.replace("\0", "").removesuffix("\x1a")  # padding and end marks of old exports
    if declared := _SEPARATOR_LINE.match(text):
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    if not text.strip():
        raise YearbookError("the file is empty; download or export it again")
    sample = _QUOTED.sub("_", text[:_SAMPLE_CHARACTERS])
    delimiter = _checked(delimiter) if delimiter else None
    if delimiter != "\t" and (padded := _separator_beside_tabs(sample)) and delimiter in (None, padded):
        delimiter = padded
        text = re.sub(f'("[^"]*")|\t(?={padded}|\r|$)|(?<={padded})\t', r"\1", text, flags=re.M)
    delimiter = delimiter or _find_delimiter(sample)
    if sample.count(delimiter + " ") == sample.count(delimiter) > 0:
        text = _without_padding(text, delimiter)
    return DelimitedText(_split(text, delimiter), text, encoding, delimiter)


def _checked(delimiter: str) -> str:
    if delimiter in ("\\t", "tab"):
        return "\t"
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise YearbookError(f"delimiter must be one character, such as ',', ';' or '\\t', not {delimiter!r}")
    return delimiter


def _separator_beside_tabs(sample: str) -> str | None:
    r"""The real separator, where an export pads each field with a tab to stop spreadsheets from changing it.

    >>> _separator_beside_tabs("Item\t,2020\t,2021\t"), _separator_beside_tabs("Item,Place\t2020\t2021")
    (',', None)
    """
    if "\t" not in sample:
        return None
    inner_tabs = sample.count("\t") - len(re.findall(r"(?<![,;])\t(?=\r|$)|^\t(?![,;])", sample, flags=re.M))
    for separator in ",;":
        if 0 < inner_tabs <= max(sample.count("\t" + separator), sample.count(separator + "\t")):
            return separator
    return None


def _find_delimiter(sample: str) -> str:
    """Prefers any other separator to the comma, which also turns up in prose and in numbers."""
    lines = [line for line in sample.splitlines() if line.strip()]
    commas = _lines_of_usual_width(lines, ",")
    other = max("\t;|", key=lambda delimiter: _lines_of_usual_width(lines, delimiter))
    other_lines = _lines_of_usual_width(lines, other)
    if other_lines == 0 or other_lines < commas / 2 or other_lines < commas == len(lines):
        return ","
    return other


def _lines_of_usual_width(lines: list[str], delimiter: str) -> int:
    widths = Counter(line.count(delimiter) for line in lines)
    del widths[0]
    return max(widths.values(), default=0)


def _without_padding(text: str, delimiter: str) -> str:
    """Drops the space typed after each separator, which would hide the quote that opens the next field."""
    return re.sub(f'("[^"]*")|({re.escape(delimiter)}) ', lambda match: match[1] or match[2], text)


def _split(text: str, delimiter: str, *, strict: bool = True) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=strict)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        if strict and "expected after" in str(error):
            return _split(text, delimiter, strict=False)  # text after a closing quote does no harm
        raise YearbookError(
            f"row {len(rows) + 1} opens a quote that never closes, or is not a row of a table; "
            "if the file is truncated, download or save it again"
        ) from None
    return rows
