import math
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from datetime import time as time_of_day
from decimal import Decimal
from uuid import UUID

import pytest

from duckforecast.project.publish import postgres as postgres_package
from tests.project.publish.conftest import PASSWORD
from tests.project.workspace import COMMAND, FORECAST, SALES

psycopg = pytest.importorskip("psycopg", reason="the postgres extra is not installed")

BOTH = "SELECT (SELECT array_agg(n) FROM a), (SELECT array_agg(n) FROM b)"


def night(number, more=""):
    return {f"sql/{name}.sql": f"SELECT {number} AS n{more}" for name in "ab"}


def both(connection):
    return connection.execute(BOTH).fetchone()


def column_types(postgres, table):
    query = "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = %s::regclass"
    return dict(postgres.execute(f"{query} AND attnum > 0 AND NOT attisdropped ORDER BY attnum", [table]).fetchall())


def wait_for(postgres, query):
    deadline = time.monotonic() + 120
    while not postgres.execute(query).fetchall():
        assert time.monotonic() < deadline, query
        time.sleep(0.05)


def test_seeds_and_forecast_views_become_tables(publish, postgres):
    publish({"seeds/sales.csv": SALES, "sql/plan.sql": FORECAST})
    first = postgres.execute("SELECT store, ts, forecast FROM plan WHERE step = 1 ORDER BY store").fetchall()
    assert first == [("a", date(2022, 1, 1), 13), ("b", date(2022, 1, 1), 130)]
    assert column_types(postgres, "sales") == {"store": "text", "month": "date", "units": "bigint"}


TEXT = "臺北\t\\N \"'; DROP TABLE a; --\n\\.\n%s"
TYPES = [  # In DuckDB, the type in PostgreSQL, and the value there.
    ("true", "boolean", True),
    ("255::UTINYINT", "smallint", 255),
    ("4294967295::UINTEGER", "bigint", 2**32 - 1),
    (f"{2**100}::HUGEINT", "numeric", 2**100),
    ("1.25::DECIMAL(9, 2)", "numeric(9,2)", Decimal("1.25")),
    ("0.1::DOUBLE + 0.2::DOUBLE", "double precision", 0.1 + 0.2),
    ("'-inf'::FLOAT", "real", -math.inf),
    ("'" + TEXT.replace("'", "''") + "'", "text", TEXT),
    ("''", "text", ""),
    ("'x'::ENUM('x')", "text", "x"),
    ("TIME '01:02:03'", "time without time zone", time_of_day(1, 2, 3)),
    ("TIMESTAMP '2024-01-02 03:04:05.678901'", "timestamp without time zone", datetime(2024, 1, 2, 3, 4, 5, 678901)),
    ("TIMESTAMPTZ '2024-01-02 08:00:00+08'", "timestamp with time zone", datetime(2024, 1, 2, tzinfo=UTC)),
    (f"'{UUID(int=7)}'::UUID", "uuid", UUID(int=7)),
    ("'\\x00\\xFFa'::BLOB", "bytea", b"\0\xffa"),
    ("[0.5::DOUBLE, NULL]", "double precision[]", [0.5, None]),
    ("['a,\"}', 'NULL', NULL]", "text[]", ['a,"}', "NULL", None]),
    ("[]::INTEGER[]", "integer[]", []),
    ("[[1], [2, 3]]", "jsonb", [[1], [2, 3]]),
    ("[{'term': 'NaN', 'estimate': 'nan'::DOUBLE}]", "jsonb", [{"term": "NaN", "estimate": "NaN"}]),
    ("MAP {'a': 1}", "jsonb", {"a": 1}),
    ("'{\"a\": [1]}'::JSON", "jsonb", {"a": [1]}),
]


def test_types_and_values_arrive_exactly_and_again_under_a_users_view(publish, postgres):
    values = ", ".join(f"{sql} AS c{index}" for index, (sql, _, _) in enumerate(TYPES))
    files = {"sql/t.sql": f"SELECT {values} UNION ALL BY NAME SELECT NULL AS c0"}
    publish(files)
    postgres.execute("CREATE VIEW v AS TABLE t")
    publish(files)
    assert list(column_types(postgres, "t").values()) == [kind for _, kind, _ in TYPES]
    rows = postgres.execute("SELECT * FROM v ORDER BY c0").fetchall()
    assert rows == [tuple(value for _, _, value in TYPES), (None,) * len(TYPES)]


