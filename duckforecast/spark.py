"""Every table function over series, on a Spark DataFrame: `forecast(sales, "month", "units", by="store")`.

Spark gathers whole series into buckets, and its tasks run the SQL function of the same name on each bucket.
"""

import numbers
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cache, reduce
from operator import and_
from typing import Any

import duckdb
import pyarrow

from duckforecast.extras import missing_extra
from duckforecast.hosts.connection import connect
from duckforecast.quoting import identifier, literal
from duckforecast.series.regularize import absent_means_zero
from duckforecast.series.rows import RECENT_DAYS
from duckforecast.sql.catalog import signature
from duckforecast.sql.declaration import SqlFunction
from duckforecast.sql.matching import TABLES
from duckforecast.sql.series_macros import functions_of
from duckforecast.verbs.registry import verbs
from duckforecast.wording import quoted, suggestion

try:
    from pyspark.sql import Column, DataFrame, Window
    from pyspark.sql import functions as spark_functions
    from pyspark.sql.functions import col, lit, pmod, xxhash64
    from pyspark.sql.pandas.types import from_arrow_schema
    from pyspark.sql.types import IntegralType
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(missing_extra("PySpark", "pyspark[sql]>=4.0"), name=error.name) from None

# Only these treat each series by itself. `allocate` compares series, so buckets would change its answer.
_FUNCTIONS = {
    function.name: function
    for verb in verbs().values()
    for function in functions_of(verb)
    if not verb.name.startswith("_")
}
__all__ = sorted(_FUNCTIONS)

_USUAL_PARTITIONS = 200
_IS_SAMPLE = "__df_is_sample"
_one_query_at_a_time = threading.Lock()


def __getattr__(name: str) -> Callable[..., DataFrame]:
    if name not in __all__:
        raise AttributeError(f"duckforecast.spark has no function '{name}'.{suggestion(name, __all__)}")
    declared = _FUNCTIONS[name]

    def function(source: DataFrame, time: str, value: str, **arguments: Any) -> DataFrame:
        return _apply(declared, source, {"time": time, "value": value, **arguments})

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{declared.help}\n\nAs in SQL: {name}({signature(declared)})"
    return function


def __dir__() -> list[str]:
    return __all__


@dataclass(frozen=True)
class _Query:
    sql: str
    tables: Mapping[str, pyarrow.Table]  # By the arguments that name them.
    time_zone: str
    threads: int

    def run(self, source: pyarrow.Table) -> pyarrow.Table:
        with _one_query_at_a_time:
            connection = _connection()
            connection.execute(f"SET TimeZone = {literal(self.time_zone)}; SET threads = {self.threads}")
            tables = {"source": source, **self.tables}
            for name, table in tables.items():
                connection.register(name, table)
            try:
                return connection.sql(self.sql).to_arrow_table()
            finally:
                for name in tables:
                    connection.unregister(name)


@cache
def _connection() -> duckdb.DuckDBPyConnection:
    """Spark reuses its Python processes, so the macros are created once for many tasks."""
    return connect()


def _apply(function: SqlFunction, source: DataFrame, arguments: dict[str, Any]) -> DataFrame:
    tables = {name: frame for name in TABLES if (frame := arguments.pop(name, None)) is not None}
    for name, frame in {"source": source, **tables}.items():
        if not isinstance(frame, DataFrame):
            raise TypeError(f"{name} must be a Spark DataFrame, such as spark.table('sales'), not {type(frame)}.")
    settings = source.sparkSession.conf
    by = list(dict.fromkeys(_columns(source, arguments, "by")))
    is_one_family = arguments.get("family") is True
    family = [] if isinstance(arguments.get("family"), bool) else _columns(source, arguments, "family")
    used = list(dict.fromkeys(by + _columns(source, arguments, "time", "value", "regressors") + family))
    rows = source.select(*map(_spark_name, used))
    arguments |= {name: name for name in tables}
    query = _Query(
        _sql(function, arguments),
        {name: frame.toArrow() for name, frame in tables.items()},
        _time_zone(settings.get("spark.sql.session.timeZone") or "UTC"),
        int(settings.get("spark.task.cpus", None) or 1),
    )
    result = _result_schema(query, rows.limit(0).toArrow().schema)
    positional = pyarrow.schema((f"c{at}", _as_spark_takes(field.type)) for at, field in enumerate(result))

    # Columns cross under their positions, since Spark reads a dot in a name as a struct's field.
    rows = rows.toDF(*(f"c{at}" for at in range(len(used))))
    # A query for each series would cost more than most fits, so each answers a bucket of them. Naming the count
    # stops Spark from merging partitions by their size in bytes, which says little about the work.
    partitions = settings.get("spark.sql.shuffle.partitions") or ""
    count = int(partitions) if partitions.isdigit() else _USUAL_PARTITIONS
    time, value = (f"c{used.index(name)}" for name in _columns(source, arguments, "time", "value"))
    keys = [] if is_one_family else rows.columns[: len(by)]
    together = _hash_of_group(keys, time, [f"c{used.index(name)}" for name in family])
    buckets = rows.withColumn("bucket", pmod(together, lit(count)))
    if keys and _needs_whole_source(arguments):
        # The sample is one more series in every bucket. The macro reads the source's times from it, and the filter
        # keeps it from being forecast.
        samples = _sample_of_times(rows, time, value).crossJoin(source.sparkSession.range(count).toDF("bucket"))
        buckets = buckets.withColumn(_IS_SAMPLE, lit(False)).unionByName(samples.withColumn(_IS_SAMPLE, lit(True)))
        used.append(_IS_SAMPLE)
        sql = _sql(
            function, arguments | {"by": [*by, _IS_SAMPLE]} | ({"family": [*family, _IS_SAMPLE]} if family else {})
        )
        query = replace(query, sql=f"SELECT * EXCLUDE ({_IS_SAMPLE}) {sql} WHERE NOT {_IS_SAMPLE}")

    def run(bucket):  # type: ignore[no-untyped-def]  # Spark would choose a calling convention from type hints.
        answered = query.run(bucket.drop_columns("bucket").rename_columns(used))
        return answered.rename_columns(positional.names).cast(positional)

    schema = from_arrow_schema(positional, prefer_timestamp_ntz=True)
    return buckets.repartition(count, "bucket").groupBy("bucket").applyInArrow(run, schema).toDF(*result.names)


