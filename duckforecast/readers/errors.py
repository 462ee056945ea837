"""What the reader raises."""


class YearbookError(ValueError):
    """A file cannot be read as it stands. The message says what went wrong and how to fix it."""


class NoTableError(YearbookError):
    """Some cells are not a table over time, which is fatal only if nothing else in the file is."""
