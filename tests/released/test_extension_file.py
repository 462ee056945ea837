"""An extension file as commit 1f4de01 made it. `extension_1f4de01/` holds its C sources; never edit them."""

import shutil
import struct
import sys
from pathlib import Path

import pytest

import duckforecast
from duckforecast.hosts import native
from tests.hosts.conftest import require
from tests.hosts.support import QUICK, QUICK_RESULT, output, stock_shell

HERE = Path(__file__).parent


@pytest.mark.skipif(sys.platform == "win32", reason="that release had no extension for Windows")
def test_it_forecasts_with_todays_worker(tmp_path):
    require(shutil.which("cc"), "a C compiler")
    path = tmp_path / "duckforecast.duckdb_extension"
    sources = sorted((HERE / "extension_1f4de01").glob("*.c"))
    output("cc", "-std=c11", "-shared", "-fPIC", "-fvisibility=hidden", "-pthread", *sources, "-ldl", "-o", path)

    home = str(Path(duckforecast.__file__).parents[1])
    start_worker = f"import sys; sys.path = {[home]!a} + sys.path; from duckforecast.hosts.worker import main; main()"
    strings = (sys.executable, start_worker, "SELECT 1", (HERE / "macros_1f4de01.sql").read_text("utf-8"), "")
    settings = "\0".join(strings).encode()
    fields = ("", "", "", "C_STRUCT", "v0.2.0", "v1.2.0", native.duckdb_platform(), "4")
    footer = b"".join(field.encode().ljust(32, b"\0") for field in fields) + bytes(256)
    path.write_bytes(path.read_bytes() + settings + struct.pack("=Q", len(settings)) + footer)

    query = QUICK.replace("naive_forecast(", "forecast(").replace("horizon :=", "method := 'naive', horizon :=")
    assert output(*stock_shell(path), "-c", query, "-c", query).split() == [QUICK_RESULT] * 2
