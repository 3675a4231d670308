"""Telling a table of counts from a file of answers, where the user has not said which it is."""

import pandas as pd

from ..layout.cells import tally
from ..layout.shapes import is_number
from ..options import ReadingOptions
from ..roles import assign_roles
from ..sources import File
from .numbers import is_text
from .row_labels import label_columns, long_table_advice

_SCALE_POINTS = 12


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
    most = min(_SCALE_POINTS, len(frame) / 2)
    varied = sum(sum(map(is_number, values)) > most for values in counts)
    return texts if 2 * varied > len(counts) + len(texts) or options.empty_as_zero else None
