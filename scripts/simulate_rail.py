"""Writes a simulated stand-in for the monthly rail freight of Lee and Lin (2024), which was not published.

It takes what the study says of its data: 2013 to 2021, a steady fall, a dip each February, and errors of 13 to 19%.
"""

from pathlib import Path

import numpy as np

SEEDS = Path(__file__).parents[1] / "seeds" / "rail"
MONTHS = np.arange("2013-01", "2022-01", dtype="datetime64[M]")
SEASONAL = np.array([1.05, 0.78, 1.06, 1.02, 1.04, 0.99, 1.02, 1.02, 0.93, 1.02, 1.02, 1.05])
YEARLY_FALL = 0.04


def main(folder=SEEDS):
    rng = np.random.default_rng(2024)
    fall = (1 - YEARLY_FALL) ** (np.arange(len(MONTHS)) / 12)
    tonnes = 200_000 * fall * np.resize(SEASONAL, len(MONTHS)) * np.exp(rng.normal(0, 0.14, len(MONTHS)))
    kilometres = 60 * fall**0.3 * np.exp(rng.normal(0, 0.04, len(MONTHS)))
    lines = ["measure,month,amount\n"]
    for measure, amounts in {"simulated_tonnes": tonnes, "simulated_tonne_km": tonnes * kilometres}.items():
        lines += [f"{measure},{month}-01,{round(amount)}\n" for month, amount in zip(MONTHS, amounts, strict=True)]
    (folder / "simulated_rail_freight.csv").write_text("".join(lines), newline="")


if __name__ == "__main__":
    main()
