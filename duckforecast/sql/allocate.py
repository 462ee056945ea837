"""`allocate`, in plain SQL: a forecast total, shared among its parts as their history shares it.

As with events, the `by` columns that the totals also have say which total a part belongs to, and compare as text.

A part's interval combines two errors: that of the total, and that of the share. The second is measured in the history,
by sharing out each of the latest totals with the shares that were known some periods before it.
"""

from duckforecast.quoting import literal
from duckforecast.series.timeindex import DAY
from duckforecast.sql.declaration import Parameter, SqlFunction
from duckforecast.sql.periods import FREQUENCY, period_sql
from duckforecast.sql.series_macros import SOURCE, names_sql, time_sql

# The shares are tested on this many of the latest periods, and each weighs this much of the one after it.
# benchmarks/planning.py measures their effect.
TESTED_PERIODS = 36
TEST_DISCOUNT = 0.9

_COLUMNS = ("ts", "share", "forecast", "lower", "upper", "status", "message")
_BY = names_sql('"by"')
_BY_COLUMNS = f"COLUMNS({_BY} || ['__df_none'])"
_PERIODS = "TRY_CAST(periods AS DOUBLE)"
_ALLOWED_PERIODS = f"{_PERIODS} BETWEEN 1 AND 1e18 AND {_PERIODS} % 1 = 0 AND typeof(periods) <> 'BOOLEAN'"
_FIRST_INTEGER = "(SELECT min(TRY_CAST(__df_time AS BIGINT)) FROM __df_input)"
_LEVEL = 'coalesce(TRY_CAST("level" AS DOUBLE), 95)'

# The normal quantile of the level, from __df_root = sqrt(-2 ln tail): Abramowitz and Stegun (1964), 26.2.23.
_NORMAL_SCORE = """__df_root - (2.515517 + 0.802853 * __df_root + 0.010328 * __df_root ^ 2)
    / (1 + 1.432788 * __df_root + 0.189269 * __df_root ^ 2 + 0.001308 * __df_root ^ 3)"""

# The text of the columns that tie a row to a total.
_KEY = """list_transform(__df_links, lambda __df_link: list_filter(
    map_entries(to_json(__df_text)::MAP(VARCHAR, VARCHAR)), lambda __df_e: lower(__df_e.key) = __df_link)[1].value)"""


def _share_variance(lag: str) -> str:
    """The mean squared error of the shares that were known `lag` periods before. Large totals weigh more."""
    weight, miss = f"{TEST_DISCOUNT} ^ __df_age", f"__df_miss_{lag}"
    return f"sum({weight} * {miss} ^ 2) / nullif(sum({weight} * __df_period_total ^ 2) FILTER ({miss} IS NOT NULL), 0)"


def _miss(lag: str, periods: str) -> str:
    return f"__df_value - __df_period_total * lead(__df_share_then, {periods}) OVER __df_back AS __df_miss_{lag}"


def _half_width(bound: str) -> str:
    """Of the product of an uncertain share and an uncertain total, on the side of the total's `bound`."""
    return f"sqrt((__df_share ^ 2 + __df_variance) * ({bound} - __df_forecast) ^ 2 + __df_variance * __df_t_total ^ 2)"


def _steps(key: str, time: str, rows: str, name: str) -> str:
    """The usual step between the distinct times of each total."""
    return f"""SELECT __df_key, __df_is_integer, median(__df_at - __df_before) AS {name} FROM (
        SELECT *, lag(__df_at) OVER (PARTITION BY __df_key ORDER BY __df_at) AS __df_before FROM (
            SELECT DISTINCT {key} AS __df_key, typeof({time}) LIKE '%INT%' AS __df_is_integer,
                ({time_sql(time)})::DOUBLE AS __df_at
            FROM {rows}
        )
    ) GROUP BY __df_key, __df_is_integer"""


