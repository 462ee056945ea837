"""The methods that `method :=` can name. They are found by looking through this package, so a new one is one file."""

import importlib
import pkgutil
from functools import cache

from duckforecast.modelling.base import Method


@cache
def methods() -> dict[str, Method]:
    found: list[Method] = []
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        found += importlib.import_module(module.name).METHODS
    return {method.name: method for method in sorted(found, key=lambda method: method.name)}