def test_values_that_python_cannot_hold(publish, postgres):
    values = "DATE 'infinity' a, DATE '0044-03-15 (BC)' b, INTERVAL '-14 months 3 days 4 hours' c, 'nan'::DOUBLE d"
    publish({"sql/t.sql": f"SELECT {values}"})
    as_text = postgres.execute("SELECT a::text, b::text, c::text, d::text FROM t").fetchone()
    assert as_text == ("infinity", "0044-03-15 BC", "-1 years -2 mons +3 days 04:00:00", "NaN")


def test_names_stay_names(publish, refused, postgres):
    for number in (1, 2):
        publish({"sql/My %s {0}; 表.sql": f'SELECT {number} AS "a""]; %s {{}} \\"'})
    assert postgres.execute('SELECT "a""]; %s {} \\" FROM "My %s {0}; 表"').fetchall() == [(2,)]
    assert "63 bytes" in refused({"sql/long.sql": f"SELECT 1 AS {'表' * 22}"})


def test_what_users_put_on_a_table_survives_and_so_does_a_new_column(publish, postgres):
    publish(night(1, ", 0 AS old"))
    comment = postgres.execute("SELECT obj_description('a'::regclass)").fetchone()[0]
    postgres.execute(
        f"""
        CREATE VIEW doubled AS SELECT 2 * n AS n FROM a; CREATE ROLE analyst; GRANT SELECT ON a TO analyst;
        CREATE UNIQUE INDEX a_n ON a (n); ALTER TABLE a ADD COLUMN note text DEFAULT 'mine';
        COMMENT ON TABLE a IS 'Our plan. {comment}'
        """
    )
    for number in (2, 3):
        assert "keeps the columns added in PostgreSQL ('note')" in publish(night(number, ", 'x' AS new"))
    assert postgres.execute("TABLE doubled").fetchall() == [(6,)]
    assert postgres.execute("SELECT obj_description('a'::regclass) LIKE 'Our plan. %', 'a_n'::regclass").fetchone()[0]
    postgres.execute("SET ROLE analyst")
    assert postgres.execute("TABLE a").fetchall() == [(3, "mine", "x")]


def test_a_column_changes_or_goes_unless_a_view_uses_it(publish, refused, postgres):
    publish(night(1))
    publish(night("2.5::DOUBLE"))
    postgres.execute("CREATE VIEW chart AS TABLE b")
    for files in (night("'text'"), {"sql/b.sql": "SELECT 3 AS other"}):
        message = refused(files)
        assert "view chart" in message
        assert "column 'n'" in message
        assert both(postgres) == ([2.5], [2.5])


@pytest.mark.parametrize(
    "theirs",
    [
        "DROP TABLE b; CREATE TABLE b AS SELECT 1 AS n",
        "DROP TABLE b; CREATE VIEW b AS SELECT 1 AS n",
        "DROP TABLE b; ALTER TABLE a RENAME TO b; CREATE TABLE a AS SELECT 1 AS n",
        "ALTER TABLE b ADD UNIQUE (n); CREATE TABLE notes (n int REFERENCES b (n) ON DELETE CASCADE)",
        "ALTER TABLE b ADD COLUMN extra int",
        "ALTER TABLE b ADD CHECK (n = 1)",
    ],
)
def test_a_refusal_or_a_failure_changes_nothing(publish, refused, postgres, theirs):
    publish(night(1))
    postgres.execute(theirs)
    refused(night(2, ", 0 AS extra") | {"sql/added.sql": "SELECT 1"})
    assert both(postgres) == ([1], [1])
    assert list(column_types(postgres, "a")) == ["n"]
    assert postgres.execute("SELECT to_regclass('added')").fetchone() == (None,)


@pytest.mark.parametrize("more", ["", ", 0 AS extra"])
def test_a_readers_snapshot_keeps_the_whole_of_last_night(publish, postgres, more):
    publish(night(1))
    postgres.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
    postgres.execute("SELECT 1" if more else "TABLE a")  # A new column would wait for a reader of the table.
    publish(night(2, more))
    assert both(postgres) == ([1], [1])
    postgres.execute("COMMIT")
    assert both(postgres) == ([2], [2])


