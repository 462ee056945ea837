"""Writes simulated stand-ins for the daily parcels of Chen (2010), which were not published.

They take the study's dates, its depots' means, a coefficient of variation near 40% and test errors of 8 to 20%.
"""

import csv
from pathlib import Path

import numpy as np

from duckforecast.series.calendar import day_calendar

SEEDS = Path(__file__).parents[1] / "seeds" / "parcels"
DAYS = np.arange("2007-02-03", "2010-01-30", dtype="datetime64[D]")
DAYS = DAYS[np.is_busday(DAYS, weekmask="1111110")]
TYPHOONS = np.array(["2007-08-16", "2007-09-12", "2008-07-22", "2008-09-10", "2009-08-12"], dtype="datetime64[D]")
MONDAY_TO_FRIDAY = [1.22, 1.14, 1.08, 1.05, 1.12]
# The mean, Saturday's share of a usual day, the yearly growth, and the daily noise.
DEPOTS = {
    "simulated_a": (23_700, 0.20, -0.12, 0.17),
    "simulated_b": (3_700, 0.25, 0.00, 0.15),
    "simulated_c": (11_400, 0.38, 0.06, 0.14),
    "simulated_d": (7_300, 0.35, 0.07, 0.08),
    "simulated_e": (5_200, 0.33, 0.05, 0.11),
}


def calendar_effect():
    """A rush before Lunar New Year, a slow start after it, closed or quiet holidays, and closures for typhoons."""
    calendar = day_calendar("TW", DAYS.view(np.int64))
    distance = calendar.from_lunar_new_year
    effect = np.select([(distance >= -15) & (distance < -1), (distance > 3) & (distance <= 18)], [1.3, 0.88], 1.0)
    effect[calendar.is_holiday] = 0.3
    effect[calendar.is_make_up] = 2.2
    effect[(calendar.is_holiday & (np.abs(distance) < 7)) | np.isin(DAYS, TYPHOONS)] = 0.0
    return effect


def parcels():
    rng = np.random.default_rng(2010)
    weekdays, years = (DAYS.view(np.int64) + 3) % 7, (DAYS - DAYS[0]).astype(float) / 365
    for depot, (mean, saturday, growth, noise) in DEPOTS.items():
        swell = np.convolve(rng.normal(0, 0.03, len(DAYS)), 0.9 ** np.arange(60))[: len(DAYS)]
        counts = np.exp(growth * years + swell + rng.normal(0, noise, len(DAYS)))
        counts *= np.array([*MONDAY_TO_FRIDAY, saturday])[weekdays] * calendar_effect()
        counts *= mean / counts[:606].mean()
        yield from ((depot, day, round(count)) for day, count in zip(DAYS, counts, strict=True))


def main(folder=SEEDS):
    tables = {
        "simulated_parcels": [("depot", "day", "parcels"), *parcels()],
        "simulated_parcels_closures": [("name", "starts", "ends"), *(("simulated typhoon", d, d) for d in TYPHOONS)],
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
