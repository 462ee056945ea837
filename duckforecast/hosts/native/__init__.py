"""The C sources of the loadable extension, and how they are compiled.

The wheel's build hook runs this file by itself, so it imports nothing but the standard library.
"""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

SOURCES = Path(__file__).parent
SHIPPED_LIBRARY = SOURCES / "library.bin"  # In a wheel that was built where there was a compiler.
ZIG = "ziglang>=0.17"  # A C compiler that pip can install, and that compiles for every platform from any.
_OLDEST_MACOS = "11.0"


class Target(NamedTuple):
    zig_name: str
    wheel_tag: str


# By DuckDB's name for the platform.
TARGETS = {
    "linux_amd64": Target("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    "linux_arm64": Target("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
    "osx_amd64": Target(f"x86_64-macos.{_OLDEST_MACOS}", "macosx_11_0_x86_64"),
    "osx_arm64": Target(f"aarch64-macos.{_OLDEST_MACOS}", "macosx_11_0_arm64"),
    "windows_amd64": Target("x86_64-windows-gnu", "win_amd64"),
}


class CompileError(Exception):
    """Says what went wrong."""


class NoCompiler(CompileError):
    """Installing `ZIG` would help."""


def duckdb_platform() -> str:
    """DuckDB loads only an extension that is marked with its own name for the platform."""
    if sysconfig.get_platform() == "win-amd64":  # Also where an ARM machine emulates this Python.
        return "windows_amd64"
    system = {"linux": "linux", "darwin": "osx"}.get(sys.platform)
    machine = {"x86_64": "amd64", "aarch64": "arm64", "arm64": "arm64"}.get(platform.machine())
    if not system or not machine:
        raise CompileError(
            "The extension runs on 64-bit Linux and macOS, and with an x86-64 Python on Windows, but this Python is "
            f"for {sysconfig.get_platform()}. Use `duckforecast query` or duckforecast.connect() instead."
        )
    is_musl = system == "linux" and platform.libc_ver()[0] != "glibc"
    return f"{system}_{machine}{'_musl' if is_musl else ''}"


def compile_library(library: Path, target: str | None = None) -> None:
    """For this machine, with CC and CFLAGS as other builds take them. Or with Zig, for one of `TARGETS`."""
    name = target or duckdb_platform()
    if name.startswith("windows"):
        own_source, flags = "windows.c", []
    else:
        own_source, flags = "posix.c", ["-fPIC", "-fvisibility=hidden", "-pthread", "-ldl"]
    sources = [str(SOURCES / source) for source in ("extension.c", "settings.c", own_source)]
    arguments = ["-std=c11", "-O2", "-shared", *sources, *flags, *_words("CFLAGS"), "-o", str(library)]
    failures = []
    # One may be there and not work: macOS has a `cc` that only offers to install the real one.
    for compiler in _zig(name) if target else _compilers(name):
        command = [*compiler, *arguments]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        if not done.returncode:
            return
        failures.append(f"{' '.join(compiler)} could not compile the extension:\n{done.stderr.strip()}")
    error = CompileError if _zig(name) or _words("CC") else NoCompiler
    raise error("\n".join(failures) or "The extension must be compiled once.")


def _compilers(name: str) -> list[list[str]]:
    if chosen := _words("CC"):
        if not shutil.which(chosen[0]):
            raise CompileError(f"CC names {chosen[0]}, which is not there. Correct it, or unset it.")
        return [chosen + _apple_flags(name)]
    usual = [] if name.startswith("windows") else [each for each in ("cc", "gcc", "clang") if shutil.which(each)]
    return [[each, *_apple_flags(name)] for each in usual[:1]] + _zig(name)


def _apple_flags(name: str) -> list[str]:
    return ["-arch", platform.machine(), f"-mmacosx-version-min={_OLDEST_MACOS}"] if name.startswith("osx") else []


def _zig(name: str) -> list[list[str]]:
    package = importlib.util.find_spec("ziglang")
    if not package or not package.origin:
        return []
    flags = ["-target", TARGETS[name].zig_name] if name in TARGETS else []
    if name.startswith("windows"):
        flags += _without_mingw_runtime(Path(package.origin).parent)
    return [[sys.executable, "-P", "-m", "ziglang", "cc", "-s", *flags]]


def _without_mingw_runtime(zig: Path) -> list[str]:
    """Zig would first compile that runtime's hundreds of files. Windows 10 and later have a C library of their own."""
    headers = ["-isystem", str(zig / "lib/libc/include/any-windows-any"), "-D_UCRT", "-D__USE_MINGW_ANSI_STDIO=0"]
    libraries = ["-lkernel32", *(f"-lapi-ms-win-crt-{part}-l1-1-0" for part in ("heap", "private", "stdio", "string"))]
    return ["-nostdlib", "-rtlib=none", *headers, *libraries, str(SOURCES / "windows_runtime.c")]


def _words(variable: str) -> list[str]:
    text = os.environ.get(variable, "")
    return shlex.split(text.replace("\\", "\\\\") if sys.platform == "win32" else text)
