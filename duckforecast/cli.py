"""The `duckforecast` command. Each subcommand imports what it needs when it runs, so that start-up stays quick."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

import duckforecast
from duckforecast.command_line import command_line
from duckforecast.errors import DuckforecastError
from duckforecast.project import interrupts
from duckforecast.runtime import blas

_BROKEN_PIPE = 141  # What a shell reports for SIGPIPE.
_MAY_HOLD_PASSWORD = re.compile(r"://|:.*@|password\s*=", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """argparse repeats the arguments that it does not understand, and one of them may hold a password."""
        if _MAY_HOLD_PASSWORD.search(message) and (
            quoting := re.search("unrecognized arguments|invalid choice", message)
        ):
            flags = re.findall(r"(?<= )--[a-z-]+(?=[ =]|$)", message[quoting.end() :])
            message = f"{message[: quoting.end()]}: {' '.join([*flags[:1], '...'])} (not shown: it may hold a password)"
        super().error(message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if "numpy" not in sys.modules:  # Otherwise it is too late, and the process is not ours.
        blas.use_one_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Cron's locale may not have the data's characters.
    atexit.register(gc.freeze)  # Collecting Numba's objects on the way out would add a quarter to a short query.
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
        return status
    except (Exception, KeyboardInterrupt) as error:
        return _explain(error)


def _explain(error: BaseException) -> int:
    """Print a user's mistake without a traceback. Anything else is our fault, and keeps its traceback."""
    if isinstance(error, KeyboardInterrupt):
        print(interrupts.MESSAGE, file=sys.stderr)
        return interrupts.INTERRUPTED
    if isinstance(error, BrokenPipeError):
        _discard_output()
        return _BROKEN_PIPE
    try:
        sys.stdout.flush()
    except OSError:  # A full disk, for example.
        _discard_output()
    import duckdb

    if isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}"
    elif isinstance(error, DuckforecastError | OSError | duckdb.Error):
        message = str(error)
    else:
        raise error
    print(f"duckforecast: {message}", file=sys.stderr)
    return 1


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would report the failure again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _dispatch(arguments: list[str]) -> int:
    command = arguments[0] if arguments else None
    if command == "shell":
        from duckforecast.hosts.shell import run_shell

        return run_shell(arguments[1:])  # DuckDB's own flags must not meet argparse.
    parser = _parser(command)
    if command is None:
        parser.print_help(sys.stderr)
        return 2
    args = parser.parse_args(arguments)
    with interrupts.prompt_interrupts():
        return args.run(args) or 0


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="duckforecast",
        description="Forecasting as SQL functions inside DuckDB.",
        epilog="To start: duckforecast init example && duckforecast build example --database example.duckdb",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"duckforecast {duckforecast.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (summary, declare) in _COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if name == chosen and declare:
            declare(command)
    return parser


