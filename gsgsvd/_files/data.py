"""What is read from a file."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import listing
from .layout.cells import concatenated


class Data(NamedTuple):
    """Rows of a file. All but `X` are None where no option asked for them."""

    X: pd.DataFrame
    y: "pd.Series[Any] | None" = None
    by: pd.DataFrame | None = None
    weights: "pd.Series[Any] | None" = None
    supplementary: pd.DataFrame | None = None
    supplementary_rows: pd.DataFrame | None = None  # the only part with other rows than `X`

    def take(self, rows: np.ndarray) -> "Data":
        """Return some of the rows of `X`, with what belongs to them."""
        parts: list[Any] = [None if part is None else part.iloc[rows] for part in self[:-1]]
        return Data._make([*parts, self.supplementary_rows])


def joined(chunks: Iterable[Data]) -> Data:
    """Return chunks as one."""
    return Data._make(map(_end_to_end, zip(*chunks, strict=True)))


def _end_to_end(parts: tuple[Any, ...]) -> Any:
    if parts[0] is None or isinstance(parts[0], pd.DataFrame):
        return None if parts[0] is None else concatenated(parts)
    return concatenated([part.to_frame() for part in parts]).iloc[:, 0]


def without_empty_columns(
    frame: pd.DataFrame, empty: "pd.Series[bool]", note: Callable[[str], None]
) -> pd.DataFrame:
    """Return a frame without the columns that are `empty`, and say which those were."""
    if empty.all():
        raise ValueError(f"Nothing is filled in under {listing(frame.columns)}.")
    if not empty.any():
        return frame
    note(f"Left out as empty: column {listing(frame.columns[empty])}.")
    return frame.loc[:, ~empty]
