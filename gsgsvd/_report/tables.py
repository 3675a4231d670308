"""A fit's figures as small tables of plain text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._estimators.fitting.model import level_name
from .._estimators.results.supplements import associations, companions
from .._messages import collected_warnings, legible
from .findings import Findings
from .overview import link_name, names_rows, nouns
from .phrases import p_text
from .poles import largest

_MOST_VARIABLES, _MOST_POINTS, _MOST_DROPPED, _MOST_CONFUSED = 40, 12, 8, 12
_MOST_CORRELATED = 8  # blocks, whose correlations still fit across a page
_SUMMARY = {
    "eigenvalue": ("Eigenvalue", "{:.4g}"),
    "share": ("Inertia", "{:.1%}"),
    "cumulative_share": ("Cumulative", "{:.1%}"),
    "correlation": ("Correlation", "{:.2f}"),
    "classical_eigenvalue": ("Classical eigenvalue", "{:.4g}"),
    "benzecri_share": ("Benzécri", "{:.1%}"),
    "greenacre_share": ("Greenacre", "{:.1%}"),
}
_FIGURES = {
    "score": ("Score", "{:z.2f}"),
    "contribution": ("Contribution", "{:z.1%}"),
    "cos2": ("cos²", "{:z.2f}"),
    "v_test": ("v\N{NON-BREAKING HYPHEN}test", "{:z.1f}"),
    "correlation": ("r", "{:+z.2f}"),
    "eta2": ("η²", "{:z.2f}"),
    "frequency": ("Kept in", "{:.0%}"),
}


class TextTable(NamedTuple):
    """A table whose first column holds labels, and the rest figures."""

    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    bars: Sequence[float] = ()  # to draw under the labels, from -1 to 1


def summary(findings: Findings) -> TextTable:
    """Return the eigenvalues and their shares."""
    with collected_warnings():  # about the chi-square, beside which they stand
        table = findings.view.estimator.summary()
    shown = {name: form for name, form in _SUMMARY.items() if name in table}
    rows = [
        [str(k), *(form.format(row[name]) for name, (_, form) in shown.items())]
        for k, row in table.iterrows()
    ]
    caption = f"The total inertia is {findings.view.estimator.total_inertia_:.4g}."
    return TextTable(["Component", *(title for title, _ in shown.values())], rows, caption)


def validation(findings: Findings) -> TextTable | None:
    """Return each component's eigenvalue on held-out data, and under chance."""
    if findings.validation is None:
        return None
    table = findings.validation.to_frame()
    rows = [
        [str(k), *(f"{row[n]:.3g}" for n in ("eigenvalue", "held_out", "chance")), _p(row.p_value)]
        for k, row in table.iterrows()
    ]
    return TextTable(["Component", "Eigenvalue", "Held out", "By chance", "p-value"], rows)


def scales(findings: Findings) -> TextTable | None:
    """Return each block's size, its reliability and its correlations with the earlier blocks."""
    if (table := findings.view.scales) is None:
        return None
    is_shown = len(table) <= _MOST_CORRELATED
    earlier = range(1, len(table) if is_shown else 1)
    rows = [
        [
            str(k),
            f"{row['n_variables']:.0f}",
            "" if np.isnan(row["alpha"]) else f"{row['alpha']:.2f}",
            *(f"{row[f'correlation_{j}']:+z.2f}" if j < k else "" for j in earlier),
        ]
        for k, (_, row) in enumerate(table.iterrows(), 1)
    ]
    caption = "Alpha is Cronbach's, of the variables as the analysis scores their levels."
    if earlier:
        caption += " Each r is between two blocks' scale scores; the components are uncorrelated."
    return TextTable(
        ["Block", "Variables", "Alpha", *(f"r with {j}" for j in earlier)], rows, caption
    )


def of_components(findings: Findings) -> list[list[TextTable]]:
    """Return, for each component, tables of what contributes most and of what goes with it."""
    (_, first), *others = findings.parts
    if not others:
        return _of_one_table(first, with_rows=True)
    sides = [
        [[_titled(name, table) for table in own] for own in _of_one_table(part, with_rows=False)]
        for name, part in findings.parts
    ]
    return [x + y for x, y in zip(*sides, strict=True)]


def _titled(name: str, table: TextTable) -> TextTable:
    return table._replace(header=[f"{name}: {table.header[0].lower()}", *table.header[1:]])


def _of_one_table(findings: Findings, with_rows: bool) -> list[list[TextTable]]:
    view, extra = findings.view, findings.supplements
    rows, columns, _ = nouns(view)
    points = [(columns, view.estimator.column_table(), view.is_categorical)]
    if view.is_number.any():  # which have their correlations in the table of the variables
        points = [("levels", points[0][1][~view.is_number], True)]
    points += [(rows, view.estimator.row_table(), False)] if with_rows and names_rows(view) else []
    for noun, table in (("levels", extra.levels), ("columns", extra.columns), ("rows", extra.rows)):
        points += [] if table is None else [(f"supplementary {noun}", table, noun == "levels")]
    variables = view.estimator.variable_table() if view.is_categorical else points[0][1]
    if view.numbers is not None:
        variables = variables.join(view.numbers)
    if findings.stability is not None and view.solved.column_radius is not None:
        for name, values in findings.stability.frequencies.items():
            variables[name] = values.to_numpy()
    tables = []
    for k in range(view.n_components):
        own = [_variables(findings, variables, k)] if view.is_categorical else []
        own += [_points(*part, k) for part in points if len(part[1])]
        tables.append([table for table in own if table.rows] + _associations(findings, k))
    return tables


