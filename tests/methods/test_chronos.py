"""`chronos` and `blend`, with the real weights. The series are simulated."""

import json
import sys
from importlib.util import find_spec
from statistics import NormalDist

import duckdb
import numpy as np
import pandas as pd
import pytest

from duckforecast.methods.chronos import checkpoints
from duckforecast.methods.chronos.quantile_function import interpolated_quantiles
from duckforecast.runtime.cache import keys_of
from tests.hosts.support import output
from tests.support import column, one, put, put_many, rows, simulated_seasonal

needs_extra = pytest.mark.skipif(not find_spec("chronos"), reason="needs the pretrained extra")


def figures(con, function, arguments="", where=""):
    result = rows(con, f"FROM {function}('t', 'day', 'y'{arguments}) {where}")
    assert {row["status"] for row in result} <= {"ok", "warning"}, result[0]["message"]
    return np.array([[row[name] for row in result] for name in ("lower", "forecast", "upper")])


def test_the_figures_are_the_librarys_own_on_the_latest_points(con, tmp_path):
    x = np.random.default_rng(0).normal(size=2110)
    y = simulated_seasonal(2100, 7) + 9 * x[:2100]
    put(con, np.append(y, [np.nan] * 10), freq="D", x=x)
    ours = figures(con, "chronos_forecast", ", regressors := 'x', level := 80")
    np.savez(tmp_path / "series.npz", x=x, y=y)
    script = f"""
import numpy as np, chronos, torch
torch.set_num_threads(1)
data = np.load({str(tmp_path / "series.npz")!r})
x, y = data["x"], data["y"]
pipeline = chronos.Chronos2Pipeline.from_pretrained({str(checkpoints.fetch("amazon/chronos-2"))!r})
task = dict(target=y, past_covariates=dict(x=x[:2100]), future_covariates=dict(x=x[2100:]))
quantiles = np.sort(pipeline.predict([task], 10, context_length=2048)[0][0], axis=0)
print([quantiles[pipeline.quantiles.index(wanted)].tolist() for wanted in (0.1, 0.5, 0.9)])"""
    assert ours == pytest.approx(np.array(json.loads(output(sys.executable, "-c", script))), rel=1e-5)


def test_a_series_does_not_depend_on_those_beside_it(con):
    put_many(con, [simulated_seasonal(60, seed=seed) * 10**seed for seed in range(8)])
    con.execute("DELETE FROM t WHERE day < DATE '2010-01-01' + to_months(3 * k::INT)")
    together = figures(con, "chronos_forecast", ", by := 'k', horizon := 1")
    for k in (5, 7):
        alone = figures(con, "chronos_forecast", ", by := 'k', horizon := 1", f"WHERE k = {k}")
        assert alone[:, 0] == pytest.approx(together[:, k], rel=1e-5)


def test_blend_is_the_mean_of_the_two(con):
    put(con, simulated_seasonal())
    auto, chronos, blend = (figures(con, f"{method}_forecast") for method in ("auto", "chronos", "blend"))
    assert np.abs(auto - chronos).max() > 0.1
    assert blend == pytest.approx((auto + chronos) / 2, rel=1e-6)


def test_blends_interval_holds_zero_for_counts_that_are_often_zero(con):
    put(con, np.random.default_rng(0).poisson(1.0, 200).astype(float), freq="D")
    lower, _, upper = figures(con, "blend_forecast", ", level := 80")
    assert (lower == 0).all()
    assert set(upper) <= {2, 3}  # A Poisson count with a mean of 1 is at most 2 with a chance of 92%.


def test_holidays_and_events_reach_the_model(con):
    import holidays

    days = pd.date_range("2021-01-01", "2023-07-01")
    is_holiday = np.array([day in holidays.country_holidays("US", years=day.year) for day in days.date])
    noise = np.random.default_rng(0).normal(size=len(days))
    put(con, 100 - 50 * is_holiday + noise, start="2021-01-01", freq="D")
    con.execute("""CREATE TABLE closed AS SELECT 'closed' AS name, day AS starts, day AS ends FROM t WHERE y < 75
        UNION ALL VALUES ('closed', DATE '2023-07-04', DATE '2023-07-04'), ('new', '2023-07-05', '2023-07-05')""")
    plain, with_country, with_events = (
        figures(con, "chronos_forecast", f", horizon := 4{arguments}")[1]
        for arguments in ("", ", country := 'US'", ", events := 'closed'")
    )
    assert plain[2] > 95
    for forecasts in (with_country, with_events):
        assert forecasts == pytest.approx([100, 100, 50, 100], abs=15)
    assert "ignored 'new'" in one(con, "FROM chronos_forecast('t', 'day', 'y', events := 'closed') LIMIT 1")["message"]


