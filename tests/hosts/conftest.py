import os
import shutil
import sys
from importlib.util import find_spec

import pytest

import duckforecast
from duckforecast.hosts import native
from duckforecast.hosts.extension import extension_path
from duckforecast.project.database import install_macros
from tests.hosts.support import HERE, SALES


def require(is_there, what):
    """CI must run every host, so there a missing one fails."""
    if not is_there:
        (pytest.fail if os.environ.get("DUCKFORECAST_ALL_HOSTS") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    require(find_spec("duckdb_cli"), "the shell extra")
    if native.SHIPPED_LIBRARY.exists():
        return native.SHIPPED_LIBRARY.read_bytes()
    require(shutil.which("cc") or find_spec("ziglang"), "a C compiler")
    native.compile_library(path := tmp_path_factory.mktemp("library") / "library.bin")
    return path.read_bytes()


@pytest.fixture(scope="session")
def extension(library):
    return extension_path()


@pytest.fixture(scope="session")
def node():
    require(shutil.which("node") and (HERE / "node_modules").exists(), "Node, and: npm install --prefix tests/hosts")


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """A file with the macros, the table `sales` and the view `ahead`, as the command line makes one. Only read it."""
    path = tmp_path_factory.mktemp("stored") / "shop's sales.duckdb"
    install_macros(path)
    with duckforecast.connect(path) as con:
        con.execute("CREATE TABLE sales AS FROM read_csv(?)", [str(SALES)])
        con.execute("CREATE VIEW ahead AS FROM naive_forecast('sales', 'month', 'units', by := 'store', horizon := 1)")
    return path


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    require(find_spec("pyspark") and shutil.which("java"), "the spark extra, and Java")
    from pyspark.sql import SparkSession

    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "4",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    yield session
    session.stop()
