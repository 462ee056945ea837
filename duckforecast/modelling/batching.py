"""Lets code that is written for one series share a call to a neural network with other series.

Each series runs in its own thread, and only one thread runs at a time. When every thread is waiting for the network,
all their inputs go through it together.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

_Input = TypeVar("_Input")
_Result = TypeVar("_Result")
_current = threading.local()


class _Question(NamedTuple):
    compute: Callable[[list[Any]], Sequence[Any]]
    inputs: Sequence[Any]
    answer: Future[list[Any]]


class _Group:
    def __init__(self, size: int) -> None:
        self._turn = threading.Condition()  # Held by the one thread that is running.
        self._running = size
        self._questions: list[_Question] = []

    def run(self, task: Callable[[], _Result]) -> _Result:
        _current.group = self
        with self._turn:
            try:
                return task()
            finally:
                self._running -= 1
                self._answer_if_all_wait()

    def ask(self, question: _Question) -> list[Any]:
        self._questions.append(question)
        self._answer_if_all_wait()
        self._turn.wait_for(question.answer.done)
        return question.answer.result()

    def _answer_if_all_wait(self) -> None:
        if len(self._questions) < self._running:
            return
        by_function = defaultdict(list)
        for question in self._questions:
            by_function[question.compute].append(question)
        self._questions = []
        for compute, questions in by_function.items():
            try:
                results = iter(compute([each for question in questions for each in question.inputs]))
            except BaseException as error:
                for question in questions:
                    question.answer.set_exception(error)
            else:
                for question in questions:
                    question.answer.set_result([next(results) for _ in question.inputs])
        self._turn.notify_all()


def run_together(tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Each task's result. The tasks' calls to `batched` are joined."""
    if len(tasks) <= 1:
        return [task() for task in tasks]
    group = _Group(len(tasks))
    with ThreadPoolExecutor(len(tasks), "duckforecast") as threads:
        return list(threads.map(group.run, tasks))


def batched(compute: Callable[[list[_Input]], Sequence[_Result]], inputs: Sequence[_Input]) -> list[_Result]:
    """The same as `compute(inputs)`, for a function that treats each input by itself."""
    if (group := getattr(_current, "group", None)) is None:
        return list(compute(list(inputs)))
    return list(group.ask(_Question(compute, inputs, Future())))
