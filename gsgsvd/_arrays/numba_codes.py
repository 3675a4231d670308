# mypy: disallow-untyped-decorators=False, disallow-untyped-calls=False
"""The products of `code_products.py`, compiled by Numba. Importing this module imports Numba.

As in `bundles.py`, a few variables are bundled into one byte that says what each of them answered.
A row then takes one addition for each bundle, and that addition serves several vectors at once.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

_WIDTHS = (1, 4, 8, 16)  # the numbers of vectors that one addition serves; each is compiled once
_ROWS_PER_JOINT_CODE = 8  # fewer would not repay the filling of a bundle's table


def sums_by_code(codes: np.ndarray, vectors: np.ndarray, span: int) -> np.ndarray:
    """Return `code_products.sums_by_code`."""
    codes = np.ascontiguousarray(codes)
    result = np.empty((len(codes), span, vectors.shape[1]), vectors.dtype)
    for part, lanes in _in_lanes(vectors):
        sums = np.zeros((len(codes) * span, lanes.shape[-1]), vectors.dtype)
        _add_by_code(codes, lanes, sums, span, _bundle_size(codes, span), _width_of(lanes))
        result[:, :, part] = sums.reshape(len(codes), span, -1)[:, :, : part.stop - part.start]
    return result


def sums_by_row(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return `code_products.sums_by_row`."""
    codes = np.ascontiguousarray(codes)
    _, span, count = values.shape
    result = np.empty((codes.shape[1], count), values.dtype)
    for part, lanes in _in_lanes(values.reshape(-1, count)):
        sums = np.zeros((codes.shape[1], lanes.shape[-1]), values.dtype)
        _add_by_row(codes, lanes, sums, span, _bundle_size(codes, span), _width_of(lanes))
        result[:, part] = sums[:, : part.stop - part.start]
    return result


def _in_lanes(columns: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield a few columns at a time, padded with zeros to one of the compiled widths."""
    count = columns.shape[1]
    for start in range(0, count, _WIDTHS[-1]):
        part = slice(start, min(start + _WIDTHS[-1], count))
        width = next(width for width in _WIDTHS if width >= part.stop - start)
        lanes = np.zeros((len(columns), width), columns.dtype)
        lanes[:, : part.stop - start] = columns[:, part]
        yield part, lanes


def _width_of(lanes: np.ndarray) -> tuple[int, ...]:
    """Return the width as the length of a tuple, which is known when the code is compiled."""
    return (0,) * int(lanes.shape[-1])


def _bundle_size(codes: np.ndarray, span: int) -> int:
    most = min(256, max(codes.shape[1] // _ROWS_PER_JOINT_CODE, 2))
    return max(1, int(math.log(most + 0.5, max(span, 2))))


@intrinsic
def _add_row(_: Any, target: Any, i: Any, source: Any, j: Any, width: Any) -> Any:
    """Do `target[i] += source[j]` in one vector instruction, which Numba does not find itself."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(context.get_value_type(target.dtype), len(width))

        def pointer(array: int, index: int) -> Any:
            kind = signature.args[array]
            data = context.make_array(kind)(context, builder, arguments[array]).data
            place = context.cast(builder, arguments[index], signature.args[index], types.intp)
            return builder.gep(builder.bitcast(data, row.as_pointer()), [place])

        to = pointer(0, 1)
        total = builder.fadd(builder.load(to, align=4), builder.load(pointer(2, 3), align=4))
        builder.store(total, to, align=4)
        return context.get_dummy_value()

    return types.void(target, i, source, j, width), generate


@njit(cache=True, nogil=True)
def _join(codes: Any, first: int, last: int, span: int, joint: Any) -> None:
    """Write each row's joint code of some variables; the first is its highest digit."""
    joint[:] = 0
    for variable in range(first, last):
        own = codes[variable]
        for row in range(joint.size):
            joint[row] = np.uint8(joint[row] * np.uint8(span) + np.uint8(own[row]))


@njit(cache=True, nogil=True)
def _add_by_code(codes: Any, vectors: Any, sums: Any, span: int, size: int, width: Any) -> None:
    n_variables, n_rows = codes.shape
    joint = np.empty(n_rows, np.uint8)
    table = np.empty((256, len(width)), vectors.dtype)
    for first in range(0, n_variables, size):
        last = min(first + size, n_variables)
        _join(codes, first, last, span, joint)
        n_joint = span ** (last - first)
        table[:n_joint] = 0
        for row in range(n_rows):
            _add_row(table, joint[row], vectors, row, width)
        # The highest digit gives its variable's sums. Then it is summed out of the table.
        for variable in range(first, last):
            n_joint //= span
            for code in range(span):
                for rest in range(n_joint):
                    _add_row(sums, variable * span + code, table, code * n_joint + rest, width)
                    if code:
                        _add_row(table, rest, table, code * n_joint + rest, width)


@njit(cache=True, nogil=True)
def _add_by_row(codes: Any, values: Any, sums: Any, span: int, size: int, width: Any) -> None:
    n_variables, n_rows = codes.shape
    joint = np.empty(n_rows, np.uint8)
    table = np.empty((256, len(width)), values.dtype)
    for first in range(0, n_variables, size):
        last = min(first + size, n_variables)
        _join(codes, first, last, span, joint)
        table[: span ** (last - first)] = 0
        # The table of sums grows by one digit for each variable, from the lowest digit up.
        n_joint = 1
        for variable in range(last - 1, first - 1, -1):
            for code in range(span - 1, -1, -1):
                for rest in range(n_joint):
                    if code:
                        _add_row(table, code * n_joint + rest, table, rest, width)
                    _add_row(table, code * n_joint + rest, values, variable * span + code, width)
            n_joint *= span
        for row in range(n_rows):
            _add_row(sums, row, table, joint[row], width)
