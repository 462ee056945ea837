"""Runs the SQL of docs/recipes.md, and rewrites the result under each query.

    python scripts/write_recipes.py

A result is the `text` block that follows a `sql` block. The queries need only the simulated sales.
"""

import re
from pathlib import Path

import duckforecast

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "recipes.md"
EXAMPLE = re.compile(r"^```sql\n((?:(?!```).*\n)*)```\n(\n```text\n(?:(?!```).*\n)*```\n)?", re.MULTILINE)


def result_text(result):
    names = [column[0] for column in result.description]
    rows = [["NULL" if value is None else cell_text(value) for value in row] for row in result.fetchall()]
    widths = [max(map(len, column)) for column in zip(names, *rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (names, *rows))
    return "\n".join(lines)


def cell_text(value):
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def page():
    with duckforecast.connect() as con:
        seed = ROOT / "seeds" / "sales" / "simulated_sales.csv"
        con.execute("CREATE TABLE simulated_sales AS FROM read_csv(?)", [str(seed)])

        def with_result(example):
            result = con.execute(example[1])
            shown = f"\n```text\n{result_text(result)}\n```\n" if example[2] else ""
            return f"```sql\n{example[1]}```\n{shown}"

        return EXAMPLE.sub(with_result, PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
