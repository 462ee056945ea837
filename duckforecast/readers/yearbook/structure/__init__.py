"""Finds the tables on a sheet, and what each row and column is for."""
