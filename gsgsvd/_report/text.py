"""A fit as the command line prints it."""

import textwrap
from collections.abc import Iterator

from . import overview, tables
from .components import component
from .findings import Findings

_WIDTH = 88


def summary_text(findings: Findings) -> str:
    """Return what was analysed and found, in lines for a terminal."""
    return "\n".join(_lines(findings))


def _lines(findings: Findings) -> Iterator[str]:
    summary = tables.summary(findings)
    yield _paragraph(
        [*overview.opening(findings), summary.caption, *overview.sparsity(findings.view)]
    )
    header, rows = summary.header, summary.rows
    if tested := tables.validation(findings):
        header = header + tested.header[2:]
        rows = [row + more[2:] for row, more in zip(rows, tested.rows, strict=True)]
        kept = [j for j, title in enumerate(header) if title != "Cumulative"]
        header, *rows = ([row[j] for j in kept] for row in (header, *rows))
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    yield ""
    for row in (header, *rows):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    for k in range(findings.view.n_components):
        found = component(findings, k)
        sides = [f"{side}: {text}" for side, text in found.poles]
        sentences = [found.chance, *found.variables, *sides, found.shape, found.stability]
        yield f"\n{found.heading}"
        for sentence in filter(None, [*sentences, found.companions, *found.supplementary]):
            yield _paragraph([sentence], "  ")
    test = [overview.nothing_found(findings), findings.untested or findings.test_remarks]
    for closing in (overview.accuracy(findings), [*filter(None, test)]):
        if any(closing):
            yield "\n" + _paragraph(closing)


def _paragraph(sentences: list[str], indent: str = "") -> str:
    # Wording from a file must not drive the terminal.
    text = "".join(c if c.isprintable() else " " for c in " ".join(sentences))
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent * 2,
        break_on_hyphens=False,
        break_long_words=False,
    )
