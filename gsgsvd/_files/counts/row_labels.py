"""Whether a file holds counts, answers or a long table, and which columns are its row labels."""

from itertools import combinations

import numpy as np
import pandas as pd

from ..._messages import listing, option, wording
from ..._recognition.ids import can_label_rows, id_name, is_key, runs_in_even_steps
from ..._recognition.labels import is_number
from ..._recognition.numbers import SCALE_POINTS
from ..._remedies import remedy
from ..layout.cells import codes_of, tally
from ..options import ReadingOptions
from ..roles import assign_roles
from ..sources import File
from .numbers import is_text

MOST_KEYS = 5  # of a long table


def label_columns(cells: pd.DataFrame, source: str) -> list[str]:
    """Return the first column if it is text, with those nested in it; else the only one of text."""
    names = cells.columns.tolist()
    if is_text(cells[names[0]]):
        return _nested(cells)
    numbers = pd.to_numeric(cells[names[0]].astype(object), errors="coerce").dropna()
    if runs_in_even_steps(numbers.to_numpy()):
        raise ValueError(
            f"{source}: the first column, {names[0]!r}, runs in even steps, like labels. If it is "
            f"labels, pass {option('id', names[0])}; if it is counts, put a column of labels "
            "before it."
        )
    texts = [name for name in names if is_text(cells[name])]
    return texts if len(texts) == 1 else []


def label_paths(cells: pd.DataFrame) -> list[list[str]]:
    """Return each row's labels, from the outermost; a merged cell stands for all of its span."""
    carried, paths = [""] * cells.shape[1], []
    for row in cells.astype(object).to_numpy().tolist():
        level = next((i for i, cell in enumerate(row) if cell != ""), len(row))
        carried[level:] = map(str, row[level:])
        paths.append(list(filter(None, carried)) if level < len(row) else [])
    return paths


def long_table_advice(cells: pd.DataFrame) -> str | None:
    """Return what to do, if the columns are categories to be crossed and not a table of counts."""
    names = cells.columns.tolist()
    if len(names) > 200:
        return None
    texts = [name for name in names if is_text(cells[name])]
    numbers = [name for name in names if name not in texts]
    if len(texts) >= 2 and len(numbers) <= 1:
        # The last of them are the answers, if the first is an id.
        keys = [name for name in texts if not can_label_rows(tally(cells[name]), len(cells))]
    elif len(design := _design(cells, texts)) == len(names) - 1 > 1:
        keys = design
    elif len(names) == 3:
        pairs = (
            p
            for p in combinations(names, 2)
            if {*texts} <= {*p} and _cross(cells[list(p)], bool(texts))
        )
        keys = list(next(pairs, ()))
    else:
        return None
    if len(keys) < 2:
        return None
    # Numbers that all differ are ids if they are called so, or if the pairs beside them repeat.
    repeats = cells.duplicated(keys).any()
    counts = [
        name
        for name in numbers
        if name not in keys
        and not (is_key(tally(cells[name]), len(cells)) and (repeats or id_name(name)))
    ]
    given = [option("rows", keys[0]), option("columns", keys[1])]
    given += [option("counts", name) for name in counts]
    kind = "a long table, with a line per cell" if counts else "answers, not counts"
    other = remedy("read as answers")
    return (
        f"{listing(names)} look like {kind}. To cross two columns, pass "
        f"{wording(python=', ', command=' ').join(given)}"
        f"{'' if counts else f'; to analyse them all, use {other}'}."
    )


def _design(cells: pd.DataFrame, texts: list[str]) -> list[str]:
    """Return the columns of text, and those of numbers that run alike under each of its labels."""
    if not texts or cells.shape[1] > MOST_KEYS + 1:
        return []
    keys = list(texts)
    for name in cells.columns.difference(texts, sort=False):
        sizes = cells.groupby([texts[0], name], observed=True).size()
        shape = cells[texts[0]].nunique(), cells[name].nunique()
        if min(shape) > 1 and len(sizes) == shape[0] * shape[1] >= 6 and sizes.nunique() == 1:
            keys.append(name)
    return keys


def _nested(cells: pd.DataFrame) -> list[str]:
    """Return the fewest first columns that tell the rows apart, if each is one of labels."""
    names = cells.columns.tolist()
    for depth in range(1, min(len(names) - 1, 5)):
        inner = cells[names[depth - 1]]
        if depth > 1 and not is_text(inner) and not _cross(cells[names[:depth]]):
            break
        paths = [tuple(path) for path in label_paths(cells[names[:depth]])]
        # A label that is missing, or the same as another, calls for the next column.
        if all(paths) and len(set(paths)) == len(paths):
            return names[:depth]
    return names[:1]


def _cross(cells: pd.DataFrame, with_gaps: bool = False) -> bool:
    """Say whether the last column runs through the same few values under each label before it."""
    inner = codes_of(cells.iloc[:, -1])
    filled = (cells.iloc[:, -1] != "").to_numpy()
    outer = cells.iloc[:, :-1].astype(object)
    groups = outer.where(outer != "").ffill().groupby(list(outer.columns), sort=False, dropna=False)
    pairs = np.column_stack([groups.ngroup().to_numpy(), inner])[filled]
    sizes = [np.unique(side).size for side in pairs.T]
    are_keys = len(np.unique(pairs, axis=0)) == len(pairs) and min(sizes) > 1
    is_full = len(pairs) >= max(0.75 * sizes[0] * sizes[1], 6)
    return bool(are_keys and (is_full or (with_gaps and len(pairs) >= 2 * max(sizes))))


def categories_beside_counts(file: File, options: ReadingOptions) -> list[str] | None:
    """Return the columns of text that are not the labels; None if the table is not of counts.

    It is, if it has labels and then mostly numbers, which vary more than those of a scale.
    """
    try:
        source = file.source(options, lambda line: None, counts=True)
        roles = assign_roles(source, options)
        wanted = {*roles.analysed, *roles.unused}
        names = [name for name in source.header.names if name in wanted]
        frame = next(source.frames(names)) if names else pd.DataFrame()
        labels = label_columns(frame, source.name) if names and roles.id is None else []
    except ValueError:  # which reading the answers will tell in its own terms
        return None
    if frame.empty or source.header.questions or any(c.cat.ordered for _, c in frame.items()):
        return None
    texts = [name for name in roles.analysed if name not in labels and is_text(frame[name])]
    counts = [tally(frame[name]) for name in roles.analysed if name not in {*labels, *texts}]
    is_labelled = roles.id is not None or (labels and frame[labels].duplicated().mean() < 0.75)
    if not is_labelled or len(counts) < 2 or (roles.id is None and long_table_advice(frame)):
        return None
    # The answers of a survey repeat; a measurement among them is one column of several.
    most = min(SCALE_POINTS + 1, len(frame) / 2)  # a scale may have a code for no answer too
    varied = sum(sum(map(is_number, values)) > most for values in counts)
    return texts if 2 * varied > len(counts) + len(texts) or options.empty_as_zero else None
