"""Puts the compiled extension in the wheel where there is a C compiler. Without one, the wheel is pure Python.

DUCKFORECAST_TARGET asks for the wheel of a given platform, as `scripts/build_wheels.py` does.
"""

import os
import platform
import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ExtensionHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # Its sources may change, so it compiles when the extension is asked for.
            return
        native = runpy.run_path(str(Path(self.root, "duckforecast/hosts/native/__init__.py")))
        library = Path(self._scratch.name, native["SHIPPED_LIBRARY"].name)
        target = os.environ.get("DUCKFORECAST_TARGET")
        try:
            native["compile_library"](library, target)
        except native["CompileError"] as error:
            if target:
                raise
            self.app.display_warning(f"The wheel will lack the compiled DuckDB extension. {error}")
            return
        if sys.platform == "linux" and not target:
            tag = f"linux_{platform.machine()}"  # It may need this machine's C library, so it is not manylinux.
        else:
            tag = native["TARGETS"][target or native["duckdb_platform"]()].wheel_tag
        build_data["force_include"][str(library)] = native["SHIPPED_LIBRARY"].relative_to(self.root).as_posix()
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{tag}"  # The library does not link to Python.

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
