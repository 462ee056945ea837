"""The port cargo study (Institute of Harbor and Marine Technology, 1998), from raw tables to the printed figures."""

import csv
import shutil

import numpy as np
import pytest

import duckforecast
from duckforecast.errors import DuckforecastError
from duckforecast.project.build import build
from duckforecast.project.example import copy_example
from tests.support import column, estimates, one, rows

PRINTED_TEU = {"export": [319.25, 346.28, 376.60, 410.27, 447.43], "import": [290.26, 298.48, 306.72, 314.94, 323.17]}
TEU = "FROM port_teu_forecast ORDER BY direction, roc_year"


@pytest.fixture
def project(tmp_path):
    copy_example(tmp_path / "project")
    return tmp_path / "project"


def rebuilt(project):
    build(project, project / "port.duckdb", ["port_teu_forecast"])
    return duckforecast.connect(project / "port.duckdb", read_only=True)


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_the_ten_teu_figures_are_within_a_fifth_of_a_percent(study):
    assert study.sql(TEU).columns == ["direction", "roc_year", "teu"]
    assert study.sql(TEU).fetchall() == [
        (direction, year, pytest.approx(1e4 * teu, rel=0.002))
        for direction, figures in PRINTED_TEU.items()
        for year, teu in enumerate(figures, 86)
    ]


def test_every_printed_table_agrees(study):
    query = "SELECT figure, count(*), max(abs(percent_difference)) < 0.11 FROM port_beside_print GROUP BY 1 ORDER BY 1"
    counts = {"break_bulk_tonnes": 5, "container_share": 30, "driver": 15, "teu": 10, "tonnes": 70}
    assert study.sql(query).fetchall() == [(figure, count, True) for figure, count in counts.items()]


def test_the_regressions_are_the_printed_ones(study):
    fits = {row["commodity"]: row | {"status": "ok"} for row in rows(study, "FROM port_regressions")}
    assert estimates(fits["grain"]) == pytest.approx({"intercept": -462_947_304, "ln_population": 27_984_229}, abs=1)
    assert estimates(fits["coal"]) == pytest.approx({"intercept": -10_675_139.93, "industrial_gdp": 14.9786}, rel=2e-6)
    assert round(fits["grain"]["r_squared"], 2) == 0.83
    printed = {"grain": 47.85, "coal": 94.93, "liquid_chemicals": 26.84, "plastics_rubber": 10.34, "molasses": 19.48}
    printed |= {"crude_oil": 2.29, "metal_ore": 7.93}
    assert list(estimates(fits["crude_oil"]).values()) == pytest.approx([9_972_281.703, 2.802176024])
    assert list(estimates(fits["metal_ore"]).values()) == pytest.approx([-57_078_867.06, 4_463_804.092])
    assert {name: round(fits[name]["f_value"], 2) for name in printed} == printed


def test_the_printed_drivers_give_the_printed_tonnes_but_for_one_misprint(example_database, tmp_path):
    with duckforecast.connect(shutil.copy(example_database, tmp_path)) as con:
        con.execute("CREATE OR REPLACE VIEW port_drivers AS FROM port_economy UNION ALL FROM port_published_economy")
        differences = """
            SELECT commodity, roc_year, round(forecast / 1e4, 2), abs(forecast / 1e4 - ten_thousand_tonnes) AS off
            FROM regression_forecast('port_regression_inputs', 'roc_year', 'tonnes', by := 'commodity', regressors :=
                ['population', 'gdp', 'industrial_gdp', 'ln_population', 'ln_gdp', 'ln_industrial_gdp'])
            JOIN port_published_cargo USING (commodity) ANTI JOIN port_plans USING (commodity) WHERE ts = roc_year"""
        found = con.sql(differences).fetchall()
    assert len(found) == 60
    assert [row[:3] for row in found if row[3] > 0.01] == [("general_cargo", 87, 5488.28)]


