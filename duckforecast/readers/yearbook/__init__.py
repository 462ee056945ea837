"""Reads tables as statistics offices publish them. The entry point is `reader.read_files`.

A file goes through these stages:

1. `files/` turns its bytes into sheets, which are grids of cells. It finds the format, the encoding and the separator.
2. `structure/kinds.py` sorts each cell into blank, number, mark, time or text. `cells/` reads figures, units and
   common words for it, and `times/stamps.py` reads times.
3. `structure/metadata.py` sets aside the rows that describe the series, and `structure/blocks.py` divides a sheet
   into tables. `sheets.py` runs stages 2 to 7 for one sheet.
4. `structure/layout.py` finds a table's header, and what each column holds: times, labels, units, notes or values.
5. `times/` reads each row or column of times as a whole. It settles the calendar, the fiscal year and the period.
6. `structure/places.py` gives each row and column its labels and its part of the time. `table.py` then visits each
   figure once. Work that is the same for a whole row or column belongs before that loop.
7. `checks.py` tests the reading against the sheet, and refuses one that fails.
8. `reader.py` leaves out sheets of contents and notes, and joins the series of all tables and files.

Where a file can be read in two ways, a stage raises `YearbookError` with the cell and the argument that settles it.
`settings.py` holds those arguments, and `command.py` is `duckforecast inspect`.
"""
