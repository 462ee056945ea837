"""Reads a CSV file with one record a row into typed columns, for seeds and for a file as `source`."""
