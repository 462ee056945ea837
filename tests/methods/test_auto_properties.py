"""What must hold of `auto` on any series: those of the shape tests, and a sample of real ones."""

import re

import numpy as np
import pytest

from tests.methods import test_auto_oddities, test_auto_schedules, test_auto_shapes

SIMULATED = test_auto_shapes.CASES | test_auto_oddities.CASES | test_auto_schedules.CASES
REAL = {
    "pjm_load": "country := 'US'",
    "taipei_stations": "country := 'TW'",
    "restaurants": "country := 'JP'",
    "m5_items": "",
    "jewelry": "",
    "online_gifts": "",
    "hospital": "",
    "car_parts": "",
    "tourism_regions": "",
    "country_gdp": "",
}
HORIZON = 6


class Case:
    """The table `s` (d, y, ...), and the forecasts of it and of tables that are made from it."""

    def __init__(self, con, source, arguments):
        self.con = con
        self.arguments = re.sub(r"horizon := \d+,?", "", arguments).strip()
        self.regressors = re.findall(r"regressors := '(\w+)'", arguments)
        con.execute(f"CREATE OR REPLACE TABLE s AS {source}")
        self.times = [time for (time,) in con.execute("SELECT d FROM s WHERE y IS NOT NULL ORDER BY d").fetchall()]
        ahead = con.execute("SELECT count(*) FROM s WHERE y IS NULL").fetchall()[0][0]
        self.horizon = min(ahead, HORIZON) if self.regressors else HORIZON
        self.plain = self.figures()

    def call(self, more="", source="s"):
        arguments = re.sub(r"regressors := '\w+',?", "", self.arguments) if "regressors" in more else self.arguments
        return ", ".join(filter(None, (f"'{source}', 'd', 'y', horizon := {self.horizon}", arguments, more)))

    def figures(self, more="", source="s"):
        query = f"SELECT forecast, lower, upper FROM forecast({self.call(more, source)}) ORDER BY step"
        return np.array(self.con.execute(query).fetchall(), float).T

    def assert_near(self, other, share_of_interval, steps=slice(None)):
        point, lower, upper = self.plain[:, steps]
        allowed = share_of_interval * (upper - lower).mean() + 0.02 * np.abs(point).mean()
        assert np.abs(other[: len(point)] - point).mean() <= allowed, (point, other)


@pytest.fixture(scope="module", params=[*SIMULATED, *((panel, at) for panel in REAL for at in range(3))], ids=str)
def case(request, shared_con):
    if request.param in SIMULATED:
        return Case(shared_con, *SIMULATED[request.param][:2])
    panel, at = request.param
    path = request.getfixturevalue("data_dir") / "panels" / f"{panel}.parquet"
    chosen = f"FROM (SELECT DISTINCT id FROM '{path}') ORDER BY md5(id) LIMIT 1 OFFSET {at}"
    return Case(shared_con, f"SELECT ts AS d, y FROM '{path}' WHERE id = ({chosen})", REAL[panel])


def test_an_event_outside_the_data_changes_nothing(case):
    case.con.execute("CREATE OR REPLACE TABLE e AS SELECT 'x' AS name, DATE '1900-01-01' AS starts, starts AS ends")
    assert case.figures("events := 'e'") == pytest.approx(case.plain, rel=0.01, abs=1e-9)


def test_an_event_with_no_effect_changes_little(case):
    query = "CREATE OR REPLACE TABLE e AS SELECT 'x' AS name, ? AS starts, starts AS ends"
    case.con.execute(query, [case.times[len(case.times) * 2 // 7]])
    case.assert_near(case.figures("events := 'e'")[0], 0.1)


def test_a_regressor_of_pure_noise_changes_little(case):
    case.con.execute(f"""CREATE OR REPLACE TABLE noisy AS SELECT *, md5_number(d::TEXT) % 1000 / 100 - 5 AS noise
        FROM (FROM s UNION ALL BY NAME
            SELECT ts AS d FROM forecast({case.call()}) WHERE ts NOT IN (SELECT d FROM s))""")
    case.assert_near(case.figures(f"regressors := {[*case.regressors, 'noise']}", "noisy")[0], 0.2)


def test_a_backtest_gives_what_a_forecast_at_its_cut_off_gave(case):
    if len(case.times) < case.horizon + 3:
        case.horizon = 2
    query = f"SELECT cutoff, forecast, lower, upper FROM backtest({case.call('folds := 1')}) ORDER BY step"
    cutoffs, *tested = zip(*case.con.execute(query).fetchall(), strict=True)
    assert np.array(tested, float).tolist() == case.figures(f"as_of := '{cutoffs[0]}'").tolist()
    case.horizon = case.plain.shape[1]


def test_a_change_of_unit_scales_the_forecast(case):
    if "maximum" not in case.arguments:
        case.con.execute("CREATE OR REPLACE TABLE scaled AS SELECT * REPLACE (y * 1024.5 AS y) FROM s")
        assert case.figures(source="scaled")[0] / 1024.5 == pytest.approx(case.plain[0], rel=0.002, abs=1e-9)


def test_one_more_ordinary_value_does_not_swing_it(case):
    """The value is the median of its own forecast. A series whose end is in doubt is rightly settled by it."""
    doubts = f"FROM forecast_findings({case.call()}) WHERE severity = 'review'"
    if case.horizon == HORIZON and not case.con.execute(doubts).fetchall():
        median = case.call("" if "point" in case.arguments else "point := 'median'")
        case.con.execute(f"""CREATE OR REPLACE TABLE longer AS SELECT * EXCLUDE (next) REPLACE (coalesce(y, next) AS y)
            FROM s FULL JOIN (SELECT ts AS d, forecast AS next FROM forecast({median}) WHERE step = 1) USING (d)""")
        case.assert_near(case.figures(source="longer")[0], 0.15, slice(1, None))