def confusion(counts: pd.DataFrame) -> TextTable:
    """Return a confusion table with each class's accuracy; of many classes, their main mistakes."""
    values, names = counts.to_numpy(), [legible(name) for name in counts.columns]
    totals, right = values.sum(axis=1), np.diag(values)
    shares = [f"{a / b:.0%}" if b else "" for a, b in zip(right, totals, strict=True)]
    if len(names) <= _MOST_CONFUSED:
        header, cells = ["True class, predicted as", *names], [map(_count, row) for row in values]
    else:
        header, wrong = ["True class", "Rows", "Most taken for"], values - np.diag(right)
        rivals = [names[row.argmax()] if row.any() else "" for row in wrong]
        cells = list(zip(map(_count, totals), rivals, strict=True))  # type: ignore[arg-type]
    rows = [[name, *row, share] for name, row, share in zip(names, cells, shares, strict=True)]
    return TextTable([*header, "Right"], rows)


def _variables(findings: Findings, table: pd.DataFrame, k: int) -> TextTable:
    shares = findings.view.variable_contributions[:, k]
    kept, dropped = largest(shares), companions(findings.view, k)[:_MOST_DROPPED]
    top = kept[: _MOST_POINTS if findings.view.solved.column_radius is None else _MOST_VARIABLES]
    shown = table.iloc[[*top, *dropped]]
    labels = [_with_question(findings, name) for name in shown.index]
    header, rows = _figures("variables", labels, shown, k)
    header = [link_name(findings.view) if title == "η²" else title for title in header]
    for row in rows[top.size :]:
        row[1] = "dropped"
    bars = shares[[*top, *dropped]] / max(shares.max(), 1e-300)
    return TextTable(header, rows, _cut(top.size, kept.size), bars.tolist())


def _points(noun: str, table: pd.DataFrame, are_levels: bool, k: int) -> TextTable:
    """List the points that contribute most, or lie most along the axis, from end to end."""
    active = f"contribution_{k + 1}" in table
    sizes = table[f"{'contribution' if active else 'cos2'}_{k + 1}"].to_numpy()
    if are_levels and not active:
        tests = np.nan_to_num(table[f"v_test_{k + 1}"].abs().to_numpy())
        sizes = tests / max(tests.max(), 1e-300)
    kept = largest(sizes) if active else np.argsort(-sizes, kind="stable")
    scores, top = table[f"score_{k + 1}"].to_numpy(), kept[:_MOST_POINTS]
    top = top[np.argsort(-scores[top], kind="stable")]
    labels = [_level(*name) if are_levels else legible(name) for name in table.index[top]]
    bars = np.sign(scores[top]) * sizes[top] / (max(sizes.max(), 1e-300) if active else 1)
    cut = _cut(top.size, kept.size)
    cut += "" if active else f" Bars show {'the v-tests' if are_levels else 'cos²'}."
    return TextTable(*_figures(noun, labels, table.iloc[top], k), cut.strip(), bars.tolist())


def _associations(findings: Findings, k: int) -> list[TextTable]:
    found = associations(findings.view, findings.supplements, k)
    rows = [
        [
            _with_question(findings, a.name),
            f"η² = {a.strength:.2f}" if a.correlation is None else f"r = {a.correlation:+z.2f}",
            _p(a.p_value),
        ]
        for a in found[:_MOST_VARIABLES]
    ]
    header, cut = ["Supplementary variables", "Link", "p-value"], _cut(len(rows), len(found))
    bars = [np.copysign(a.strength, a.correlation or 1) for a in found]
    return [TextTable(header, rows, cut, bars)] if found else []


def _figures(
    noun: str, labels: list[str], table: pd.DataFrame, k: int
) -> tuple[list[str], list[list[str]]]:
    shown = {f"{n}_{k + 1}": form for n, form in _FIGURES.items() if f"{n}_{k + 1}" in table}
    cells = [
        [{"0.0%": "<0.1%", "+nan": ""}.get(text, text) for text in map(form.format, table[name])]
        for name, (_, form) in shown.items()
    ]
    header = [noun.capitalize(), *(title for title, _ in shown.values())]
    return header, [list(row) for row in zip(labels, *cells, strict=True)]


def _with_question(findings: Findings, name: Any) -> str:
    question = findings.questions.get(name)
    return legible(name) if question in (None, "", name) else f"{name}: {question}"


def _level(variable: Any, value: Any) -> str:
    return level_name(variable, value, " = " if " " in f"{variable}{value}" else "=")


def _cut(shown: int, total: int) -> str:
    return f"The {shown} largest of {total:,}." if shown < total else ""


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _p(p_value: float) -> str:
    return "" if np.isnan(p_value) else p_text(p_value).removeprefix("p ").removeprefix("= ")
