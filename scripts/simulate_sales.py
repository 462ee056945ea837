"""Writes seeds/sales/simulated_sales.csv: eight years of simulated monthly sales at three stores."""

import csv
from pathlib import Path

import numpy as np

MONTHS = np.arange("2018-01", "2026-01", dtype="datetime64[M]")
SEASONAL = np.array([0.86, 0.82, 0.95, 0.97, 1.02, 1.05, 1.10, 1.08, 0.98, 0.97, 1.02, 1.18])
STORES = {"harbour": (1200, 0.004), "market": (640, 0.001), "station": (2100, 0.006)}  # First level, monthly growth.
PRICE_RISE = np.datetime64("2023-04")  # From then on, every store sells 12% less.


def main():
    rng = np.random.default_rng(2018)
    with (Path(__file__).parents[1] / "seeds/sales/simulated_sales.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["store", "month", "units"])
        for store, (level, growth) in STORES.items():
            drift = np.cumsum(rng.normal(growth, 0.008, len(MONTHS)))
            units = level * np.resize(SEASONAL, len(MONTHS)) * np.exp(drift + rng.normal(0, 0.02, len(MONTHS)))
            units[MONTHS >= PRICE_RISE] *= 0.88
            writer.writerows((store, f"{month}-01", round(sold)) for month, sold in zip(MONTHS, units, strict=True))


if __name__ == "__main__":
    main()
