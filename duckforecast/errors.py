"""Errors whose message is written for the user, and is shown without a traceback."""


class DuckforecastError(Exception):
    """Its message says what is wrong and how to fix it."""


class CallError(DuckforecastError):
    """A mistake in the call. It fails the whole query."""


class SeriesError(DuckforecastError):
    """One series cannot be modelled. It becomes that series' row, and the others go on."""
