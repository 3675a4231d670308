"""Work for a second core."""

import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

_TURN = 1e-5  # seconds; by default, a thread waits 5 ms for the lock after each NumPy or Arrow call


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[Callable[[], bool]]:
    """Do work that makes no notes in another thread, and yield a test of whether it is over.

    The block's end waits for the work, and raises its error.
    """
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_TURN)
    try:
        # Libraries in both threads change the filters of warnings, and may restore each other's.
        with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
            task = pool.submit(work)
            yield task.done
            task.result()
    finally:
        sys.setswitchinterval(usual)
