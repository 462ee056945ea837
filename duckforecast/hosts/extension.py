"""Makes the loadable extension: the compiled library, then the settings that tie it to this Python, then a footer."""

import hashlib
import os
import secrets
import site
import struct
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import duckforecast
from duckforecast.errors import DuckforecastError
from duckforecast.extras import missing_extra
from duckforecast.hosts import native

FILE_NAME = "duckforecast.duckdb_extension"  # DuckDB derives the entry point's name from the file's.
_PACKAGE = Path(duckforecast.__file__).parent
GIVING_WAY = "_duckforecast_giving_way"  # A macro that `shell_script.py` defines.

_ONLY_IN_MEMORY = """SELECT error('not in memory') FROM duckdb_databases()
WHERE database_name = current_database() AND (path IS NOT NULL OR readonly OR type != 'duckdb')"""


def extension_path() -> Path:
    """The same path for as long as this Python stays where it is. The file is made anew when the package changes."""
    return _current_folder() / FILE_NAME


def shell_script_path() -> Path:
    """A script that loads the extension and creates TEMP macros, which no database keeps."""
    return _current_folder() / "shell" / "load.sql"


def _current_folder() -> Path:
    state = _package_state()
    stamps = {folder: _digest(folder, _python(), _start_worker(), state) for folder in _folders()}
    for folder, stamp in stamps.items():
        with suppress(OSError):
            made = (folder / FILE_NAME, folder / "shell" / FILE_NAME, folder / "shell" / "load.sql")
            if (folder / "stamp").read_text() == stamp and all(map(Path.exists, made)):
                return folder
    for folder, stamp in stamps.items():
        try:
            _make(folder)
            replace_file(folder / "stamp", stamp.encode())
            return folder
        except OSError as error:
            reason = error.strerror
    raise DuckforecastError(
        f"Cannot write the extension to {folder}: {reason}. Set XDG_DATA_HOME to a writable folder."
    )


def _folders() -> list[Path]:
    """Not a cache folder, since a BI tool's settings name the path. A virtual environment keeps its own."""
    usual = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    data_home = os.environ.get("XDG_DATA_HOME") or usual or os.path.expanduser("~/.local/share")
    of_user = Path(data_home).absolute() / "duckforecast" / _digest(sys.prefix, _PACKAGE)
    return [Path(sys.prefix, "share", "duckforecast"), of_user] if sys.prefix != sys.base_prefix else [of_user]


def _package_state() -> list[tuple[Path, int, int]]:
    """Watches the files and not the version, as the macros follow the code of an editable install too."""
    files = sorted(path for path in _PACKAGE.rglob("*") if path.suffix in (".py", ".c", ".h", ".bin"))
    return [(path, status.st_size, status.st_mtime_ns) for path in files for status in [path.stat()]]


def _digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def _python() -> str:
    """One name for the interpreter, whichever of a virtual environment's links started this process."""
    usual = Path(sys.executable).with_name("python")
    return str(usual) if usual.exists() and usual.samefile(sys.executable) else sys.executable


def _start_worker() -> str:
    """The worker ignores its host's environment, so it is told where this process found the package."""
    home = str(_PACKAGE.parent)
    python_path = [os.path.abspath(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    first = python_path if home in python_path else []
    if site.ENABLE_USER_SITE and site.getusersitepackages() in sys.path:
        first.append(site.getusersitepackages())
    return (
        f"import sys; sys.path = {first!a} + sys.path + {[home]!a}; from duckforecast.hosts.worker import main; main()"
    )


def _make(folder: Path) -> None:
    from duckforecast.hosts.shell_script import startup_statements
    from duckforecast.quoting import literal
    from duckforecast.sql.macros import definition, prefixed, reserved_functions, shared_functions

    for_shell = folder / "shell"
    for_shell.mkdir(parents=True, exist_ok=True)  # Before compiling, as the folder may be read-only.
    library = _library()
    # A macro that the user made under one of our names stays theirs. LOAD cannot test for one and then decide what to
    # create, so every function gets its prefixed name too.
    tables = [prefixed(function) for function in shared_functions() if function.kind == "table"]
    macros = [
        f"CREATE MACRO IF NOT EXISTS {definition(function)}"
        for function in (*reserved_functions(), *shared_functions(), *tables)
    ]
    replace_file(folder / FILE_NAME, assemble(library, macros=_transaction(macros)))
    replace_file(for_shell / FILE_NAME, assemble(library))
    script = f"LOAD {literal(str(for_shell / FILE_NAME))};\n{_transaction(startup_statements(GIVING_WAY))}"
    replace_file(for_shell / "load.sql", script.encode(errors="surrogateescape"))


def _transaction(statements: list[str]) -> str:
    return "".join(f"{statement};\n" for statement in ("BEGIN", *statements, "COMMIT"))


def _library() -> bytes:
    if native.SHIPPED_LIBRARY.exists():
        return native.SHIPPED_LIBRARY.read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            native.compile_library(compiled := Path(scratch, "library.bin"))
        except native.NoCompiler as error:
            raise DuckforecastError(f"{error}\n{missing_extra('A working C compiler', native.ZIG)}") from None
        except native.CompileError as error:
            raise DuckforecastError(str(error)) from None
        return compiled.read_bytes()


def assemble(library: bytes, macros: str = "", python: str = "", start_worker: str = "") -> bytes:
    """The file as `native/settings.c` reads it. Loading it into a database in memory runs `macros`."""
    python, start_worker = python or _python(), start_worker or _start_worker()
    if sys.platform == "win32":
        start_worker = subprocess.list2cmdline([python, "-I", "-c", start_worker])
    settings = b"\0".join((os.fsencode(python), *map(str.encode, (start_worker, _ONLY_IN_MEMORY, macros)), b""))
    fields = ("", "", "", "C_STRUCT", f"v{duckforecast.__version__}", "v1.2.0", native.duckdb_platform(), "4")
    no_signature = bytes(256)
    footer = b"".join(field.encode().ljust(32, b"\0") for field in fields) + no_signature
    return library + settings + struct.pack("=Q", len(settings)) + footer


def replace_file(path: Path, content: bytes) -> None:
    """By a rename, since a running DuckDB may have the old file mapped, and another process may be writing too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not in a temporary folder, whose owner-only permissions the file would keep on Windows.
    staged = path.with_name(f"{path.name}.{secrets.token_hex(8)}.new")
    try:
        staged.write_bytes(content)
        try:
            staged.replace(path)
        except PermissionError:  # Windows lets a loaded library be renamed, but not replaced or removed.
            path.replace(staged.with_suffix(".old"))
            staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)
    for earlier in path.parent.glob(f"{path.name}.*.old"):
        with suppress(OSError):
            earlier.unlink()
