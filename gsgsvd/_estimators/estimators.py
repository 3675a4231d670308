"""The eight public estimators."""

from dataclasses import dataclass
from typing import Any

from .classes.analysis import Analysis
from .classes.with_categories import WithCategories
from .classes.with_chunks import WithChunks
from .classes.with_classes import WithClasses
from .classes.with_sparsity import WithSparsity
from .classes.with_weights import WithWeights


@dataclass(eq=False, repr=False)
class CA(WithWeights, Analysis):
    """Correspondence analysis of a table of counts.

    Parameters
    ----------
    n_components : int
        At most the rank of the table.
    center : bool
        False analyses the table without taking away the expected counts. Without sparsity, the
        first component is then the trivial one, and the others are unchanged.
    supplementary : {"projection", "pseudoinverse"}
        The linear map for new rows and columns. "projection" ignores every column that no
        component keeps; "pseudoinverse" is the paper's. Without sparsity they are the same.
    random_state : int, numpy.random.Generator or None
        Seeds random starts, and the bootstrap unless it is given a seed of its own.
    device : {None, "auto", "cpu", "cuda", "cuda:N", "mps"}
        Where to fit. Results come back to where the data are.
    """


@dataclass(eq=False, repr=False)
class MCA(WithWeights, WithCategories, WithChunks):
    """Multiple correspondence analysis of categorical variables.

    It takes the parameters of `CA`, and these.

    Parameters
    ----------
    missing : {"level", "average", "error"}
        A missing answer is a level of its own, is filled in with the levels' frequencies, or
        is refused.
    handle_unknown : {"error", "average"}
        What `transform` does with a level that the fit did not see.
    exclude : list of (variable, value) pairs, or dict, optional
        Levels to leave out while the masses stay: specific MCA. "variable=value" also names
        a level, and the value None is the missing answer.
    max_levels : int, optional
        The most levels that a variable may have. By default that is 1000, and a variable with
        more than 20 is also refused if they are dates, or more than half the number of rows.
    indicator_groups : sequence, optional
        Says that `X` is a 0/1 table already, and names the variable of each of its columns.
    """


@dataclass(eq=False, repr=False)
class DiSCA(WithWeights, WithClasses):
    """Discriminant correspondence analysis: CA of counts summed by class.

    It takes the parameters of `CA`. The rank is below the number of classes.
    """


@dataclass(eq=False, repr=False)
class DiMCA(WithWeights, WithCategories, WithClasses):
    """Discriminant MCA: CA of the indicator table summed by class.

    It takes the parameters of `MCA`. The rank is below the number of classes.
    """


@dataclass(eq=False, repr=False)
class SparseCA(WithWeights, WithSparsity):
    """Correspondence analysis whose components keep few rows and columns, and stay orthogonal.

    It takes the parameters of `CA`, and these.

    Parameters
    ----------
    row_radius, column_radius : "auto", float, sequence of float or None
        From 1, which keeps one group, to sqrt(G) or None, which keep all G; or one per
        component. "auto" sweeps a grid, and keeps the setting with the best sparsity index.
    row_groups, column_groups : sequence or dict, optional
        A group for each row or column, by position or by name. A group is kept or dropped whole.
    grid_size : int
        The number of radii that "auto" tries on a side.
    criterion, max_memory, n_jobs
        As in `gsgsvd.sweep`.
    projection, priority, init, n_init, tol, max_iter
        As in `gsgsvd.sparse_gsvd`.
    """


@dataclass(eq=False, repr=False, kw_only=True)
class SparseMCA(WithWeights, WithSparsity, WithCategories, WithChunks):
    """Multiple correspondence analysis whose components keep few variables.

    It takes the parameters of `MCA` and `SparseCA`, but its rows have no sparsity by default.
    A variable's levels are kept or dropped together; `column_groups` has a label per variable,
    and joins variables into coarser groups.
    """

    row_radius: Any = None


@dataclass(eq=False, repr=False)
class SparseDiSCA(WithWeights, WithSparsity, WithClasses):
    """Discriminant correspondence analysis whose components keep few classes and columns.

    It takes the parameters of `SparseCA`; the rows are the classes.
    """


@dataclass(eq=False, repr=False)
class SparseDiMCA(WithWeights, WithSparsity, WithCategories, WithClasses):
    """Discriminant MCA whose components keep few classes and variables.

    It takes the parameters of `SparseMCA`; the rows are the classes, and are "auto" by default.
    """