def test_container_rules_and_loads(study):
    years = np.arange(86, 91)
    printed = {
        "general_cargo": (np.full(5, 0.3149), 5e-5),
        "nonmetallic_minerals": (-0.87587651 + 0.0125276 * years, 1e-5),
        "other_goods": (1 / (0.85429516 + 6.07489484 / (years - 70)), 1e-6),
    }
    for commodity, (shares, tolerance) in printed.items():
        ours = column(study, f"FROM port_container_shares WHERE commodity = '{commodity}' ORDER BY roc_year", "share")
        np.testing.assert_allclose(ours, shares, atol=tolerance)
    loads = dict(study.sql("FROM port_tonnes_per_teu").fetchall())
    assert (round(loads["import"], 3), round(loads["export"], 2)) == (5.784, 5.29)


@pytest.mark.parametrize(
    ("commodity", "last_year", "alpha", "printed", "unit"),
    [("textiles", 85, 0.8, [2_146_992, 2_309_745], 1), ("textiles", 83, 0.7, [170, 178], 1e4)]
    + [("plastics_rubber", 83, 0.5, [109, 110], 1e4)]
    + [("machinery", 83, alpha, [144, 147], 1e4) for alpha in (0.5, "NULL")],
)
def test_dsar_gives_tables_4_40_and_4_10(study, commodity, last_year, alpha, printed, unit):
    query = f"""WITH known AS (FROM port_cargo WHERE commodity = '{commodity}' AND roc_year <= {last_year})
        FROM dsar_forecast('known', 'roc_year', 'tonnes', horizon := 2, alpha := {alpha})"""
    assert [round(forecast / unit) for forecast in column(study, query, "forecast")] == printed


@pytest.mark.parametrize(
    ("method", "printed"), [("regression", (7.66, 3.48, 0.0417)), ("ar_yule_walker", (2.61, 1.89, 0.0243))]
)
def test_the_printed_holdout_scores(study, method, printed):
    row = one(study, f"FROM port_published_holdout_accuracy WHERE series = 'containers_total' AND method = '{method}'")
    assert (round(row["mse"] / 1e10, 2), round(row["mape"], 2), round(row["theil_u"], 4)) == printed


def test_plastics_is_within_13_tonnes_of_table_4_40(study):
    forecasts = column(study, "FROM port_dsar_forecast WHERE commodity = 'plastics_rubber' ORDER BY ts", "forecast")
    assert forecasts == pytest.approx([938_955, 904_601], abs=13)


def test_break_bulk_by_direction_is_the_concluding_table(study):
    table = rows(study, "FROM port_break_bulk_by_direction")
    assert (len(table), table[-1]["printed_tonnes"]) == (10, pytest.approx(140_076_500))
    for name in ("tonnes", "general_tonnes"):
        assert [row[name] for row in table] == pytest.approx([row[f"printed_{name}"] for row in table], rel=0.001)


def test_past_growth_rates_and_loads_are_tables_3_5_and_3_12(study):
    rates = one(study, "FROM port_past_growth_rates WHERE roc_year = 75")
    assert list(rates.values()) == pytest.approx([75, 1.15, 11.64, 13.30], abs=0.005)
    loads = column(study, "FROM port_past_tonnes_per_teu WHERE roc_year = 85", "tonnes_per_teu")
    assert loads == pytest.approx([5.82, 5.66], abs=0.005)


def test_the_commodity_holdout_has_three_estimators_and_both_residual_tests(study):
    models = rows(study, "FROM port_holdout_models")
    assert len(models) == 24
    assert all(0 < row["ljung_box_p"] <= 1 and 0 < row["periodogram_p"] <= 1 for row in models)
    machinery = rows(study, "FROM port_holdout WHERE commodity = 'machinery' AND method <> 'regression'")
    assert [round(row["forecast"], -4) for row in machinery] == [1_440_000, 1_470_000] * 3
    scores = one(study, "FROM port_holdout_accuracy WHERE commodity = 'machinery' AND method = 'burg'")
    assert (scores["mse"], scores["mape"], scores["theil_u"]) == pytest.approx((5.55e9, 4.87, 0.0487), rel=0.02)


