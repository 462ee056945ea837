"""Forecasting as SQL functions inside DuckDB.

`connect` and `register` are the whole Python API, beside the `duckforecast.dbt` and `duckforecast.spark` adapters.
Every other module is private.
"""

from duckforecast.hosts.connection import connect, register

__version__ = "0.3.0"
__all__ = ["__version__", "connect", "register"]
