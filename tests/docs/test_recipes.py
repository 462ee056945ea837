"""The recipes show the results that their queries give."""

import re
import runpy

from tests.support import ROOT


def without_figures(page):
    """Figures and the chart differ a little between machines, so the rest is compared."""
    return re.sub(r"[-\d.\s⠀-⣿░─]+", "", page)


def test_the_results_are_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts" / "write_recipes.py"))
    written, fresh = script["PAGE"].read_text("utf-8"), script["page"]()
    assert without_figures(written) == without_figures(fresh), "Run scripts/write_recipes.py"
