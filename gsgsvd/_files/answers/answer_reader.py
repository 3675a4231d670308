"""From a file of answers to what an estimator takes, a chunk at a time."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, option
from ..._recognition.columns import are_all_numbers
from ..._recognition.labels import is_number, mostly, numbers_among
from ..._recognition.numbers import are_whole, exceeds_a_scale, is_named_weight
from ..._recognition.totals import is_named_total
from ..layout.cells import codes_of, concatenated, recoded, tally
from ..row_reader import Data, RowReader
from .screening import Screen, Screening
from .spellings import Spellings, are_code_lists

_SCREENED_ROWS = 2000  # at least
_MOST_CODES = 100  # different whole numbers, which may yet stand for categories
_POINT = re.compile(r"\.(\d\d?|\d{4,})$")  # a decimal one, which cannot be marking thousands
_NO_NUMBER = frozenset({"NA", "N/A", "n/a", "NaN", "nan"})  # as R, pandas and people write it
_BOX = ["no", "yes"]


@dataclass(kw_only=True)
class AnswerReader(RowReader):
    """Reads a file for a fit; or for a model, whose `screening` and `levels` are then given."""

    screening: Screening | None = None
    levels: Mapping[Any, Iterable[Any]] | None = None

    numeric: set[Any] = field(default_factory=set)  # the columns that are read as numbers

    def chunks(self) -> Iterator[Data]:
        """Yield the rows. Once the first are read, `roles` and `screening` are settled."""
        frames = self._frames(self.roles.needed)
        if self.screening is None:
            frames = self._screened(frames)
        lists = self.source.names.every(self.options.split, "split")
        spellings = Spellings(self.options, self.levels, lists)
        start = 1
        for frame in frames:
            labels = self.labels(frame, start)
            start += len(frame)
            yield self._chunk(frame, labels, spellings)
        found = self.screening
        for name in [*lists, *(found.lists if found and found.is_export else ())]:
            spellings.explain_gaps(name)  # an empty list ticks nothing
        for name, count in self.source.told_gaps.items():
            spellings.explain_gaps(name, count)
        self.finish(spellings)

    @property
    def guesses(self) -> list[str]:
        """What a `Recoder` may do unasked: a clean file keeps its names and its levels."""
        is_export = self.screening is not None and self.screening.is_export
        return ["order", "split", "rename"] if is_export else ["order"]

    def marked(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return the answers with the question of each tick box, where a `Recoder` finds it."""
        boxes = {} if self.screening is None else self.screening.boxes
        X = X.copy(deep=False)
        boxes = boxes | self.source.header.groups
        X.attrs = {"column_groups": {name: boxes[name] for name in X if name in boxes}}
        return X

    def _frames(self, names: list[str]) -> Iterator[pd.DataFrame]:
        """Yield the named columns, without a last row of totals."""
        source, first = self.source, self.source.header.names[0]
        for frame in source.frames(
            names if source.is_columnar or first in names else [first, *names]
        ):
            cells = frame[first if first in frame else names[0]]
            last = cells.iloc[-1]
            is_named = is_named_total(last) and (cells == last).sum() == 1
            if is_named and not self.options.keep_totals and not _has_answers(frame):
                source.note(
                    f"Left out as totals: row {last!r}. Pass {option('keep_totals', True)} to "
                    "analyse it."
                )
                frame = frame.iloc[:-1]
            yield frame

    def _screened(self, frames: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """Settle what each column is from the first rows, and return all the frames."""
        head = [next(frames)]
        while sum(map(len, head)) < _SCREENED_ROWS and (more := list(islice(frames, 1))):
            head += more
        sample, roles = concatenated(head), self.roles
        head += (more := list(islice(frames, 1)))
        tallies = {
            name: self._tally(sample[name]) for name in [*roles.analysed, *roles.supplementary]
        }
        screen = Screen(self.source.header, roles, self.options, tallies, len(sample), not more)
        self.screening = found = screen.run(partial(self._tallies, None if more else sample))
        for line in found.notes():
            self.source.note(line)
        analysed = {name: name for name in roles.analysed if name not in found.aside}
        self.roles = replace(roles, analysed=analysed, id=found.id or roles.id)
        self.numeric = self._numeric(sample)
        return self._frames(self.roles.needed) if more and found.aside else chain(head, frames)

    def _tally(self, cells: "pd.Series[Any]") -> dict[Any, int]:
        missing = self.options.missing
        return {value: n for value, n in tally(cells).items() if str(value) not in missing}

    def _tallies(self, whole: pd.DataFrame | None, names: list[str]) -> tuple[dict[str, Any], int]:
        """Tally columns over all rows, of which `whole` may be all, and count those."""
        tallies, n_rows = {name: Counter[Any]() for name in names}, 0
        for frame in [whole] if whole is not None else self._frames(names) if names else []:
            n_rows += len(frame)
            for name in names:
                tallies[name].update(self._tally(frame[name]))
        return tallies, n_rows

    def _numeric(self, sample: pd.DataFrame) -> set[Any]:
        """Return the columns to read as numbers: those to be binned, and measurements."""
        roles, names = self.roles, self.source.names
        binned, split = (
            names.every(self.options.bin, "bin"),
            names.every(self.options.split, "split"),
        )
        numeric = {name for name in binned if all(map(is_number, self._tally(sample[name])))}
        declared = names.every(self.options.as_numbers, "as_numbers")
        declared += names.every(self.options.numbers, "numeric")
        numeric.update(declared)
        takes_numbers = self.options.for_frame or self.options.is_mixed
        # Labelled values come in a declared order, and are no measurement whatever they are.
        free = [n for n in roles.analysed if takes_numbers and not sample[n].cat.ordered]
        kept = {*split, *declared, *names.every(self.options.as_categories, "as_categories")}
        kept.update(names.every(self.options.categories, "categorical"))
        tallies = {
            n: self._tally(sample[n]) for n in (*roles.supplementary, *free) if n not in kept
        }
        if self.options.is_mixed:  # a stray text is then an error, and makes no categories
            tallies |= {n: _without_strays(tallies[n]) for n in free if n in tallies}
        tallies = {name: values for name, values in tallies.items() if are_all_numbers(values)}
        has_points = any(_POINT.search(str(cell)) for cell in chain(*tallies.values()))
        decimal = self.options.decimal_mark or ("." if has_points else None)
        for name, values in tallies.items():
            is_weight = self.options.for_frame and is_named_weight(name)
            if are_code_lists(values, decimal):
                continue
            numbers = numbers_among(values)
            if is_weight or exceeds_a_scale(numbers):
                numeric.add(name)
                may_be_codes = are_whole(numbers) and numbers.size <= _MOST_CODES
                if may_be_codes and name in roles.supplementary and name not in binned:
                    self.source.note(
                        f"{name!r} is read as a number. If its values are codes, as of regions, "
                        f"pass {option('as_categories', name)}."
                    )
        codes = [name for name in free if name in tallies and name not in numeric]
        if codes and self.options.is_mixed:
            self.source.note(
                f"Read as categories, since each has few whole numbers: {listing(codes, 20)}. "
                f"Name any that is a measurement with {option('numeric')}."
            )
        if self.options.is_mixed and (found := [n for n in free if n in numeric - {*binned}]):
            self.source.note(
                f"Read as numbers: {listing(found, 20)}. Name any that holds codes with "
                f"{option('categorical')}."
            )
        return numeric

    def _chunk(self, frame: pd.DataFrame, labels: pd.Index, spellings: Spellings) -> Data:
        def columns(names: Mapping[Any, str], rows: np.ndarray | None) -> pd.DataFrame:
            part, index = (frame, labels) if rows is None else (frame[rows], labels[rows])
            read = {name: self._column(name, part[own], spellings) for name, own in names.items()}
            return pd.DataFrame(read, index, copy=False)

        roles, dropped, extra = self.roles, self.dropped.among(labels), self.extra.among(labels)
        active = None if not (dropped.any() or extra.any()) else ~(dropped | extra)
        X = columns(roles.analysed, active)
        data = self.beside(X, frame if active is None else frame[active], spellings)
        if roles.supplementary:
            names = dict(zip(roles.supplementary, roles.supplementary, strict=True))
            data = data._replace(supplementary=columns(names, active))
        if self.options.supplementary_row:
            data = data._replace(supplementary_rows=columns(roles.analysed, extra & ~dropped))
        return data

    def _column(self, name: Any, cells: "pd.Series[Any]", spellings: Spellings) -> Any:
        if name in self.numeric:
            gaps = self.options.missing | (_NO_NUMBER if self.options.is_mixed else frozenset())
            return self.numbers.measurements(cells, gaps)
        if self.screening is not None and name in self.screening.boxes:
            empty = {"", *self.options.missing}
            marks = [_BOX[str(value) not in empty] for value in cells.cat.categories]
            return recoded(codes_of(cells), marks, _BOX).as_ordered()
        return spellings.column(name, cells)


def _without_strays(values: dict[Any, int]) -> dict[Any, int]:
    """Return the numbers of a column, if they are a measurement with a few other cells."""
    numbers = {value: count for value, count in values.items() if is_number(value)}
    if not numbers or not exceeds_a_scale(numbers_among(numbers)):
        return values
    known = {value: count for value, count in values.items() if value not in _NO_NUMBER}
    return numbers if mostly(is_number, known) else values


def _has_answers(frame: pd.DataFrame) -> bool:
    """Say whether the last row goes on with text that other rows have too, as no total does."""
    columns = (cells for _, cells in islice(frame.items(), 1, None))
    return any(not is_number(c.iloc[-1]) and tally(c).get(c.iloc[-1], 0) > 1 for c in columns)
