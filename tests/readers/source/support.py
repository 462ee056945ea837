from contextlib import contextmanager
from unittest.mock import patch

from duckforecast.quoting import literal
from duckforecast.readers.source import files, survey
from duckforecast.sql.sources import table_sql


def rows(con, path, regressors=(), is_counted=False):
    """The columns day, store and units, as a call that names them reads them."""
    source = table_sql(literal(str(path)), "'day'", "'units'", "['store']", literal(list(regressors)), str(is_counted))
    return con.execute(f"SELECT {', '.join(['day', 'store', 'units', *regressors])} FROM {source}").fetchall()


@contextmanager
def as_large(most_cells=survey.MOST_CELLS, may_fall_back=False):
    """Takes any file for a large one. Unless it `may_fall_back`, the file is too large for our own reader."""
    limits = {"SMALL_BYTES": 0} | ({} if may_fall_back else {"ROW_NAMED_BYTES": 0, "MAX_BYTES": 0})
    files._large_sql.cache_clear()
    with patch.multiple(files, **limits), patch.object(survey, "MOST_CELLS", most_cells):
        yield
    files._large_sql.cache_clear()
