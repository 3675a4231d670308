"""A fit as one HTML page, and as the command line prints it."""

import textwrap
from collections.abc import Iterable, Iterator
from html import escape
from importlib import resources

from .._messages import DataWarning, collected_warnings, require, warn
from . import classical, overview, tables, typology
from .components import component
from .findings import Findings
from .methods import methods

_MOST_KEPT = 8  # variables that the opening names for each component; its table has more

_WIDTH = 88


class Page(str):
    """The text of a report, which a notebook shows as the page itself."""

    figures: dict[str, str]  # as SVG, by the names of their files

    def _repr_html_(self) -> str:
        # In a frame of its own, so that its styles leave the notebook alone.
        style = "width: 100%; height: 44rem; border: 0"
        return f'<iframe sandbox title="Report" style="{style}" srcdoc="{escape(self)}"></iframe>'


def page(findings: Findings, title: str | None = None, notes: Iterable[str] = ()) -> Page:
    """Return the page. What went wrong on the way is a note in it, and a warning."""
    jinja2 = require("jinja2", "plot", "The report")
    require("matplotlib", "plot", "The report")
    from .figures import Gallery

    view, notes = findings.view, list(notes)
    with collected_warnings() as caught:
        content = {
            "components": [component(findings, k, _MOST_KEPT) for k in range(view.n_components)],
            "tables": tables.of_components(findings),
            "figures": (pictures := Gallery(findings).by_section()),
            "losses": classical.losses(findings),
            "comparison": classical.comparison(findings),
            "typology": typology.introduction(findings),
            "clusters": typology.clusters(findings),
            "methods": methods(findings),
            "opening": overview.opening(findings),
            "summary": tables.summary(findings),
            "accuracy": overview.accuracy(findings),
            "further": overview.further(findings),
        }
    alarms = [artefact.message for artefact in findings.artefacts]
    cautions = [line for line in findings.cautions if line not in alarms]
    said = {*findings.cautions, findings.untested}
    arisen = [line for line in dict.fromkeys(map(str, caught)) if line not in said]
    for line in arisen:
        warn(line, DataWarning)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    html = environment.from_string(template).render(
        **content,
        title=title or overview.method_name(view),
        alarms=alarms,
        nothing_found=overview.nothing_found(findings),
        cautions=cautions,
        notes=[line for line in dict.fromkeys([*notes, *arisen]) if line not in said],
        validation=tables.validation(findings),
        test_method=overview.test_method(findings),
        confusion=None if findings.confusion is None else tables.confusion(findings.confusion),
        sparsity=overview.sparsity(view),
        scales=tables.scales(findings),
        outside=overview.outside_blocks(view),
        settings=overview.settings(view),
    )
    found = Page(html)
    found.figures = {
        f"{_file_stem(section)}-{number}.svg": picture.file
        for section, own in pictures.items()
        for number, picture in enumerate(own, 1)
    }
    return found


def _file_stem(section: object) -> str:
    return f"component-{section}" if isinstance(section, int) else str(section).replace(" ", "-")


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
    yield from _table(header, rows)
    if scales := tables.scales(findings):
        yield from _table(scales.header, scales.rows)
    for k in range(findings.view.n_components):
        found = component(findings, k)
        sides = [f"{side}: {text}" for side, text in found.poles]

        yield f"\n{found.heading}"
        for sentence in filter(None, [found.chance, *found.variables, *sides, *found.remarks]):
            yield _paragraph([sentence], "  ")
    test = [overview.nothing_found(findings), findings.untested or findings.test_remarks]
    outside, further = overview.outside_blocks(findings.view), overview.further(findings)
    closings = [outside], classical.losses(findings), overview.accuracy(findings)
    for closing in (*closings, [*filter(None, test)], [further], typology.introduction(findings)):
        if any(closing):
            yield "\n" + _paragraph(closing)
    for cluster in typology.clusters(findings):
        yield f"\n{cluster.heading}"
        yield from (_paragraph([sentence], "  ") for sentence in cluster.sentences)


def _table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    yield ""
    for row in (header, *rows):
        yield "  ".join(cell.rjust(size) for cell, size in zip(row, widths, strict=True)).rstrip()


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
