"""Rebuilds a study on a user's file, by the one edit that its page of the docs shows."""

import re

from duckforecast.project.build import build
from duckforecast.project.example import copy_example
from tests.support import ROOT


def rebuilt_on(frame, study, folder, **seeds):
    """Gives the database. `seeds` are the new texts of other seeds, by name."""
    page = (ROOT / "docs" / "studies" / f"{study}.md").read_text()
    sql, path, seed = re.search(r"```sql\n(-- (sql/\S+)\n.*?ref\('(\w+)'\).*?)```", page, re.DOTALL).groups()
    project, database = folder / "project", folder / "mine.duckdb"
    copy_example(project)
    (project / path).write_text(sql)
    for name, text in {seed: frame.to_csv(index=False), **seeds}.items():
        (project / "seeds" / study / f"{name}.csv").write_text(text)
    build(project, database, [study])
    return database
