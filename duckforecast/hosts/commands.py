"""The arguments of `duckforecast extension`."""

import argparse
from functools import partial


def declare_extension(parser: argparse.ArgumentParser) -> None:
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--install",
        action="store_true",
        help="sign the extension and install it in your DuckDB, which then needs no -unsigned: "
        "LOAD duckforecast FROM duckforecast",
    )
    action.add_argument("--uninstall", action="store_true", help="undo --install")
    parser.add_argument(
        "--duckdb-version",
        metavar="VERSION",
        action="append",
        default=[],
        help="with --install: also install for this version of DuckDB, such as a BI driver's; can be repeated",
    )
    parser.set_defaults(run=partial(_extension, parser))


def _extension(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    if args.duckdb_version and not args.install:
        parser.error("--duckdb-version needs --install")
    if args.install or args.uninstall:
        from duckforecast.hosts import repository

        for line in repository.install(args.duckdb_version) if args.install else repository.uninstall():
            print(line)
    else:
        from duckforecast.hosts.extension import extension_path

        print(extension_path())
