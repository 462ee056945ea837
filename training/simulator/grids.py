"""The frequencies that are simulated, and the frame of one series: its cycles, its length and its horizon."""

from typing import NamedTuple

import numpy as np

from duckforecast.kernels import auto_inputs
from training.simulator.draws import chance, compiled, log_uniform, uniform, whole

# The share of series; the short and the long cycle; periods in a year; the shortest and the longest history; the usual
# horizon; the least and the most noise; and how many periods of zeros mean that a product has stopped.
GRIDS = np.array(
    [
        (0.090, 1, 1, 1, 5, 70, 6, 0.006, 0.25, 3),  # Years
        (0.090, 1, 4, 4, 6, 130, 8, 0.006, 0.35, 3),  # Quarters
        (0.240, 1, 12, 12, 8, 300, 18, 0.006, 0.45, 3),  # Months
        (0.170, 1, 52, 52.1775, 10, 560, 13, 0.012, 0.55, 5),  # Weeks
        (0.220, 7, 365, 365.25, 20, 2000, 35, 0.012, 0.55, 21),  # Days
        (0.010, 5, 261, 260.9, 20, 1300, 25, 0.012, 0.4, 15),  # Working days
        (0.004, 4, 28, 1461, 20, 400, 12, 0.01, 0.4, 70),  # Quarter days
        (0.004, 10, 60, 3130, 40, 1000, 20, 0.01, 0.4, 150),  # Opening hours
        (0.112, 24, 168, 8766, 100, 4000, 48, 0.004, 0.4, 400),  # Hours
        (0.006, 48, 336, 17532, 100, 4000, 96, 0.004, 0.4, 800),  # Half hours
        (0.004, 96, 672, 35064, 130, 4000, 130, 0.004, 0.4, 1600),  # Quarter hours
        (0.050, 1, 0, 0, 6, 400, 13, 0.004, 0.4, 4),  # Any other cycle, or none
    ]
)
context, reach = compiled(auto_inputs.context), compiled(auto_inputs.reach)
_OTHER_CYCLES = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 5, 6, 7, 7, 10, 13, 24, 26, 30, 60, 100, 144])


class Frame(NamedTuple):
    short: int
    long: int
    year: float  # In periods.
    start: int  # Of the series. Its family may have begun earlier.
    origin: int  # The first period to be forecast.
    stop: int
    noise: float  # The standard deviation of the log.
    patience: int
    first_phase: float  # The time of year of period 0.
    is_dated: bool  # Whether the network is told the frequency and the time of year.
    has_family: bool
    is_plain: bool  # It follows a fixed curve with even noise, so that disturbances stand out. It has more of them.


@compiled
def draw_frame() -> Frame:
    row = GRIDS[min(int(np.searchsorted(GRIDS[:, 0].cumsum(), uniform(0.0, 1.0))), len(GRIDS) - 1)]
    _, short, long, year, shortest, longest, usual, least_noise, most_noise, patience = row
    is_dated = year > 0 and chance(0.93)
    if year == 0:
        long = _OTHER_CYCLES[whole(0.0, 1.0 * len(_OTHER_CYCLES))]
        year = long if 2 <= long < 30 and chance(0.6) else log_uniform(4.0, 365.0)
    has_family = chance(0.3 if 1 < year < 400 else 0.08)
    is_plain = not has_family and chance(0.3 if 4 < year < 400 else 0.15)
    if chance(0.3 if has_family else 0.07):
        length = int(log_uniform(3.0, 2.5 * shortest))
    elif is_plain and 4 < year < 400 and chance(0.45):  # A season and a one-off are then the hardest to tell apart.
        length = int(year * uniform(1.1, 2.4 if chance(0.75) else 3.6))
    else:  # Long histories are the more common.
        length = int(shortest * (longest / shortest) ** (uniform(0.0, 1.0) ** 0.62))
    length = min(length, context(int(long)))
    origin = length
    if has_family and chance(0.8):
        origin = min(max(length, int(max(long, 8) * uniform(0.7, 6.0))), context(int(long)))
    furthest = reach(int(short), int(long))
    is_far = chance(0.6 if is_plain and short <= 7 else 0.2)
    horizon = min(int(log_uniform(usual, 1.5 * furthest) if is_far else usual * uniform(0.4, 1.3)) + 1, furthest)
    noise = least_noise * (most_noise / least_noise) ** (uniform(0.0, 1.0) ** 0.8)
    if is_plain and chance(0.5):
        noise = log_uniform(0.01, 0.1)
    if chance(0.04):
        noise = uniform(0.4, 1.2) if chance(0.7) else log_uniform(1e-4, 0.005)
    phase = uniform(0.0, 1.0) if year > 24 else (whole(0.0, year) + 0.5) / year
    cycles, span = (int(short), int(long), year), (origin - length, origin, origin + horizon)
    return Frame(*cycles, *span, noise, int(patience), phase, is_dated, has_family, is_plain)