def test_fitted_values_are_the_forecasts_from_one_period_before(con):
    put(con, simulated_seasonal(30))
    fitted = column(con, "FROM fitted('t', 'day', 'y', method := 'chronos')", "fitted")
    past = figures(con, "backtest", ", method := 'chronos', horizon := 1, folds := 2")[1]
    assert fitted[:6] == [None] * 6
    assert fitted[-2:] == pytest.approx(past, rel=1e-5)


def test_the_quantile_function_is_normal_inside_and_exponential_outside():
    known = np.array([0.01, 0.05, 0.3, 0.5, 0.7, 0.95, 0.99])
    normal = np.vectorize(NormalDist(3, 2).inv_cdf)
    inside = np.linspace(0.01, 0.99, 33)
    assert interpolated_quantiles(known, normal(known)[:, None], inside)[:, 0] == pytest.approx(normal(inside))

    def laplace(p):
        return np.where(p < 0.5, np.log(2 * p), -np.log(2 - 2 * p))

    outside = np.array([1e-6, 1e-3, 0.999, 1 - 1e-6])
    assert interpolated_quantiles(known, laplace(known)[:, None], outside)[:, 0] == pytest.approx(laplace(outside))


def test_without_the_extra_auto_works_and_chronos_says_what_to_install():
    script = """
import sys
sys.modules.update(torch=None, chronos=None, transformers=None)
import duckdb, duckforecast
con = duckforecast.connect()
con.execute("CREATE TABLE t AS SELECT i, i % 5 + 50 AS y FROM range(20) r(i)")
print(con.execute("SELECT DISTINCT status FROM forecast('t', 'i', 'y')").fetchall())
try:
    con.execute("FROM blend_forecast('t', 'i', 'y')").fetchall()
except duckdb.Error as error:
    print(error)"""
    status, message = output(sys.executable, "-c", script).splitlines()[:2]
    assert status == "[('ok',)]"
    assert "pip install" in message
    assert "'chronos-forecasting>=" in message


@needs_extra
def test_a_bad_checkpoint_says_what_to_do(con, tmp_path):
    put(con, simulated_seasonal())
    query = "FROM chronos_forecast('t', 'day', 'y', checkpoint := '{}')"
    with pytest.raises(duckdb.Error, match="neither a folder nor a name"):
        rows(con, query.format(tmp_path / "absent"))
    with pytest.raises(duckdb.Error, match=r"has no config\.json.*hf download"):
        rows(con, query.format(tmp_path))
    (tmp_path / "config.json").write_text("{}")
    with pytest.raises(duckdb.Error, match=r"Cannot load .* as a Chronos-2 checkpoint"):
        rows(con, query.format(tmp_path))


@needs_extra
def test_without_the_weights_or_a_network_the_error_gives_the_command(tmp_path):
    script = """
from duckforecast.methods.chronos import checkpoints
try:
    checkpoints.fetch("amazon/chronos-2")
except Exception as error:
    print(error)"""
    message = output(sys.executable, "-c", script, HF_HUB_OFFLINE=1, HF_HUB_CACHE=tmp_path)
    assert "hf download amazon/chronos-2 --local-dir chronos-2" in message


@needs_extra
def test_a_changed_checkpoint_folder_changes_the_key_of_the_cache(tmp_path):
    (tmp_path / "config.json").write_text("{}")
    call = {"verb": "forecast", "time": "t", "value": "y", "method": "blend", "options": {"checkpoint": str(tmp_path)}}
    job = json.dumps(call).encode(), b"{}"
    before = keys_of([job])
    assert keys_of([job]) == before != [None]
    (tmp_path / "model.safetensors").write_text("other weights")
    assert keys_of([job]) != before
