"""Rows as JSON."""

import re

# Strings are matched so as to step over them.
_STRING_OR_NON_FINITE = re.compile(rb'"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)')


def quote_non_finite(text: bytes) -> bytes:
    """DuckDB writes NaN and Infinity bare, which JSON does not allow."""
    if b"NaN" not in text and b"Infinity" not in text:
        return text
    return _STRING_OR_NON_FINITE.sub(lambda match: b'"%s"' % match[1] if match[1] else match[0], text)