def test_a_new_column_gives_way_to_a_reader(work, publish, refused, postgres, url, monkeypatch):
    publish(night(1))
    with psycopg.connect(url) as reader, ThreadPoolExecutor() as pool:
        reader.execute("TABLE b")
        with monkeypatch.context() as patch:
            patch.setattr("duckforecast.project.publish.postgres.locks.LOCK_WAIT_SECONDS", 0.1)
            assert "another session" in refused(night(2, ", 0 AS extra"))

        def read_the_other_table():  # The publisher holds a and waits for b, so this could deadlock.
            wait_for(postgres, "SELECT FROM pg_locks WHERE NOT granted")
            seen = both(reader)
            reader.commit()
            return seen

        reading = pool.submit(read_the_other_table)
        publish({})
        assert reading.result() == ([1], [1])
    assert both(postgres) == ([2], [2])


def test_readers_see_last_night_during_a_publish_and_after_it_is_killed(work, publish, postgres, url):
    publish(night(1))
    postgres.execute(  # The publisher stops in b, after it has replaced a.
        """
        CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_advisory_lock(7); RETURN NEW; END';
        CREATE TRIGGER pause BEFORE INSERT ON b FOR EACH ROW EXECUTE FUNCTION pause();
        SELECT pg_advisory_lock(7)
        """
    )
    work.write(night(2))
    with subprocess.Popen(
        [*COMMAND, "build", work.root, "--database", work.database, "--publish-postgres", url]
    ) as run:
        try:
            wait_for(postgres, "SELECT FROM pg_locks WHERE NOT granted AND locktype = 'advisory'")
            assert both(postgres) == ([1], [1])
        finally:
            run.kill()
    postgres.execute("SELECT pg_advisory_unlock(7)")
    wait_for(postgres, "SELECT WHERE NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = 'duckforecast')")
    assert both(postgres) == ([1], [1])
    publish(night(3))
    assert both(postgres) == ([3], [3])


def test_the_pg_variables_name_the_server_and_the_schema(work, postgres, socket_folder, monkeypatch):
    settings = {"HOST": socket_folder, "USER": "owner", "PASSWORD": PASSWORD, "DATABASE": postgres.info.dbname}
    for name, value in (settings | {"OPTIONS": "-c search_path=plans"}).items():
        monkeypatch.setenv(f"PG{name}", value)
    assert "Create the schema" in work.failed_build(night(1), "--publish-postgres", "postgresql://")
    postgres.execute("CREATE SCHEMA plans")
    work.build({}, "--publish-postgres", "postgresql://")
    assert postgres.execute("TABLE plans.a").fetchall() == [(1,)]


@pytest.mark.parametrize(
    "arguments",
    [
        ["--publish-postgres", "postgresql://owner:hunter2@/postgres?host={}"],
        ["--publish-postgres", "host={} user=owner password=hunter2"],
        ["--publish-postgres", "host={} password=a hunter2"],
        ["--publish-postgres", "postgresql://owner:a@hunter2@/postgres"],
        ["--publish-postgres", "postgresql://owner:a/hunter2@/postgres?host={}"],
        ["--publish-postgres", "postgresql://owner:hunter2%zz@/postgres?host={}"],
        ["--publish-postgres", "postgresql+psycopg://owner:hunter2@/postgres?host={}"],
        ["--publish-postgress", "postgresql://owner:hunter2@/postgres?host={}"],
        ["--publish", "postgresql://owner:hunter2@/postgres?host={}"],
        ["--publish-postgres", "host={}", "password=hunter2"],
    ],
)
def test_no_password_is_printed(work, url, socket_folder, capfd, monkeypatch, arguments):
    monkeypatch.setenv("PGHOST", socket_folder)
    try:
        printed = work.failed_build(night(1), *(argument.format(socket_folder) for argument in arguments))
    except SystemExit:
        printed = "".join(capfd.readouterr())
    assert "duckforecast" in printed
    assert "hunter2" not in printed


def test_no_password_is_printed_after_a_success(publish):
    assert "w0rd" not in publish(night(1))


def test_a_missing_driver_is_named(work, monkeypatch):
    monkeypatch.setattr(postgres_package, "find_spec", lambda name: None)
    assert "psycopg[binary]" in work.failed_build(night(1), "--publish-postgres", "postgresql://")
