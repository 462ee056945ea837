"""Reads times, from one cell up to the time axis of a table."""
