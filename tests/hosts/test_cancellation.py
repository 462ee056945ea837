"""Which queries a connection's `interrupt()` stops."""

import duckdb
import pytest

from duckforecast.hosts import cancellation
from duckforecast.runtime import protocol
from tests.hosts.support import QUICK, QUICK_RESULT

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture
def verdicts(monkeypatch):
    """For each batch of series, whether it was already cancelled when its fitting was about to start."""
    found, fit = [], protocol._series_replies

    def noting(jobs, request, is_cancelled):
        found.append(is_cancelled())
        return fit(jobs, request, is_cancelled)

    monkeypatch.setattr(protocol, "_series_replies", noting)
    return found


def test_an_interrupt_while_duckdb_builds_the_batch_stops_it(con, verdicts, monkeypatch):
    watch = cancellation.watch

    def interrupted_first(request):
        if "time_type" in request:
            con.interrupt()
        return watch(request)

    with monkeypatch.context() as patch:
        patch.setattr(cancellation, "watch", interrupted_first)
        with pytest.raises(duckdb.Error, match="Interrupted"):
            con.execute(QUICK).fetchall()
    assert verdicts == [True]
    assert con.execute(QUICK).fetchall() == [(float(QUICK_RESULT),)]


def test_an_interrupt_between_queries_stops_none(con, verdicts):
    con.execute(f"CREATE VIEW ahead AS {QUICK}; PREPARE again AS {QUICK}; PREPARE of_view AS FROM ahead; BEGIN")
    for query in ("EXECUTE again", "EXECUTE of_view", "FROM ahead") * 2:
        con.interrupt()
        assert con.execute(query).fetchall() == [(float(QUICK_RESULT),)]
    assert verdicts == [False] * 6
