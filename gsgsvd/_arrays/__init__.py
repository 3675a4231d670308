"""Namespaces, devices and types: the only layer that names an array library."""

from .backend import (
    HOST,
    ON_HOST,
    Array,
    Backend,
    backend_of,
    is_array,
    is_dask_array,
    is_loader,
    kind_of,
    to_host,
    with_full_support,
)
from .devices import (
    backend_to_check,
    choose_backend,
    described,
    exact_backend,
    for_worker,
    free_memory,
    is_out_of_memory,
    made_current,
)
from .sparse import SparseMatrix, is_sparse, sparse_indicator, sparse_to_host

__all__ = [
    "HOST",
    "ON_HOST",
    "Array",
    "Backend",
    "SparseMatrix",
    "backend_of",
    "backend_to_check",
    "choose_backend",
    "described",
    "exact_backend",
    "for_worker",
    "free_memory",
    "is_array",
    "is_dask_array",
    "is_loader",
    "is_out_of_memory",
    "is_sparse",
    "kind_of",
    "made_current",
    "sparse_indicator",
    "sparse_to_host",
    "to_host",
    "with_full_support",
]
