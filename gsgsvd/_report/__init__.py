"""A self-contained HTML report of a fitted analysis."""

import os
import warnings
from collections.abc import Iterable
from importlib import resources
from typing import Any

from .._estimators.classes.analysis import Analysis
from .._estimators.inference.stability import Stability
from .._files.atomic import whole_file
from .._messages import DataWarning, require
from .._tables.frames import column_or_values
from . import words
from .cautions import cautions


def report(
    estimator: Analysis,
    path: str | os.PathLike[str] | None = None,
    *,
    X: Any = None,
    y: Any = None,
    by: Any = None,
    sample_weight: Any = None,
    stability: Stability | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
) -> str:
    """Return one HTML page that describes a fit in words, tables and figures.

    It needs the `plot` extra. The page loads nothing else, and runs no script.

    Parameters
    ----------
    estimator : fitted estimator
    path : path, optional
        A file to write the page to, whole or not at all.
    X : frame or array, optional
        Rows to draw, as for `transform`. A fit from chunks and a discriminant fit have none
        of their own.
    y : labels or str, optional
        The classes of `X`, for the confusion table and the ellipses of a discriminant fit.
    by : labels or str, optional
        Groups by which to colour the rows, as in `plot.rows`.
    sample_weight : array or str, optional
        The weights of `X`.
    stability : Stability, optional
        A result of `selection_stability` to include.
    title : str, optional
    notes : iterable of str
        Lines to add to the fit's own warnings.
    """
    jinja2 = require("jinja2", "plot", "The report")
    require("matplotlib", "plot", "The report")
    from .figures import Rows, figures

    y, by = (column_or_values(X, value, name) for value, name in ((y, "y"), (by, "by")))
    classified = estimator._discriminant and X is not None and y is not None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        # The browser draws the text, with whatever font has the characters.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawn = figures(estimator, Rows(X, y if classified else None, by, sample_weight), stability)
        confusion = estimator.confusion_table(X, y, sample_weight) if classified else None
    notes = [notes] if isinstance(notes, str) else notes
    lines = [*notes, *cautions(estimator), *(str(entry.message) for entry in caught)]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = resources.files(__name__).joinpath("report.html").read_text("utf-8")
    page: str = environment.from_string(template).render(
        title=title or words.method_name(estimator),
        overview=words.overview(estimator),
        cautions=list(dict.fromkeys(lines)),
        summary=words.summary_table(estimator),
        sparsity=words.sparsity(estimator),
        components=[words.component(estimator, k) for k in range(estimator._model.n_components)],
        tables=words.component_tables(estimator),
        confusion=None if confusion is None else words.confusion(confusion),
        figures=drawn,
        settings=words.settings(estimator),
    )
    if path is not None:
        with whole_file(path) as temporary:
            temporary.write_text(page, "utf-8")
    return page
