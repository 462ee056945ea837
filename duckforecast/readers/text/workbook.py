"""Reads the sheets of an XLSX, XLS or ODS workbook."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.limits import MAX_UNPACKED_BYTES
from duckforecast.readers.text.formatting import Formatting, ods_formatting, xls_formatting, xlsx_formatting
from duckforecast.readers.text.sheet import Cell, Percent, Sheet, check_extent
from duckforecast.wording import quoted, suggestion

_ODS = "ODS workbook"
_ENCRYPTED = "the workbook is encrypted; open it with its password and save a copy without one"
_DAMAGED = "the workbook is truncated or damaged; download or save it again"


def read_workbook(data: bytes, wanted: Sequence[str] | None) -> tuple[str, list[Sheet], list[str]]:
    """The format's name, the sheets, and the names of the hidden sheets that were left out."""
    try:
        format, formatting = _inspect_container(data)
        check_extent(sum(each.extent for each in formatting.values()))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names, hidden = _choose(workbook, wanted)
        gives_merges = format != _ODS  # For that format, they come with `formatting`.
        sheets = [_sheet(workbook, name, formatting.get(name, Formatting()), gives_merges) for name in names]
        return format, sheets, hidden
    except YearbookError:
        raise
    except PasswordError:
        raise YearbookError(_ENCRYPTED) from None
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ParseError,
        LookupError,
        ValueError,
        EOFError,
        NotImplementedError,
    ):
        raise YearbookError(_DAMAGED) from None
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # How the library fails on some damage; it cannot be imported.
            raise YearbookError(_DAMAGED) from None
        raise


def _inspect_container(data: bytes) -> tuple[str, dict[str, Formatting]]:
    """Looks the file over before the library, which would allocate whatever the file asks for."""
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise YearbookError(_ENCRYPTED)
        return "XLS workbook", xls_formatting(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, names = archive.infolist(), archive.namelist()
        if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
            raise YearbookError(
                f"the workbook unpacks to {size / 1e6:,.0f} MB, past the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
                "split it, or save the sheet as CSV"
            )
        manifest = archive.read("META-INF/manifest.xml") if "META-INF/manifest.xml" in names else b""
        if any(member.flag_bits & 1 for member in members) or b"encryption-data" in manifest:
            raise YearbookError(_ENCRYPTED)
        if archive.testzip():  # Also catches a member that is larger than it claims.
            raise YearbookError(_DAMAGED)
        if "xl/workbook.xml" in names:
            return "XLSX workbook", xlsx_formatting(archive)
        if "content.xml" in names and b"spreadsheet" in manifest:
            return _ODS, ods_formatting(archive.read("content.xml"))
    raise YearbookError("the file is a ZIP archive but no XLSX or ODS workbook; unpack it, or save its table as one")


def _choose(workbook: CalamineWorkbook, wanted: Sequence[str] | None) -> tuple[list[str], list[str]]:
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if not names:
        raise YearbookError("the workbook has no sheet of cells")
    if not wanted:
        hidden = [each.name for each in sheets if each.visible != SheetVisibleEnum.Visible]
        return ([name for name in names if name not in hidden], hidden) if hidden != names else (names, [])
    loosely = {name.strip().casefold(): name for name in names}
    chosen = [name if name in names else loosely.get(name.strip().casefold()) for name in wanted]
    if None in chosen:
        name = wanted[chosen.index(None)]
        raise YearbookError(f"there is no sheet {name!r}, only {quoted(names)}.{suggestion(name, names)}")
    return list(dict.fromkeys(filter(None, chosen))), []


def _sheet(workbook: CalamineWorkbook, name: str, formatting: Formatting, gives_merges: bool) -> Sheet:
    source = workbook.get_sheet_by_name(name, load_merged_cells=gives_merges)
    rows: list[list[Cell]] = [
        [cell if type(cell) is float or type(cell) is str else _cell(cell) for cell in row]
        for row in source.to_python(skip_empty_area=False)
    ]
    height, width = len(rows), len(rows[0]) if rows else 0
    for row, column in formatting.percents:
        if row < height and column < width and isinstance(cell := rows[row][column], float):
            rows[row][column] = Percent(f"{100 * cell:.15g}")
    for (row, column), indent in formatting.indents.items():
        if row < height and column < width and isinstance(cell := rows[row][column], str) and cell:
            rows[row][column] = "  " * indent + cell
    merges = dict(source.merged_cell_ranges if gives_merges else ()) | formatting.merges
    merges = {first: last for first, last in merges.items() if first[0] < height and first[1] < width}
    superscripts = {at: text for at, text in formatting.superscripts.items() if at[0] < height and at[1] < width}
    return Sheet(name, rows, merges, superscripts=superscripts)


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return str(value)
    return float(value) if type(value) is int else str(value)
