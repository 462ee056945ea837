"""`duckforecast compile`: runs every method and function on simulated series, so that their kernels are on disk."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from duckforecast.methods import methods
from duckforecast.methods.auto.network import describe
from duckforecast.verbs.registry import verbs

# A kernel is compiled when it is first called, so these take each method down its different paths.
_TABLES = """
CREATE MACRO simulated(step, season, periods) AS TABLE
    SELECT k, TIMESTAMP '2020-01-01' + step * i::INT AS ts, (hash(i, 'x') % 5)::INT AS x, CASE
        WHEN i >= periods OR (k = 1 AND i = periods // 2) THEN NULL
        WHEN k = 2 THEN hash(i) % 9 // 7
        ELSE 100 + i / 10 + 20 * sin(2 * pi() * i / season) + hash(k, i) % 9 + 4 * x + if(i = periods - 9, 90, 0)
    END AS y
    FROM range(3) a(k), range(periods + 3) b(i);
CREATE TABLE months AS FROM simulated(INTERVAL 1 MONTH, 12, 72);
CREATE TABLE days AS FROM simulated(INTERVAL 1 DAY, 7, 800) WHERE k = 1;
CREATE TABLE hours AS FROM simulated(INTERVAL 1 HOUR, 24, 700) WHERE k = 0;
CREATE TABLE fair AS SELECT 'fair' AS name, DATE '2021-03-01' AS starts, starts AS ends"""


def warm_up(con: DuckDBPyConnection) -> None:
    describe.seconds_left = 0.0
    con.execute(_TABLES)
    for function, table, arguments in _calls():
        con.execute(f"FROM {function}('{table}', 'ts', 'y', by := 'k'{arguments})").fetchall()


def _calls() -> Iterator[tuple[str, str, str]]:
    for name, method in methods().items():
        if hasattr(method.options, "checkpoint_version"):  # A pretrained model has no kernels.
            continue
        inputs = ", regressors := 'x'" * method.uses_regressors + ", events := 'fair'" * method.uses_events
        yield f"{name}_forecast", "months", ""
        yield f"{name}_fit", "months", inputs
        if method.example:
            yield f"{name}_forecast", "months", f", {method.example}"
        if method.uses_country:
            yield f"{name}_forecast", "days", f"{inputs}, country := 'US'"
    yield "forecast", "hours", ""
    yield "forecast", "months", ", family := true"
    for verb in verbs().values():
        if not verb.name.startswith("_") and not verb.also_per_method:
            yield verb.name, "months", ", events := 'fair'"
