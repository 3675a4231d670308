"""Rows as they were read: counts or coded answers, with their classes and weights."""

from dataclasses import dataclass, field, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from ..._arrays import HOST, Backend, is_sparse, to_host
from ..._messages import listing, option, wording
from ..._solver.inputs import finite_floats
from ..coding.answers import Answers
from ..coding.levels import missing_label, sort_labels
from ..frames import computed, read_column
from .alignment import in_order


@dataclass(frozen=True)
class Schema:
    """The columns of the input: their names, or their positions if it was an array."""

    names: tuple[Any, ...]
    named: bool
    aside: tuple[str, ...] = ()  # columns that held the classes or the weights
    groups: dict[Any, Any] = field(default_factory=dict)  # those that a frame's `attrs` declared
    alleles: tuple[str, ...] | None = None  # of each variant, if the input was `Genotypes`
    is_number: tuple[bool, ...] | None = None  # of each column of mixed data
    partner: "Schema | None" = None  # the columns of a second table

    def of_variables(self, positions: np.ndarray) -> "Schema":
        """Return the schema of some of the columns."""
        names = tuple(self.names[k] for k in positions.tolist())
        alleles = self.alleles and tuple(self.alleles[k] for k in positions.tolist())
        is_number = self.is_number and tuple(self.is_number[k] for k in positions.tolist())
        return replace(self, names=names, alleles=alleles, is_number=is_number)

    def describe(self, estimator: Any) -> None:
        """Set the attributes in which scikit-learn expects an estimator's columns."""
        estimator.n_features_in_ = len(self.names)
        vars(estimator).pop("feature_names_in_", None)
        if all(issubclass(kind, str) for kind in set(map(type, self.names))):
            estimator.feature_names_in_ = np.array(self.names, dtype=object)


@dataclass(frozen=True)
class Classes:
    """The class of each row, as a position among the sorted labels."""

    labels: tuple[Any, ...]
    codes: np.ndarray


def read_classes(labels: Any, n_rows: int, name: str) -> Classes:
    """Return a label per row as classes."""
    column = read_column(labels, name)
    if len(column.codes) != n_rows:
        raise ValueError(
            f"{option(name)} has {len(column.codes)} labels, but X has {n_rows} rows: "
            "inconsistent numbers of samples. Give one label per row."
        )
    if column.codes.min() < 0:
        raise ValueError(
            f"{option(name)} holds NaN or another missing value at row {column.codes.argmin()}; "
            "leave that row out, or give it a label."
        )
    used = np.bincount(column.codes, minlength=len(column.values)) > 0
    ordered = sort_labels(
        list({value for value, keep in zip(column.values, used, strict=True) if keep})
    )
    where = {label: code for code, label in enumerate(ordered)}
    return Classes(tuple(ordered), np.array([where.get(v, 0) for v in column.values])[column.codes])


def read_groups(by: Any, row_names: pd.Index, labelled: bool, name: str = "by") -> Classes:
    """Return the groups of rows, in any declared order. `labelled` rows are matched by label."""
    column = read_column(in_order(by, row_names if labelled else None, name), name)
    # An unanswered question is a group like any other; the code -1 picks the last label.
    labels = np.fromiter([*column.values, missing_label(column.values)], dtype=object)
    groups = read_classes(labels[column.codes], len(row_names), name)
    if not column.declared:
        return groups
    places = {label: k for k, label in enumerate(labels)}
    order = np.argsort([places[label] for label in groups.labels])
    return Classes(tuple(groups.labels[k] for k in order), np.argsort(order)[groups.codes])


def read_weights(weights: Any, n_rows: int) -> np.ndarray:
    """Return a weight per row, on the host."""
    weights = computed(weights.to_native() if isinstance(weights, nw.Series) else weights)
    if hasattr(weights, "to_numpy"):  # Polars' widest integers have no NumPy type
        is_wide = "Int128" in str(getattr(weights, "dtype", ""))
        weights = weights.to_list() if is_wide else weights.to_numpy()
    values: np.ndarray = finite_floats(HOST, weights, "sample_weight").copy()
    if values.shape != (n_rows,):
        raise ValueError(
            f"sample_weight has shape {values.shape}; give one weight for each of {n_rows} rows."
        )
    if values.min() < 0:
        raise ValueError(
            f"{option('sample_weight')} is {values.min()} at row {values.argmin()}; give weights "
            "of 0 or more."
        )
    return values


def discrete(classes: Classes) -> Classes:
    """Return classes, unless they look like a measurement."""
    odd = [
        c
        for c in classes.labels
        if isinstance(c, float | complex) and c != int(np.nan_to_num(c.real))
    ]
    if odd and not any(isinstance(label, str) for label in classes.labels):
        raise ValueError(
            f"{wording(python='Unknown label type: ', command='')}{option('y')} is continuous "
            f"({listing(odd, 3)}), but must hold classes; bin it, or turn it into text."
        )
    return classes


@dataclass(frozen=True)
class Sample:
    """Rows of counts or of answers, with their classes and weights."""

    backend: Backend  # where the input was
    data: Any  # `Answers`, dense counts on `backend`, or sparse counts on the host
    schema: Schema
    row_names: pd.Index
    classes: Classes | None = None
    weights: np.ndarray | None = None
    labelled: bool = False  # whether the row names are a pandas index, and not mere positions
    partner: "Sample | None" = None  # a second table of the same rows, which has no weights

    @property
    def holds_answers(self) -> bool:
        """Whether the data are variables, and not counts."""
        return isinstance(self.data, Answers)

    @property
    def n_entries(self) -> int:
        """The number of answers, or of counts that are stored."""
        dense = len(self.row_names) * len(self.schema.names)
        own = int(self.data.nnz) if is_sparse(self.data) else dense
        return own + (0 if self.partner is None else self.partner.n_entries)

    def masses(self) -> np.ndarray:
        """Return each row's weight, for counts times its total."""
        data = self.data
        weights: Any = 1 if self.weights is None else self.weights
        if self.partner is not None:
            weights = weights * self.partner.masses()
        if isinstance(data, Answers):
            return np.asarray(np.ones(data.n_rows) * weights)
        totals = data.sum(axis=1) if is_sparse(data) else self.backend.xp.sum(data, axis=1)
        return np.asarray(to_host(totals).astype(float) * weights)

    def moved_to(self, backend: Backend) -> "Sample":
        """Return the same rows on another back end."""
        data = self.data if is_sparse(self.data) else backend.adopt(self.data)
        partner = self.partner and self.partner.moved_to(backend)
        return replace(self, backend=backend, data=data, partner=partner)

    def take(self, rows: np.ndarray) -> "Sample":
        """Return the given rows."""
        data = self.data
        backend = self.backend
        if isinstance(data, Answers):
            data = data.take(rows)
        else:
            data = (
                data[rows]
                if is_sparse(data)
                else backend.xp.take(data, backend.indices(rows), axis=0)
            )
        classes = self.classes and replace(self.classes, codes=self.classes.codes[rows])
        weights = None if self.weights is None else self.weights[rows]
        partner = self.partner and self.partner.take(rows)
        names = self.row_names[rows]
        return Sample(backend, data, self.schema, names, classes, weights, partner=partner)
