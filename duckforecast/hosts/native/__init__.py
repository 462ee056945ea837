"""The C sources of the loadable extension, and how they are compiled.

The wheel's build hook runs this file by itself, so it imports nothing but the standard library.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

SOURCES = Path(__file__).parent
SHIPPED_LIBRARY = SOURCES / "library.bin"  # In a wheel that was built where there was a compiler.
OLDEST_MACOS = "11.0"


class CompileError(Exception):
    """Says what went wrong and how to fix it."""


def duckdb_platform() -> str:
    """DuckDB loads only an extension that is marked with its own name for the platform."""
    system = {"linux": "linux", "darwin": "osx"}.get(sys.platform)
    machine = {"x86_64": "amd64", "aarch64": "arm64", "arm64": "arm64"}.get(platform.machine())
    if not system or not machine:
        raise CompileError(
            f"The extension runs on 64-bit Linux and macOS, but this is {sys.platform} on {platform.machine()}. "
            "Use `duckforecast query` or duckforecast.connect() instead, or on Windows use WSL."
        )
    is_musl = system == "linux" and platform.libc_ver()[0] != "glibc"
    return f"{system}_{machine}{'_musl' if is_musl else ''}"


def compile_library(target: Path) -> None:
    """Takes CC and CFLAGS from the environment, as other builds do."""
    flags = ["-std=c11", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-pthread"]
    if duckdb_platform().startswith("osx"):
        flags += ["-arch", platform.machine(), f"-mmacosx-version-min={OLDEST_MACOS}"]
    sources = sorted(map(str, SOURCES.glob("*.c")))
    command = [*_compiler(), *flags, *shlex.split(os.environ.get("CFLAGS", "")), *sources, "-ldl", "-o", str(target)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise CompileError(f"{command[0]} could not compile the extension. {_install_hint()}\n{done.stderr}".strip())


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    missing = f"CC names {chosen[0]}, which is not there" if chosen else "none was found"
    raise CompileError(f"The extension needs a C compiler once, and {missing}. {_install_hint()}")


def _install_hint() -> str:
    if sys.platform == "darwin":
        return "To install a compiler: xcode-select --install"
    return "To install a compiler: apt-get install gcc libc6-dev (Debian, Ubuntu) or dnf install gcc (Fedora, RHEL)"
