"""Reads what one cell means: a figure, a unit or a common word."""