def _hash_of_group(keys: list[str], time: str, family: list[str]) -> Column:
    """Equal for the rows of a series, and of a family. As in SQL, a series is in the earliest family that it names."""
    of_series = xxhash64(lit(0), *keys)
    if not (keys and family):
        return of_series
    names = spark_functions.struct(*(col(name).cast("string").alias(name) for name in family))
    is_named = reduce(and_, (col(name).isNotNull() for name in family))
    dated = spark_functions.struct(col(time).isNull().alias("is_undated"), col(time), names.alias("names"))
    earliest = spark_functions.min(spark_functions.when(is_named, dated)).over(Window.partitionBy(*keys))
    return spark_functions.when(earliest.isNull(), of_series).otherwise(xxhash64(earliest["names"]))


def _needs_whole_source(arguments: dict[str, Any]) -> bool:
    gaps, duplicates = (str(arguments.get(name)).lower() for name in ("gaps", "duplicates"))
    return arguments.get("as_of") is not None or absent_means_zero(gaps, duplicates)


def _sample_of_times(rows: DataFrame, time: str, value: str) -> DataFrame:
    """The rows that the macros look at in the whole source: its first, and the first and last of its latest days."""
    day = col(time) if isinstance(rows.schema[time].dataType, IntegralType) else col(time).cast("date")
    row = spark_functions.struct(*rows.columns)
    days = (
        rows.where(col(time).isNotNull() & col(value).isNotNull())
        .groupBy(day.alias("day"))
        .agg(spark_functions.min_by(row, time).alias("first"), spark_functions.max_by(row, time).alias("last"))
    )
    latest = days.orderBy(col("day").desc()).limit(RECENT_DAYS)
    return days.orderBy("day").limit(1).select("first.*").union(latest.select("first.*")).union(latest.select("last.*"))


def _result_schema(query: _Query, source: pyarrow.Schema) -> pyarrow.Schema:
    """One row of NULLs has the call and the columns' types checked here, before any job starts."""
    try:
        return query.run(pyarrow.table([pyarrow.nulls(1, field.type) for field in source], source.names)).schema
    except duckdb.Error as error:
        raise ValueError(str(error)) from None


def _as_spark_takes(kind: pyarrow.DataType) -> pyarrow.DataType:
    return pyarrow.timestamp("us", "UTC") if pyarrow.types.is_timestamp(kind) and kind.tz else kind


def _time_zone(of_spark: str) -> str:
    """DuckDB refuses some of Java's spellings of an offset, and drops the minutes of others."""
    if offset := re.fullmatch(r"(?:UTC?|GMT)?([+-])(\d\d?):?(\d\d)?(?::?00)?", of_spark):
        return f"GMT{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
    return "UTC" if of_spark in ("Z", "UT") else of_spark


def _columns(source: DataFrame, arguments: dict[str, Any], *roles: str) -> list[str]:
    """The columns that these arguments name, as the DataFrame spells them."""
    spelled, found = {name.lower(): name for name in source.columns}, []
    for role in roles:
        given = arguments.get(role)
        for name in given if isinstance(given, list | tuple) else [] if given is None else [given]:
            if not isinstance(name, str):
                raise TypeError(f"{role} takes column names as strings, not {type(name)}.")
            if name.lower() not in spelled:
                raise ValueError(f"{role}: there is no column '{name}'. The columns are {quoted(source.columns)}.")
            found.append(spelled[name.lower()])
    return found


def _spark_name(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _sql(function: SqlFunction, arguments: dict[str, Any]) -> str:
    allowed = [each.name for each in function.parameters[1:]]
    for name in arguments:
        if name not in allowed:
            hint = suggestion(name, allowed)
            raise TypeError(f"{function.name} has no argument '{name}'; it takes {quoted(allowed)}.{hint}")
    named = "".join(f", {identifier(name)} := {_sql_value(name, value)}" for name, value in arguments.items())
    return f"FROM {function.name}('source'{named})"


def _sql_value(argument: str, value: Any) -> str:
    if isinstance(value, Mapping):
        fields = ", ".join(f"{literal(str(name))}: {_sql_value(name, each)}" for name, each in value.items())
        return f"{{{fields}}}" if value else "NULL"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_sql_value(argument, each) for each in value)}]"
    if value is None or isinstance(value, str | numbers.Integral):
        return literal(value)
    if isinstance(value, numbers.Real):
        return f"'{float(value)!r}'::DOUBLE"
    if argument in ("as_of", "horizon"):
        if isinstance(value, datetime):
            return f"{'TIMESTAMP' if value.utcoffset() is None else 'TIMESTAMPTZ'} '{value.isoformat(' ')}'"
        if isinstance(value, date):
            return f"DATE '{value}'"
        if isinstance(value, timedelta):
            return f"INTERVAL '{value.days} days {value.seconds} seconds {value.microseconds} microseconds'"
    raise TypeError(f"{argument} takes a string, a number, a list or a dict, as in SQL, not {type(value)}.")