# Joining a table's empty head to one row gives its column names, even when it has no rows.
_BODY = f"""
WITH __df_no_totals AS (SELECT NULL AS ts, NULL AS forecast WHERE false),
__df_given AS (FROM query_table(coalesce(totals::VARCHAR, '__df_no_totals'))),
__df_names AS (
    SELECT list_transform(json_keys(to_json(__df_head)), lambda __df_n: lower(__df_n)) AS __df_of_totals,
        list_transform({_BY}, lambda __df_n: lower(__df_n)) AS __df_of_by
    FROM (SELECT * EXCLUDE (__df_one) FROM (SELECT 1 AS __df_one) LEFT JOIN (FROM __df_given LIMIT 0) ON true)
        AS __df_head
),
__df_call AS (
    SELECT CASE
        WHEN totals IS NULL THEN error('allocate: totals must name the table of forecasts to share out.')
        WHEN NOT list_has_all(__df_of_totals, ['ts', 'forecast'])
            THEN error('allocate: totals needs the columns ts and forecast, but has ' || __df_of_totals::VARCHAR || '.')
        WHEN len(__df_of_by) = 0 THEN error('allocate: by must name the columns that tell one part from another.')
        WHEN list_has_any(__df_of_by, {literal(_COLUMNS)}) THEN error(
            'allocate: by names a column that the result has too ({", ".join(_COLUMNS)}). Rename yours first.')
        WHEN periods IS NOT NULL AND ({_ALLOWED_PERIODS}) IS NOT TRUE
            THEN error(concat('allocate: periods must be a whole number from 1 up, but is ', periods, '.'))
        WHEN "level" IS NOT NULL AND (TRY_CAST("level" AS DOUBLE) BETWEEN 1 AND 99.999) IS NOT TRUE
            THEN error(concat('allocate: level must be a percentage from 1 to 99.999, but is ', "level", '.'))
        ELSE list_filter(__df_of_by, lambda __df_n: list_contains(__df_of_totals, __df_n)) END AS __df_links
    FROM __df_names
),
__df_padded AS (
    FROM __df_given UNION ALL BY NAME
    SELECT NULL AS ts, NULL AS forecast, NULL AS lower, NULL AS upper, NULL AS status, NULL AS message WHERE false
),
__df_totals AS (
    SELECT {_KEY} AS __df_total_key, ts AS __df_ts, forecast::DOUBLE AS __df_forecast,
        "lower"::DOUBLE AS __df_lower, "upper"::DOUBLE AS __df_upper, message::VARCHAR AS __df_message,
        rank() OVER (PARTITION BY __df_total_key ORDER BY __df_ts) AS __df_step
    FROM (SELECT *, struct_pack(UNPACK(COLUMNS(*)::VARCHAR)) AS __df_text FROM __df_padded), __df_call
    QUALIFY CASE WHEN count(*) OVER (PARTITION BY __df_total_key, __df_ts) = 1 OR __df_ts IS NULL THEN true
        ELSE error(concat('allocate: totals has several rows for ts ', __df_ts,
            '. Name the column that tells them apart in by :=, or keep one of them.')) END
),
__df_input AS (
    SELECT {_BY_COLUMNS}, COLUMNS(["time"]) AS __df_time, COLUMNS(["value"])::DOUBLE AS __df_value,
        struct_pack(UNPACK({_BY_COLUMNS}::VARCHAR)) AS __df_text
    FROM (SELECT *, NULL::BOOLEAN AS __df_none FROM query_table("source"))
),
__df_placed AS (
    SELECT *, {_KEY} AS __df_key, {period_sql("__df_time", "allocate", _FIRST_INTEGER)} AS __df_number
    FROM __df_input, __df_call, {FREQUENCY}
),
__df_unfinished AS (
    -- The history's last period is still running if it is also the first that the total forecasts.
    SELECT __df_key, __df_number AS __df_running
    FROM (
        SELECT __df_key, max(__df_number) AS __df_number FROM __df_placed WHERE __df_value IS NOT NULL
        GROUP BY __df_key HAVING count(DISTINCT __df_number) > 1
    ) SEMI JOIN (
        SELECT __df_total_key AS __df_key, {period_sql("__df_ts", "allocate", _FIRST_INTEGER)} AS __df_number
        FROM __df_totals, {FREQUENCY} WHERE __df_step = 1
    ) USING (__df_key, __df_number)
),
__df_aged AS (
    SELECT *, __df_time IS NOT NULL AND __df_value IS NOT NULL AND (__df_number = __df_running) IS NOT TRUE
            AS __df_known,
        dense_rank() OVER (
            PARTITION BY __df_key, __df_known
            ORDER BY __df_number DESC, CASE WHEN frequency IS NULL THEN __df_time END DESC
        ) AS __df_age
    FROM __df_placed LEFT JOIN __df_unfinished USING (__df_key)
),
__df_finer AS (
    -- One total alone shows no step, so it is taken for a month's if it is dated the 1st.
    SELECT __df_key, __df_source_step * 1.5 < coalesce(__df_total_step, __df_month) AS __df_is_finer
    FROM ({_steps("__df_key", "__df_time", "__df_aged WHERE __df_known", "__df_source_step")})
    JOIN ({_steps("__df_total_key", "__df_ts", "__df_totals", "__df_total_step")}) USING (__df_key, __df_is_integer)
    JOIN (
        SELECT __df_total_key AS __df_key, CASE WHEN periods IS NOT NULL
            AND bool_and(day(TRY_CAST(__df_ts AS TIMESTAMP)) = 1) THEN {28 * DAY} END AS __df_month
        FROM __df_totals GROUP BY __df_total_key
    ) USING (__df_key)
    WHERE frequency IS NULL
),
__df_parts AS (
    SELECT {_BY_COLUMNS}, __df_key, __df_text,
        coalesce(sum(__df_value ORDER BY __df_value) FILTER (__df_recent), 0) AS __df_amount,
        count(DISTINCT __df_age) FILTER (__df_recent) AS __df_seen,
        max(__df_age) FILTER (__df_recent) AS __df_oldest,
        count(__df_value) FILTER (__df_time IS NULL) AS __df_undated
    FROM (SELECT *, __df_known AND __df_age <= coalesce({_PERIODS}, __df_age) AS __df_recent FROM __df_aged)
    GROUP BY ALL
),
__df_cells AS (
    SELECT __df_key, __df_text, __df_age, sum(__df_value ORDER BY __df_value) AS __df_value
    FROM __df_aged WHERE __df_known GROUP BY ALL
),
__df_lags AS (
    SELECT __df_key, greatest(least(__df_steps, __df_length // 3), 1) AS __df_far, (__df_far + 1) // 2 AS __df_middle,
        least(__df_length, {TESTED_PERIODS} + __df_far) AS __df_needed
    FROM (SELECT __df_key, max(__df_age) AS __df_length FROM __df_cells GROUP BY ALL)
    JOIN (SELECT __df_total_key AS __df_key, max(__df_step) AS __df_steps FROM __df_totals GROUP BY ALL)
        USING (__df_key)
),
__df_filled AS (
    SELECT __df_key, __df_text, __df_age, coalesce(__df_value, 0) AS __df_value
    FROM __df_cells FULL JOIN (
        SELECT __df_key, __df_text, unnest(range(1, __df_needed + 1)) AS __df_age
        FROM __df_parts JOIN __df_lags USING (__df_key)
    ) USING (__df_key, __df_text, __df_age)
),
__df_past_shares AS (
    SELECT *, sum(__df_value) OVER __df_period AS __df_period_total,
        __df_amount_then / nullif(sum(__df_amount_then) OVER __df_period, 0) AS __df_share_then
    FROM (
        SELECT *, sum(__df_value) OVER (
            PARTITION BY __df_text ORDER BY __df_age
            RANGE BETWEEN CURRENT ROW
                AND greatest(coalesce(TRY_CAST({_PERIODS} AS BIGINT), 1e18::BIGINT) - 1, 0) FOLLOWING
        ) AS __df_amount_then
        FROM __df_filled
    ) JOIN __df_lags USING (__df_key)
    WHERE __df_age <= __df_needed
    WINDOW __df_period AS (PARTITION BY __df_key, __df_age)
),
__df_share_errors AS (
    SELECT __df_text, __df_far, least(count(__df_miss_next), {2 / (1 - TEST_DISCOUNT):.0f}) AS __df_tests,
        {_share_variance("next")} AS __df_variance_next,
        greatest(
            0,
            ({_share_variance("middle")} - __df_variance_next) / nullif(__df_middle - 1, 0),
            ({_share_variance("far")} - __df_variance_next) / nullif(__df_far - 1, 0)
        ) AS __df_variance_per_step
    FROM (
        SELECT *, {_miss("next", "1")}, {_miss("middle", "__df_middle")}, {_miss("far", "__df_far")}
        FROM __df_past_shares WINDOW __df_back AS (PARTITION BY __df_text ORDER BY __df_age)
    )
    WHERE __df_age <= {TESTED_PERIODS}
    GROUP BY __df_text, __df_middle, __df_far
),
__df_shared AS (
    SELECT *, sum(__df_amount ORDER BY __df_amount) OVER __df_total AS __df_whole,
        min(__df_amount) OVER __df_total AS __df_least, max(__df_oldest) OVER __df_total AS __df_window
    FROM __df_parts LEFT JOIN __df_share_errors USING (__df_text) LEFT JOIN __df_finer USING (__df_key)
    WINDOW __df_total AS (PARTITION BY __df_key)
),
__df_judged AS (
    SELECT *, CASE
            WHEN __df_key IS NULL THEN concat(
                'The source has no history for the total ', __df_total_key::VARCHAR, '. Supply it, or filter it out.')
            WHEN __df_total_key IS NULL THEN 'totals has no row for this part. Add its total, or filter the part out.'
            WHEN __df_forecast IS NULL THEN concat_ws(' ', 'The total has no forecast.', __df_message)
            WHEN NOT isfinite(__df_whole) THEN 'A part has an infinite or NaN value. Make it NULL.'
            WHEN __df_least < 0 THEN 'A part adds up to less than zero, so it has no share. Correct or remove it.'
            WHEN __df_whole = 0 THEN 'The parts add up to zero, so there are no shares. Raise periods.'
        END AS __df_error,
        CASE WHEN __df_error IS NULL THEN __df_amount / __df_whole END AS __df_share,
        nullif(concat_ws(' ', __df_message,
            CASE WHEN __df_is_finer THEN 'The source''s times are closer together than the totals'', and each counts '
                || 'as a period. Give the totals'' frequency, such as frequency := ''month''.' END,
            CASE WHEN __df_seen < __df_window THEN concat('This part has values in ', __df_seen, ' of the ',
                __df_window, ' periods; the rest count as zero.') END,
            CASE WHEN __df_variance_next IS NULL AND coalesce(__df_lower, __df_upper) IS NOT NULL
                THEN 'One period cannot show how much the shares vary, so the interval is too narrow.' END,
            CASE WHEN __df_undated > 0 THEN concat('Rows with a NULL time were left out: ', __df_undated, '.') END
        ), '') AS __df_warning
    FROM __df_shared FULL JOIN __df_totals ON __df_key = __df_total_key
),
__df_spread AS (
    -- Student's quantile for the few errors tested, by the first term of its series (Abramowitz and Stegun, 26.7.5).
    SELECT *, coalesce(__df_variance_next + __df_variance_per_step * (__df_step - 1), 0) AS __df_variance,
        {_NORMAL_SCORE} AS __df_z,
        __df_z * (1 + (__df_z ^ 2 + 1) / (4 * greatest(__df_tests, 1))) * __df_forecast AS __df_t_total,
        {_half_width("__df_lower")} AS __df_below, {_half_width("__df_upper")} AS __df_above
    FROM (SELECT *, sqrt(-2 * ln(0.5 - least({_LEVEL}, 99.999) / 200)) AS __df_root FROM __df_judged)
)
SELECT * EXCLUDE (__df_none) FROM (
    SELECT {_BY_COLUMNS}, __df_ts AS ts, __df_share AS share, __df_share * __df_forecast AS forecast,
        CASE WHEN __df_lower >= 0 AND __df_below > __df_share * __df_forecast THEN 0
            ELSE __df_share * __df_forecast - __df_below END AS lower,
        CASE WHEN __df_lower >= 0 AND __df_share * __df_forecast + __df_above > __df_upper THEN __df_upper
            ELSE __df_share * __df_forecast + __df_above END AS upper,
        CASE WHEN __df_error IS NOT NULL THEN 'error' WHEN __df_warning IS NOT NULL THEN 'warning' ELSE 'ok' END
            AS status,
        coalesce(__df_error, __df_warning) AS message
    FROM __df_spread
)
ORDER BY ALL"""