def test_dsar_wins_twelve_of_the_seventeen_printed_holdouts(study):
    winners = column(study, "FROM port_published_winners", "winner")
    assert (len(winners), winners.count("dsar")) == (17, 12)


def add_next_year(path, growth):
    """Repeats ROC 85 as 86, times `growth`."""

    def raised(cell):
        return f"{round(growth * int(cell.replace(',', ''))):,}"

    table = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    if table[2][-1] == "民國85年":
        for row in table[2:]:
            row.append("民國86年" if row is table[2] else row[-1] and raised(row[-1]))
    else:
        at = next(at for at, row in enumerate(table) if row[0].startswith("85"))
        table.insert(at + 1, [table[at][0].replace("85", "86"), *map(raised, table[at][1:])])
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(table)


def test_next_years_row_moves_every_figure_and_the_print_moves_none(study, project):
    for name in ("port_cargo", "port_container_cargo", "port_containers", "economy"):
        add_next_year(project / "seeds" / "yearbooks" / f"{name}.csv", 1.01 if name == "economy" else 1.05)
    for printed in project.glob("seeds/port/port_published_*"):
        printed.unlink()
    before = {(direction, year): teu for direction, year, teu in study.sql(TEU).fetchall()}
    with rebuilt(project) as con:
        after = {(direction, year): teu for direction, year, teu in con.sql(TEU).fetchall()}
        known = "FROM port_cargo JOIN port_economy USING (roc_year) WHERE commodity = 'coal' ORDER BY roc_year"
        industry, tonnes = (column(con, known, name) for name in ("industrial_gdp", "tonnes"))
        coal = column(con, "FROM port_cargo_forecast WHERE commodity = 'coal' ORDER BY roc_year", "tonnes")
        ore = column(con, "FROM port_cargo_forecast WHERE commodity = 'metal_ore' ORDER BY roc_year", "tonnes")
    assert list(after) == [(direction, year) for direction in PRINTED_TEU for year in range(87, 92)]
    assert all(abs(after[key] / before[key] - 1) > 1e-4 for key in after.keys() & before.keys())
    assert len(tonnes) == 13
    line = np.polyfit(industry, tonnes, 1)
    np.testing.assert_allclose(coal, np.polyval(line, industry[-1] * 1.0373 ** np.arange(1, 6)))
    np.testing.assert_allclose(ore, np.interp(range(87, 92), [86, 90], [1.05 * 8_970_792, 12_500_000]), atol=1)


def test_a_choice_is_a_row_in_seeds(study, project):
    edit(project / "seeds/port/port_regressors.csv", "general_cargo,ln_industrial_gdp", "general_cargo,gdp")
    with rebuilt(project) as con:
        model = one(con, "FROM port_cargo_forecast WHERE commodity = 'general_cargo' AND roc_year = 90")["model"]
        ours, usual = (column(each, TEU, "teu") for each in (con, study))
    assert model == "Regression on gdp"
    assert ours[:5] == pytest.approx(usual[:5])
    assert ours[-1] > 1.05 * usual[-1]


@pytest.mark.parametrize(
    ("path", "old", "new", "test"),
    [
        ("seeds/port/port_regressors.csv", "coal,industrial_gdp", "coal,industry", "port_choices_are_known"),
        ("seeds/port/port_regressors.csv", "coal,industrial_gdp\n", "", "port_commodities_have_one_forecast_a_year"),
        ("seeds/yearbooks/port_cargo.csv", "糖蜜", "蜜糖", "port_cargo_is_named_and_complete"),
    ],
)
def test_a_slip_that_would_lower_the_totals_fails_the_build(project, capsys, path, old, new, test):
    edit(project / path, old, new)
    with pytest.raises(DuckforecastError) as failure:
        rebuilt(project)
    assert test in str(failure.value) + "".join(capsys.readouterr())
