"""Identifies the code that shapes an answer, so that answers from different versions are never mixed."""

import importlib.util
import os
import sys
from contextlib import suppress

import duckforecast

_LIBRARIES = ("numpy", "scipy", "numba", "statsmodels", "holidays")


def _installed(package: str) -> tuple[int, int] | None:
    """Any installation rewrites the package's first file. Looking at it is much faster than reading its metadata."""
    with suppress(OSError, ValueError):
        if (spec := importlib.util.find_spec(package)) and spec.origin:
            status = os.stat(spec.origin)
            return status.st_size, status.st_mtime_ns
    return None


CODE_VERSION = repr((duckforecast.__version__, sys.version_info[:2], *map(_installed, _LIBRARIES))).encode()
