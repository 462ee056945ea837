"""Feeds damaged files to the reader, under caps on processor time and memory. Any unclear error ends the run.

Run: python -m tests.readers.yearbook.fuzz [FILES [SEED]]
"""

import io
import random
import re
import resource
import sys
import zipfile
from collections import Counter
from pathlib import Path

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.support import read

HERE = Path(__file__).parent
MEMORY = 2 << 30
PIECES = [
    *["0", "13", "99", "202113", "20212", "平成", "元年", "令和0年", "H31", "R1", "1-3", "10-12", "Q4", "FY", "年度"],
    *["3月期", "1/4", "2019/20", "9999", "0000", "1e999", "²", "①", "٣", "%"],
    *["Year ending March", "Total", "Unit", "No. Obs", "伸率", "0001-01-01", "2021-02-30", "1-3月", "W53", "9" * 400],
    *['"', ",", ";", "\t", "\n", "\n\n", " ", "(", "\0", "(" * 200, "1 " * 200, "A," * 100],
]
ARGUMENTS = [
    *[{}] * 12,
    *({"period": period} for period in ("year", "quarter", "month", "day")),
    *({"calendar": calendar} for calendar in ("japanese", "heisei", "roc", "gregorian")),
    *[{"year_end": 3}, {"year": 2020}, {"header_rows": [1]}, {"header_rows": [2, 90]}, {"time_rows": [1]}],
    *[{"time_columns": "B"}, {"label_columns": []}, {"range": "B2:D"}, {"missing": ["1", "2020"]}],
    *[{"skip_rows": [2, 90]}, {"skip_columns": ["B", "Z"]}, {"time_columns": ["A", "C"]}],
]


def samples():
    files = [path.read_bytes() for path in sorted((HERE / "cases").glob("[a-z]*"))]
    text = "".join(path.read_text(encoding="utf-8") for path in sorted((HERE / "tables").glob("*.txt")))
    return files * 5 + [table.encode() for table in re.findall(r"^=== [^\n]*\n(.*?)^--- ", text, re.M | re.S)]


def damaged(data, rng):
    if data.startswith(b"PK") and rng.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
            chosen = rng.choice([name for name in source.namelist() if name.startswith("xl/")])
            for name in source.namelist():
                target.writestr(name, damaged(source.read(name), rng) if name == chosen else source.read(name))
        return out.getvalue()
    parts = re.split(rb"([,;\t\n<>\"])", data)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at, piece = rng.randrange(len(parts)), rng.choice(PIECES).encode()
        parts[at] = rng.choice([piece, piece, parts[at] + piece, piece + parts[at], rng.choice(parts), b""])
    if rng.random() < 0.1:
        parts[rng.randrange(len(parts))] = rng.randbytes(rng.randint(1, 8))
    return b"".join(parts[: rng.randrange(len(parts))] if rng.random() < 0.1 else parts)


def main(count=2000, seed=0):
    seconds = 20 + count // 100
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    rng, outcomes, files = random.Random(seed), Counter(), samples()
    for _ in range(count):
        data, arguments = damaged(rng.choice(files), rng), rng.choice(ARGUMENTS)
        try:
            read(data, **arguments)
            outcomes["read"] += 1
        except YearbookError as error:
            assert str(error).startswith("table.csv") and len(str(error)) < 2000, error
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"{data[:2000]!r} with {arguments}")
            raise
    print(outcomes["read"], outcomes["refused"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
