"""Series are fitted with one BLAS thread. More would compete with the workers, and would change the last digits.

The number of BLAS threads belongs to the whole process, so it is only ever set in processes of our own.
"""

import os
from functools import cache
from typing import Any

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def use_one_thread() -> None:
    """For a process of our own, before it imports NumPy."""
    os.environ.update(ONE_THREAD)


def has_one_thread() -> bool:
    """The environment decides for a library that is loaded later, as SciPy's own BLAS is."""
    asked = {os.environ.get(name) for name in ONE_THREAD} - {None}
    return asked == {"1"} and all(library.num_threads == 1 for library in _loaded_libraries())


@cache
def _loaded_libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
