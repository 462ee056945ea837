"""The formats in which `duckforecast query` writes rows. One file for each."""
