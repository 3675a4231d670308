"""A fit in words, tables and figures: the HTML report, and what the command line prints."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._atomic import whole_file
from .._estimators.bases.analysis import Analysis
from .._estimators.describing.typology import Typology
from .._estimators.inference.stability import Stability
from .._estimators.inference.validation import Validation
from .._messages import collected_warnings
from .findings import Findings
from .page import page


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
    validation: Validation | bool | str = "auto",
    supplementary: Any = None,
    supplementary_rows: Any = None,
    questions: Mapping[Any, str] | None = None,
    clusters: Typology | None = None,
    as_categories: Any = (),
    as_numbers: Any = (),
) -> str:
    """Return one HTML page that says what a fit found, and whether it can be trusted.

    It needs the `plot` extra. The page loads nothing else, and runs no script. A figure that
    cannot be drawn, and a test that cannot run, become a note in it.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    path : path, optional
        A file to write the page to, whole or not at all.
    X : frame or array, optional
        The fitted data, which the test against chance needs. Other rows, as for `transform`, are
        drawn but not tested. A fit from chunks and a discriminant fit have no rows of their own.
    y : labels or str, optional
        The classes of `X`, for the accuracy and the ellipses of a discriminant fit; or the second
        table of a PLSC.
    by : labels, str or pandas.DataFrame, optional
        Groups by which to colour the rows, as in `plot.rows`; a frame gives a map per column.
    sample_weight : array or str, optional
        The weights of `X`.
    stability : Stability, optional
        A result of `selection_stability` to include; by default, one saved with the model.
    title : str, optional
        The heading; by default, the name of the analysis.
    notes : iterable of str
        Lines to add to the fit's own warnings.
    validation : "auto", bool or Validation, default="auto"
        The test against chance. "auto" takes one saved with the model, or runs `validate` if `X`
        has at most 500,000 cells. True runs it on `X` at any size, and False leaves it out.
    supplementary : frame, optional
        Variables that describe the components without making them, with a row per fitted row.
        Text, categories and truth values are categories. Beside answers, so are integers with at
        most 11 values, and other numbers are correlated with the components. Beside counts,
        numbers are further columns of counts, unless some are negative or missing.
    supplementary_rows : frame or array, optional
        Further rows to place on the maps, as for `transform`.
    questions : mapping, optional
        The wording of each variable, to show beside its name. By default, what `read_table`
        left in `X.attrs["questions"]`.
    clusters : Typology, optional
        A result of `cluster` to describe; by default, one saved with the model.
    as_categories, as_numbers : name or list of names
        Supplementary columns that are categories, or numbers, whatever they look like.

    Returns
    -------
    str
        The page, which a notebook shows as such.

    Examples
    --------
    >>> import gsgsvd
    >>> wines, cultivar = gsgsvd.datasets.load_wine()
    >>> model = gsgsvd.MCA().fit(wines)
    >>> page = gsgsvd.report(model, X=wines, supplementary=cultivar)
    >>> "Better than chance" in page
    True
    """
    findings = Findings(
        estimator,
        X=X,
        y=y,
        sample_weight=sample_weight,
        by=by,
        validation=validation,
        stability=stability,
        supplementary=supplementary,
        supplementary_rows=supplementary_rows,
        questions=questions,
        clusters=clusters,
        as_categories=as_categories,
        as_numbers=as_numbers,
    )
    with collected_warnings():  # which the page shows
        html = page(findings, title, [notes] if isinstance(notes, str) else notes)
    if path is not None:
        with whole_file(path) as temporary:
            temporary.write_text(html, "utf-8")
    return html
