import doctest
import importlib
from pathlib import Path

import pytest

import duckforecast.readers

PACKAGE = Path(duckforecast.readers.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_in_docstrings_hold(name):
    result = doctest.testmod(importlib.import_module(f"duckforecast.readers.{name}"))
    assert result.attempted and not result.failed
