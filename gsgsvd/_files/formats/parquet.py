"""A Parquet file. Only the columns that are asked for are read, and text stays in dictionaries."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..._messages import require
from ..layout.cells import tidied, tidy
from ..layout.header import Header, check_names


class Parquet:
    """A Parquet file, with the index that pandas may have stored in it."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        self._arrow = require("pyarrow", "files", "Reading Parquet")
        with self._opened([]) as file:
            self._schema = schema = file.schema_arrow
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            chunks = (group.column(j) for group in groups for j in range(group.num_columns))
            # PyArrow cannot read text in a delta encoding straight into a dictionary.
            self._deltas = {c.path_in_schema for c in chunks if "DELTA" in "".join(c.encodings)}
        # pandas stores an index last, under a name of its own if it had none.
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        stored = sorted(schema.names, key=lambda key: key not in index)
        names = ["" if key == "__index_level_0__" else tidy(key) for key in stored]
        check_names(names, name)
        self._keys = dict(zip(names, stored, strict=True))
        self.header = Header(names, index=names[0] if names and index == stored[:1] else None)

    def frames(self, names: Sequence[str], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the named columns, in chunks of about so many cells."""
        keys, start = [self._keys[name] for name in names], 1
        texts = [k for k in keys if str(self._schema.field(k).type).endswith(("string", "binary"))]
        with self._opened([key for key in texts if key not in self._deltas]) as file:
            for batch in file.iter_batches(max(1, cells // len(keys)), columns=keys):
                columns = {name: self._cells(batch[self._keys[name]]) for name in names}
                yield pd.DataFrame(columns, pd.RangeIndex(start, start + len(batch), name="row"))
                start += len(batch)

    def _cells(self, values: Any) -> pd.Categorical:
        arrow, kind = self._arrow, values.type
        if arrow.types.is_dictionary(kind):
            codes = values.indices.cast(arrow.int32()).fill_null(-1).to_numpy()
            return tidied(codes, self._objects(values.dictionary)).set_ordered(kind.ordered)
        if arrow.types.is_integer(kind) or kind in (arrow.float32(), arrow.float64()):
            return self._cells(values.dictionary_encode())
        codes, distinct = pd.factorize(pd.Series(self._objects(values), dtype=object).to_numpy())
        return tidied(codes, distinct.tolist())

    def _objects(self, values: Any) -> list[Any]:
        if getattr(values.type, "extension_name", "").startswith("pandas."):  # periods, intervals
            return [None if pd.isna(value) else str(value) for value in values.to_pandas()]
        if self._arrow.types.is_nested(values.type):
            return [_as_text(value) for value in values.to_pylist()]
        return [_as_text(v) if isinstance(v, bytes) else v for v in values.to_pylist()]

    @contextmanager
    def _opened(self, dictionaries: list[str]) -> Iterator[Any]:
        parquet = require("pyarrow.parquet", "files", "Reading Parquet")
        # Converting a period teaches PyArrow all the types of pandas, which a file may hold.
        self._arrow.array(pd.PeriodIndex([], freq="D").array)
        try:
            with parquet.ParquetFile(self._path, read_dictionary=dictionaries) as file:
                yield file
        except self._arrow.ArrowException as error:
            raise ValueError(
                f"{self._name} is not a Parquet file that can be read: {error}"
            ) from error


def _as_text(value: Any) -> str:
    """Return bytes as the text that they hold, and a list as a tick list is written."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):  # a tuple is a key with its value
        return ("; " if isinstance(value, list) else ": ").join(map(_as_text, value))
    return str(tidy(value))
