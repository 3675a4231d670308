"""Lines of CSV made by Arrow: the text that Python makes, faster and without holding its lock."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def joined_lines(columns: Sequence[np.ndarray | list[str]]) -> str:
    """Return a line per row of the columns, which are arrays of numbers or finished texts."""
    *first, last = map(_texts, columns)
    lines = pc.binary_join_element_wise(*first, pc.binary_join_element_wise(last, "", "\n"), ",")
    return str(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()], "utf-8")


def _texts(cells: np.ndarray | list[str]) -> Any:
    if isinstance(cells, list):
        return pa.array(cells, pa.string())
    if cells.dtype.kind != "f":
        return pa.array(cells).cast(pa.string())
    # The scores of a sparse fit take few values, and each is spelt once.
    coded = pa.array(cells.view(np.int64)).dictionary_encode()
    return _numbers(coded.dictionary.to_numpy().view(np.float64)).take(coded.indices)


def _numbers(values: np.ndarray) -> Any:
    """Arrow finds Python's digits, but differs in when and how it writes an exponent or ".0"."""
    kinds = np.searchsorted([1e-9, 1e-6, 1e-5, 1e-4, 1e9], np.abs(values), side="right")
    kinds[values == np.rint(values)] = 5
    rows = [np.flatnonzero(kinds == kind) for kind in range(6)]
    tiny, small, millionths, larger, plain = (pa.array(values[some]) for some in rows[:5])
    parts = [
        tiny.cast(pa.string()),
        pc.binary_replace_slice(small.cast(pa.string()), -1, -1, "0"),  # 1e-7 is 1e-07
        _with_exponent(millionths, "e-06"),
        _with_exponent(larger, "e-05"),
        plain.cast(pa.string()),
        pa.array([repr(v) if v == v else "" for v in values[rows[5]].tolist()], pa.string()),
    ]
    places = np.empty(values.size, dtype=np.intp)
    places[np.concat(rows)] = np.arange(values.size)
    return pa.concat_arrays(parts).take(places)


def _with_exponent(values: Any, exponent: str) -> Any:
    """Respell -0.000012 as -1.2e-05."""
    digits = pc.ascii_ltrim(values.cast(pa.string()), "-0.")
    mantissas = pc.ascii_rtrim(pc.binary_replace_slice(digits, 1, 1, "."), ".")
    signs = pc.if_else(pc.less(values, 0), "-", "")
    return pc.binary_join_element_wise(signs, mantissas, exponent, "")
