"""Every verb, by name."""

import importlib
import pkgutil
from functools import cache

import duckforecast.verbs
from duckforecast.verbs.base import Verb
from duckforecast.verbs.hierarchy import node
from duckforecast.verbs.impact import member


@cache
def verbs() -> dict[str, Verb]:
    found: list[Verb] = [node.VERB, member.VERB]
    for module in pkgutil.iter_modules(duckforecast.verbs.__path__, "duckforecast.verbs."):
        found += getattr(importlib.import_module(module.name), "VERBS", ())
    return {verb.name: verb for verb in found}
