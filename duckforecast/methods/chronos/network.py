"""Runs Chronos-2. This is the only module that imports PyTorch, and it does so on first use."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError
from duckforecast.methods.chronos import checkpoints
from duckforecast.quiet import ignoring_warnings

_VALUES_PER_PASS = 65_536  # In one pass through the network. It bounds memory, and more is no faster on a CPU.
_loading = threading.Lock()


class Task(NamedTuple):
    history: Floats  # NaN marks a gap.
    covariates: Floats  # A row each, over the history and then the horizon.
    horizon: int


class Network:
    def __init__(self, pipeline: Any) -> None:
        self._pipeline = pipeline
        self.probabilities = np.array(pipeline.quantiles, float)

    def quantiles(self, tasks: list[Task]) -> Sequence[Floats]:
        """For each task, a row of periods for each of `probabilities`. No task sees the data of another."""
        alike = defaultdict(list)
        for at, task in enumerate(tasks):
            # Histories are padded to the longest in a pass, so only those of similar length go together.
            alike[task.horizon, len(task.covariates), len(task.history).bit_length()].append(at)
        results: dict[int, Floats] = {}
        for (horizon, _, length_bits), positions in alike.items():
            with ignoring_warnings():  # It warns of horizons over 1,024 periods, which the manual says instead.
                predicted = self._pipeline.predict(
                    [_input_of(tasks[at]) for at in positions],
                    prediction_length=horizon,
                    batch_size=max(_VALUES_PER_PASS // (2**length_bits + horizon), 1),
                    cross_learning=False,
                )
            for at, standardized in zip(positions, predicted, strict=True):
                history = tasks[at].history
                # The network predicts each quantile by itself, so they can cross.
                ordered = np.sort(standardized[0].numpy().astype(float), axis=0)
                results[at] = np.nanmean(history) + np.nanstd(history) * ordered
        return [results[at] for at in range(len(tasks))]


def _input_of(task: Task) -> dict[str, Any]:
    known = len(task.history)
    rows = {f"x{number:05}": _standardized(row, known) for number, row in enumerate(task.covariates)}
    return {
        "target": _standardized(task.history, known),
        "past_covariates": {name: row[:known] for name, row in rows.items()},
        "future_covariates": {name: row[known:] for name, row in rows.items()},
    }


def _standardized(values: Floats, known: int) -> Any:
    """The network does this too, but in 32 bits, which would lose a small movement around a large level."""
    return ((values - np.nanmean(values[:known])) / (np.nanstd(values[:known]) or 1.0)).astype(np.float32)


def network_of(checkpoint: str) -> Network:
    """Loaded once in a process, and again if the checkpoint's files change."""
    with _loading:
        if (version := checkpoints.version(checkpoint)) is None:
            with _without_progress_bars():
                checkpoints.fetch(checkpoint)
            version = checkpoints.version(checkpoint)
        return _load(checkpoint, version)


@lru_cache(maxsize=2)
def _load(checkpoint: str, version: str | None) -> Network:
    try:
        with _without_progress_bars():
            from chronos import Chronos2Pipeline

            # A checkpoint is only data: neither its own code nor a pickle is ever run.
            folder = checkpoints.fetch(checkpoint)
            return Network(Chronos2Pipeline.from_pretrained(folder, trust_remote_code=False, use_safetensors=True))
    except CallError:
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0][:300]
        raise CallError(
            f"Cannot load '{checkpoint}' as a Chronos-2 checkpoint ({type(error).__name__}: {reason}). "
            "It needs config.json and model.safetensors, as in 'amazon/chronos-2'."
        ) from None


@contextmanager
def _without_progress_bars() -> Iterator[None]:
    """The libraries would draw theirs into logs too."""
    from transformers.utils import logging

    were_shown = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        if were_shown:
            logging.enable_progress_bar()
