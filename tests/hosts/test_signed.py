"""`duckforecast extension --install`, in a home folder of the test's own, and then the stock shell with no flags."""

import duckdb
import pytest

from duckforecast.hosts.extension import assemble
from duckforecast.hosts.shell import shell_program
from duckforecast.hosts.signing import sign_with_new_key
from duckforecast.quoting import literal
from tests.hosts.support import DUCKFORECAST, QUICK, QUICK_RESULT, Host, home_at, output, run

pytestmark = pytest.mark.usefixtures("extension")

LOAD = "LOAD duckforecast FROM duckforecast"
EXTENSION = (*DUCKFORECAST, "extension")


@pytest.fixture
def home(tmp_path):
    (folder := tmp_path / "O'Neil's home 家").mkdir()
    return folder


def shell(*words):
    return (shell_program(), "-csv", "-noheader", *words)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_stock_shell_forecasts_after_install_and_not_after_uninstall(home, stored):
    output(*EXTENSION, **home_at(home))
    assert files_in(home / ".duckdb") == {}
    assert LOAD in output(*EXTENSION, "--install", **home_at(home))
    assert not any(b"PRIVATE KEY" in content for content in files_in(home).values())

    unsigned = "SELECT current_setting('allow_unsigned_extensions')"
    assert output(*shell("-c", f"{LOAD}; {QUICK}; {unsigned}"), **home_at(home)).split() == [QUICK_RESULT, "false"]
    view = f"{LOAD}; SELECT count(*) FROM ahead"
    assert output(*shell("-readonly", stored, "-c", view), **home_at(home)) == "3"

    assert "Removed the repository" in output(*EXTENSION, "--uninstall", **home_at(home))
    assert files_in(home / ".duckdb") == {}
    assert run(*shell("-c", LOAD), **home_at(home)).returncode == 1
    assert "Nothing was changed" in output(*EXTENSION, "--uninstall", **home_at(home))


def test_installing_again_renews_every_version_while_a_shell_has_it_loaded(home):
    def copies():
        found = home.glob(".duckdb/extensions/*/*/repositories/duckforecast/*.duckdb_extension")
        return {path.parents[3].name: path for path in found}

    (home / ".duckdb/extensions/v2.7.0").mkdir(parents=True)
    (home / ".duckdb/extensions/v1.4.1").mkdir()
    output(*EXTENSION, "--install", "--duckdb-version", "2.8.1", **home_at(home))
    own = copies()[f"v{duckdb.__version__}"]
    earlier = own.read_bytes()
    with Host(shell("-cmd", LOAD), **home_at(home)) as host:
        assert host.ask("SELECT mape(4, 5)") == "25.0"
        output(*EXTENSION, "--install", **home_at(home))
        assert host.ask(QUICK) == QUICK_RESULT
    assert {"v2.7.0", "v2.8.1"} < copies().keys()
    assert "v1.4.1" not in copies()
    assert {path.read_bytes() for path in copies().values()} == {own.read_bytes()}
    assert output(*shell("-c", f"{LOAD}; SELECT mape(4, 5)"), **home_at(home)) == "25.0"

    own.write_bytes(earlier)
    assert "signature" in run(*shell("-c", LOAD), **home_at(home)).stderr


def test_duckdb_accepts_the_signature_of_a_file_of_several_chunks(library, tmp_path):
    signed, key = sign_with_new_key(assemble(library + bytes(3 << 20)))
    folders = {"extension_directories": [str(tmp_path / "installed")], "extension_repository_directory": str(tmp_path)}
    with duckdb.connect(config={"allow_extension_repositories": "allowed", **folders}) as con:
        [(version, platform)] = con.sql("SELECT version(), platform FROM pragma_platform()").fetchall()
        (folder := tmp_path / version / platform).mkdir(parents=True)
        con.execute(f"CREATE EXTENSION REPOSITORY r WITH PREFIX {literal(str(tmp_path))} USING PUBLIC KEY '{key}'")
        (folder / "duckforecast.duckdb_extension").write_bytes(signed[: 2 << 20] + b"x" + signed[(2 << 20) + 1 :])
        with pytest.raises(duckdb.Error, match="signature"):
            con.execute("INSTALL duckforecast FROM r")
        (folder / "duckforecast.duckdb_extension").write_bytes(signed)
        con.execute("INSTALL duckforecast FROM r")


def test_bad_requests_and_another_repository_of_that_name_change_nothing(home):
    _, key = sign_with_new_key(bytes(512))
    with duckdb.connect(
        config={
            "allow_extension_repositories": "allowed",
            "extension_repository_directory": str(home / ".duckdb/extension_repositories"),
        }
    ) as con:
        con.execute(f"CREATE EXTENSION REPOSITORY duckforecast WITH PREFIX 'theirs' USING PUBLIC KEY '{key}'")
    before = files_in(home / ".duckdb")
    assert before
    for flags, message in (
        (["--install"], "at theirs, which this command did not make"),
        (["--uninstall"], "at theirs, which this command did not make"),
        (["--install", "--duckdb-version", "1.5.6"], "DuckDB 2 or later"),
        (["--install", "--duckdb-version", "../2.0.1"], "DuckDB 2 or later"),
        (["--duckdb-version", "2.0.1"], "needs --install"),
    ):
        done = run(*EXTENSION, *flags, **home_at(home))
        assert done.returncode
        assert message in done.stderr
    assert files_in(home / ".duckdb") == before
