"""`forecast_hierarchy`: forecasts every node of a tree of series, and makes them add up.

`sql/hierarchy.py` sends each leaf as a request of its own (`node`), sums the leaves' histories into their parents,
sends those too, and then sends all the forecasts in one last request (`reconcile`).
"""
