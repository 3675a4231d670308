"""Telling a table of counts from a file of answers, where the user has not said which it is."""

from ..layout.cells import tally
from ..layout.shapes import is_number
from ..options import ReadingOptions
from ..roles import assign_roles
from ..sources import File
from .numbers import is_text
from .row_labels import long_table_advice

_SCALE_POINTS = 12


def looks_like_counts(file: File, options: ReadingOptions) -> bool:
    """Say whether the first rows are labels and then numbers that vary more than a scale does."""
    try:
        source = file.source(options, lambda line: None, counts=True)
        roles = assign_roles(source, options)
        wanted = {*roles.analysed, *roles.unused}
        names = [name for name in source.header.names if name in wanted]
        frame = next(source.frames(names)) if names else None
    except ValueError:  # which reading the answers will tell in its own terms
        return False
    if frame is None or source.header.questions or any(c.cat.ordered for _, c in frame.items()):
        return False
    texts = [name for name in names if is_text(frame[name])]
    counts = [tally(frame[name]) for name in roles.analysed if name not in texts]
    is_labelled = texts == names[: len(texts)] and bool(texts or roles.id is not None)
    if len(counts) < 2 or not is_labelled or (options.id is None and long_table_advice(frame)):
        return False
    if texts and frame[texts].duplicated().mean() > 0.75:
        return False
    # The answers of a survey repeat; a measurement among them is one column of several.
    most = min(_SCALE_POINTS, len(frame) / 2)
    varied = sum(sum(map(is_number, values)) > most for values in counts)
    return 2 * varied > len(counts) or options.empty_as_zero
