"""Plain SQL that numbers the periods of a `frequency` argument, for macros that run without Python."""

from duckforecast.series.frequency import ADJECTIVES, NAMED
from duckforecast.series.timeindex import LENGTH_OF, MONDAY, MONTHS_IN, WEEK

_TEXT = "lower(trim(frequency::VARCHAR))"
_WORD = rf"regexp_replace(regexp_replace({_TEXT}, '^\d+|[-_ ]', '', 'g'), 's$', '')"
_MULTIPLE = rf"coalesce(TRY_CAST(regexp_extract({_TEXT}, '^\d+') AS DOUBLE), 1)"
_HALF_MONTHS = {unit: 2 * months for unit, months in MONTHS_IN.items()} | {"half month": 1}


def _size_sql(sizes: dict[str, int]) -> str:
    """The frequency's size in the unit of `sizes`, or NULL if it is not among them."""
    words = sizes | {word: sizes[unit] for word, unit in ADJECTIVES.items() if unit in sizes}
    words |= {word: sizes[each.unit] * each.multiple for word, each in NAMED.items() if each.unit in sizes}
    cases = " ".join(f"WHEN '{word}' THEN {size}" for word, size in words.items())
    return f"nullif({_MULTIPLE} * CASE {_WORD} {cases} END, 0)"


# A relation of one row, which `period_sql` needs in its FROM clause.
FREQUENCY = f"""(SELECT {_size_sql(_HALF_MONTHS)} AS __df_half_months, {_size_sql(LENGTH_OF)} AS __df_length_us,
    CASE WHEN {_TEXT} <> '' THEN {_size_sql({"": 1, "year": 1})} END AS __df_integer_step)"""


def period_sql(column: str, function: str, first_integer: str) -> str:
    """The number of the period that holds a time. Integers count from `first_integer`. NULL without a frequency."""
    moment = f"TRY_CAST({column} AS TIMESTAMP)"
    half_month = f"24 * (year({moment}) - 1970) + 2 * (month({moment}) - 1) + (day({moment}) > 15)::INTEGER"
    return f"""CASE
        WHEN frequency IS NULL THEN NULL
        WHEN typeof({column}) LIKE '%INT%' AND __df_integer_step IS NOT NULL
            THEN floor((TRY_CAST({column} AS BIGINT) - {first_integer}) / __df_integer_step)
        WHEN typeof({column}) LIKE '%INT%' OR coalesce(__df_half_months, __df_length_us) IS NULL THEN error(concat(
            '{function}: frequency must be a unit such as ''month'' or ''2 weeks'' for dates, or a step for integers, ',
            'but is ', frequency, '.'))
        WHEN __df_half_months IS NOT NULL THEN floor(({half_month}) / __df_half_months)
        ELSE floor((epoch_us({moment}) - if(__df_length_us % {WEEK} = 0, {MONDAY}, 0)) / __df_length_us) END"""
