from functools import partial

import pytest

from duckforecast.modelling.batching import batched, run_together


def test_tasks_share_calls_and_each_gets_its_own_results():
    sizes = []

    def squares(numbers):
        sizes.append(len(numbers))
        return [number**2 for number in numbers]

    def task(rounds):
        return [batched(squares, [rounds, step]) for step in range(rounds)]

    results = run_together([partial(task, rounds) for rounds in range(4)])
    assert results == [[[rounds**2, step**2] for step in range(rounds)] for rounds in range(4)]
    assert sizes == [6, 4, 2]


@pytest.mark.parametrize("failing", [lambda: 1 / 0, lambda: batched(lambda inputs: 1 / 0, [1])])
def test_a_failure_is_raised_and_leaves_no_task_waiting(failing):
    with pytest.raises(ZeroDivisionError):
        run_together([lambda: batched(list, [1]), failing, lambda: batched(list, [2])])
