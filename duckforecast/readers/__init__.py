"""Reads files: `text/` makes a grid of bytes, and `csv/`, `yearbook/` and `source/` make tables."""
