import duckdb
import pytest

from duckforecast.runtime import protocol
from duckforecast.runtime.cache import CACHE, Cache
from tests.support import put_many, rows, simulated_seasonal

QUERY = "FROM naive_forecast('t', 'day', 'y', by := 'k'{})"


@pytest.fixture
def fitted_by(con, monkeypatch):
    """Runs a query with the cache on, checks it against the cache off, and gives the number of series fitted."""
    monkeypatch.delenv("DUCKFORECAST_CACHE_MB")
    CACHE.clear()
    put_many(con, [simulated_seasonal(30, seed=seed) for seed in range(20)])
    sizes, real = [], protocol.Batch
    monkeypatch.setattr(protocol, "Batch", lambda jobs, *rest: sizes.append(len(jobs)) or real(jobs, *rest))

    def run(query):
        sizes.clear()
        result, count = rows(con, query), sum(sizes)
        con.execute("SET VARIABLE duckforecast_cache_mb = 0")
        sizes.clear()
        assert rows(con, query) == result
        assert sum(sizes) == len({row["k"] for row in result})
        con.execute("RESET VARIABLE duckforecast_cache_mb")
        return count

    return run


def test_only_what_changed_is_fitted_again(con, fitted_by):
    assert fitted_by(QUERY.format("")) == 20
    con.execute("SET threads = 1")
    assert fitted_by(QUERY.format("")) == 0
    assert fitted_by(QUERY.format("") + " WHERE k = 3") == 0
    con.execute("INSERT INTO t VALUES (3, '2012-07-01', 99); UPDATE t SET y = y + 1e-9 WHERE k = 5")
    assert fitted_by(QUERY.format("")) == 2
    assert fitted_by(QUERY.format(", level := 80")) == 20


def test_the_order_of_rows_does_not_matter(con, fitted_by):
    fitted_by(QUERY.format(""))
    con.execute("CREATE OR REPLACE TABLE t AS FROM t ORDER BY hash(k, day)")
    assert fitted_by(QUERY.format("")) == 0


def test_a_changed_event_is_seen(con, fitted_by):
    con.execute("CREATE TABLE e AS SELECT 'sale' AS name, DATE '2011-03-01' AS starts, DATE '2011-04-01' AS ends")
    query = "FROM arima_forecast('t', 'day', 'y', by := 'k', events := 'e', pdq := [0, 1, 0]) WHERE k = 0"
    assert (fitted_by(query), fitted_by(query)) == (1, 0)
    con.execute("UPDATE e SET ends = '2011-05-01'")
    assert fitted_by(query) == 1


def test_the_environment_turns_it_off_and_a_bad_size_is_refused(con, fitted_by, monkeypatch):
    monkeypatch.setenv("DUCKFORECAST_CACHE_MB", "0")
    assert [fitted_by(QUERY.format("")) for _ in range(2)] == [20, 20]
    con.execute("SET VARIABLE duckforecast_cache_mb = 'a \"lot\"'")
    with pytest.raises(duckdb.Error, match="duckforecast_cache_mb must be a number"):
        rows(con, QUERY.format(""))


def test_it_keeps_within_its_size_and_drops_the_least_recently_used():
    cache, reply = Cache(), b"x" * 1000
    cache.store([(b"a", reply), (b"b", reply)], 2500)
    cache.look_up([b"a"])
    cache.store([(b"c", reply), (b"huge", 3 * reply), (b"fault", b'{"message":"Internal error"}')], 2500)
    assert cache.look_up([b"a", b"b", b"c", b"huge", b"fault"]) == [reply, None, reply, None, None]
    assert cache.size <= 2500
