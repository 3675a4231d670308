"""Rows as they were read: counts or coded answers, with their classes and weights."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Backend, is_sparse, to_host
from ..coding.answers import Answers
from .classes import Classes
from .schema import Schema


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

    @property
    def n_entries(self) -> int:
        """The number of answers, or of counts that are stored."""
        dense = len(self.row_names) * len(self.schema.names)
        return int(self.data.nnz) if is_sparse(self.data) else dense

    def masses(self) -> np.ndarray:
        """Return each row's weight, for counts times its total."""
        data, weights = self.data, 1 if self.weights is None else self.weights
        if isinstance(data, Answers):
            return np.asarray(np.ones(data.n_rows) * weights)
        totals = data.sum(axis=1) if is_sparse(data) else self.backend.xp.sum(data, axis=1)
        return np.asarray(to_host(totals).astype(float) * weights)

    def moved_to(self, backend: Backend) -> "Sample":
        """Return the same rows on another back end."""
        return replace(
            self,
            backend=backend,
            data=self.data if is_sparse(self.data) else backend.adopt(self.data),
        )

    def take(self, rows: np.ndarray) -> "Sample":
        """Return the given rows."""
        data, backend = self.data, self.backend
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
        return Sample(backend, data, self.schema, self.row_names[rows], classes, weights)
