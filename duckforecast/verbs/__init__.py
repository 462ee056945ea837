"""What a table function does with one series. A module joins the catalogue by listing its verbs in `VERBS`."""
