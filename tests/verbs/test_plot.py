import numpy as np
import pytest

from tests.support import column, put, rows, simulated_seasonal

SERIES = "'t', 'day', 'y'"


def test_a_rising_line_with_its_axes(con):
    put(con, np.arange(1.0, 25) + np.resize([0, 0.5], 24))
    call = f"FROM plot_forecast({SERIES}, method := 'naive', season := 1, horizon := 12, width := 60, height := 10)"
    *drawn, axis, times, legend = column(con, call, "chart")
    upper = max(column(con, f"FROM naive_forecast({SERIES}, season := 1, horizon := 12)", "upper"))
    assert [float(drawn[row].split("┤")[0]) for row in (0, -1)] == [round(upper), 1]
    starts = [min(at for at, mark in enumerate(line) if "⠁" <= mark <= "⣿") for line in drawn[2:]]
    assert starts == sorted(set(starts), reverse=True)
    assert all("░" not in line.split("┊")[0] for line in drawn)
    assert ("░" in drawn[0], "░" in drawn[-1]) == (True, False)
    assert axis.index("┴") == drawn[0].index("┊")
    assert times.split() == ["2010-01", "2012-01", "2012-12"]
    assert "95%" in legend


@pytest.mark.parametrize("values", [[7.0] * 9, [0.0] * 9, [-3e-9, 2e-9, 1e-9, 4e-9], [1e40, 3e40, 2e40, 5e40]])
@pytest.mark.parametrize(("width", "height", "horizon"), [(30, 6, 1), (200, 40, 500)])
def test_the_chart_has_the_size_asked_for(con, values, width, height, horizon):
    put(con, values)
    call = f"FROM plot_forecast({SERIES}, season := 1, horizon := {horizon}, width := {width}, height := {height})"
    lines = column(con, call, "chart")
    assert [len(line) for line in lines[:height]] == [width] * height
    message = column(con, f"FROM forecast({SERIES}, season := 1, horizon := {horizon})", "message")[0]
    assert "".join(lines[height:]) == (message or "")


def test_a_warning_is_written_below_the_chart(con):
    values = simulated_seasonal()
    values[60] = np.nan
    put(con, values)
    found = rows(con, f"FROM plot_forecast({SERIES}, method := 'naive')")
    message = column(con, f"FROM naive_forecast({SERIES})", "message")[0]
    assert "".join(row["chart"] for row in found[13:]) == message
    assert max(len(row["chart"]) for row in found) == 42
    assert {(row["status"], row["message"]) for row in found} == {("warning", "below")}
