"""What the network of `auto` reads: one row of figures for a history, and one for each step ahead.

Nothing is decided here. The history is adjusted for its cycles in several ways, called views, and each view offers
plain levels and slopes. Each step is offered the patterns of its place in the cycles. The network weighs them.
Zeros are kept apart from the sizes of the other values, which are taken as logs. A changed figure needs a new training.
A small job runs this file as plain Python, which must give the same digits. So it has no powers of floats.
"""

import math

import numpy as np

from duckforecast.arrays import Floats, Ints, Singles
from duckforecast.kernels.compiler import inner_kernel, kernel

# A view's figures: means, medians and the two sides of two breaks; then slopes; then measures of noise.
_WINDOWS = np.array([1, 2, 3, 5, 7, 12, 24, 56, 168, 10**9])
_MEDIANS, _BREAKS, _LAGS = np.array([3, 7, 21]), np.array([24, 400]), np.array([2, 4, 12])
LEVELS, SLOPES, FIGURES = 17, 16, 50
SLOPE_UNITS = np.array([1, 1, 1, 2, 3, 6, 12, 24, 48, 48, 6, 24, 24, 12, 24, 12.0])  # They make slopes alike in size.
_RECENT = 56

(_BASE, _SHARP, _LAST, _ROBUST, _FINE, _COARSE, _RAW, _LAST_SHORT, _LINEAR, _SHARE, _BORROWED, _FAMILY) = range(12)
VIEWS = 12

# A cycle's table has a column for each slot, and these rows. The long cycle has tables at three smoothings.
_SLOW, _FAST, _FIRST, _SECOND, _THIRD, _MEDIAN, _SPREAD, _COUNT = range(8)
_OWN, _OF_FAMILY, _OF_ZEROS, _OF_NOISE, _TABLES = 0, 4, 8, 12, 14  # Each starts with its short cycle's table.
# What a step reads: the table, the row, an offset from the step's slot, and a factor in halves.
_READ = np.array(
    [
        *((_OWN, row, 0, 2) for row in range(6)),
        *((_OWN, _SLOW, 0, 3), (_OF_FAMILY, _SLOW, 0, 2), (_OF_FAMILY, _MEDIAN, 0, 2), (_OF_FAMILY, _SLOW, 0, 4)),
        *((_OWN + 1, row, 0, 2) for row in range(6)),
        *((_OWN + table, row, 0, 2) for table in (2, 3) for row in (_SLOW, _FIRST, _MEDIAN)),
        *((_OWN + 1, _SLOW, -1, 2), (_OWN + 1, _SLOW, 1, 2), (_OWN + 1, _SLOW, 0, 3), (_OWN + 3, _SLOW, 0, 3)),
        *((_OF_FAMILY + 1, row, 0, 2) for row in (_SLOW, _FIRST, _MEDIAN)),
        *((_OF_FAMILY + 2, _SLOW, 0, 2), (_OF_FAMILY + 3, _SLOW, 0, 2), (_OF_FAMILY + 2, _SLOW, 0, 4)),
        *((_OF_NOISE, row, 0, 2) for row in (_SLOW, _FAST, _FIRST, _SECOND)),
        *((table, _SPREAD, 0, 2) for table in (_OWN, _OWN + 1, _OWN + 3, _OF_FAMILY + 1, _OF_NOISE)),
        (_OF_NOISE + 1, _SLOW, 0, 2),
        # From here on they are not in the unit of the noise.
        *((table, _COUNT, 0, 1) for table in (_OWN, _OWN + 1, _OWN + 3, _OF_FAMILY + 1, _OF_ZEROS + 1)),
        *((table, _SLOW, 0, 4) for table in (_OWN, _OWN + 2, _OF_FAMILY, _OF_FAMILY + 2)),
        *((_OF_ZEROS + table, row, 0, 6) for table in (0, 1) for row in (_SLOW, _FAST, _FIRST, _SECOND)),
        *((_OF_ZEROS + table, row, 0, 6) for table in (2, 3) for row in (_SLOW, _FIRST)),
    ]
)
OF_LONG_CYCLE = np.flatnonzero((_READ[:, 0] % 4 > 0) & (_READ[:, 1] != _COUNT))
SHORT_PATTERNS, LONG_PATTERNS, LEFT_OVER = 10, 22, 4
_IN_NOISE_UNITS, STEP_INPUTS = 42, 80

