"""Starts the stock DuckDB shell with every function loaded."""

import importlib.util
import os
import shutil
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from duckforecast.errors import DuckforecastError
from duckforecast.extras import missing_extra
from duckforecast.hosts.extension import GIVING_WAY, shell_script_path
from duckforecast.quoting import literal
from duckforecast.sql.users_macros import macros_created_in

if sys.platform == "win32":
    from duckforecast.hosts.windows import run_in_place, scratch_file, script_path
else:
    from duckforecast.hosts.posix import run_in_place, scratch_file, script_path

# Whatever follows one of these is its value, even if it looks like a flag.
_FLAGS_WITH_VALUE = {"c", "cmd", "f", "format-file", "manual", "newline", "nullvalue", "s", "separator"}
# With one of these, the output is in another format or the run must not wait for a key.
_FLAGS_FOR_PROGRAMS = {
    *("agent", "ascii", "box", "column", "csv", "html", "json", "jsonlines", "line", "list", "markdown", "quote"),
    *("table", "batch", "f", "no-stdin"),
}

_WIDEST_TABLE = 1000  # Characters: room for every column of a forecast and a long message.
# Cut long lines (S), keep colours (R), leave the table on the screen (X), and do not wait if it fits (F).
_PAGER = 'less -SRXF "-PsArrow keys scroll, q goes on"'


def run_shell(args: list[str]) -> int:
    return run_in_place(shell_command(args))


def shell_command(args: list[str]) -> list[str]:
    """Our script runs before the user's init file, which can then use the functions, and whose `.echo` misses ours."""
    program = shell_program()
    init_file, passed_on = _take_init_file(args)
    commands = [_read(str(shell_script_path())), *_giving_way(_names_to_be_created(init_file, passed_on))]
    flags = ["-unsigned", "-no-init"]
    if _shows_tables_on_a_terminal(passed_on):
        commands += _wide_table_settings()
        flags.append("-interactive")  # Without it, the results of -c do not go to the pager.
    if init_file:
        commands.append(_read(init_file))
    return [program, *flags, *(word for each in commands for word in ("-cmd", each)), *passed_on]


def _shows_tables_on_a_terminal(args: list[str]) -> bool:
    kind = os.environ.get("TERM", "console" if sys.platform == "win32" else "dumb")
    on_terminal = os.isatty(0) and os.isatty(1) and kind != "dumb"
    return on_terminal and not any(_flag(word) in _FLAGS_FOR_PROGRAMS for word in args)


def _wide_table_settings() -> list[str]:
    """DuckDB fits a wide table by hiding its middle columns, where `forecast` is. Keep them all, and scroll instead."""
    settings = [f".maxwidth {_WIDEST_TABLE}"]
    if os.environ.get("DUCKDB_PAGER"):
        settings.append(".pager on")
    elif shutil.which("less"):
        settings += [f".pager {_quoted(_PAGER)}", ".pager on"]
    return settings


def _names_to_be_created(init_file: str | None, args: list[str]) -> list[str]:
    """Of the macros that the init file, the commands among `args` and the scripts given to `-f` create."""
    files = [init_file, *(file for flag, file in pairwise(args) if _flag(flag) == "f")]
    scripts = list(args)
    for file in files:
        if file and os.path.isfile(file):  # A pipe can be read only once, and that is for the shell to do.
            with suppress(OSError):
                scripts.append(Path(file).read_text("utf-8", errors="replace"))
    return sorted(name for script in scripts for name in macros_created_in(script))


def _giving_way(names: list[str]) -> list[str]:
    """Commands that write and run a script."""
    writing, reading = scratch_file()
    as_it_is = "FORMAT csv, HEADER false, QUOTE '', ESCAPE '', USE_TMP_FILE false"
    quoted_names = ", ".join(f"'{name}'" for name in names)
    return [
        f"COPY (FROM {GIVING_WAY}([{quoted_names}]::VARCHAR[])) TO {literal(writing)} ({as_it_is})",
        f"DROP MACRO TABLE {GIVING_WAY}",
        _read(reading),
    ]


def shell_program() -> str:
    """The one from the `shell` extra, whose version is known to suit; else the user's own."""
    package = importlib.util.find_spec("duckdb_cli")
    name = "duckdb.exe" if sys.platform == "win32" else "duckdb"
    if package and package.origin and (program := Path(package.origin).with_name(name)).is_file():
        return str(program)
    if on_path := shutil.which("duckdb"):
        return on_path
    raise DuckforecastError(missing_extra("The DuckDB shell", "duckdb-cli>=2.0.1,<3"))


def _take_init_file(args: list[str]) -> tuple[str | None, list[str]]:
    usual = os.path.expanduser("~/.duckdbrc")
    init_file, wanted, others = usual if os.path.isfile(usual) else None, True, []
    words = iter(args)
    for word in words:
        flag = _flag(word)
        if flag == "safe":
            raise DuckforecastError("-safe forbids loading extensions, and the functions need one. Leave it out.")
        if flag == "no-init":
            wanted = False
        elif flag == "init" and (named := next(words, None)) is not None:
            init_file = named
        else:
            others.append(word)
            if flag in _FLAGS_WITH_VALUE and (value := next(words, None)) is not None:
                others.append(value)
    return init_file if wanted else None, others


def _flag(word: str) -> str | None:
    return word[1:].removeprefix("-") if word.startswith("-") else None


def _read(path: str) -> str:
    return f".read {_quoted(script_path(path))}"


def _quoted(path: str) -> str:
    """As the shell's dot commands read an argument, which is not as SQL reads a string."""
    return '"' + path.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
