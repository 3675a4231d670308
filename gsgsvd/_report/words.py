"""A fit in words and small tables of plain text, for the report and the command line."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import __version__
from .._arrays import to_host
from .._estimators.classes.analysis import Analysis
from .._estimators.results.cloud import Cloud
from .._estimators.results.diagnostics import point_names
from .._messages import legible
from .._solver.results.sparsity import ZERO

_MOST_NAMED, _MOST_KEPT, _MOST_LISTED = 6, 40, 16
_SUMMARY: dict[str, tuple[str, Callable[[Any], str]]] = {
    "eigenvalue": ("Eigenvalue", "{:.4g}".format),
    "share": ("Inertia", "{:.1%}".format),
    "cumulative_share": ("Cumulative", "{:.1%}".format),
    "classical_eigenvalue": ("Classical eigenvalue", "{:.4g}".format),
    "benzecri_share": ("Benzécri", "{:.1%}".format),
    "greenacre_share": ("Greenacre", "{:.1%}".format),
}


class TextTable(NamedTuple):
    """A table whose first column holds labels, and the rest figures."""

    header: list[str]
    rows: list[list[str]]
    caption: str = ""


class Component(NamedTuple):
    """What one component keeps."""

    heading: str
    sentences: list[str]


def nouns(estimator: Analysis) -> tuple[str, str, str]:
    """Return what an analysis calls its rows, its columns, and the things that it selects."""
    rows = "classes" if estimator._discriminant else "rows"
    return (rows, "levels", "variables") if estimator._categorical else (rows, "columns", "columns")


def names_rows(estimator: Analysis) -> bool:
    """Say whether the rows are worth naming one by one, as an MCA's respondents are not."""
    return estimator._discriminant or not estimator._categorical


def method_name(estimator: Analysis) -> str:
    """Return the analysis's name in full."""
    flags = (estimator._sparse, estimator._discriminant, estimator._categorical)
    parts = [w for w, on in zip(("sparse", "discriminant", "multiple"), flags, strict=True) if on]
    return " ".join([*parts, "correspondence analysis"]).capitalize()


def overview(estimator: Analysis) -> list[str]:
    """Return what was analysed."""
    model = estimator._model
    rows, columns, _ = nouns(estimator)
    size = f"{len(model.shown):,} {columns}"
    if estimator._categorical:
        size = f"{len(model.variable_names):,} variables with {size}"
    if model.rows is not None:
        size = f"{len(model.rows.names):,} {rows} and {size}"
    if estimator._tally is not None and (model.rows is None or estimator._discriminant):
        size = f"{size}, from {estimator._tally.n_rows:,} rows"
    lines = [
        f"{method_name(estimator)} of {size}.",
        f"The total inertia is {model.total_inertia:.4g}.",
    ]
    if not estimator._categorical:
        statistic, dof, p_value = estimator.chi_square_
        p = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
        lines.append(f"Chi-square is {statistic:,.1f} on {dof:,} degrees of freedom ({p}).")
    return lines


def summary_table(estimator: Analysis) -> TextTable:
    """Return the eigenvalues and their shares."""
    summary = estimator.summary()
    shown = {name: form for name, form in _SUMMARY.items() if name in summary}
    rows = [
        [str(k), *(write(row[name]) for name, (_, write) in shown.items())]
        for k, row in summary.iterrows()
    ]
    return TextTable(["Component", *(title for title, _ in shown.values())], rows)


def sparsity(estimator: Analysis) -> list[str]:
    """Return the radii and what they achieve; nothing for a fit without sparsity."""
    model = estimator._model
    status, figures = model.status, model.status.sparsity
    rows, _, variables = nouns(estimator)
    radii, zeros = [], []
    for side, noun, radius, share, cloud in (
        ("row", rows, status.row_radius, figures.row_zeros, model.rows),
        ("column", variables, status.column_radius, figures.column_zeros, model.columns),
    ):
        if radius is not None and cloud is not None:
            values = ", ".join(f"{value:.7g}" for value in np.ravel(radius))
            end = len(cloud.grouping.names) ** 0.5
            how = "chosen" if getattr(estimator, f"{side}_radius") == "auto" else "given"
            radii.append(f"The {side} radius is {values} ({how}; {end:.3g} would keep everything).")
            grouped = getattr(estimator, f"{side}_groups") is not None
            zeros.append(f"{share:.0%} of the {'groups of ' * grouped}{noun}")
    if not radii:
        return []
    index = {1: figures.index_columns + figures.index_rows, 2: figures.index}[len(radii)]
    lines = [
        f"The components hold {figures.fit:.1%} of the inertia of as many classical ones, and drop "
        f"{' and '.join(zeros)} on average: a sparsity index of {index:.3f}."
    ]
    if model.sweep is not None:
        best = model.sweep.criterion.replace("index_", "index of the ")
        lines.append(f"Of {len(model.sweep):,} settings tried, this has the highest {best}.")
    return radii + lines


