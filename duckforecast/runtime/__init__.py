"""How a request is answered: the protocol, payloads, the cache, the scheduler and the worker processes."""