# Where the parts of a history's row start.
AGES = VIEWS * FIGURES
LATEST = AGES + LEVELS
_OF_ZERO_VIEWS, _EVIDENCE, _FACTS = LATEST + 72, LATEST + 72 + 4 * LEVELS, LATEST + 72 + 4 * LEVELS + 2 * _TABLES
HISTORY_INPUTS = 896
OF_THE_ORIGIN = HISTORY_INPUTS - STEP_INPUTS


def context(long: int) -> int:
    """How many of the latest periods are read."""
    return max(300, 10 * long if long < 200 else int(4.2 * long))


def reach(short: int, long: int) -> int:
    """The furthest step that the network is trained on."""
    return 3 * long // 2 if short <= 7 and long > 250 else max(3 * long, 48)


@inner_kernel
def _nans(count: int) -> Floats:
    return np.full(count, np.nan)


@inner_kernel
def _less(first: Floats, second: Floats, share: float) -> Floats:
    out = _nans(len(first))
    for t in range(len(first)):
        out[t] = first[t] - share * second[t]
    return out


@inner_kernel
def _median(figures: Floats, count: int) -> float:
    ordered = _nans(count)
    for i in range(count):
        j = i
        while j > 0 and ordered[j - 1] > figures[i]:
            ordered[j] = ordered[j - 1]
            j -= 1
        ordered[j] = figures[i]
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else 0.0


