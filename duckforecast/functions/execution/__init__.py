"""Where and when the series of a query are fitted: the cache, the scheduler, the worker processes and progress."""
