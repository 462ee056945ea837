"""The docs' SQL runs, their links lead somewhere, and the reference is the one that the declarations give."""

import re
import runpy
import shutil

import pytest

import duckforecast
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def examples(page):
    return re.findall(r"(?<!<!-- not run -->\n)^```sql\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_the_sql_runs_and_no_series_fails(page, example_database, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with duckforecast.connect(shutil.copy(example_database, tmp_path)) as con:
        for sql in examples(page):
            result = con.execute(sql)
            names, rows = [column[0] for column in result.description or ()], result.fetchall()
            if "status" in names and "'error'" not in sql:
                assert [row for row in rows if row[names.index("status")] == "error"] == [], sql


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "Run scripts/write_reference.py"