ALLOCATE = SqlFunction(
    "allocate",
    "table",
    [
        SOURCE,
        Parameter("time", None, "The source's column of times."),
        Parameter("value", None, "The source's column of values, whose sums give the shares."),
        Parameter("by", "NULL", "The columns that tell one part from another. A name, or a list of names."),
        Parameter(
            "totals",
            "NULL",
            "The table to share out, with the columns ts and forecast, and optionally lower, upper and those by "
            "columns that tell one total from another.",
        ),
        Parameter("periods", "NULL", "How many of the history's latest periods give the shares. NULL is all."),
        Parameter("level", "95", "The coverage of the totals' intervals, in percent. The parts get the same.", 2),
        Parameter(
            "frequency",
            "NULL",
            "The totals' period, such as 'month', where the source has finer times. NULL makes each time a period.",
            3,
        ),
    ],
    _BODY,
    "Shares forecast totals among their parts by the parts' shares of the history, so that they add up. "
    "The intervals include the uncertainty of the shares.",
    "WITH chain AS (SELECT month, sum(units) AS units FROM simulated_sales GROUP BY month), "
    "total AS (FROM naive_forecast('chain', 'month', 'units', horizon := 3)) "
    "FROM allocate('simulated_sales', 'month', 'units', by := 'store', totals := 'total', periods := 12)",
    _COLUMNS,
)
