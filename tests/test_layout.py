"""Imports point down the list of layers."""

import ast

from tests.support import ROOT

LAYERS = ("project", "hosts", "sql", "runtime", "verbs", "readers", "methods", "modelling", "series", "kernels")


def test_no_layer_imports_one_above_it():
    upward = []
    for depth, layer in enumerate(LAYERS):
        above = tuple(f"duckforecast.{name}." for name in LAYERS[:depth])
        paths = list((ROOT / "duckforecast" / layer).rglob("*.py"))
        assert paths
        for path in paths:
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            modules = [f"{node.module}." for node in nodes if isinstance(node, ast.ImportFrom)]
            upward += [(path.name, module) for module in modules if module.startswith(above)]
    assert upward == []
