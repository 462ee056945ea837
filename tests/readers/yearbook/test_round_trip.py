import random

import pytest

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.render import render
from tests.readers.yearbook.support import read, xlsx


def tidy(content):
    found = [
        ((frozenset(series.labels), period.start, period.name), (value, unit))
        for series in read(content)
        for period, value, unit, *_ in series.observations
    ]
    assert len(found) == len(dict(found))
    return dict(found)


@pytest.mark.parametrize("seed", range(300))
def test_a_random_table_in_a_random_layout_reads_back(seed):
    table = render(random.Random(seed))
    assert tidy(table.content()) == table.expected


@pytest.mark.parametrize("seed", range(300, 315))
def test_and_so_it_does_from_a_workbook(seed):
    table = render(random.Random(seed))
    assert tidy(xlsx({"Table": table.rows})) == table.expected


@pytest.mark.parametrize("seed", range(10))
def test_a_damaged_table_is_read_or_refused_but_never_crashes(seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(30):
        table = render(rng)
        cells = [cell for row in table.rows for cell in row]
        for _ in range(rng.choice([1, 3, 30])):
            row = rng.choice(table.rows)
            row[min(rng.randrange(len(row)), rng.randrange(len(row)))] = rng.choice(
                [*cells[:40], "", "0", "Total", "1/2"]
            )
        del table.rows[rng.randrange(len(table.rows)) :: rng.choice([1, 2, 50])]
        try:
            outcomes.add(bool(read(table.content())))
        except YearbookError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
