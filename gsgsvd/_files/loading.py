"""The one way from a file to recoded rows: for `read_table`, for a fit, and for a saved model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import pandas as pd

from .._messages import listing, option
from .._recoding.recoder import Recoder
from .._recognition.numbers import SCALE_POINTS
from .._remedies import remedy
from .._tables.coding.levels import Mark
from .answers.answer_reader import AnswerReader
from .answers.screening import Screening
from .counts.count_reader import CountReader
from .counts.crossing import Crossing
from .options import ReadingOptions, RecodingOptions
from .recoding import Recoding
from .roles import assign_roles, check_width
from .row_reader import Data, RowReader, joined_chunks, without_empty_columns
from .sources import File

_CHUNKS_IN_MEMORY = 20  # a longer file of answers is counted chunk by chunk, and read twice


@dataclass(frozen=True)
class Settled:
    """What a fit has settled, so that nothing of it is guessed again for new rows."""

    reading: Mapping[str, Any]  # the `reading` of its loader, or nothing if it was fitted in Python
    columns: tuple[Any, ...] | None  # None if it was fitted to an array
    check_width: Callable[[list[Any]], None]  # refuses columns that cannot go by position
    levels: Mapping[Any, Sequence[Any]] | None  # None for counts
    recoder: Recoder | None


class Loader:
    """Reads and recodes a file of answers, of counts, or of lines that are crossed into counts."""

    def __init__(
        self,
        file: File,
        options: ReadingOptions,
        note: Callable[[str], None],
        categorical: bool,
        recoding: RecodingOptions | None = None,
        settled: Settled | None = None,
    ) -> None:
        self._categorical, self._note, self._settled = categorical, note, settled
        self._is_crossed = bool(options.rows or options.columns or options.counts)
        self.source = file.source(options, note, not (categorical or self._is_crossed))
        is_long = all(map(self.source.names.matching, [*options.rows, *options.columns]))
        if settled is not None and not is_long:  # the new rows come as a table already
            options = replace(options, rows=(), columns=(), counts=None, weights=None)
            self._is_crossed, self.source = False, file.source(options, note, not categorical)
        if settled is not None and options.id == settled.reading.get("id"):
            has_id = options.id in self.source.header.names and not self._is_crossed
            options = options if has_id else replace(options, id=None)
        self.recoding = Recoding(
            recoding or RecodingOptions(), self.source.names, note, options.for_frame
        )
        self.recoding.recoder = None if settled is None else settled.recoder
        self._options = replace(
            options,
            bin=[*self.recoding.bins],
            split=[*self.recoding.splits],
            fitted_na=() if settled is None else settled.reading.get("na", ()),
        )
        numbers = filter(
            None, [options.weights, options.counts, *options.as_numbers, *options.numbers]
        )
        self.source.want_codes(
            [*self.recoding.bins, *chain(*map(self.source.names.matching, numbers))]
        )
        self.reading: dict[str, Any] = {  # what a model keeps of how its file was read
            "id": None,
            "na": list(options.na),
            "keep_case": options.keep_case,
            "as_is": options.as_is,
            "header_cells": sorted({*chain(*self.source.header.remarks.values())}),
        }
        self.may_be_alone = False  # whether one column will do, as beside a second table
        self.set_aside: dict[str, str] = {}
        self._rows: RowReader | Crossing

    @property
    def left_out(self) -> list[str]:
        """Sentences on the rows that never reached the fit, once all are read."""
        return [*self._rows.left_out, *self.recoding.left_out]

    @property
    def as_numbers(self) -> list[Any]:
        """The supplementary columns that were declared numbers, under their final labels."""
        names = self.source.names.every(self._options.as_numbers, "as_numbers")
        return [self.recoding.outputs[name][0] for name in names if name not in self.recoding.bins]

    def load(self, may_stream: bool = False) -> Data | Iterator[Data]:
        """Return the data; or, if a long file of answers `may_stream`, its chunks."""
        if self._is_crossed:
            return self._crossed()
        if not self._categorical:
            return self._counts()
        self._rows = self._reader = reader = self._answer_reader(self._options)
        return self._answers(reader, may_stream) if self._settled is None else self.again()

    def again(self, empty: "pd.Series[bool] | None" = None) -> Iterator[Data]:
        """Return the chunks of answers once more; from now on, without the `empty` columns."""
        reader = self._reader
        if empty is None:
            return map(self.recoding.apply, reader.chunks())
        without_empty_columns(pd.DataFrame(columns=empty.index), empty, self._note)
        kept = [name for name in reader.roles.analysed if not empty[self.recoding.outputs[name][0]]]
        reader.roles = replace(reader.roles, analysed=dict(zip(kept, kept, strict=True)))
        return self._streamed(reader.chunks())

    def _answers(self, reader: AnswerReader, may_stream: bool) -> Data | Iterator[Data]:
        if not reader.roles.analysed:
            check_width([], self.source)
        roles = reader.roles
        if apart := [n for n in roles.by if n not in (*roles.supplementary, roles.classes)]:
            self._note(f"Not analysed, since {option('by')} names it: {listing(apart)}.")
        chunks, options = reader.chunks(), self._options
        head = list(islice(chunks, _CHUNKS_IN_MEMORY + 1))
        found = reader.screening
        assert found is not None
        self.set_aside = found.aside
        self.reading |= {"id": reader.roles.id, "boxes": found.boxes}
        is_split = self.recoding.splits or (found.is_export and found.lists)
        if not (is_split or options.for_frame or self.may_be_alone):
            back = f"{option('keep')} brings back what was set aside."
            advice = back if found.aside else remedy("cross")
            check_width([*reader.roles.analysed], self.source, f" {advice}")
        per_row = is_split or reader.roles.supplementary or options.supplementary_row
        is_long = len(head) > _CHUNKS_IN_MEMORY
        if is_long and may_stream and not (per_row or self.recoding.needs_all_rows):
            return self._streamed(chain(head, chunks))
        data = joined_chunks([*head, *chunks])
        del head
        if data.X.empty:
            raise ValueError(f"{self.source.name} leaves no row to analyse.")
        X = reader.marked(without_empty_columns(data.X, data.X.isna().all(), self._note))
        extra = None if data.supplementary_rows is None else data.supplementary_rows[X.columns]
        return self.recoding.learn(data._replace(X=X, supplementary_rows=extra), reader.guesses)

    def _streamed(self, chunks: Iterator[Data]) -> Iterator[Data]:
        """Learn the recoding from the first chunk, and apply it to the others."""
        first, reader = next(chunks), self._reader
        guesses = [guess for guess in reader.guesses if guess != "split"]
        answers = first._replace(X=reader.marked(first.X), by=None)
        yield self.recoding.learn(answers, guesses)._replace(by=first.by)
        yield from map(self.recoding.apply, chunks)

    def _counts(self) -> Data:
        source, options, settled = self.source, self._options, self._settled
        expected, own = None if settled is None else settled.columns, None
        if settled is not None and expected is not None:
            renamed = settled.reading.get("renamed", {})
            own = [n if n in source.header.names else renamed.get(n, n) for n in expected]
        roles = assign_roles(source, options, own)
        self._rows = reader = CountReader(source, options, roles, for_model=own is not None)
        data = reader.read()
        if expected is not None:
            return data._replace(X=data.X.set_axis(pd.Index(list(expected), dtype=object), axis=1))
        data = self.recoding.learn(data, ["order"], categorical=False)
        renamed = {new[0]: old for old, new in self.recoding.outputs.items() if new != [old]}
        self.reading |= {"id": reader.roles.id, "renamed": renamed}
        return data

    def _crossed(self) -> Data:
        self._rows = crossing = Crossing(self.source, self._options)
        if self.recoding.renames:
            raise ValueError(
                f"{option('rename')} does not go with {option('rows')}: the table's labels are the "
                "levels."
            )
        reader = self._answer_reader(replace(crossing.options, for_frame=False))
        lines = joined_chunks(reader.chunks())
        if self._settled is not None:
            return crossing.table(self.recoding.apply(lines), self._settled.columns)
        self.reading |= {"rows": crossing.rows, "columns": crossing.columns}
        self.reading |= {"counts" if self._options.counts else "weights": reader.roles.weights}
        return crossing.table(self.recoding.learn(lines, ["order"]))

    def _answer_reader(self, options: ReadingOptions) -> AnswerReader:
        source, settled = self.source, self._settled
        if settled is None:
            return AnswerReader(source, options, assign_roles(source, options))
        expected, levels, numeric = settled.columns, dict(settled.levels or {}), set()
        if expected is None:  # fitted to an array, so the columns go by position
            expected = tuple(assign_roles(source, options).analysed)
            settled.check_width(list(expected))
            levels, self.recoding.recoder = dict(zip(expected, levels.values(), strict=True)), None
        if (recoder := self.recoding.recoder) is not None:
            expected = tuple(
                name
                for name, outputs in recoder.names_.items()
                if settled.levels is None or {*outputs} & {*levels} or name in source.header.names
            )
            levels, numeric = _raw_levels(recoder, levels), set(recoder.cuts_)
            options = replace(options, split=[source.names.fitted(n) for n in recoder.options_])
        numeric |= {name for name, values in levels.items() if Mark.NUMBER in values}
        roles = assign_roles(source, replace(options, keep=()), expected)
        measured = {
            n for n, v in levels.items() if len(v) > SCALE_POINTS and str not in map(type, v)
        }
        source.want_codes(own for name, own in roles.analysed.items() if name in numeric | measured)
        screening = Screening(boxes=settled.reading.get("boxes", {}))
        return AnswerReader(
            source, options, roles, screening=screening, levels=levels, numeric=numeric
        )


def _raw_levels(recoder: Recoder, levels: Mapping[Any, Any]) -> dict[Any, list[Any]]:
    """Return the levels that each column had before it was recoded."""
    raw = {}
    for name, outputs in recoder.names_.items():
        if name not in recoder.cuts_ and name not in recoder.options_:
            pools = recoder.pools_.get(name, {})
            known = levels.get(outputs[0]) or recoder.orders_.get(name) or ()
            raw[name] = [member for level in known for member in pools.get(level, [level])]
    return raw
