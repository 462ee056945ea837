"""How a family is summarised: each member gives figures that can be added, and their sums give a `Family`."""
