"""The one rule by which whatever comes beside a table is matched to its rows or columns.

Where both sides have the same labels, they are matched by label. Where a side has none, or only
the default 0, 1, 2, ... beside other labels, they are matched by position. Labels that disagree in
any other way are refused. The exception is scikit-learn's: where both are in memory, `y` and
`sample_weight` go by position, and a warning says so where their labels would match otherwise.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import DataWarning, listing, warn
from ..frames import as_frame, computed, is_dask
from ..stores.genotypes import Genotypes
from .streams import is_stream


def order_by_label(
    labels: pd.Index | None, wanted: pd.Index | None, name: str
) -> np.ndarray | None:
    """Return where each of `wanted` stands among `labels`, or None to match by position."""
    if labels is None or wanted is None or len(labels) != len(wanted) or _equal(labels, wanted):
        return None
    if _same_labels(labels, wanted):
        return np.asarray(labels.get_indexer(wanted))
    if is_default(labels) or is_default(wanted):
        return None
    strangers = labels[~_flat(labels).isin(_flat(wanted))]
    raise ValueError(
        f"The row labels of {name} do not match those that it goes with "
        f"({listing(strangers) or 'some repeat'}); use the same labels, or pass an array to match "
        "by position."
    )


def in_order(values: Any, wanted: pd.Index | None, name: str) -> Any:
    """Return a series or frame in the order of the rows `wanted`; anything else as it is."""
    if not _is_labelled(values):
        return values
    labels = _row_labels(values)
    values = computed(values)
    order = order_by_label(labels, wanted, name) if _conflict(labels, wanted) else None
    return values if order is None else values.iloc[order]


def beside_rows(values: Any, X: Any, name: str) -> Any:
    """Return `y` or `sample_weight` in the order of the rows of `X`."""
    if not _is_labelled(values):
        return values
    if isinstance(X, Genotypes):
        X = X.samples
    if is_dask(values) or is_dask(X):  # Dask sorts rows by their index unasked
        return in_order(values, _row_labels(X), name)
    if _conflict(values.index, _row_labels(X)):
        warn(
            f"{name} has the row labels of X in another order, but is matched by position. "
            f"Pass {name}.loc[X.index] to match by label, or an array to keep the order.",
            DataWarning,
        )
    return values


def per_name(groups: Any, names: pd.Index, name: str, per: str) -> Any:
    """Return a label for each of `names`, from a sequence, or a mapping or series of any more."""
    if isinstance(groups, pd.Series) and not _equal(groups.index, names):
        if is_default(groups.index) and not _covers(groups.index, names):
            return groups
        if is_default(groups.index):  # labels, or just the order in which they were listed?
            warn(
                f"{name} is matched to the {per}s by its index, which is in another order. To "
                f"match by position, pass {name}.to_numpy(); to say that you mean the labels, "
                f"{name}.to_dict().",
                DataWarning,
            )
        if not groups.index.is_unique:
            raise ValueError(
                f"{name} repeats the label {listing(groups.index[groups.index.duplicated()], 3)}, "
                f"so it cannot be matched to the {per}s; pass an array to match by position."
            )
        groups = groups.to_dict()
    if not isinstance(groups, Mapping):
        return groups
    if absent := [label for label in names if label not in groups]:
        raise ValueError(f"{name} has no group for {listing(absent)}; give every {per} one.")
    return [groups[label] for label in names]


def beside_partitions(here: pd.Index, there: pd.Index, name: str) -> np.ndarray | None:
    """Return `order_by_label` for the labels of two Dask collections; `here` may have more."""
    if _restarts(here) or _restarts(there):
        order = None
    elif here.is_unique and not _equal(here, there) and _covers(here, there):
        return np.asarray(here.get_indexer(there))
    else:
        order = order_by_label(here, there, name)
    if len(here) != len(there):
        raise ValueError(
            f"{name} has {len(here)} values, but X has {len(there)} rows; give each one."
        )
    return order


def is_default(labels: pd.Index) -> bool:
    """Say whether labels are those that pandas gives to rows that have none."""
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and labels.step == 1


def _is_labelled(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame) or is_dask(values)


def _row_labels(data: Any) -> pd.Index | None:
    if is_dask(data):
        labels: pd.Index = data.index.compute()
        return None if _restarts(labels) else labels
    frame = None if is_stream(data) else as_frame(data, "X")
    return None if frame is None else frame.index


def _restarts(labels: pd.Index) -> bool:
    """Say whether an index counts from 0 afresh in each partition, and so labels nothing."""
    if labels.is_unique or labels.dtype.kind not in "iu" or labels.hasnans:
        return False
    numbers = labels.to_numpy(np.int64)
    return bool(((numbers == 0) | (np.diff(numbers, prepend=-1) == 1)).all())


def _conflict(labels: pd.Index | None, wanted: pd.Index | None) -> bool:
    """Say whether matching by label and by position would differ."""
    if labels is None or wanted is None or len(labels) != len(wanted) or _equal(labels, wanted):
        return False
    if is_default(labels) or is_default(wanted):
        return _same_labels(labels, wanted)
    return bool(_flat(labels).isin(_flat(wanted)).any())


def _equal(first: pd.Index, second: pd.Index) -> bool:
    return first.equals(second) or _flat(first).equals(_flat(second))


def _same_labels(first: pd.Index, second: pd.Index) -> bool:
    return first.is_unique and second.is_unique and _covers(first, second)


def _covers(labels: pd.Index, wanted: pd.Index) -> bool:
    return bool(_flat(wanted).isin(_flat(labels)).all())


def _flat(labels: pd.Index) -> pd.Index:
    return labels.to_flat_index()
