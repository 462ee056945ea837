"""A file as the `source` of a function."""
