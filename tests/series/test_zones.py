"""The future's local times follow the rules of DuckDB, which shows them."""

import numpy as np
import pytest

from duckforecast.series.zones import zone_agrees, zone_offsets

YEAR = 365 * 24 * 3600 * 1_000_000
OFFSET = "epoch_us(make_timestamptz(time)::TIMESTAMP) - time"


def test_offsets_are_duckdbs_in_any_zone_at_any_time(con):
    random = np.random.default_rng(0)
    names = [name for (name,) in con.sql("SELECT name FROM pg_timezone_names() ORDER BY name").fetchall()]
    for zone in ("America/Vancouver", "Africa/Casablanca", "Australia/Lord_Howe", "PST", *random.choice(names, 4)):
        con.execute(f"SET TimeZone = '{zone}'")
        half_hours = f"range({56 * YEAR}, {57 * YEAR}, 1_800_000_000) r(edge), (VALUES (0), (1)) v(less)"
        scattered = random.integers(0, 75 * YEAR, 300).tolist()
        times = f"SELECT edge - less AS time FROM {half_hours} UNION ALL SELECT unnest({scattered})"
        found = con.sql(f"SELECT time, {OFFSET} AS expected FROM ({times})").fetchnumpy()
        np.testing.assert_array_equal(zone_offsets(zone, found["time"]), found["expected"], zone)


def test_a_zone_that_is_unknown_or_has_other_offsets_does_not_agree():
    times, hours = np.array([50 * YEAR]), np.array([3600 * 1_000_000])
    assert zone_agrees("Asia/Taipei", times, 8 * hours)
    assert not zone_agrees("Asia/Taipei", times, 9 * hours)
    assert not zone_agrees("Nowhere's/Land", times, 0 * hours)


@pytest.mark.parametrize("zone", ["America/Vancouver", "America/Los_Angeles"])
@pytest.mark.parametrize("end", ["2026-10-28", "2026-11-20"])
def test_a_daily_peak_stays_at_its_hour(con, zone, end):
    """Vancouver stopped changing its clocks in 2026, which older rules do not know."""
    con.execute(f"""SET TimeZone = '{zone}';
        CREATE TABLE t AS SELECT ts, if(hour(ts) = 9, 100, 10) AS y
        FROM range(TIMESTAMPTZ '{end}' - INTERVAL 30 DAY, TIMESTAMPTZ '{end}', INTERVAL 1 HOUR) r(ts)""")
    peaks = "SELECT hour(ts) FROM naive_forecast('t', 'ts', 'y', horizon := 240) WHERE forecast > 50"
    assert con.execute(peaks).fetchall() == [(9,)] * 10
