"""Runs the SQL of docs/recipes/, rewrites the result under each query, and lists the questions in docs/recipes.md.

    python scripts/write_recipes.py [PAGE ...]

A result is the `text` block that follows a `sql` block. The queries need only the simulated sales.
"""

import re
import sys
from pathlib import Path

import duckforecast

ROOT = Path(__file__).parents[1]
INDEX = ROOT / "docs" / "recipes.md"
PAGES = {name: ROOT / "docs" / "recipes" / f"{name}.md" for name in ("basics", "planning", "analysis", "checking")}
EXAMPLE = re.compile(r"^```sql\n((?:(?!```).*\n)*)```\n(\n```text\n(?:(?!```).*\n)*```\n)?", re.MULTILINE)


def result_text(result):
    names = [column[0] for column in result.description]
    rows = [["NULL" if value is None else cell_text(value) for value in row] for row in result.fetchall()]
    widths = [max(map(len, column)) for column in zip(names, *rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (names, *rows))
    return "\n".join(lines)


def cell_text(value):
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def with_results(page):
    with duckforecast.connect() as con:
        seed = ROOT / "seeds" / "sales" / "simulated_sales.csv"
        con.execute("CREATE TABLE simulated_sales AS FROM read_csv(?)", [str(seed)])

        def with_result(example):
            result = con.execute(example[1])
            shown = f"\n```text\n{result_text(result)}\n```\n" if example[2] else ""
            return f"```sql\n{example[1]}```\n{shown}"

        return EXAMPLE.sub(with_result, page.read_text("utf-8"))


def index():
    lines = [INDEX.read_text("utf-8").split("\n## ")[0].rstrip()]
    for page in PAGES.values():
        text = page.read_text("utf-8")
        lines += ["", f"#{text.splitlines()[0]}", ""]
        for question in re.findall(r"^## (.*)", text, re.MULTILINE):
            anchor = re.sub(r"[^\w -]", "", question.lower()).replace(" ", "-")
            lines.append(f"- [{question}](recipes/{page.name}#{anchor})")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for name in sys.argv[1:] or PAGES:
        PAGES[name].write_text(with_results(PAGES[name]), encoding="utf-8")
    INDEX.write_text(index(), encoding="utf-8")
