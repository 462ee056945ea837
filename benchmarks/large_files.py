"""Times the reading of a large simulated CSV file as `source`, beside DuckDB's own read_csv.

Run: python benchmarks/large_files.py [ROWS]
"""

import sys
import tempfile
import time
from pathlib import Path

import duckforecast
from duckforecast.quoting import literal
from duckforecast.sql.sources import table_sql

DAY, UNITS = "DATE '2021-01-01' + (n % 1000)::INT", "hash(n) % 100000 / 100"
# The columns of each file, its options for COPY, and those that read_csv needs to read it rightly.
FILES = {
    "plain.csv": (DAY, UNITS, "", ""),
    "plain.csv.gz": (DAY, UNITS, "", ""),
    "german.csv": (
        f"strftime({DAY}, '%d.%m.%Y')",
        f"replace(({UNITS})::VARCHAR, '.', ',')",
        "(DELIMITER ';')",
        ", decimal_separator = ','",
    ),
}


def main(rows):
    print("| File | MB | read_csv | As source, first query | Later queries |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, duckforecast.connect() as con:
        (first := Path(folder) / "first.csv").write_text("day,store,units\n2021-01-01,a,1\n")
        con.execute(f"FROM {table_sql(literal(str(first)))}").fetchall()  # Imports the reader.
        for name, (day, units, written, read) in FILES.items():
            path = literal(str(Path(folder) / name))
            table = f"SELECT {day} AS day, 's' || n // 1000 AS store, {units} AS units FROM range({rows}) t(n)"
            con.execute(f"COPY ({table}) TO {path} {written}")
            ours = table_sql(path, "'day'", "'units'", "['store']")
            seconds, results = [], set()
            for source in (f"read_csv({path}{read})", ours, ours):
                start = time.perf_counter()
                results.add(con.execute(f"SELECT bit_xor(hash(day, store, units)) FROM {source}").fetchone())
                seconds.append(f"{time.perf_counter() - start:.2f} s")
            assert len(results) == 1, f"{name} was read in two ways"
            print(f"| {name} | {(Path(folder) / name).stat().st_size / 1e6:.0f} | {' | '.join(seconds)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5_000_000)
