import pytest

from duckforecast.runtime import scheduler
from duckforecast.runtime.pool import POOL


@pytest.fixture
def eager_workers(monkeypatch):
    """Every series goes to a worker, and any work is enough to start another."""
    monkeypatch.setattr(scheduler, "_MOST_PAYLOAD_BYTES_HERE", 0)
    monkeypatch.setattr(scheduler, "WORK_PER_WORKER_SECONDS", 1e-6)


@pytest.fixture
def no_workers_yet():
    POOL.stop_idle()
