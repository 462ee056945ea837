"""The recipes show the results that their queries give."""

import re
import runpy

import pytest

from tests.support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "write_recipes.py"))


def without_figures(page):
    """Figures and the chart differ a little between machines, so the rest is compared."""
    return re.sub(r"[-\d.\s⠀-⣿░─]+", "", page)


@pytest.mark.parametrize("page", SCRIPT["PAGES"].values(), ids=lambda page: page.stem)
def test_the_results_are_up_to_date(page):
    written, fresh = page.read_text("utf-8"), SCRIPT["with_results"](page)
    assert without_figures(written) == without_figures(fresh), "Run scripts/write_recipes.py"


def test_every_recipe_is_listed():
    assert set(SCRIPT["PAGES"].values()) == set((ROOT / "docs" / "recipes").iterdir())
    assert SCRIPT["INDEX"].read_text("utf-8") == SCRIPT["index"](), "Run scripts/write_recipes.py"
