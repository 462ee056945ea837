"""A result depends on its input alone: not on the kernels' cache, earlier queries, threads or hash order."""

import json
import os
import subprocess
import sys

from duckforecast.methods import methods
from tests.support import ROOT

ANSWER = """
import json, sys, duckforecast
con = duckforecast.connect(config={"threads": sys.argv[1]})
con.execute("SET enable_progress_bar = false; CREATE TABLE whole AS FROM 'seeds/sales/simulated_sales.csv'")
con.execute("CREATE TABLE gappy AS FROM whole WHERE month <> '2023-05-01'")
print(json.dumps({query: sorted(map(repr, con.execute(query).fetchall())) for query in sys.argv[2:]}))
"""
QUERIES = [
    f"FROM {method}_{verb}('{source}', 'month', 'units', by := 'store')"
    for method, declared in methods().items()
    if not hasattr(declared.options, "checkpoint_version")  # These have no kernels, and work in 32 bits.
    for verb, source in (("forecast", "whole"), ("fit", "whole"), ("forecast", "gappy"))
]


def test_compiled_and_cached_kernels_give_the_same_bits_in_any_order(tmp_path):
    def run(queries, threads):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONHASHSEED": threads}
        command = sys.executable, "-c", ANSWER, threads, *queries
        done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), done.stderr

    compiled, first_notices = run(QUERIES, "1")
    cached, later_notices = run(reversed(QUERIES), "2")
    assert "compiling" in first_notices
    assert "compiling" not in later_notices
    assert all(rows and "'error'" not in str(rows) for rows in compiled.values())
    assert [query for query in QUERIES if cached[query] != compiled[query]] == []
