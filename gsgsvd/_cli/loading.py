"""From the flags and a file to the data of a fit, and to what `transform` must know of them."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import pandas as pd

from .._files.answers.reader import AnswerReader
from .._files.counts.crossing import Crossing
from .._files.counts.reader import CountReader
from .._files.data import Data, joined, without_empty_columns
from .._files.roles import assign_roles, check_width
from .._files.row_reader import RowReader
from .._files.sources import File
from .inputs import reading_options
from .notes import Notes
from .recoding import Recoding

_CHUNKS_IN_MEMORY = 20  # a longer file of answers is counted chunk by chunk, and read twice
_TWO_COLUMNS = " To cross two columns, use ca with --rows, --columns and any --counts."


class Loader:
    """Reads and recodes the file of an analysis."""

    def __init__(
        self, file: File, arguments: argparse.Namespace, notes: Notes, categorical: bool
    ) -> None:
        options = reading_options(arguments, {})
        self._is_crossed = bool(options.rows or options.columns or options.counts)
        self._categorical, self._note = categorical, notes.add
        self.source = file.source(options, notes.add, not (categorical or self._is_crossed))
        self.recoding = Recoding(arguments, self.source.names, notes.add)
        self._options = replace(options, bin=[*self.recoding.bins], split=[*self.recoding.splits])
        self.reading: dict[str, Any] = {  # as the model keeps it
            "id": None,
            "na": list(options.na),
            "keep_case": options.keep_case,
            "as_is": options.as_is,
            "header_cells": sorted({*chain(*self.source.header.remarks.values())}),
        }
        self.set_aside: dict[str, str] = {}
        self._rows: RowReader | Crossing
        self._head: list[Data] = []  # the chunks that were read ahead

    @property
    def left_out(self) -> list[str]:
        """Sentences on the rows that never reached the fit, once all are read."""
        return [*self._rows.left_out, *self.recoding.left_out]

    def read_ahead(self, until: Callable[[], bool]) -> None:
        """Read chunks of answers for `load`, no more than may be held, `until` told to stop."""
        if self._is_crossed:
            return
        while len(self._head) <= _CHUNKS_IN_MEMORY and not until():
            if (chunk := next(self._chunks, None)) is None:
                return
            self._head.append(chunk)

    def load(self, may_stream: bool) -> Data | Iterator[Data]:
        """Return the data; or, if a long file of answers `may_stream`, its chunks."""
        if self._is_crossed:
            return self._crossed()
        if self._categorical:
            self._rows = self._reader
            return self._answers(self._reader, may_stream)
        roles = assign_roles(self.source, self._options)
        self._rows = reader = CountReader(self.source, self._options, roles)
        data = self.recoding.learn(reader.read(), ["order"], categorical=False)
        renamed = {new[0]: old for old, new in self.recoding.outputs.items() if new != [old]}
        self.reading |= {"id": reader.roles.id, "renamed": renamed}
        return data

    def again(self, empty: "pd.Series[bool] | None" = None) -> Iterator[Data]:
        """Return the chunks once more; from now on, without the columns that are `empty`."""
        reader = self._reader
        if empty is None:
            return map(self.recoding.apply, reader.chunks())
        without_empty_columns(pd.DataFrame(columns=empty.index), empty, self._note)
        kept = [name for name in reader.roles.analysed if not empty[self.recoding.outputs[name][0]]]
        reader.roles = replace(reader.roles, analysed=dict(zip(kept, kept, strict=True)))
        return self._streamed(reader.chunks())

    @cached_property
    def _reader(self) -> AnswerReader:
        return AnswerReader(self.source, self._options, assign_roles(self.source, self._options))

    @cached_property
    def _chunks(self) -> Iterator[Data]:
        if not self._reader.roles.analysed:
            check_width([], self.source)
        return self._reader.chunks()

    def _answers(self, reader: AnswerReader, may_stream: bool) -> Data | Iterator[Data]:
        chunks, options = self._chunks, self._options
        head = [*self._head, *islice(chunks, _CHUNKS_IN_MEMORY + 1 - len(self._head))]
        self._head.clear()
        found = reader.screening
        assert found is not None
        self.set_aside = found.aside
        self.reading |= {"id": reader.roles.id, "boxes": found.boxes}
        is_split = self.recoding.splits or (found.is_export and found.lists)
        if not is_split:
            advice = " --keep brings back what was set aside." if found.aside else _TWO_COLUMNS
            check_width([*reader.roles.analysed], self.source, advice)
        per_row = is_split or options.supplementary or options.supplementary_row
        if (
            len(head) > _CHUNKS_IN_MEMORY
            and may_stream
            and not (per_row or self.recoding.needs_all_rows)
        ):
            return self._streamed(chain(head, chunks))
        data = joined([*head, *chunks])
        del head
        if data.X.empty:
            raise ValueError(f"{self.source.name} leaves no row to analyse.")
        X = reader.marked(without_empty_columns(data.X, data.X.isna().all(), self._note))
        extra = None if data.supplementary_rows is None else data.supplementary_rows[X.columns]
        return self.recoding.learn(data._replace(X=X, supplementary_rows=extra), reader.guesses)

    def _streamed(self, chunks: Iterator[Data]) -> Iterator[Data]:
        first, reader = next(chunks), self._reader
        guesses = [guess for guess in reader.guesses if guess != "split"]
        yield self.recoding.learn(
            first._replace(X=reader.marked(first.X), by=None), guesses
        )._replace(by=first.by)
        yield from map(self.recoding.apply, chunks)

    def _crossed(self) -> Data:
        self._rows = crossing = Crossing(self.source, self._options)
        if self.recoding.renames:
            raise ValueError("--rename does not go with --rows: the table's labels are the levels.")
        roles = assign_roles(self.source, crossing.options)
        lines = joined(AnswerReader(self.source, crossing.options, roles).chunks())
        self.reading |= {"rows": crossing.rows, "columns": crossing.columns}
        self.reading |= {"counts" if self._options.counts else "weights": roles.weights}
        return crossing.table(self.recoding.learn(lines, ["order"]))