def _path(text: str) -> Path:
    if re.match(r"postgres[\w+]*://|(.* )?password=", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError("this takes a path. For PostgreSQL, write: --publish-postgres 'URL'")
    return Path(os.path.expanduser(text))


def _declare_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", type=_path, help="the project's folder; no file is overwritten")
    parser.add_argument("--empty", action="store_true", help="write a small project for your own data, not the example")
    parser.set_defaults(run=_init)


def _init(args: argparse.Namespace) -> None:
    from duckforecast.project.example import copy_empty_project, copy_example

    if args.empty:
        count = copy_empty_project(args.directory)
        database = args.directory / "forecasts.duckdb"
        print(f"Wrote a small project to {args.directory} ({count} files).")
        print(f"Edit {args.directory / 'sql/history.sql'} so that it reads your own table or file. Then build it with:")
    else:
        count = copy_example(args.directory)
        database = args.directory / "example.duckdb"
        print(f"Copied the example project to {args.directory} ({count} files). Build it with:")
    print("  " + command_line(["duckforecast", "build", args.directory, "--database", database]))


def _declare_build(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("directory", metavar="DIR", type=_path, nargs="?", default=".", help="the project's folder (default: .)")
    add("--database", metavar="FILE", type=_path, required=True, help="the DuckDB file to build in; created if needed")
    add(
        "--select",
        metavar="NAME",
        action="append",
        default=[],
        help="build only this model, seed or folder of sql/, and what it reads; can be repeated",
    )
    add("--vars", metavar="YAML", help='values for var() in the models, such as "{night: 2025-03-01}"')
    add(
        "--full-refresh",
        action="store_true",
        help="delete the rows of incremental models and start them again, but not where full_refresh=false",
    )
    add("--publish", metavar="FILE", type=_path, help="also write the results to a DuckDB file of plain tables")
    add("--publish-parquet", metavar="DIR", type=_path, help="also write each seed and model to DIR/NAME.parquet")
    add(
        "--publish-postgres",
        metavar="URL",
        help="also write each seed and model to a PostgreSQL table. The URL is like postgresql://user@host/database; "
        "what it leaves out comes from PGHOST, PGPASSWORD and the other PG* variables",
    )
    add("--postgres-schema", metavar="NAME", help="the schema for --publish-postgres (default: the user's own default)")
    add(
        "--overwrite",
        metavar="FILE",
        type=_path,
        action="append",
        default=[],
        help="let --publish-parquet replace this file, although it did not write it; can be repeated",
    )
    parser.set_defaults(run=_build)


def _build(args: argparse.Namespace) -> None:
    from duckforecast.project.build import build

    build(
        args.directory,
        args.database,
        args.select,
        args.publish,
        args.publish_parquet,
        args.publish_postgres,
        args.overwrite,
        args.postgres_schema,
        args.vars,
        args.full_refresh,
    )


def _declare_query(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sql", metavar="SQL", help="the query, or - to read it from standard input")
    add("--database", metavar="FILE", type=_path, help="a DuckDB file (default: an empty database in memory)")
    add(
        "--format",
        choices=["table", "csv", "json", "xlsx"],
        help="how to write the rows (default: as the name of --output says, or else table). "
        "Use csv or json for programs, and xlsx for spreadsheets",
    )
    add("--output", metavar="FILE", type=_path, help="write the rows to this file; it is replaced if it exists")
    parser.set_defaults(run=_query)


def _query(args: argparse.Namespace) -> None:
    from duckforecast.project.query import run_query

    sql = args.sql
    if sql == "-":
        from duckforecast.project.files import decode_sql

        sql = decode_sql(sys.stdin.buffer.read(), "standard input")
    run_query(sql, args.database, args.format, args.output)


def _declare_report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--database", metavar="FILE", type=_path, required=True, help="the DuckDB file that holds the forecasts")
    add(
        "--output",
        metavar="FILE.html",
        type=_path,
        required=True,
        help="the page to write; it is replaced if it exists",
    )
    add(
        "--history",
        nargs=4,
        metavar=("TABLE", "SOURCE", "TIME", "VALUE"),
        action="append",
        default=[],
        help="for a forecast TABLE that you made by hand, the table and columns of its history; can be repeated",
    )
    add("--dbt-manifest", metavar="FILE", type=_path, help="dbt's target/manifest.json, for tables that dbt built")
    parser.set_defaults(run=_report)


def _report(args: argparse.Namespace) -> None:
    from duckforecast.project.report.page import write_report

    print(write_report(args.database, args.output, args.history, args.dbt_manifest))


def _declare_inspect(parser: argparse.ArgumentParser) -> None:
    from duckforecast.readers.yearbook import command

    command.add_arguments(parser)
    parser.set_defaults(run=command.run)


def _declare_install(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", metavar="FILE", type=_path, help="the DuckDB file; created if needed")
    parser.set_defaults(run=_install)


def _install(args: argparse.Namespace) -> None:
    from duckforecast.project.database import install_macros

    install_macros(args.database)
    print(f"Stored the macros of duckforecast {duckforecast.__version__} in {args.database}.")


def _declare_compile(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=_compile)


def _compile(_args: argparse.Namespace) -> None:
    from duckforecast.project.warm_up import warm_up

    os.environ["DUCKFORECAST_WORKERS"] = "0"  # Each worker would compile the same kernels.
    with duckforecast.connect() as con:
        warm_up(con)
    print("Compiled every method.")


def _declare_extension(parser: argparse.ArgumentParser) -> None:
    from duckforecast.hosts.commands import declare_extension

    declare_extension(parser)


_COMMANDS: dict[str, tuple[str, Callable[[argparse.ArgumentParser], None] | None]] = {
    "init": ("start a project: the example, or a small one for your own data", _declare_init),
    "build": ("build a project's seeds/ and sql/ into a database; a failed build changes nothing", _declare_build),
    "query": ("run one query that can use the forecasting functions", _declare_query),
    "shell": ("start the DuckDB shell with the forecasting functions", None),
    "report": ("chart a database's forecasts in one HTML file", _declare_report),
    "inspect": ("show how read_yearbook reads a file", _declare_inspect),
    "install": ("store the functions' macros in a database file, or upgrade them", _declare_install),
    "compile": ("compile every method now, as for a container image, and not on first use", _declare_compile),
    "extension": ("print the path of the DuckDB extension, and build it if needed", _declare_extension),
}
