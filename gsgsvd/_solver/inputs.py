"""Checks of the arrays and group labels that users pass."""

import math
from typing import Any

import numpy as np

from .._arrays import Array, Backend, is_array, is_sparse, kind_of, sparse_to_host, to_host

_SAFE_SIZE = 100  # entries within this factor of 1 are used as they are, which saves a copy


def rows_on_host(data: Any) -> Any:
    """Return a list of arrays of any library as a list of NumPy's, and all else as it is."""
    if isinstance(data, list | tuple) and data and is_array(data[0]):
        return [to_host(row) for row in data]
    return data


def numbers(data: Any, name: str) -> Array:
    """Return `data` as an array of real numbers, in its own library and type."""
    if is_sparse(data):
        raise TypeError(f"{name} is sparse, which is not supported here; pass a dense array.")
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    if not is_array(data) or isinstance(data, np.ndarray):
        try:
            data = np.asarray(rows_on_host(data))
            if data.dtype.kind == "O":
                data = data.astype(float)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name} must be a rectangular array of numbers: {error}") from error
    _check_real(data, name)
    return data


def finite_floats(backend: Backend, data: Any, name: str, *, track: bool = False) -> Array:
    """Return `data` as a floating array on `backend`, or say where it is not finite."""
    xp = backend.xp
    array = backend.floats(numbers(data, name), track=track)
    if not bool(xp.all(xp.isfinite(array))):
        host = to_host(array)
        position = tuple(int(i) for i in np.argwhere(~np.isfinite(host))[0])
        raise not_finite(name, host[position], position)
    return array


def finite_sparse(data: Any, name: str) -> Any:
    """Return a sparse matrix as a SciPy CSR array, or say where it is not finite."""
    check_table_shape(data.shape, name)
    matrix = sparse_to_host(data)
    _check_real(matrix, name)
    finite = np.isfinite(matrix.data)
    if not finite.all():
        entry = int(finite.argmin())
        raise not_finite(name, matrix.data[entry], position_of_entry(matrix, entry))
    return matrix


def position_of_entry(matrix: Any, entry: int) -> tuple[int, int]:
    """Return the row and column of a CSR array's stored entry."""
    return int(np.searchsorted(matrix.indptr, entry, "right")) - 1, int(matrix.indices[entry])


def not_finite(name: str, value: float, position: tuple[Any, ...]) -> ValueError:
    """Return the error for a NaN or an infinity."""
    what = "NaN" if math.isnan(value) else "infinity"
    return ValueError(
        f"{name} holds {what} at {list(position)}; replace it with a number, or leave out its "
        "row or column."
    )


def safe_scale(largest: float) -> float:
    """Return a power of two to divide by, so that squares and fourth powers stay in range."""
    return (
        1.0
        if largest == 0 or 1 / _SAFE_SIZE < largest < _SAFE_SIZE
        else 2.0 ** (math.frexp(largest)[1] - 1)
    )


def check_table_shape(shape: tuple[int, ...], name: str) -> None:
    """Refuse anything but a table with rows and columns."""
    shape = tuple(shape)
    if len(shape) != 2:
        raise ValueError(
            f"{name} has shape {shape}, but a table needs two dimensions. Reshape your data; a "
            "single row has the shape (1, columns)."
        )
    if 0 in shape:
        what = "sample(s)" if shape[0] == 0 else "feature(s)"
        raise ValueError(
            f"{name} is empty: it has 0 {what} (shape={shape}) while a minimum of 1 is required."
        )


def group_codes(labels: Any, size: int, name: str, per: str) -> np.ndarray | None:
    """Return group labels of any kind as integers from 0, numbered in order of appearance."""
    if labels is None:
        return None
    if not (
        isinstance(labels, list | tuple | range) or is_array(labels) or hasattr(labels, "__array__")
    ):
        raise ValueError(f"{name}={labels!r} is not valid; give a sequence with a label per {per}.")
    if len(getattr(labels, "shape", (size,))) != 1:
        raise ValueError(f"{name} has shape {tuple(labels.shape)}; give one label per {per}.")
    labels = label_list(labels)
    if len(labels) != size:
        raise ValueError(
            f"{name} has {len(labels)} labels, but there are {size} {per}s; give each a label."
        )
    seen: dict[Any, int] = {}
    codes = np.array([seen.setdefault(label, len(seen)) for label in labels])
    for label, code in seen.items():
        if is_missing(label):
            position = int(np.argmax(codes == code))
            raise ValueError(f"{name} has no label at position {position}; give every {per} one.")
    return codes


def label_list(labels: Any) -> list[Any]:
    """Return a sequence or vector of labels as a list."""
    if not isinstance(labels, list | tuple):
        return list(to_host(labels).tolist())
    # A 0-d tensor would be told from an equal one by its identity.
    return [
        to_host(label).item() if is_array(label) and not label.ndim else label for label in labels
    ]


def is_missing(value: Any) -> bool:
    """Say whether a label is None, NaN or another library's mark for a missing value."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def _check_real(array: Any, name: str) -> None:
    if kind_of(array) == "c":
        raise ValueError(f"Complex data not supported: {name} has the type {array.dtype}.")
    if kind_of(array) not in "biuf":
        raise ValueError(
            f"{name} has the type {array.dtype}, but must hold numbers. For categories, use MCA."
        )
