"""Trains the network of `auto` on simulated series. It is not part of the package."""
