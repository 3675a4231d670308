"""What a user passes to `fit` or `transform`, checked and matched to the columns seen before."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import (
    HOST,
    Array,
    Backend,
    backend_of,
    is_array,
    is_sparse,
    kind_of,
    made_current,
    to_host,
)
from ..._messages import DataWarning, listing, option, warn, wording
from ..._solver.inputs import (
    check_table_shape,
    finite_sparse,
    label_list,
    not_finite,
    numbers,
    position_of_entry,
)
from ..coding.answers import Answers, from_array, from_columns, from_indicator, with_missing
from ..coding.levels import check_variables, labels_index
from ..coding.mixed import dosages_of
from ..coding.stored import from_store, from_wide_array, stays_in_store
from ..frames import Frame, as_frame, column_or_values, computed, frame_of, host_labels, is_dask
from ..stores.bed import CALLS
from ..stores.genotypes import Genotypes, alleles_of, matched
from .alignment import beside_rows, order_by_label, per_name
from .numbers import mixed_of_array, mixed_of_frame, number_flags
from .samples import Sample, Schema, discrete, read_classes, read_weights


@dataclass(frozen=True)
class Reader:
    """How an estimator reads its input."""

    owner: str  # the estimator's name, for messages
    categorical: bool
    discriminant: bool = False
    indicator_groups: Any = None
    schema: Schema | None = None  # the columns to expect
    fitting: bool = False  # whether the rows add to a fit, so that a new column is data lost
    missing_values: frozenset[Any] = frozenset()
    wanted: np.ndarray | None = None  # the positions of the only variables of `schema` to read
    numeric: Any = None  # of mixed data: "auto", or the names of the numbers
    numeric_name: str = "numeric"  # the parameter that gave them
    partner: "Reader | None" = None  # of a second table, which comes as `y`

    def read(self, X: Any, y: Any = None, weights: Any = None, *, track: bool = False) -> Sample:
        """Read the rows. In a frame, `y` and `weights` may be names of columns."""
        if isinstance(X, str | os.PathLike):
            raise TypeError(f"X is the text or path {X!r}; read the file first, as with pandas.")
        if self.partner is not None:
            return self._read_pair(X, y, weights, track)
        given = X
        X = self.at_hand(X)
        frame = as_frame(X, "X")
        y = y if self.discriminant else None
        if self.discriminant and y is None:
            raise ValueError(
                f"{self.owner} requires y to be passed, but the target y is None; give the class "
                "of each row."
            )
        aside = tuple(name for name in (y, weights) if isinstance(name, str))
        is_calls = isinstance(X, Genotypes)
        rows = given if is_calls or is_dask(given) else frame
        y = beside_rows(y, rows, "y")
        weights = beside_rows(weights, rows, "sample_weight")
        y, frame = _detach(y, frame, "y")
        weights, frame = _detach(weights, frame, "sample_weight")
        with made_current(backend_of(X)):
            if is_calls:
                sample = self._read_calls(X)
            elif frame is None:
                sample = self._read_array(X, track)
            else:
                sample = self._read_frame(frame)
        n_rows = len(sample.row_names)
        return replace(
            sample,
            schema=self._expected or replace(sample.schema, aside=aside),
            labelled=is_calls or (frame is not None and frame.index is not None),
            classes=None if y is None else discrete(read_classes(y, n_rows, "y")),
            weights=None if weights is None else read_weights(weights, n_rows),
        )

    def _read_pair(self, X: Any, Y: Any, weights: Any, track: bool) -> Sample:
        """Read two tables, and put the rows of the second in the order of the first."""
        assert self.partner is not None
        if Y is None:
            raise ValueError(
                f"{self.owner} requires y to be passed, but the target y is None; give the second "
                "table."
            )
        x = replace(self, partner=None).read(X, None, weights, track=track)
        reader = replace(self.partner, schema=self.schema and self.schema.partner)
        try:
            y = reader.read(as_table(Y), track=track)
        except (TypeError, ValueError) as error:
            raise type(error)(re.sub(r"\bX\b", "Y", str(error))) from error
        if len(x.row_names) != len(y.row_names):
            raise ValueError(
                f"X has {len(x.row_names):,} rows and Y has {len(y.row_names):,}: inconsistent "
                "numbers of samples. Give both tables the same rows."
            )
        labels = (side.row_names if side.labelled else None for side in (y, x))
        order = order_by_label(*labels, "Y")  # type: ignore[call-arg, arg-type]
        with made_current(y.backend):
            y = y if order is None else y.take(order)
        with made_current(x.backend):
            return replace(
                x, schema=replace(x.schema, partner=y.schema), partner=y.moved_to(x.backend)
            )

    def at_hand(self, X: Any) -> Any:
        """Return a Dask collection in memory, unless it is wide and so will be read in blocks."""
        is_stored = self._takes_labels and self.numeric is None and stays_in_store(X)
        return X if is_stored else computed(X)

    def expecting(self, frame: Frame | None, aside: tuple[str, ...]) -> "Reader":
        """Return the reader of chunks of a fit that must all have the columns of `frame`."""
        assert frame is not None
        names = tuple(name for name in frame.names if name not in aside)
        schema = self._with_kinds(Schema(names, True, aside, frame.groups), frame.measured_names)
        return replace(self, schema=schema, fitting=True)

    def aligned(self, frame: Frame) -> Frame:
        """Return a frame's columns in the expected order, matched by name if the fit had names."""
        check_table_shape(frame.shape, "X")
        if self._expected is not None and self._expected.named:
            return self._matched(frame, self._expected)
        if self.schema is not None and set(frame.names) == set(self.schema.names):
            frame = frame.select(self.schema.names)  # a frame made of the fit's array
        self.checked(Schema(tuple(frame.names), named=True))
        return frame if self.wanted is None else frame.select([frame.names[k] for k in self.wanted])

    @property
    def _takes_labels(self) -> bool:
        return self.categorical and self.indicator_groups is None

    @property
    def _expected(self) -> Schema | None:
        """The columns to read, if they are known."""
        if self.schema is None or self.wanted is None:
            return self.schema
        return self.schema.of_variables(self.wanted)

    def _with_kinds(self, schema: Schema, typed: Callable[[], Sequence[Any]]) -> Schema:
        """Return a schema that says which columns are numbers; `typed` gives those by type."""
        if self.numeric is None or schema.is_number is not None:
            return schema
        flags = number_flags(self.numeric, schema.names, typed(), self.numeric_name)
        return replace(schema, is_number=flags)

    def _read_calls(self, calls: Genotypes) -> Sample:
        if not self._takes_labels:
            raise TypeError(
                f"X is Genotypes, whose calls are categories, but {self.owner} is to read counts "
                "or an indicator table. Use one of the MCA kinds, without indicator_groups."
            )
        check_table_shape(calls.shape, "X")
        check_variables(calls.shape[1])
        names = calls.variants.index
        if not names.is_unique:
            repeated = listing(names[names.duplicated()].unique())
            raise ValueError(f"X has the variant {repeated} more than once; pick each once.")
        schema = self._expected
        store = calls.store
        if schema is None:
            schema = Schema(tuple(names.tolist()), named=True, alleles=alleles_of(calls))
        elif schema.named:
            store = matched(calls, schema.names, schema.alleles)
        else:
            self._check_width(len(names))
            store = store.part(self.wanted)
        answers: Answers = from_store(HOST, store, CALLS, schema.names)
        if self.numeric is not None:
            schema = self._with_kinds(schema, lambda: names.tolist())
            if not all(schema.is_number or ()):
                raise ValueError(
                    "Genotypes are analysed as numbers of copies, so every variant must be a "
                    f"number. Leave out {option(self.numeric_name)}, or use an MCA."
                )
            answers = dosages_of(store, schema.names)
        return Sample(HOST, answers, schema, calls.samples.index)

    def _read_frame(self, frame: Frame) -> Sample:
        frame = self.aligned(frame)
        schema = self._expected or Schema(tuple(frame.names), named=True, groups=frame.groups)
        rows = pd.RangeIndex(frame.shape[0]) if frame.index is None else frame.index
        schema = self._with_kinds(schema, frame.measured_names)
        if schema.is_number is not None:
            mixed = mixed_of_frame(frame, schema.names, schema.is_number, self.missing_values)
            return Sample(HOST, mixed, schema, rows)
        if self._takes_labels:
            answers = from_columns(frame.columns(), schema.names, len(rows))
            return Sample(HOST, with_missing(answers, self.missing_values), schema, rows)
        return self._read_numbers(frame.counts("X"), schema, rows, track=False)

    def _read_array(self, X: Any, track: bool) -> Sample:
        if self.numeric is not None:
            return self._read_mixed(X, track)
        if self._takes_labels:
            return self._read_labels(X)
        X = X if is_sparse(X) else numbers(X, "X")
        check_table_shape(X.shape, "X")
        schema = self.checked(Schema(tuple(range(X.shape[1])), named=False))
        return self._read_numbers(X, schema, pd.RangeIndex(X.shape[0]), track)

    def _read_mixed(self, X: Any, track: bool) -> Sample:
        if is_sparse(X):
            raise TypeError(f"X is sparse, but {self.owner} centres its columns; make it dense.")
        if isinstance(X, np.ndarray) or not is_array(X):
            X = host_labels(X)
        check_table_shape(X.shape, "X")
        self._check_width(X.shape[1])
        schema = self._expected or Schema(tuple(range(X.shape[1])), named=False)
        if self.wanted is not None:
            backend = backend_of(X)
            X = backend.xp.take(X, backend.indices(self.wanted), axis=1)
        if kind_of(X) in "biufc":
            schema = self._with_kinds(
                schema, lambda: () if kind_of(X) == "b" else range(X.shape[1])
            )
            flags = schema.is_number or ()
            answers = mixed_of_array(X, schema.names, flags, self.missing_values, track)
        else:
            frame = frame_of(X, "X")
            schema = self._with_kinds(schema, frame.measured_names)
            flags = schema.is_number or ()
            answers = mixed_of_frame(frame, schema.names, flags, self.missing_values)
        return Sample(answers.backend, answers, schema, pd.RangeIndex(X.shape[0]))

    def _read_labels(self, X: Any) -> Sample:
        if is_sparse(X):
            raise TypeError(
                f"X is sparse, but {self.owner} takes a column of labels per variable. For a "
                "sparse 0/1 table, name each column's variable in indicator_groups."
            )
        is_stored = stays_in_store(X)
        if not is_stored and (isinstance(X, np.ndarray) or not is_array(X)):
            X = host_labels(X)
        check_table_shape(X.shape, "X")
        check_variables(X.shape[1])
        self._check_width(X.shape[1])
        schema = self._expected or Schema(tuple(range(X.shape[1])), named=False)
        answers: Answers | None = None
        if is_stored:
            answers = from_wide_array(X, schema.names, self.missing_values, self.wanted)
        if answers is None:
            X = computed(X)
            if self.wanted is not None:
                backend = backend_of(X)
                X = backend.xp.take(X, backend.indices(self.wanted), axis=1)
            answers = with_missing(from_array(X, schema.names), self.missing_values)
        return Sample(answers.backend, answers, schema, pd.RangeIndex(X.shape[0]))

    def _read_numbers(self, X: Any, schema: Schema, rows: pd.Index, track: bool) -> Sample:
        backend = backend_of(X)
        data = _counts(backend, X, schema, rows, track and not self.categorical)
        if self.categorical:
            names = labels_index(schema.names)
            groups = per_name(self.indicator_groups, names, "indicator_groups", "column")
            data = from_indicator(data, backend, schema.names, groups)
        return Sample(backend, data, schema, rows)

    def checked(self, found: Schema) -> Schema:
        """Return the expected columns, or refuse another number of them."""
        self._check_width(len(found.names))
        return self.schema or found

    def _check_width(self, given: int) -> None:
        if self.schema is not None and given != (wanted := len(self.schema.names)):
            raise ValueError(
                wording(
                    python=f"X has {given} features, but {self.owner} is expecting {wanted} "
                    "features as input.",
                    command=f"The table has {given} columns, but the model has {wanted}.",
                )
            )

    def _matched(self, frame: Frame, schema: Schema) -> Frame:
        expected = {*schema.names, *schema.aside}
        absent = [name for name in schema.names if name not in frame]
        if absent:
            raise ValueError(
                f"X lacks the column {listing(absent)}, which {self.owner} was fitted on; its "
                f"columns are {listing(frame.names)}."
            )
        others = [name for name in frame.names if name not in expected]
        if others and self.fitting:
            warn(
                f"The column {listing(others)} was not in the first rows, and is left out. To "
                "analyse it, give every chunk that column, with missing values where it has none.",
                DataWarning,
            )
        elif others and not self.categorical:  # they would have changed each row's total
            warn(f"The column {listing(others)} was not in the fit, and is left out.", DataWarning)
        return frame.select(schema.names)