@inner_kernel
def _moving_mean(x: Floats, width: int, slope_share: float) -> Floats:
    """Centred, and across gaps. At the ends it goes on with a share of its slope there."""
    n, first = len(x), 0
    while first < n - 1 and math.isnan(x[first]):
        first += 1
    sums, counts, out = _nans(n + 1), _nans(n + 1), _nans(n)
    sums[first] = counts[first] = 0.0
    for t in range(first, n):
        is_known = not math.isnan(x[t])
        sums[t + 1], counts[t + 1] = sums[t] + (x[t] if is_known else 0.0), counts[t] + is_known
    width = min(width, n - first)
    for t in range(first, n):
        a, b = min(max(t - width // 2, first), n - width), min(max(t - (width - 1) // 2, first), n - width)
        total = sums[a + width] - sums[a] + sums[b + width] - sums[b]
        out[t] = total / (counts[a + width] - counts[a] + counts[b + width] - counts[b])
        beyond, shift = t - (a + b + width - 1) / 2, min(width, n - first - width)
        if beyond != 0 and shift > 0:
            inner = a - shift if beyond > 0 else a + shift
            slope = (out[t] - (sums[inner + width] - sums[inner]) / (counts[inner + width] - counts[inner])) / shift
            out[t] += 0.0 if math.isnan(slope) else slope_share * slope * abs(beyond)
    return out


@inner_kernel
def _patterns(x: Floats, slots: Ints, memory: float, table: Floats, evidence: Floats) -> Floats:
    """Fills the table. Gives three patterns for each period that have not seen it: slow, the last, and a median."""
    n, size = len(x), table.shape[1]
    out, kept, weights = np.zeros((3, n)), _nans(n), _nans(n)
    sums = np.zeros((5, size))  # The slow pattern's weight, the fast one's, the spread's; then the same backwards.
    surprise = seen = 0.0
    for t in range(n):
        j, value = slots[t], x[t]
        out[0, t], out[1, t], out[2, t], weights[t] = table[_SLOW, j], table[_FIRST, j], table[_MEDIAN, j], sums[0, j]
        if math.isnan(value):
            continue
        kept[t] = value
        if table[_COUNT, j] > 0:
            error = value - table[_MEDIAN if table[_COUNT, j] >= 3 else _SLOW, j]
            if table[_COUNT, j] >= 3:  # One odd value must not stay in the pattern.
                kept[t] = value - error + min(max(error, -4 * surprise), 4 * surprise)
            seen, sums[2, j] = 0.99 * seen + 1, memory * sums[2, j] + 1
            surprise += (abs(error) - surprise) / seen
            table[_SPREAD, j] += (abs(error) - table[_SPREAD, j]) / sums[2, j]
        sums[0, j], sums[1, j] = memory * sums[0, j] + 1, memory * memory * (memory * memory) * sums[1, j] + 1
        table[_SLOW, j] += (kept[t] - table[_SLOW, j]) / sums[0, j]
        table[_FAST, j] += (value - table[_FAST, j]) / sums[1, j]
        a, b = table[_FIRST, j], table[_SECOND, j]
        table[_FIRST, j], table[_SECOND, j], table[_THIRD, j] = value, a, b
        table[_MEDIAN, j] = max(min(a, b), min(max(a, b), value))
        table[_COUNT, j] = min(table[_COUNT, j] + 1, 12.0)
    for j in range(size if size > 4 else 0):  # A lone slot that was never seen lies between its neighbours.
        if table[_COUNT, j] == 0 < min(table[_COUNT, j - 1], table[_COUNT, (j + 1) % size]):
            for row in range(_MEDIAN + 1):
                table[row, j] = (table[row, j - 1] + table[row, (j + 1) % size]) / 2
    products = squares = own_squares = 0.0
    for t in range(n - 1, -1, -1):
        j = slots[t]
        weight = weights[t] + sums[3, j]
        out[0, t] = (out[0, t] * weights[t] + sums[4, j]) / weight if weight else 0.0
        if not math.isnan(kept[t]):
            products, squares = products + out[0, t] * kept[t], squares + out[0, t] * out[0, t]
            own_squares += kept[t] * kept[t] * (weight > 0)
            sums[3, j], sums[4, j] = memory * sums[3, j] + 1, memory * sums[4, j] + kept[t]
    if min(squares, own_squares) > 1e-24:
        evidence[0] = min(max(products / squares, -1.0), 2.0)
        evidence[1] = math.atanh(0.999 * products / math.sqrt(squares * own_squares))
    return out


@inner_kernel
def _cycles(x: Floats, slots: Ints, cycles: Ints, share: float, tables: Floats, evidence: Floats) -> Floats:
    """Fills four tables, and gives the views up to `_LAST_SHORT`. `share` of the level is taken out first."""
    n, short, long = len(x), cycles[0], cycles[1]
    views, base = np.zeros((_LAST_SHORT + 1, n)), x
    last_short = x
    if short > 1:
        patterns = _patterns(_less(x, _moving_mean(x, short, 1.0), share), slots[0], 0.92, tables[0], evidence)
        base, last_short = _less(x, patterns[0], share), _less(x, patterns[1], 1.0)
    for view in range(len(views)):
        for t in range(n):
            views[view, t] = last_short[t] if view == _LAST_SHORT else x[t] if view == _RAW else base[t]
    if short > 1 and share == 0:
        for t in range(n):
            views[_BASE, t] -= patterns[0, t]
    if long > 1:
        left = _less(base, _moving_mean(base, long, 1.0), share)
        for at in range(3):
            half = 0 if at == 0 else (long + 50) // 110 if at == 1 else max(long // 17, 1)
            smooth = _moving_mean(left, 2 * half + 1, 0.0) if half else left
            patterns = _patterns(smooth, slots[1], 0.85, tables[1 + at], evidence[2 + 2 * at :])
            for row in range(1 if at else 3):
                for t in range(n):
                    views[_ROBUST + at if at else _SHARP + row, t] -= patterns[row, t]
    return views


@inner_kernel
def _latest_first(x: Floats, centre: float, unit: float) -> tuple[Floats, Floats]:
    """The known values, and their ages."""
    values, ages, count = _nans(len(x)), _nans(len(x)), 0
    for age in range(len(x)):
        if not math.isnan(x[len(x) - 1 - age]):
            values[count], ages[count] = (x[len(x) - 1 - age] - centre) / unit, age
            count += 1
    return values[:count], ages[:count]


@inner_kernel
def _summarise(x: Floats, centre: float, unit: float, out: Floats) -> None:
    """A view's `FIGURES`, and then the mean age of the values behind each level."""
    v, ages = _latest_first(x, centre, unit)
    count, noise = len(v), LEVELS + SLOPES
    if count == 0:
        return
    sums = np.zeros((5, count + 1))
    for i in range(count):
        sums[0, i + 1], sums[1, i + 1] = sums[0, i] + v[i], sums[1, i] + ages[i]
        sums[2, i + 1], sums[3, i + 1] = sums[2, i] + ages[i] * v[i], sums[3, i] + ages[i] * ages[i]
        sums[4, i + 1] = sums[4, i] + abs(v[i] - v[max(i - 1, 0)])
    for at in range(len(_WINDOWS) + 1):
        slope = LEVELS + at
        if at < len(_WINDOWS):
            k = min(_WINDOWS[at], count)
            out[at], out[FIGURES + at] = sums[0, k] / k, sums[1, k] / k
        else:  # The slope since the larger break.
            k, slope = count, LEVELS + SLOPES - 1
            for which in range(2):
                span, best, k = min(_BREAKS[which], count), 0.0, 1
                for i in range(1, span):
                    excess = sums[0, i] - i * sums[0, span] / span
                    strength = excess * excess / (i * (span - i))
                    if strength > best * (1 + 1e-6) + 1e-9:
                        best, k = strength, i
                for row in range(2):
                    side, before = 13 + 2 * which + row * FIGURES, (sums[row, span] - sums[row, k]) / max(span - k, 1)
                    out[side], out[side + 1] = sums[row, k] / k, before
                out[noise + 2 * which], out[noise + 2 * which + 1] = math.log(k) - 2, math.sqrt(best)
        if k > 1:
            out[slope] = (sums[1, k] * sums[0, k] - k * sums[2, k]) / (k * sums[3, k] - sums[1, k] * sums[1, k])
            if 3 <= at < len(_WINDOWS) and at % 2:
                out[noise + 3 + at // 2] = 2 * sums[4, k] / (k - 1)
                if at > 3:
                    out[LEVELS + 8 + at // 2] = (v[0] - v[k - 1]) / (ages[k - 1] - ages[0])
    changes = _nans(count)
    for i in range(min(count, 22) - 1):
        changes[i] = abs(v[i] - v[i + 1])
    usual, recent = _median(changes, min(count, 22) - 1), min(count, _RECENT)
    out[noise + 8] = 2 * usual
    for at in range(3):
        k = min(_MEDIANS[at], count)
        out[10 + at], out[FIGURES + 10 + at] = _median(v, k), ages[k // 2]
        for i in range(recent - _LAGS[at]):
            out[noise + 9 + at] += 2 * abs(v[i] - v[i + _LAGS[at]]) / (recent - _LAGS[at])
    for i in range(min(count, 169) - 1):
        change = v[i] - v[i + 1]
        for at in range(2):  # Drifts that a step does not enter.
            k = min(count - 1, 168 if at else 24)
            if i < k and abs(change) <= 5.1 * usual:
                out[LEVELS + 13 + at] += change / (ages[k] - ages[0])
        if i < recent - 1:
            out[noise + 12] += change * change / (recent - 1)
            out[noise + 13], out[noise + 14] = max(out[noise + 13], v[i + 1]), min(out[noise + 14], v[i + 1])
            if i:
                out[noise + 15] += abs(change - v[i - 1] + v[i]) / (recent - 2)
                out[noise + 16] += 4 * (change * (v[i - 1] - v[i]) > 1e-9) / (recent - 2)
    for at in range(SLOPES):
        out[LEVELS + at] *= SLOPE_UNITS[at]


@inner_kernel
def _logs(values: Floats, cycles: Ints) -> tuple[Floats, float, float]:
    """log((value + shift) / size), or NaN for a zero; then the size and the shift."""
    lowest = highest = total = count = 0.0
    for t in range(len(values) - 1, -1, -1):
        if not math.isnan(values[t]):
            lowest, highest = min(lowest, values[t]), max(highest, values[t])
            if values[t] > 0 and count < 7 * cycles[0]:
                total, count = total + values[t], count + 1
    # Far below zero, the logs are nearly a straight line. Within a day, the small hours would swamp plain logs.
    shift = -21 * lowest + (0.15 * total / count if cycles[0] > 7 and count else 0.0)
    logs = _nans(len(values))
    for t in range(len(values)):
        if lowest < 0 or values[t] > 1e-12 * highest:
            logs[t] = math.log((values[t] + shift) / (highest + shift))
    return logs, highest + shift, shift


@inner_kernel
def _describe_zeros(values: Floats, logs: Floats, out: Floats) -> tuple[Floats, Floats]:
    """Fills in figures on the runs of zeros. Gives 1 for each zero and 0 for each sale, from the first sale on; and
    for each earlier run that was as long as the one at the end, how much longer it lasted.
    """
    zeros, runs = _nans(len(values)), _nans(len(values))
    count = run = 0
    has_begun = False
    for t in range(len(values)):
        if not math.isnan(logs[t]):
            if run and has_begun:
                runs[count], count = run, count + 1
            elif run:
                out[0] = math.log(1 + run)
            zeros[t], run, has_begun = 0.0, 0, True
        elif not math.isnan(values[t]):
            zeros[t], run = 1.0 if has_begun else np.nan, run + 1
    out[1], out[2] = math.log(1 + run), math.log(1 + count)
    for i in range(count):
        out[3], out[4] = max(out[3], math.log(1 + runs[i])), out[4] + runs[i] / count
        if 0 < run <= runs[i]:
            runs[int(out[5])] = runs[i] - run
            out[6] += (runs[int(out[5])] - out[6]) / (out[5] + 1)
            out[5] += 1
    return zeros, runs[: int(out[5])]


@kernel
def describe(
    values: Floats, index: Floats, ticks: Floats, grid: Floats, steps: Ints, of_history: Singles, of_steps: Singles
) -> tuple[float, float, float, float]:
    """Fills both kinds of row. A figure f of the network stands for the value `size * exp(unit * f) - shift`.

    `index` is the family's, for the same periods as `values`, or empty. `ticks` count the slots of the long cycle, on
    to the last step. `grid` has both cycles' lengths, the periods in a year, the time of year of the first step, and
    the step beyond which the distance ahead counts as the same. Gives the size, the highest value plus the shift, the
    unit and the shift. The size is 0 if every value is.
    """
    n, short, long, year = len(values), int(grid[0]), int(grid[1]), grid[2]
    cycles, slots = np.zeros((1, 2), np.int64)[0], np.zeros((2, n), np.int64)
    cycles[0], cycles[1] = short, long
    for t in range(n):
        slots[0, t], slots[1, t] = (t - n) % short, math.floor(ticks[t] - ticks[n] + 0.5) % long
    row, tables = np.zeros((1, HISTORY_INPUTS))[0], np.zeros((_TABLES, 8, max(short, long)))
    evidence, facts = row[_EVIDENCE:], row[_FACTS:]
    logs, size, shift = _logs(values, cycles)
    own = _cycles(logs, slots, cycles, 1.0, tables[_OWN:], evidence[2 * _OWN :])

    adjusted = logs
    for at in range(2):
        pattern = _less(own[_BASE], own[_FINE], 1.0) if at else _less(logs, own[_BASE], 1.0)
        adjusted = _less(adjusted, pattern, min(max(evidence[4 * at], 0.0), 1.0))
    latest, ages = _latest_first(adjusted, 0.0, 1.0)
    count, centre = len(latest), _median(latest, min(len(latest), 5))
    bends, recent, unit, extent = _nans(_RECENT), min(count, _RECENT), 0.0, 0.0
    for i in range(1, recent):
        unit, extent = unit + 0.1 * abs(latest[i] - latest[i - 1]) / recent, max(extent, abs(latest[i] - latest[0]))
        if i > 1:
            bends[i - 2] = abs(latest[i] - 2 * latest[i - 1] + latest[i - 2])
            unit += 0.15 * bends[i - 2] / recent
    unit += 0.35 * _median(bends, max(recent - 2, 0)) + min(extent, 0.3 / max(count, 1) ** 2)
    unit = unit if extent > 1e-13 else 0.1 / max(count, 1)
    for i in range(count):  # Figures of thousands of units are beyond the network's training.
        unit = max(unit, 0.002 * abs(latest[i] - centre))

    linear, share, borrowed, family = _nans(n), own[_BASE], own[_BASE], _nans(n)
    for t in range(max(n - 400, 0), n):
        linear[t] = centre + math.exp(min(adjusted[t] - centre, 5.0)) - 1
    family_level = 0.0
    if len(index):
        of_family = _logs(index, cycles)[0]
        family = _cycles(of_family, slots, cycles, 1.0, tables[_OF_FAMILY:], evidence[2 * _OF_FAMILY :])[_FINE]
        known, family_ages = _latest_first(family, 0.0, 1.0)
        family_level = _median(known, min(len(known), 5))
        share, borrowed = _less(logs, of_family, 1.0), _less(logs, _less(of_family, family, 1.0), 1.0)
        for t in range(n):
            share[t] = share[t] + family_level if of_family[t] == of_family[t] else logs[t]
            borrowed[t] = borrowed[t] if of_family[t] == of_family[t] else logs[t]
        if len(known):
            facts[7], facts[8], facts[9] = 2.0, min(len(known) / long, 6.0), family_ages[0]
    for view in range(VIEWS):
        x = family if view == _FAMILY else borrowed if view == _BORROWED else share if view == _SHARE else linear
        figures = np.zeros((1, FIGURES + LEVELS))[0]
        _summarise(own[view] if view < _LINEAR else x, family_level if view == _FAMILY else centre, unit, figures)
        for at in range(FIGURES + (LEVELS if view == _BASE else 0)):
            row[view * FIGURES + at if at < FIGURES else AGES + at - FIGURES] = figures[at]
    base = _latest_first(own[_BASE], centre, unit)[0]
    for i in range(min(count, 12 * 28)):
        value = (latest[i] - centre) / unit
        if i < 24:
            row[LATEST + i], row[LATEST + 24 + i] = value, base[i]
        if i < 72:
            row[LATEST + 48 + i // 6] += value / min(count - i // 6 * 6, 6)
        row[LATEST + 60 + i // 28] += value / min(count - i // 28 * 28, 28)

    noise = _less(own[_FINE], _moving_mean(own[_FINE], max(short, 5), 0.0), 1.0)
    if short > 1:
        _patterns(noise, slots[0], 0.8, tables[_OF_NOISE], evidence[2 * _OF_NOISE :])
    if long > 1:
        for t in range(n):
            noise[t] = abs(noise[t])
        noise = _moving_mean(noise, 2 * (long // 17) + 1, 0.0)
        _patterns(noise, slots[1], 0.85, tables[_OF_NOISE + 1], evidence[2 * _OF_NOISE + 2 :])
    zeros, remaining = _describe_zeros(values, logs, facts)
    if facts[1] + facts[2] > 0:
        of_zeros = _cycles(zeros, slots, cycles, 0.0, tables[_OF_ZEROS:], evidence[2 * _OF_ZEROS :])
        for at in range(4):
            figures = np.zeros((1, FIGURES + LEVELS))[0]
            view = _RAW if at == 0 else _BASE if at == 1 else _SHARP if at == 2 else _COARSE
            _summarise(of_zeros[view], 0.0, 0.3, figures)
            for figure in range(LEVELS):
                row[_OF_ZERO_VIEWS + at * LEVELS + figure] = figures[figure]

    raw = _latest_first(logs, centre, 1.0)[0]
    for i in range(1, recent):
        facts[10] += 4 * (abs(raw[i] - raw[i - 1]) < 1e-13) / recent
        facts[11] = min(facts[11], raw[i])
    if count:
        facts[12], facts[13] = math.log(min(count, 3000)) - 3.5, math.log(1 + ages[0])
        facts[14], facts[15] = min((ages[count - 1] + 1) / long, 8.0) / 2, math.log((ages[count - 1] + 1) / count)
    facts[16], facts[17] = max(math.log(unit), -8.0) + 3, math.log(min(year, 35064.0)) - 3 if year else 0.0
    facts[18], facts[19], facts[20] = 2.0 * (year == 0), math.log(min(short, 96)), math.log(min(long, 672)) - 2
    facts[21], facts[22], facts[23], facts[24] = (
        2.0 * (long == 1),
        2.0 * (long == 4),
        2.0 * (long == 12),
        2.0 * (year == 1),
    )
    facts[25] = shift / (size * math.exp(centre)) if count else 0.0

    for at in range(len(steps) + 1):
        step, out = (steps[at], of_steps[at]) if at < len(steps) else (0, of_history[OF_THE_ORIGIN:])
        tick = math.floor(ticks[n - 1 + step] - ticks[n] + 0.5)
        for read in range(len(_READ)):
            table = _READ[read, 0]
            slot = (step - 1) % short if table % 4 == 0 else (tick + _READ[read, 2]) % long
            out[read] = (
                tables[table, _READ[read, 1], slot] * _READ[read, 3] / (2 * unit if read < _IN_NOISE_UNITS else 2)
            )
        first, ahead = len(_READ), min(step, int(grid[4]))
        out[first], out[first + 1], out[first + 2] = (
            math.log(min(ahead, 2016) + 0.5) - 2,
            2 / (ahead + 0.5),
            2 * ahead / long,
        )
        out[first + 3], out[first + 4] = math.sqrt(ahead / short) / 2, min(ahead / max(count, 1), 20.0)
        out[first + 5], out[first + 6] = math.cos(2 * math.pi * step / short), math.cos(2 * math.pi * step / long)
        out[first + 7], out[first + 8] = step % short == 0, step % long == 0
        runs, lasted = min(len(remaining), 10), 0
        for run in range(runs):
            lasted += 2 if remaining[-1 - run] >= step else -2
        out[first + 9] = lasted / max(runs, 1)
        for month in range(7):  # Near November, December and January, and the year's four quarters.
            middle, width = ((10.5 + month) / 12, 1 / 12) if month < 3 else (month / 4, 1 / 4)
            distance = abs((grid[3] + (step - 1) / max(year, 1.0) - middle + 0.5) % 1 - 0.5)
            out[first + 10 + month] = 2 * max(1 - distance / width, 0.0) if year > 1 and grid[3] >= 0 else 0.0
    for at in range(OF_THE_ORIGIN):
        of_history[at] = row[at]
    return size * math.exp(centre) if count else 0.0, size, unit, shift
