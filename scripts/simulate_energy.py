"""Writes seeds/energy/simulated_energy_monthly.csv: simulated months that add up to Huang's (2008) yearly totals."""

import csv
from pathlib import Path

import numpy as np

import duckforecast

SEEDS = Path(__file__).parents[1] / "seeds"
YEARS = np.arange(1996, 2007)
# The label in the yearbook, the noise's first autocorrelation, and each month's effect on the log, after table 5.
# For coal that table mostly prints a standard error, about 0.0167. The effects here are that times the t-value.
FUELS = {
    "coal": ("煤", 0.56, [-0.05, -0.17, 0, 0, 0.08, 0.08, 0.14, 0.12, 0.07, 0.05, 0, 0]),
    "electricity": ("電力", 0.12, [-0.04, -0.13, 0, 0, 0.06, 0.11, 0.16, 0.19, 0.16, 0.14, 0.07, 0]),
    "petroleum": ("石油", 0.16, [-0.04, -0.16, 0, -0.03, 0, 0, 0, 0, 0, 0, -0.03, 0]),
}
NOISE = 0.025


def yearly_totals(label):
    query = "SELECT value FROM read_yearbook(?) WHERE series = ? AND period = 'year' AND year(ts) IN ? ORDER BY ts"
    arguments = [str(SEEDS / "yearbooks" / "energy_consumption.csv"), label, YEARS.tolist()]
    with duckforecast.connect() as con:
        return np.ravel(con.execute(query, arguments).fetchall())


def spread(totals, pattern):
    """Months that follow a smooth trend times `pattern`, and add up to each year's total."""
    trend = np.interp(np.arange(12 * len(YEARS)), 12 * np.arange(len(YEARS)) + 5.5, totals)
    months = (trend * pattern).reshape(-1, 12)
    return (months * (totals / months.sum(axis=1))[:, None]).ravel()


def simulated_rows():
    rng, count = np.random.default_rng(2008), 12 * len(YEARS)
    monthly, others = {}, yearly_totals("總計")
    for fuel, (label, rho, season) in FUELS.items():
        noise = np.convolve(rng.normal(0, NOISE, count), rho ** np.arange(24))[:count]
        totals = yearly_totals(label)
        monthly[fuel], others = spread(totals, np.exp(np.resize(season, count) + noise)), others - totals
    monthly["total"] = sum(monthly.values()) + spread(others, 1.0)
    return [
        (fuel, f"{YEARS[at // 12]}-{at % 12 + 1:02}-01", f"{value:.1f}")
        for fuel, values in monthly.items()
        for at, value in enumerate(values)
    ]


if __name__ == "__main__":
    with (SEEDS / "energy" / "simulated_energy_monthly.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([("fuel", "month", "consumption"), *simulated_rows()])
