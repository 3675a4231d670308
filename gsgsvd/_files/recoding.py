"""The recoding options, as one `Recoder` for what is analysed, and others for what is beside it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing, option
from .._recoding.recoder import Recoder
from .._recognition.scales import given_scale
from .names import ColumnNames
from .options import RecodingOptions
from .row_reader import Data

_BINS = 3


class Recoding:
    """What the options ask for, by the file's names of the columns.

    With `quiet_order`, scales and numeric codes are put in order without a note.
    """

    def __init__(
        self,
        options: RecodingOptions,
        names: ColumnNames,
        note: Callable[[str], None],
        quiet_order: bool,
    ) -> None:
        self._note, self._scales, self._quiet_order = note, list(options.order), quiet_order
        self._shares = {"pool_rare": options.pool_rare, "min_answered": options.min_answered}
        self.bins = {name: _bin_count(n) for name, n in _valued(options.bin, "bin", names)}
        self.splits = dict(_valued(options.split, "split", names))
        pairs = {_renaming(entry, names): None for entry in options.rename}
        self.renames = dict(list(pairs))
        if twice := [old for old, new in pairs if self.renames[old] != new]:
            raise ValueError(f"{option('rename')} gives {listing(twice)} two labels; give one.")
        self.recoder: Recoder | None = None
        self.outputs: dict[Any, list[Any]] = {}  # the columns that each of the file's has become
        self.left_out: list[str] = []

    @property
    def needs_all_rows(self) -> bool:
        """Whether anything is learnt that the first rows of a file could not tell."""
        return bool(self.bins or self.splits or any(self._shares.values()))

    def learn(self, data: Data, guesses: Any, categorical: bool = True) -> Data:
        """Return the data recoded, without the rows that answered too little."""
        frames = [frame for frame in (data.supplementary, data.by) if frame is not None]
        beside = {name for frame in frames for name in frame}
        self._check(beside | (set(data.X) if categorical else set()))
        unmet = [scale for scale in self._scales if not any(_has(f, scale) for f in frames)]
        renames = {old: new for old, new in self.renames.items() if old not in beside}
        if categorical:
            scales = [scale for scale in self._scales if scale in unmet or _has(data.X, scale)]
            if self._quiet_order:
                guesses = [guess for guess in guesses if guess != "order"]
            self.recoder = self._fitted(
                data.X, data.weights, guesses, scales, renames, **self._shares
            )
            data = self._answering(self.recoder, data)
        elif unmet or self._shares["pool_rare"]:
            flag = option("order" if unmet else "pool_rare")
            raise ValueError(f"{flag} finds no categories to recode: the table is one of counts.")
        parts = {"supplementary": data.supplementary, "by": data.by}
        for role, frame in parts.items():
            if frame is not None:
                own = {old: new for old, new in self.renames.items() if old in frame}
                scales = [scale for scale in self._scales if _has(frame, scale)]
                guess = guesses if role == "supplementary" else ["order"]
                guess = [] if self._quiet_order else guess
                parts[role] = self._fitted(frame, data.weights, guess, scales, own).transform(frame)
        data = data._replace(supplementary=parts["supplementary"], by=parts["by"])
        return self.apply(data) if categorical else self._renamed(data, renames)

    def apply(self, data: Data) -> Data:
        """Return further rows with their answers recoded."""
        if (recoder := self.recoder) is None:
            return data
        X, extra = recoder.transform(data.X), data.supplementary_rows
        return data._replace(
            X=_in_order(X) if self._quiet_order else X,
            answered=pd.Series(recoder.answered(data.X), X.index) if recoder.min_answered else None,
            supplementary_rows=None if extra is None else recoder.transform(extra),
        )

    def level_name(self, text: str) -> str:
        """Return "variable=level" under the variable's label, if it has the file's name."""
        labels = {f"{old}=": f"{new[0]}=" for old, new in self.outputs.items() if len(new) == 1}
        if text.startswith(tuple(labels.values())):
            return text
        old = max((old for old in labels if text.startswith(old)), key=len, default=None)
        return text if old is None else labels[old] + text.removeprefix(old)

    def _fitted(
        self, X: pd.DataFrame, weights: Any, guess: Any, scales: Any, renames: Any, **shares: Any
    ) -> Recoder:

        numbers = [name for name in X if X[name].dtype.kind == "f" and name not in self.bins]
        recoder = Recoder(
            order=scales or None,
            bin={name: n for name, n in self.bins.items() if name in X} or None,
            split={name: mark for name, mark in self.splits.items() if name in X} or None,
            rename=renames or None,
            guess=guess,
            passthrough=numbers or None,
            **shares,
        ).fit(X, sample_weight=None if weights is None else weights.to_numpy())
        for line in recoder.notes_:
            self._note(line)
        self.outputs |= recoder.names_
        return recoder

    def _answering(self, recoder: Recoder, data: Data) -> Data:
        least = self._shares["min_answered"]
        kept = recoder.answered(data.X) if least else np.ones(1, dtype=bool)
        if kept.all():
            return data
        self.left_out.append(
            f"Left out for answering less than {least:.0%} of the questions: "
            f"{np.count_nonzero(~kept):,} of {kept.size:,} rows."
        )
        return data.take(np.flatnonzero(kept))

    def _renamed(self, data: Data, renames: dict[Any, Any]) -> Data:
        if absent := [name for name in renames if name not in data.X]:
            raise ValueError(
                f"{option('rename')} names {listing(absent)}, which is no column of the table."
            )
        self.outputs |= {name: [renames.get(name, name)] for name in data.X}
        X, extra = data.X.rename(columns=renames), data.supplementary_rows
        if twice := X.columns[X.columns.duplicated()].tolist():
            raise ValueError(
                f"{option('rename')} gives several columns the label {listing(twice)}."
            )
        extra = None if extra is None else extra.rename(columns=renames)
        return data._replace(X=X, supplementary_rows=extra)

    def _check(self, recodable: set[Any]) -> None:
        for flag, names in (("bin", self.bins), ("split", self.splits)):
            if idle := [name for name in names if name not in recodable]:
                raise ValueError(
                    f"{option(flag)} names {listing(idle)}, which is neither analysed as "
                    f"categories, nor named by {option('supplementary')} or {option('by')}."
                )


def _valued(entries: Sequence[str], flag: str, names: ColumnNames) -> Iterator[tuple[str, Any]]:
    """Yield the columns of each "COL[=VALUE]" with its value; a name may itself hold "="."""
    for entry in entries:
        column, mark, value = entry[:-1].rpartition("=")
        is_whole = not mark or bool(names.matching(entry))
        for name in names.every([entry if is_whole else column], flag):
            yield name, None if is_whole else value + entry[-1]


def _bin_count(text: str | None) -> int:
    if text is not None and not (text.isdecimal() and int(text) > 1):
        raise ValueError(
            f"{option('bin')} takes a whole number of levels, 2 or more, not {text!r}."
        )
    return _BINS if text is None else int(text)


def _renaming(entry: str, names: ColumnNames) -> tuple[str, str]:
    """Split "OLD=NEW" where that leaves a column's name; else OLD may be a tick list's option."""
    pairs = [(entry[:i].strip(), entry[i + 1 :].strip()) for i, c in enumerate(entry) if c == "="]
    pairs = [pair for pair in pairs if all(pair)]
    if not pairs:
        raise ValueError(f"{option('rename')} takes OLD=NEW, not {entry!r}.")
    for old, new in pairs:
        if len(found := names.matching(old)) == 1:
            return found[0], new
    return pairs[0]


def _has(frame: pd.DataFrame, scale: list[str]) -> bool:
    columns = (cells for _, cells in frame.items() if isinstance(cells.dtype, pd.CategoricalDtype))
    return any(given_scale(cells.cat.categories.tolist(), scale) for cells in columns)


def _in_order(X: pd.DataFrame) -> pd.DataFrame:
    """Order scales and numeric codes. That needs no warning: it changes no result, and shows."""
    numbers = [name for name, cells in X.items() if cells.dtype.kind == "f"]
    X = Recoder(guess=["order"], passthrough=numbers).fit_transform(X)
    for name in X.columns.difference(numbers, sort=False):
        if not any(isinstance(level, str) for level in X[name].cat.categories):
            X[name] = X[name].cat.as_ordered()
    return X
