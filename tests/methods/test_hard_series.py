from pathlib import Path

import pytest

_, *QUERIES = Path(__file__).with_name("hard_series.sql").read_text("utf-8").split("\n\n-- ")
# This would take a detector of its own. The manual lists it among the limits of `auto`.
UNMET = "The noise is five times larger every summer"
CASES = [
    pytest.param(case, id=case.split("\n")[0], marks=[pytest.mark.xfail(strict=True)] * case.startswith(UNMET))
    for case in QUERIES
]


@pytest.mark.parametrize("case", CASES)
def test_hard_series(shared_con, case):
    shared_con.execute("RESET TimeZone")
    assert shared_con.execute(f"-- {case}").fetchall() == [(True,)]
