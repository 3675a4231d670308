"""The report's one HTML page."""

from collections.abc import Iterable
from importlib import resources

from .._messages import DataWarning, collected_warnings, require, warn
from . import overview, tables
from .components import component
from .findings import Findings

_MOST_KEPT = 8  # variables that the opening names for each component; its table has more


def page(findings: Findings, title: str | None = None, notes: Iterable[str] = ()) -> str:
    """Return the page. What went wrong on the way is a note in it, and a warning."""
    jinja2 = require("jinja2", "plot", "The report")
    require("matplotlib", "plot", "The report")
    from .figures import Figures

    view, notes = findings.view, list(notes)
    with collected_warnings() as caught:
        content = {
            "components": [component(findings, k, _MOST_KEPT) for k in range(view.n_components)],
            "tables": tables.of_components(findings),
            "figures": Figures(findings).by_section(),
            "opening": overview.opening(findings),
            "summary": tables.summary(findings),
            "accuracy": overview.accuracy(findings),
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
    html: str = environment.from_string(template).render(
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
        settings=overview.settings(view),
    )
    return html
