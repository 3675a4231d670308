"""Spreading tasks over joblib's workers, whichever of its back ends the user has chosen."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

from ..._messages import option


def count_workers(n_jobs: Any) -> int:
    """Return the number of workers for `n_jobs`; None follows `joblib.parallel_config`."""
    if n_jobs is not None and (
        isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0
    ):
        raise ValueError(
            f"{option('n_jobs', n_jobs)} is not valid; give None, a count, or -1 for all cores."
        )
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def in_parallel(tasks: Iterable[Any], n_jobs: int | None) -> Iterator[Any]:
    """Yield the results of `joblib.delayed` tasks in order, as they come if the back end can."""
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    form = "generator" if backend.supports_return_generator else "list"
    yield from joblib.Parallel(n_jobs, return_as=form, batch_size=1)(tasks)
