"""Numeric and Likert answers, cut into levels of similar size."""

from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..._arrays import Array, backend_of, to_host
from ..._messages import check_count
from ..._solver.inputs import check_table_shape, numbers
from ..._tables.frames import Frame, as_frame
from ..._tables.samples import Reader, Schema

_MOST_CANDIDATES = 1000


class Binner(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Cut each numeric column into levels of similar size, and remember the cuts.

    Rare levels dominate an MCA, so the paper bins its Likert items this way. Equal values always
    share a level, and the cuts minimise the sum of the squared sizes of the levels.

    Parameters
    ----------
    n_bins : int
        The most levels per column; a column with fewer different values keeps those.

    Attributes
    ----------
    cuts_ : dict
        For each binned column, by name or position, the largest value of each level but the last.
    """

    def __init__(self, n_bins: int = 3) -> None:
        self.n_bins = n_bins

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the cuts. The columns of a frame that are not numeric are left alone."""
        n_bins = check_count("n_bins", self.n_bins, least=2)
        frame = as_frame(X, "X")
        values: Any = None if frame else to_host(numbers(X, "X"))
        shape = frame.shape if frame else np.shape(values)
        check_table_shape(shape, "X")
        schema = Schema(tuple(frame.names if frame else range(shape[1])), named=frame is not None)
        names = frame.numeric_names() if frame else list(schema.names)
        values = frame.select(names).numbers("X") if frame else values
        self.cuts_ = {
            name: _cuts(column, n_bins, name) for name, column in zip(names, values.T, strict=True)
        }
        self._schema = schema
        schema.describe(self)
        return self

    def transform(self, X: Any) -> Any:
        """Return the levels; missing values stay missing, and values beyond the cuts join the ends.

        A frame gives a pandas frame of ordered categories such as "<=2", "(2, 4]" and ">4". An
        array gives the levels' positions from 0, as floats, in its own library and device.
        """
        check_is_fitted(self)
        reader, frame = Reader("Binner", categorical=True, schema=self._schema), as_frame(X, "X")
        if frame is not None:
            return self._binned_frame(reader.aligned(frame))
        X = numbers(X, "X")
        check_table_shape(X.shape, "X")
        reader.checked(Schema(tuple(range(X.shape[1])), named=False))
        backend = backend_of(X)
        xp, values = backend.xp, backend.floats(X)
        columns = []
        for j, name in enumerate(self._schema.names):
            column = values[:, j]
            if name in self.cuts_:
                above = xp.astype(column[:, None] > backend.floats(self.cuts_[name]), backend.dtype)
                column = xp.where(xp.isnan(column), column, xp.sum(above, axis=1))
            columns.append(column)
        return xp.stack(columns, axis=1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _binned_frame(self, frame: Frame) -> pd.DataFrame:
        columns: dict[Any, Array] = {}
        for name, found in zip(self._schema.names, frame.names, strict=True):
            if name not in self.cuts_:
                series = frame.series(found)
                columns[name] = series.array if frame.index is not None else series.to_list()
                continue
            values, cuts = frame.select([found]).numbers("X")[:, 0], self.cuts_[name]
            codes = np.where(
                np.isnan(values), -1, np.searchsorted(cuts.astype(values.dtype), values)
            )
            columns[name] = pd.Categorical.from_codes(codes, pd.Index(_names(cuts)), ordered=True)
        return pd.DataFrame(columns, index=frame.index)


def _cuts(column: np.ndarray, n_bins: int, name: Any) -> np.ndarray:
    """Return the cuts that make the most even levels, by dynamic programming."""
    if np.isinf(column).any():
        raise ValueError(f"Column {name!r} of X holds infinity; replace it with a number or NaN.")
    values, counts = np.unique(column[~np.isnan(column)].astype(float), return_counts=True)
    below = np.cumsum(counts)
    if values.size > _MOST_CANDIDATES:
        places = np.searchsorted(
            below, np.linspace(0, below[-1], _MOST_CANDIDATES // n_bins * n_bins + n_bins + 1)[1:]
        )
        places = np.unique(np.concat([places, np.maximum(places - 1, 0)]).clip(max=values.size - 1))
        values, below = values[places], below[places]
    sizes = (below[:, None] - below[None, :]).astype(float)
    joins = np.where(sizes > 0, sizes**2, np.inf)  # of a level that ends at a row, after a column
    cost, choices = below.astype(float) ** 2, []
    for _ in range(min(n_bins, values.size) - 1):
        choices.append((joins + cost).argmin(axis=1))
        cost = (joins + cost).min(axis=1)
    ends = [values.size - 1]
    for choice in reversed(choices):
        ends.append(choice[ends[-1]])
    return np.asarray(values[ends[:0:-1]])


def _names(cuts: np.ndarray) -> list[str]:
    if not cuts.size:
        return ["all"]
    texts = [f"{cut:g}" for cut in cuts]
    texts = texts if len(set(texts)) == len(texts) else [repr(float(cut)) for cut in cuts]
    between = [f"({low}, {high}]" for low, high in pairwise(texts)]
    return [f"<={texts[0]}", *between, f">{texts[-1]}"]
