"""How the sparse components relate to the classical ones, and what sparsity has lost."""

import numpy as np

from .._estimators.results.view import View
from .._remedies import remedy
from .findings import Findings
from .overview import nothing_found
from .phrases import in_words, named
from .poles import largest
from .tables import TextTable

_MOSTLY = 0.6  # of a classical component, below which the sparse ones are said to lose it
_MOST_NAMED = 4


def correlations(view: View, classical: View) -> np.ndarray:
    """Return the correlations of the rows' scores, as (sparse components, classical ones).

    That is P'U, which is (X'P)'V over the classical singular values, and so needs no rows.
    """
    weighted = view.columns.projected.T * view.columns.masses
    return np.asarray(weighted @ classical.columns.standard / classical.singular_values)


def likeness(findings: Findings, k: int) -> str:
    """Return the classical component that a sparse one is most like."""
    if findings.classical is None:
        return ""
    sizes = np.abs(correlations(findings.view, findings.classical)[k])
    return f"Its scores correlate {sizes.max():.2f} with classical component {sizes.argmax() + 1}."


def losses(findings: Findings) -> list[str]:
    """Return which of the first two classical components no sparse one stands for."""
    view, classical = findings.view, findings.classical
    if classical is None or view.scales is not None or nothing_found(findings):
        return []
    squares, lines = correlations(view, classical) ** 2, []
    for j in np.flatnonzero(squares.max(axis=0)[:2] < _MOSTLY).tolist():
        together = f", and all together {squares[:, j].sum():.0%}" * (view.n_components > 1)
        lines.append(
            f"Classical component {j + 1} holds {classical.shares[j]:.1%} of the inertia"
            f"{_course(classical, j)}. The nearest sparse component explains only "
            f"{squares[:, j].max():.0%} of it{together}."
        )
        shares = classical.variable_contributions[:, j] * ~view.selected.any(axis=1)
        if (top := largest(shares * (shares >= 1 / shares.size))).size:
            names = in_words(view.variable_names[top[:_MOST_NAMED]].tolist(), top.size)
            lines.append(f"It draws on {names}, which the sparse fit drops.")
    return [*lines, f"For the classical analysis, use {remedy('classical')}."] if lines else []


def _course(classical: View, j: int) -> str:
    """Return the columns at the two ends of a component of a table of counts."""
    if classical.is_categorical:
        return ""
    scores = classical.columns.standard[:, j]
    first, last = classical.columns.labels(np.array([scores.argmax(), scores.argmin()]))
    return f" and runs from {named(first)} to {named(last)}"


def comparison(findings: Findings) -> TextTable | None:
    """Return how much of each classical component the sparse ones explain."""
    view, classical = findings.view, findings.classical
    if classical is None:
        return None
    sizes = np.abs(correlations(view, classical))
    rows = [
        [str(j), f"{share:.1%}", f"{own @ own:.0%}", f"{own.argmax() + 1} (r = {own.max():.2f})"]
        for j, (share, own) in enumerate(zip(classical.shares, sizes.T, strict=True), 1)
    ]
    header = ["Classical component", "Inertia", "Explained", "Most like sparse"]
    caption = "Explained is the share of its variance that the sparse components explain together."
    return TextTable(header, rows, caption)
