"""Numbers cut into levels of similar size: where to cut, what to call the levels, and `Binner`."""

from decimal import ROUND_CEILING, Context, Decimal
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._arrays import Array, backend_of, made_current, to_host
from .._messages import check_count
from .._solver.inputs import check_table_shape, numbers
from .._tables.frames import Frame, as_frame
from .._tables.reading.reader import Reader
from .._tables.reading.samples import Schema

_MOST_CANDIDATES = 1000
_EXACT_DIGITS = 12  # a cut with no more digits than this stands in its label as it is


def find_cuts(
    column: np.ndarray, n_bins: int, name: Any, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest value of each level but the last, and the bounds between the levels.

    A bound is that value, or a shorter number between it and the next. Labels quote the bounds
    in full, so each is true of every value in its level.
    """
    if np.isinf(column).any():
        raise ValueError(f"Column {name!r} of X holds infinity; replace it with a number or NaN.")
    weights = np.ones(column.size) if weights is None else weights
    known = ~np.isnan(column) & (weights > 0)
    values, codes = np.unique(column[known], return_inverse=True)
    ends = _even_ends(np.cumsum(np.bincount(codes, weights[known])), n_bins)
    bounds = [_bound(values[end], values[end + 1]) for end in ends]
    return values[ends].astype(float), np.array(bounds, dtype=float)


def bin_codes(column: np.ndarray, bounds: Any) -> np.ndarray:
    """Return the level of each value, and -1 for NaN."""
    levels = np.searchsorted(np.asarray(bounds, dtype=column.dtype), column)
    return np.where(np.isnan(column), -1, levels)


def bin_labels(bounds: Any) -> list[str]:
    """Return the names of the levels, such as "<=2", "(2, 4]" and ">4"."""
    texts = [_text(float(bound)) for bound in bounds]
    if not texts:
        return ["all"]
    between = [f"({low}, {high}]" for low, high in pairwise(texts)]
    return [f"<={texts[0]}", *between, f">{texts[-1]}"]


def _even_ends(below: np.ndarray, n_bins: int) -> np.ndarray:
    """Return where the most even levels end, by dynamic programming on the cumulative sizes."""
    places = np.arange(below.size)
    if below.size > _MOST_CANDIDATES:
        steps = np.linspace(0, below[-1], _MOST_CANDIDATES // n_bins * n_bins + n_bins + 1)
        places = np.searchsorted(below, steps[1:])
        places = np.unique(np.concat([places, np.maximum(places - 1, 0)]).clip(max=below.size - 1))
        below = below[places]
    sizes = below[:, None] - below[None, :]
    joins = np.where(sizes > 0, sizes**2, np.inf)  # of a level that ends at a row, after a column
    cost, choices = below**2, []
    for _ in range(min(n_bins, below.size) - 1):
        totals = joins + cost
        cost = totals.min(axis=1)
        # The first of those that tie, whatever rounding the scale of the weights brings.
        choices.append((totals <= cost[:, None] * (1 + 1e-13)).argmax(axis=1))
    ends = [below.size - 1]
    for choice in reversed(choices):
        ends.append(choice[ends[-1]])
    return places[ends[:0:-1]]


def _bound(cut: Any, following: Any) -> float:
    written = Decimal(str(cut + 0))  # the shortest digits in the value's own precision
    if len(written.normalize().as_tuple().digits) > _EXACT_DIGITS and not float(cut).is_integer():
        for digits in range(6, 17):
            bound = float(Context(digits, ROUND_CEILING).plus(written))
            if bound < following:
                return bound
    return float(written)


def _text(bound: float) -> str:
    short = f"{bound:g}"
    return short if float(short) == bound else repr(bound).removesuffix(".0")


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
        One with over 12 digits is rounded up, short of the next value, to make the level's bound.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : numpy.ndarray
        Their names, if all are text.

    See Also
    --------
    Recoder : Bins chosen columns, and does the other recodings of a survey.

    Examples
    --------
    >>> import pandas as pd
    >>> from gsgsvd import Binner
    >>> Binner(3).fit_transform(pd.DataFrame({"age": [19, 25, 31, 44, 58, 70]}))["age"].tolist()
    ['<=25', '<=25', '(25, 44]', '(25, 44]', '>44', '>44']
    """

    def __init__(self, n_bins: int = 3) -> None:
        self.n_bins = n_bins

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the cuts. The columns of a frame that are not numeric are left alone.

        Parameters
        ----------
        X : frame or array
            A column per variable.
        y : None
            Not used.
        """
        n_bins = check_count("n_bins", self.n_bins, least=2)
        frame = as_frame(X, "X")
        values: Any = None if frame else to_host(numbers(X, "X"))
        shape = frame.shape if frame else np.shape(values)
        check_table_shape(shape, "X")
        schema = Schema(tuple(frame.names if frame else range(shape[1])), named=frame is not None)
        names = frame.numeric_names() if frame else list(schema.names)
        self.cuts_, self._bounds = {}, {}
        for name in names:
            column = frame.select([name]).numbers("X")[:, 0] if frame else values[:, name]
            column = column if column.dtype == np.float32 else column.astype(float)
            self.cuts_[name], self._bounds[name] = find_cuts(column, n_bins, name)
        self._schema = schema
        schema.describe(self)
        return self

    def transform(self, X: Any) -> Any:
        """Return the levels; missing values stay missing, and values beyond the cuts join the ends.

        Parameters
        ----------
        X : frame or array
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
        with made_current(backend_of(X)):
            return self._binned_array(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _binned_array(self, X: Array) -> Array:
        backend = backend_of(X)
        xp, values = backend.xp, backend.floats(X)
        columns = []
        for j, name in enumerate(self._schema.names):
            column = values[:, j]
            if name in self.cuts_:
                bounds = backend.floats(self._bounds[name])
                above = xp.astype(column[:, None] > bounds, backend.dtype)
                column = xp.where(xp.isnan(column), column, xp.sum(above, axis=1))
            columns.append(column)
        return xp.stack(columns, axis=1)

    def _binned_frame(self, frame: Frame) -> pd.DataFrame:
        columns: dict[Any, Array] = {}
        for name, found in zip(self._schema.names, frame.names, strict=True):
            if name not in self.cuts_:
                series = frame.series(found)
                columns[name] = series.array if isinstance(series, pd.Series) else series.to_list()
                continue
            bounds = self._bounds[name]
            codes = bin_codes(frame.select([found]).numbers("X")[:, 0], bounds)
            columns[name] = pd.Categorical.from_codes(codes, pd.Index(bin_labels(bounds)), True)
        return pd.DataFrame(columns, index=frame.index)
