"""What to tell a user who lacks an optional package."""

import importlib.util
import sys

from duckforecast.command_line import command_line


def missing_extra(purpose: str, *requirements: str) -> str:
    """The command names the packages themselves, so it works however duckforecast was installed."""
    if importlib.util.find_spec("pip"):
        install = [sys.executable, "-m", "pip", "install"]
    else:
        install = ["uv", "pip", "install", "--python", sys.executable]
    return f"{purpose} is not installed. Install it with: {command_line([*install, *requirements])}"
