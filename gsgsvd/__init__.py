"""Sparse correspondence analysis, by the group-sparse generalized SVD.

Names are imported on first use, so that importing the package loads no other library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import datasets
    from . import plot as plot
    from ._estimators.binning import Binner
    from ._estimators.estimators import (
        CA,
        MCA,
        DiMCA,
        DiSCA,
        SparseCA,
        SparseDiMCA,
        SparseDiSCA,
        SparseMCA,
    )
    from ._estimators.regions import Regions, confidence_regions
    from ._estimators.stability import Stability, selection_stability
    from ._files.models import load, save
    from ._messages import ConvergenceWarning, DataWarning, InfeasibleWarning
    from ._report import report
    from ._solver.api import sparse_gsvd, sweep
    from ._solver.decomposition import Decomposition
    from ._solver.project import project
    from ._solver.results import Sweep
    from ._solver.sparsity import Sparsity

__all__ = [
    "CA",
    "MCA",
    "Binner",
    "ConvergenceWarning",
    "DataWarning",
    "Decomposition",
    "DiMCA",
    "DiSCA",
    "InfeasibleWarning",
    "Regions",
    "SparseCA",
    "SparseDiMCA",
    "SparseDiSCA",
    "SparseMCA",
    "Sparsity",
    "Stability",
    "Sweep",
    "confidence_regions",
    "datasets",
    "load",
    "project",
    "report",
    "save",
    "selection_stability",
    "sparse_gsvd",
    "sweep",
]

_MODULES = {
    "_estimators.binning": "Binner",
    "_estimators.estimators": "CA MCA DiMCA DiSCA SparseCA SparseDiMCA SparseDiSCA SparseMCA",
    "_estimators.regions": "Regions confidence_regions",
    "_estimators.stability": "Stability selection_stability",
    "_files.models": "load save",
    "_messages": "ConvergenceWarning DataWarning InfeasibleWarning",
    "_report": "report",
    "_solver.api": "sparse_gsvd sweep",
    "_solver.decomposition": "Decomposition",
    "_solver.project": "project",
    "_solver.results": "Sweep",
    "_solver.sparsity": "Sparsity",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


def __dir__() -> list[str]:
    return [*__all__, "__version__", "plot"]


def _load(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in ("datasets", "plot"):  # `plot` needs an extra, so `import *` leaves it out
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # hidden, or type checkers would accept any misspelt name
    __getattr__ = _load
