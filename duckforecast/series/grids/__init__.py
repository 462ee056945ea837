"""The patterns that a series' times can follow, and how each is recognised. `search.py` tries them in turn."""
