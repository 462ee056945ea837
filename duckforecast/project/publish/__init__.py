"""Copies a build's results, as plain tables, to where dashboards read them. One file for each kind of destination."""