def as_table(X: Any) -> Any:
    """Return a vector as a table of one column, and anything else as it is."""
    if isinstance(X, pd.Categorical):
        return pd.Series(X)
    X = computed(X)
    is_known = isinstance(X, Genotypes) or is_array(X) or is_sparse(X)
    if not is_known and as_frame(X, "X") is None:
        X = host_labels(X)
    with made_current(backend_of(X)):
        return X[:, None] if is_array(X) and X.ndim == 1 else X


def _detach(argument: Any, frame: Frame | None, name: str) -> tuple[Any, Frame | None]:
    """If an argument names a column, return that column and the rest of the frame."""
    values = column_or_values(frame, argument, name)
    if frame is None or not isinstance(argument, str):
        return values, frame
    return values, frame.select([n for n in frame.names if n != argument])


def _counts(backend: Backend, X: Any, schema: Schema, rows: pd.Index, track: bool) -> Array:
    """Return finite counts that are not negative, or name the first cell that is not one."""
    if is_sparse(X):
        counts = finite_sparse(X, "X")
        if counts.data.min(initial=0) >= 0:
            return counts
        entry = int(counts.data.argmin())
        value = counts.data[entry]
        (row, column) = position_of_entry(counts, entry)
    else:
        xp = backend.xp
        counts = backend.floats(X, track=track)
        sound = xp.isfinite(counts) & (counts >= 0)
        if bool(xp.all(sound)):
            return counts
        row, column = np.argwhere(~to_host(sound))[0].tolist()
        value = to_host(counts[row, :])[column]
    place = (labels_index(rows[row : row + 1]).tolist()[0], schema.names[column])
    if not np.isfinite(value):
        raise not_finite("X", value, place)
    problem = f"{option('X')} holds {value} at {list(place)}, but counts are 0 or more."
    raise ValueError(
        wording(
            python=f"Negative values in data: {problem} For signed data, use sparse_gsvd.",
            command=problem[0].upper() + problem[1:],
        )
    )


def missing_codes(values: Any) -> frozenset[Any]:
    """Return the argument `missing_values`, which is one code or several, as a set."""
    if values is None:
        return frozenset()
    is_one = isinstance(values, str | bytes) or not np.iterable(values)
    try:
        return frozenset([values] if is_one else label_list(list(values)))
    except TypeError as error:
        raise ValueError(
            f"missing_values={values!r} is not valid; give a code of no answer, or a list of them."
        ) from error
