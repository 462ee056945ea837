"""Builds a wheel with the compiled extension for each platform, on any one. Needs: pip install hatchling ziglang"""

import argparse
import importlib.util
import os
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGETS = runpy.run_path(str(ROOT / "duckforecast/hosts/native/__init__.py"))["TARGETS"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=TARGETS, help="a platform; can be repeated (default: all)")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder for the wheels (default: dist)")
    args = parser.parse_args()
    if missing := [name for name in ("hatchling", "ziglang") if not importlib.util.find_spec(name)]:
        sys.exit(f"First run: pip install {' '.join(missing)}")
    for target in args.only or TARGETS:
        command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(args.output.resolve())]
        if subprocess.run(command, cwd=ROOT, env=os.environ | {"DUCKFORECAST_TARGET": target}).returncode:
            sys.exit(f"The wheel for {target} could not be built.")


if __name__ == "__main__":
    main()
