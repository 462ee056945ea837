"""Publishing to a server as administrators set one up: with roles, limits, keys, replication and a pooler."""

import pytest

from tests.project.publish.test_postgres import both, column_types, night

psycopg = pytest.importorskip("psycopg", reason="the postgres extra is not installed")
pytestmark = pytest.mark.usefixtures("without_macros")


def test_columns_change_under_a_deferred_foreign_key(publish, refused, postgres):
    publish(night(1, ", 0 AS old, 'x' AS changed"))
    postgres.execute(
        """
        ALTER TABLE a ADD PRIMARY KEY (n);
        ALTER TABLE b ADD FOREIGN KEY (n) REFERENCES a DEFERRABLE;
        CREATE TABLE notes (n int REFERENCES a ON DELETE NO ACTION DEFERRABLE INITIALLY DEFERRED);
        INSERT INTO notes VALUES (1)
        """
    )
    more = ", 5 AS changed, true AS new"
    publish(night("1::BIGINT", more))
    assert column_types(postgres, "a") == {"n": "bigint", "changed": "integer", "new": "boolean"}
    assert postgres.execute("SELECT * FROM notes JOIN a USING (n)").fetchall() == [(1, 5, True)]
    assert "notes" in refused(night("2::BIGINT", more))
    assert both(postgres) == ([1], [1])


def test_a_required_column_takes_a_type_that_its_old_values_do_not_fit(publish, postgres):
    publish(night("'x'"))
    postgres.execute("ALTER TABLE a ADD PRIMARY KEY (n)")
    publish(night(2))
    assert both(postgres) == ([2], [2])


def test_a_stalled_publisher_is_named_and_the_advice_ends_it(publish, refused, postgres, url, monkeypatch):
    stalled = psycopg.connect(url)
    stalled.execute("SELECT pg_advisory_xact_lock(hashtext('duckforecast'), hashtext('public'))")
    with monkeypatch.context() as patch:
        patch.setattr("duckforecast.project.publish.postgres.locks.LOCK_WAIT_SECONDS", 0.1)
        advice = refused(night(1)).partition("end it with: ")[2]
    assert f"({stalled.info.backend_pid})" in advice
    postgres.execute(advice)
    publish({})
    stalled.close()
    assert both(postgres) == ([1], [1])


def test_the_schema_is_the_chosen_one_behind_a_pooler(work, postgres, pooled_url, monkeypatch):
    postgres.execute('CREATE SCHEMA "My ""plans"; CREATE SCHEMA by_url; CREATE SCHEMA by_variable')
    work.build(night(1), "--publish-postgres", pooled_url, "--postgres-schema", 'My "plans')
    work.build({}, "--publish-postgres", f"{pooled_url}?options=-csearch_path%3Dby_url")
    with monkeypatch.context() as patch:
        patch.setenv("PGOPTIONS", r"-c search_path=absent,\ by_variable")
        work.build({}, "--publish-postgres", pooled_url)
    schemas = postgres.execute("SELECT schemaname FROM pg_tables WHERE tablename = 'a'").fetchall()
    assert sorted(schemas) == [('My "plans',), ("by_url",), ("by_variable",)]
    with psycopg.connect(pooled_url) as next_client:
        assert next_client.execute("SELECT current_schema()").fetchone() == ("public",)


def test_a_wrong_schema_or_a_read_only_server_stops_the_build_at_once(work, refused, postgres):
    assert "no schema 'plans'" in refused(night(1), "--postgres-schema", "plans")
    assert "Add that flag" in work.failed_build({}, "--postgres-schema", "plans")
    postgres.execute(f"ALTER DATABASE {postgres.info.dbname} SET default_transaction_read_only = on")
    assert "read-only" in refused({})
    assert work.names() == set()


def test_a_missing_right_stops_the_build_at_once_and_the_advice_gives_it(work, url, postgres):
    postgres.execute("CREATE ROLE \"New one\" LOGIN PASSWORD 'p'; CREATE SCHEMA plans")
    flags = ["--publish-postgres", f"postgresql://New%20one:p@{url.partition('@')[2]}", "--postgres-schema", "plans"]
    for number, (obstacle, told) in enumerate(
        [
            ("SELECT", "lacks the USAGE right"),
            ('DROP TABLE plans.a; REVOKE CREATE ON SCHEMA plans FROM "New one"', "lacks the CREATE right"),
            ("ALTER TABLE plans.a OWNER TO owner", "belongs to owner"),
            ('REVOKE DELETE ON plans.a FROM "New one"', "may not replace"),
            ("ALTER TABLE plans.a ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY", "row-level security"),
        ]
    ):
        postgres.execute(obstacle)
        problem, outcome = work.failed_build(night(number), *flags).splitlines()
        assert told in problem
        assert "changed nothing" in outcome
        postgres.execute(problem.rpartition(": ")[2])
        work.build({}, *flags)
        assert postgres.execute("TABLE plans.a").fetchall() == [(number,)]


def test_tables_in_a_publication_get_a_replica_identity_unless_they_have_a_key(publish, postgres):
    publish(night(1))
    postgres.execute("ALTER TABLE a ADD PRIMARY KEY (n); CREATE PUBLICATION everything FOR ALL TABLES")
    for number in (2, 3):
        publish(night(number) | {"sql/c.sql": "SELECT 1"})
    assert both(postgres) == ([3], [3])
    identities = "SELECT relreplident::text FROM pg_class WHERE relname IN ('a', 'b', 'c') ORDER BY relname"
    assert postgres.execute(identities).fetchall() == [("d",), ("f",), ("f",)]


def test_a_column_is_not_dropped_from_under_an_index_or_a_constraint(publish, refused, postgres):
    publish(night(1, ", 0 AS old"))
    postgres.execute(
        """
        CREATE INDEX mine_1 ON b (n, old); CREATE INDEX mine_2 ON b (n) WHERE old > 0; CREATE INDEX other ON b (n);
        ALTER TABLE b ADD CONSTRAINT mine_3 CHECK (old < n), ALTER old SET DEFAULT 0, ALTER old SET NOT NULL
        """
    )
    assert "uses it: constraint mine_3 on table b, index mine_1, index mine_2." in refused(night(2))
    assert both(postgres) == ([1], [1])
    postgres.execute("DROP INDEX mine_1, mine_2; ALTER TABLE b DROP CONSTRAINT mine_3")
    publish({})
    assert list(column_types(postgres, "b")) == ["n"]


def test_the_servers_statement_timeout_does_not_stop_a_load(publish, postgres):
    publish(night(1))
    postgres.execute(
        f"""
        CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(1.2); RETURN NEW; END';
        CREATE TRIGGER slow BEFORE INSERT ON b FOR EACH ROW EXECUTE FUNCTION slow();
        ALTER DATABASE {postgres.info.dbname} SET statement_timeout = '1s'
        """
    )
    publish(night(2))
    assert both(postgres) == ([2], [2])


def test_a_column_with_a_name_of_postgresqls_own_gets_advice(refused):
    assert "Rename it in the model" in refused(night(1, ", 0 AS xmin"))
