"""Wheels built with and without a C compiler, each unpacked into a folder of its own."""

import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.hosts.conftest import require
from tests.hosts.support import QUICK, QUICK_RESULT, output, run, stock_shell
from tests.support import ROOT

# As in a virtual environment that cannot be written to, even by root.
MAIN = "import sys; from duckforecast.cli import main; sys.prefix = '/dev/null'; sys.exit(main())"
NO_COMPILER = {"CC": "no-such-compiler"}


def install(folder, **variables):
    require(find_spec("hatchling"), "hatchling")
    output(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT, **variables)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "it's installed")
    return wheel.name, {"PYTHONPATH": folder / "it's installed", "XDG_DATA_HOME": folder / 'the "data" 資料'}


def command(*arguments, **variables):
    return run(sys.executable, "-P", "-c", MAIN, *arguments, **variables)


@pytest.mark.usefixtures("library")
def test_a_wheel_built_with_a_compiler_needs_none(tmp_path):
    name, variables = install(tmp_path)
    assert not name.endswith("-any.whl")
    done = command("shell", "-no-init", "-csv", "-noheader", "-c", QUICK, **variables, **NO_COMPILER)
    assert (done.stdout.strip(), done.stderr) == (QUICK_RESULT, "")

    extension = Path(command("extension", **variables).stdout.strip())
    assert variables["XDG_DATA_HOME"] in extension.parents
    made = extension.stat().st_ino
    assert command("extension", **variables).stdout.strip() == str(extension)
    assert extension.stat().st_ino == made

    # An upgrade keeps the path, and both the macros and the worker follow it.
    for module, old, new in (
        ("functions/plain_macros", "'excellent'", "'superb'"),
        ("methods/naive", "Seasonal", "New"),
    ):
        source = variables["PYTHONPATH"] / f"duckforecast/{module}.py"
        source.write_text(source.read_text().replace(old, new))
    assert command("extension", **variables).stdout.strip() == str(extension)
    query = QUICK.replace("SELECT forecast", "SELECT lewis_grade(1), model")
    assert output(*stock_shell(extension), "-c", query) == "superb,New naive[12]"

    done = command("extension", **variables | {"XDG_DATA_HOME": "/dev/null"})
    assert (done.returncode, done.stdout) == (1, "")
    assert "Set XDG_DATA_HOME to a writable folder" in done.stderr


@pytest.mark.usefixtures("library")
def test_a_wheel_built_without_a_compiler_says_what_to_install_and_then_compiles(tmp_path):
    name, variables = install(tmp_path, **NO_COMPILER)
    assert name.endswith("-py3-none-any.whl")
    done = command("extension", **variables, CC="", PATH="")
    assert (done.returncode, done.stdout) == (1, "")
    assert "To install a compiler: " in done.stderr
    assert output(*stock_shell(command("extension", **variables).stdout.strip()), "-c", QUICK) == QUICK_RESULT
