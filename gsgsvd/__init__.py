"""Sparse correspondence analysis, by the group-sparse generalized SVD.

Names are imported on first use, so that importing the package loads no other library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

if TYPE_CHECKING:
    from . import datasets
    from . import plot as plot
    from ._estimators.describing.groups import describe_groups
    from ._estimators.describing.typology import Typology, cluster
    from ._estimators.estimators import (
        CA,
        FAMD,
        MCA,
        MFA,
        PLSC,
        DiMCA,
        DiSCA,
        SparseCA,
        SparseDiMCA,
        SparseDiSCA,
        SparseFAMD,
        SparseMCA,
        SparseMFA,
        SparsePLSC,
    )
    from ._estimators.inference.regions import Regions, confidence_regions
    from ._estimators.inference.stability import Stability, selection_stability
    from ._estimators.inference.validation import Validation, validate
    from ._files.genes import read_genes
    from ._files.genotypes import read_genotypes
    from ._files.read_table import read_table
    from ._messages import ConvergenceWarning, DataWarning, InfeasibleWarning
    from ._recoding.bins import Binner
    from ._recoding.recoder import Recoder
    from ._report import report
    from ._saving.models import load, save
    from ._solver.decomposition import Decomposition, Sparsity
    from ._solver.functions import project, sparse_gsvd, sweep
    from ._solver.sweeps.results import Sweep
    from ._tables.stores.genotypes import Genotypes

__all__ = [
    "CA",
    "FAMD",
    "MCA",
    "MFA",
    "PLSC",
    "Binner",
    "ConvergenceWarning",
    "DataWarning",
    "Decomposition",
    "DiMCA",
    "DiSCA",
    "Genotypes",
    "InfeasibleWarning",
    "Recoder",
    "Regions",
    "SparseCA",
    "SparseDiMCA",
    "SparseDiSCA",
    "SparseFAMD",
    "SparseMCA",
    "SparseMFA",
    "SparsePLSC",
    "Sparsity",
    "Stability",
    "Sweep",
    "Typology",
    "Validation",
    "cluster",
    "confidence_regions",
    "datasets",
    "describe_groups",
    "load",
    "project",
    "read_genes",
    "read_genotypes",
    "read_table",
    "report",
    "save",
    "selection_stability",
    "sparse_gsvd",
    "sweep",
    "validate",
]

_MODULES = {
    "_recoding.bins": "Binner",
    "_recoding.recoder": "Recoder",
    "_estimators.estimators": "CA MCA DiMCA DiSCA SparseCA SparseDiMCA SparseDiSCA SparseMCA "
    "FAMD MFA SparseFAMD SparseMFA PLSC SparsePLSC",
    "_estimators.describing.groups": "describe_groups",
    "_estimators.describing.typology": "Typology cluster",
    "_estimators.inference.regions": "Regions confidence_regions",
    "_estimators.inference.stability": "Stability selection_stability",
    "_estimators.inference.validation": "Validation validate",
    "_saving.models": "load save",
    "_files.genes": "read_genes",
    "_files.genotypes": "read_genotypes",
    "_tables.stores.genotypes": "Genotypes",
    "_files.read_table": "read_table",
    "_messages": "ConvergenceWarning DataWarning InfeasibleWarning",
    "_report": "report",
    "_solver.functions": "project sparse_gsvd sweep",
    "_solver.decomposition": "Decomposition Sparsity",
    "_solver.sweeps.results": "Sweep",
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