def component(estimator: Analysis, k: int) -> Component:
    """Describe the component at position `k`."""
    model = estimator._model
    rows, columns, variables = nouns(estimator)
    share = float(to_host(estimator.explained_inertia_ratio_)[k])
    shares, names = model.variable_contributions()[:, k], model.variable_names
    sentences = []
    if model.status.column_radius is not None:
        sentences.append(_keeps(shares, names, variables))
    if model.status.row_radius is not None and model.rows is not None:
        sentences.append(_keeps(model.rows.contributions()[:, k], model.rows.names, rows))
    sentences.append(_contrast(model.columns, k, columns, estimator._categorical))
    if names_rows(estimator):
        sentences.append(_contrast(model.row_cloud(), k, rows, are_levels=False))
    return Component(f"Component {k + 1}: {share:.1%} of the inertia", sentences)


def component_tables(estimator: Analysis) -> list[list[TextTable]]:
    """Return, for each component, tables of the variables and points that contribute most."""
    rows, columns, variables = nouns(estimator)
    parts = [(variables, estimator.variable_table(), False)] if estimator._categorical else []
    parts.append((columns, estimator.column_table(), estimator._categorical))
    parts += [(rows, estimator.row_table(), False)] if names_rows(estimator) else []
    return [[_ranked(*part, k) for part in parts] for k in range(estimator._model.n_components)]


def confusion(counts: pd.DataFrame) -> TextTable:
    """Return a confusion table with each class's accuracy."""
    values = counts.to_numpy()
    totals, right = values.sum(axis=1), np.diag(values)
    rows = [
        [
            str(label),
            *(f"{count:,.10g}" for count in line.round(1)),
            f"{hits / total:.0%}" if total else "",
        ]
        for label, line, hits, total in zip(counts.index, values, right, totals, strict=True)
    ]
    caption = (
        f"{right.sum() / totals.sum():.1%} of the rows are nearest to their own class; always "
        f"guessing the largest class would get {totals.max() / totals.sum():.1%}. On the rows that "
        "were fitted, this flatters the model."
    )
    return TextTable(
        ["True class, predicted as", *map(str, counts.columns), "Right"], rows, caption
    )


def settings(estimator: Analysis) -> str:
    """Return the version, and the parameters that are single values."""
    simple = [
        f"{name}={value!r}"
        for name, value in estimator.get_params().items()
        if isinstance(value, str | int | float)
    ]
    return f"gsgsvd {__version__}, {type(estimator).__name__}({', '.join(simple)})"


def _largest(shares: np.ndarray) -> np.ndarray:
    return np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > ZERO)]


def in_words(names: Sequence[Any], total: int) -> str:
    """Return the first names of so many in all as a phrase."""
    texts = [f"“{text}”" if ", " in text else text for text in map(legible, names)]
    texts += [f"{total - len(texts):,} more"] * (total > len(texts))
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else texts[0]


def _keeps(shares: np.ndarray, names: pd.Index, noun: str) -> str:
    kept = _largest(shares)
    listed = in_words(names[kept[:_MOST_KEPT]].tolist(), kept.size)
    return f"It keeps {kept.size:,} of the {shares.size:,} {noun}: {listed}."


def _contrast(cloud: Cloud, k: int, noun: str, are_levels: bool) -> str:
    """Name the points on each side that contribute more than the average."""
    shares, scores = cloud.contributions()[:, k], to_host(cloud.standard)[:, k]
    large, sides = shares >= (1 - 1e-9) / shares.size, []
    for side, chosen in (("positive", scores > 0), ("negative", scores < 0)):
        top = _largest(shares * (large & chosen))
        if top.size:
            names = point_names(cloud.names[top[:_MOST_NAMED]], are_levels)
            sides.append(f"{in_words(names, top.size)} on the {side} side")
    return f"Its main {noun}: {', against '.join(sides)}."


def _ranked(noun: str, table: pd.DataFrame, are_levels: bool, k: int) -> TextTable:
    kept = _largest(table[f"contribution_{k + 1}"].to_numpy())
    top = table.iloc[kept[:_MOST_LISTED]]
    forms = {
        "score": "{:.3f}",
        "contribution": "{:.1%}",
        "cos2": "{:.2f}",
        "v_test": "{:.1f}",
        "eta2": "{:.2f}",
    }
    shown = {name: form for name, form in forms.items() if f"{name}_{k + 1}" in top}
    cells = [
        [{"0.0%": "<0.1%"}.get(text, text) for text in map(form.format, top[f"{name}_{k + 1}"])]
        for name, form in shown.items()
    ]
    rows = [
        [legible(n), *r] for n, *r in zip(point_names(top.index, are_levels), *cells, strict=True)
    ]
    titles = {"cos2": "cos²", "eta2": "η²", "v_test": "v\N{NON-BREAKING HYPHEN}test"}
    header = [noun.capitalize(), *(titles.get(name, name.capitalize()) for name in shown)]
    cut = f"The {len(top)} largest of {kept.size:,}." if len(top) < kept.size else ""
    return TextTable(header, rows, cut)
