"""Reading the columns of mixed data: which are numbers, and whether they hold any."""

from collections.abc import Sequence
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import HOST, Array, Backend, backend_of, kind_of, to_host
from ..._messages import is_auto, listing, option
from ..._solver.inputs import label_list
from ..coding.answers import from_array, from_columns, with_missing
from ..coding.mixed import MixedAnswers, with_numbers
from ..frames import Frame


def number_flags(
    numeric: Any, names: Sequence[Any], typed: Sequence[Any], parameter: str
) -> tuple[bool, ...]:
    """Return which columns the argument `numeric` names; "auto" takes the `typed` ones."""
    if is_auto(numeric):
        wanted = set(typed)
    elif isinstance(numeric, str) or not np.iterable(numeric):
        wanted = {numeric}
    else:
        wanted = set(label_list(list(numeric)))
    if absent := wanted.difference(names):
        raise ValueError(
            f"{option(parameter)} names {listing(sorted(absent, key=str))}, which is not among the "
            f"columns: {listing(names)}."
        )
    return tuple(name in wanted for name in names)


def mixed_of_frame(
    frame: Frame, names: Sequence[Any], flags: Sequence[bool], missing: frozenset[Any]
) -> MixedAnswers:
    """Return a frame's columns, which the analysis knows by `names`."""
    is_number = np.array(flags)
    own = dict(zip(frame.names, flags, strict=True))
    typed = set(frame.numeric_names())
    wanted = [name for name in own if own[name]]
    if wanted and typed.issuperset(wanted):
        numbers = frame.select(wanted).numbers("X").astype(float, copy=False)
    else:
        numbers = np.empty((len(wanted), frame.shape[0])).T
        for values, name in zip(numbers.T, wanted, strict=True):
            values[:] = _as_numbers(frame, name, missing)
    categories = None
    if not is_number.all():
        columns = frame.select([name for name in own if not own[name]]).columns()
        labels = [name for name, flag in zip(names, flags, strict=True) if not flag]
        categories = with_missing(from_columns(columns, labels, frame.shape[0]), missing)
    numbers = _checked(HOST, numbers, wanted, missing)
    return with_numbers(HOST, categories, numbers, names, is_number)


def mixed_of_array(
    array: Array, names: Sequence[Any], flags: Sequence[bool], missing: frozenset[Any], track: bool
) -> MixedAnswers:
    """Return the same of an array of real numbers, where it is."""
    if kind_of(array) == "c":
        raise ValueError(f"Complex data not supported: X has the type {array.dtype}.")
    backend = backend_of(array)
    is_number = np.array(flags)
    numbers = backend.floats(array, track=track)
    categories = None
    if not is_number.all():
        xp = backend.xp
        labels = [name for name, flag in zip(names, flags, strict=True) if not flag]
        codes = xp.take(array, backend.indices(np.flatnonzero(~is_number)), axis=1)
        codes = backend.floats(codes) if kind_of(codes) == "f" else codes
        categories = with_missing(from_array(codes, labels), missing)
        numbers = xp.take(numbers, backend.indices(np.flatnonzero(is_number)), axis=1)
    wanted = [name for name, flag in zip(names, flags, strict=True) if flag]
    numbers = _checked(backend, numbers, wanted, missing)
    return with_numbers(backend, categories, numbers, names, is_number)


def _as_numbers(frame: Frame, name: Any, missing: frozenset[Any]) -> np.ndarray:
    """Return a column of any type as floats, or name the value that is no number."""
    column = next(frame.select([name]).columns())
    values = np.full(len(column.values) + 1, np.nan)  # the code -1 takes the last
    for code in pd.unique(column.codes[column.codes >= 0]).tolist():
        value = column.values[code]
        try:
            values[code] = np.nan if value in missing else float(value)
        except (TypeError, ValueError):
            raise ValueError(
                f"The column {name!r} is analysed as a number, but holds {value!r}. Correct that, "
                f"or name it in {option('missing_values')} if it stands for no answer."
            ) from None
    return np.asarray(values[column.codes])


def _checked(
    backend: Backend, numbers: Array, names: Sequence[Any], missing: frozenset[Any]
) -> Array:
    """Return (rows, numbers) values with NaN for each code of no answer, or refuse an infinity."""
    xp = backend.xp
    for code in missing:
        if isinstance(code, Real):
            numbers = xp.where(numbers == float(code), backend.full((), np.nan), numbers)
    is_infinite = to_host(xp.any(xp.isinf(numbers), axis=0))
    if is_infinite.any():
        raise ValueError(
            f"The column {listing(compress(names, is_infinite))} holds infinity; "
            "replace it with a number, or with NaN for a missing one."
        )
    return numbers
