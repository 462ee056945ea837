import os

from tests.hosts.support import is_running, run

# Hours of work, in series that are too long to be fitted in the calling process.
ENDLESS = """WITH t AS (SELECT k, i, hash(k, i) % 99 AS y FROM range(3) a(k), range(60000) b(i))
    FROM backtest('t', 'i', 'y', by := 'k', method := 'arima', horizon := 1, folds := 10000)"""
QUICK = """WITH t AS (SELECT k, i, i * 2 AS y FROM range(3) a(k), range(9) b(i))
    SELECT DISTINCT forecast FROM naive_forecast('t', 'i', 'y', by := 'k', horizon := 1)"""


def workers(parent=None):
    found = run("pgrep", "-P", str(parent or os.getpid()), "-f", "runtime.serve").stdout.split()
    return [int(pid) for pid in found if is_running(pid)]
