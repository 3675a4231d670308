"""What a component says, over what noise would say with as many groups."""

from dataclasses import dataclass, field

import numpy as np

from ..._arrays import ON_HOST


@dataclass(frozen=True)
class Signal:
    """What the rule for the "signal" radius must know of a table. docs/method.md has the rules."""

    variables: np.ndarray | None = field(default=None, metadata=ON_HOST)  # in each group of an MCA
    freedom: np.ndarray | None = field(default=None, metadata=ON_HOST)  # of each, against classes

    @property
    def has_classes(self) -> bool:
        """Whether the rows are classes."""
        return self.freedom is not None

    def score(
        self, values: np.ndarray, pulls: np.ndarray, kept: tuple[np.ndarray, ...], sparse_rows: bool
    ) -> np.ndarray:
        """Return the figure to maximise.

        `values` are singular values, and `pulls` the squared lengths of X'p on the kept columns.
        `kept` has the numbers of groups of rows, and of columns or, in an MCA, variables.
        """
        rows, columns = np.sqrt(np.maximum(kept, 1))
        if self.has_classes:
            return np.asarray(pulls / (columns * rows ** (0.5 * sparse_rows)))
        if self.variables is not None and not sparse_rows:
            return np.asarray((self.variables.sum() * values**2 - 1) / columns)
        return np.asarray(values / (rows + columns))
