"""Where the iterations begin: singular vectors, random directions or the user's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array, Backend
from .._messages import check_choice, check_count
from .batch import take, unit
from .decomposition import Decomposition
from .inputs import finite_floats
from .operators import Operator
from .options import Options, make_generator
from .spectrum import Spectrum


@dataclass(frozen=True)
class Starts:
    """Where the iterations begin. `sparse_gsvd` documents the fields."""

    init: Any = "auto"
    n_init: int = 1
    random_state: Any = 0
    more: Array = None  # (components, rows): left vectors that are starts beside the others

    def __post_init__(self) -> None:
        if isinstance(self.init, str) or self.init is None:
            check_choice("init", self.init, ("auto", "svd", "random"))
        check_count("n_init", self.n_init)

    @property
    def are_given(self) -> bool:
        """Whether the user passed vectors."""
        return not isinstance(self.init, str)

    @property
    def are_singular(self) -> bool:
        """Whether the first start is the plain SVD."""
        return not self.are_given and self.init != "random"

    def are_screened(self, options: Options) -> bool:
        """Say whether other starts are screened. With POCS they are not, as in the paper."""
        return not self.are_given and self.init == "auto" and options.projection == "exact"

    def given(self, backend: Backend, n_rows: int, count: int) -> Array:
        """Return the user's left vectors as rows."""
        vectors = self.init
        if isinstance(vectors, Decomposition):
            order = np.argsort(vectors.extraction_order)
            vectors = take(backend, backend.floats(vectors.left_vectors).T, order).T
        vectors = finite_floats(backend, vectors, "init")
        vectors = vectors[:, None] if vectors.ndim == 1 else vectors
        if vectors.ndim != 2 or vectors.shape[0] != n_rows or vectors.shape[1] < count:
            raise ValueError(
                f"init has shape {tuple(vectors.shape)}; give a left vector per component, as "
                f"({n_rows}, {count}), or 'auto', 'svd' or 'random'."
            )
        xp = backend.xp
        largest = xp.max(xp.abs(vectors[:, :count]), axis=0)
        if not bool(xp.all(largest > 0)):
            raise ValueError("init has a column of zeros; give a direction for every component.")
        return (vectors[:, :count] / largest).T

    def targets(self, operator: Operator, spectrum: Spectrum, count: int) -> Array:
        """Return the first targets X'p, as (components, starts, columns)."""
        backend = operator.backend
        first = spectrum.right[:count, :]
        if self.are_given:
            left = self.given(backend, operator.shape[0], count)
            first = unit(backend, operator.transposed_times(left) / float(spectrum.values[0]))
        targets = self.with_random(backend, first[:, None, :])[:, 0, ...]
        if self.more is None:
            return targets
        more = unit(backend, operator.transposed_times(self.more) / float(spectrum.values[0]))
        return backend.xp.concat([more[:, None, :], targets], axis=1)

    def with_random(self, backend: Backend, first: Array) -> Array:
        """Add to first targets, (components, tables, columns), an axis of all the starts."""
        xp = backend.xp
        (count, n_tables, size) = first.shape
        parts = [first[:, :, None, :]] if self.are_given or self.are_singular else []
        shape = (count, self.n_init - len(parts), size)
        drawn = make_generator(self.random_state).standard_normal(shape)
        drawn = backend.floats(drawn / np.linalg.norm(drawn, axis=2, keepdims=True))[:, None, ...]
        return xp.concat([*parts, xp.broadcast_to(drawn, (count, n_tables, *shape[1:]))], axis=2)
