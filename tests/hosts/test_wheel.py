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
        ("sql/plain_macros", "'excellent'", "'superb'"),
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
def test_a_wheel_built_without_a_compiler_names_the_one_that_pip_installs_and_then_compiles_with_it(tmp_path):
    require(find_spec("ziglang"), "ziglang")
    name, variables = install(tmp_path, **NO_COMPILER)
    assert name.endswith("-py3-none-any.whl")
    (tmp_path / "cc").write_text("#!/bin/sh\necho no developer tools >&2; exit 1")  # As on a new Mac.
    (tmp_path / "cc").chmod(0o755)
    without_zig = (sys.executable, "-P", "-c", f"import sys; sys.modules['ziglang'] = None; {MAIN}", "extension")
    for path in ("", tmp_path):
        done = run(*without_zig, **variables, CC="", PATH=path)
        assert (done.returncode, done.stdout) == (1, "")
        assert "pip install 'ziglang>=" in done.stderr
    assert "no developer tools" in done.stderr
    assert "CC names no-such-compiler" in command("extension", **variables, **NO_COMPILER).stderr

    done = command("shell", "-no-init", "-csv", "-noheader", "-c", QUICK, **variables, CC="", PATH=tmp_path)
    assert (done.stdout.strip(), done.stderr) == (QUICK_RESULT, "")
