"""What an analysis leaves behind: the summary as text or JSON, and the files."""

import argparse
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import to_host
from .._atomic import whole_file
from .._estimators.bases.analysis import Analysis
from .._estimators.describing.typology import Typology, cluster
from .._estimators.inference.stability import Stability, selection_stability
from .._estimators.results.tables import by_component
from .._estimators.results.view import MOST_LISTED, View
from .._files.row_reader import Data
from .._messages import listing
from .._report.findings import Findings
from .._report.methods import methods
from .._report.overview import method_name
from .._report.page import Page, page, summary_text
from .._saving.csv_text import write_csv
from .._saving.models import save
from .._saving.workbook import fits_a_sheet, write_workbook
from .._tables.stores.genotypes import Genotypes
from .notes import Notes, show

FILES = (
    "rows.csv",
    "columns.csv",
    "summary.csv",
    "results.xlsx",
    "model.npz",
    "methods.txt",
    "report.html",
)
_FIGURES = "figures"  # their folder
_SUPPLEMENTS = {  # by the names of `Supplements`, with what their lines are
    "rows": "row",
    "columns": "column",
    "levels": "level",
    "variables": "variable",
    "numbers": "variable",
}
_FURTHER = (
    "x_weights",
    "y_weights",
    "correlations",
    "levels",
    "variables",
    "sets",
    "variants",
    "genes",
    "scales",
    "stability",
    "clusters",
    "cluster_members",
    "cluster_profiles",
)
_TABLES = (*_FURTHER, *(f"supplementary_{name}" for name in _SUPPLEMENTS))
ALL_FILES = (*FILES, *(f"{name}.csv" for name in _TABLES))


@dataclass(frozen=True)
class FittedFile:
    """A fitted estimator, with the rows that it saw or a sample of them."""

    estimator: Analysis
    data: Data
    name: str = ""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    row_tables: Iterable[pd.DataFrame] | None = None  # where the estimator kept no rows
    questions: Mapping[Any, str] = field(default_factory=dict)
    set_aside: Mapping[str, str] = field(default_factory=dict)
    left_out: Sequence[str] = ()
    as_numbers: Sequence[Any] = ()


def deliver(outcome: FittedFile, arguments: argparse.Namespace, notes: Notes) -> None:
    """Write the files, if a folder was given, and print the summary."""
    data = outcome.data
    findings = Findings(
        outcome.estimator,
        X=data.X,
        y=data.y,
        sample_weight=data.weights,
        by=data.by,
        validation=arguments.validate,
        stability=_stability(outcome, arguments.stability, notes),
        supplementary=data.supplementary,
        supplementary_rows=data.supplementary_rows,
        questions=outcome.questions,
        left_out=outcome.left_out,
        clusters=_clusters(outcome, getattr(arguments, "clusters", None)),
        as_numbers=outcome.as_numbers,
    )
    findings.read_as_missing += getattr(arguments, "na", None) or []
    findings.is_seeded = True  # all that is random here takes the estimator's seed
    for line in findings.cautions:
        notes.add(line)
    if findings.untested and arguments.validate is not False and arguments.json:
        show(findings.untested)  # which the text says itself
    supplements = _supplements(findings)
    if "columns" in supplements:
        notes.add(
            f"Projected as further counts: {listing(supplements['columns'].index)}. Name a "
            "measurement with --as-numbers, to have it correlated with the components."
        )
    view = findings.view
    if not view.listed.all() and view.solved.column_radius is None:
        notes.add(f"The files list the {MOST_LISTED:,} leading variants of each component.")
    written = [] if arguments.out is None else _write(outcome, findings, arguments.out, notes)
    more = {"set_aside": outcome.set_aside, "notes": notes.lines}
    print(as_json(findings, supplements, more) if arguments.json else summary_text(findings))
    sys.stdout.flush()
    if written:
        print(f"Wrote {', '.join(str(path) for path in written)}", file=sys.stderr)


def _stability(outcome: FittedFile, n_refits: int | None, notes: Notes) -> Stability | None:
    if n_refits is None:
        return None
    data = outcome.data
    try:
        return selection_stability(
            outcome.estimator,
            data.X,
            data.y,
            n_boot=n_refits,
            sample_weight=data.weights,
            random_state=0,
        )
    except (ValueError, TypeError) as error:
        notes.add(f"The stability was not measured. {error}")
        return None


def _clusters(outcome: FittedFile, count: Any) -> Typology | None:
    data = outcome.data
    return None if count is None else cluster(outcome.estimator, data.X, count, True, data.weights)


def _supplements(findings: Findings) -> dict[str, pd.DataFrame]:
    tables = {name: getattr(findings.supplements, name) for name in _SUPPLEMENTS}
    return {n: _titled(table, _SUPPLEMENTS[n]) for n, table in tables.items() if table is not None}


def _tables(outcome: FittedFile, findings: Findings) -> dict[str, Iterable[pd.DataFrame]]:
    """Return the chunks of each CSV file."""
    estimator, view = outcome.estimator, findings.view
    if view.sides:
        return _tables_of_two(findings)
    columns = _titled(estimator.column_table(), "column")
    if view.has_genotypes:
        columns = columns[view.listed[view.variable_of]]
    if findings.questions:
        variables = columns.index.get_level_values(0)
        columns["question"] = [findings.questions.get(name) for name in variables]
    rows = "class" if view.is_discriminant else "row"
    tables: dict[str, Iterable[pd.DataFrame]] = {
        "rows": outcome.row_tables or [_titled(estimator.row_table(), rows)],
        "columns": [columns],
        "summary": [_summary(findings)],
        **{f"supplementary_{name}": [table] for name, table in _supplements(findings).items()},
    }
    if view.is_mixed:
        own = {
            "variables": view.estimator.variable_table(),
            "correlations": view.numbers,
            "levels": None if view.is_number.all() else view.estimator.level_table(),
            "sets": view.sets,
        }
        tables |= {name: [table] for name, table in own.items() if table is not None}
    if findings.variants is not None:
        tables["variants"] = [_variants(findings, findings.variants)]
    if findings.variants is not None and view.groups is not None:
        tables["genes"] = [view.groups[view.groups.filter(regex="^selected_").any(axis=1)]]
    if view.scales is not None:
        tables["scales"] = [view.scales]
    if view.scales is not None and outcome.row_tables is None:
        scores = view.estimator.scale_scores(outcome.data.X)
        tables["rows"] = [with_scale_scores(rows, scores) for rows in tables["rows"]]
    if findings.stability is not None:
        tables["stability"] = [stability_table(findings)]
    if (found := findings.clusters) is not None:
        tables["clusters"] = [found.to_frame()]
        if view.is_discriminant:  # whose rows are the classes
            tables["cluster_members"] = [
                _titled(pd.DataFrame({"cluster": found.labels}, _row_labels(outcome.data.X)), "row")
            ]
        else:
            tables["rows"] = [chunk.assign(cluster=found.labels) for chunk in tables["rows"]]
    if findings.cluster_table is not None:
        tables["cluster_profiles"] = [findings.cluster_table]
    return tables


def _summary(findings: Findings) -> pd.DataFrame:
    summary: pd.DataFrame = findings.view.estimator.summary()
    if findings.validation is None:
        return summary
    return summary.join(findings.validation.to_frame().drop(columns="eigenvalue"))


def _tables_of_two(findings: Findings) -> dict[str, Iterable[pd.DataFrame]]:
    view = findings.view
    scores = {f"{n}_score": side.rows.projected for n, side in zip("xy", view.sides, strict=True)}
    tables = {
        "rows": _titled(by_component(view.sides[0].rows.names, {}, scores), "row"),
        "summary": _summary(findings),
        **{f"supplementary_{name}": table for name, table in _supplements(findings).items()},
    }
    weights = view.estimator.x_table(), view.estimator.y_table()
    for (name, part), table in zip(findings.parts, weights, strict=True):
        if part.variants is not None:
            places = part.variants[["chromosome", "bp_position", "allele_1", "allele_2"]]
            table = places.join(table)[part.view.listed].rename_axis("variant")
        tables[f"{name.lower()}_weights"] = _titled(table, "column")
    if findings.stability is not None:
        tables["stability"] = stability_table(findings)
    return {name: [table] for name, table in tables.items()}


def _variants(findings: Findings, variants: pd.DataFrame) -> pd.DataFrame:
    """Return the variants that count, each with its place and its figures."""
    listed = findings.view.listed
    places = variants.loc[listed, ["chromosome", "bp_position", "allele_1", "allele_2"]]
    return places.join(findings.view.estimator.variable_table()[listed]).rename_axis("variant")


def with_scale_scores(rows: pd.DataFrame, scores: np.ndarray) -> pd.DataFrame:
    """Return a table of rows with their scores on each block alone."""
    return rows.assign(**{f"scale_score_{k}": own for k, own in enumerate(scores.T, 1)})


def _write(outcome: FittedFile, findings: Findings, folder: Path, notes: Notes) -> list[Path]:
    """Write every file beside its place, and move them there only once all are whole."""
    estimator, tables = outcome.estimator, _tables(outcome, findings)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file; give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    names: list[str] = []
    with ExitStack() as stack:

        def staged(name: str) -> Path:
            names.append(name)
            return stack.enter_context(whole_file(folder / name))

        html, sheets = _page(outcome, findings, notes), {}
        for name, chunks in tables.items():
            if findings.view.has_rows:  # and so every table is in one piece
                chunks = list(chunks)
            with staged(f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                write_csv(chunks, file)
            if isinstance(chunks, list) and fits_a_sheet(chunks[0]):
                sheets[name] = chunks[0]
        if find_spec("xlsxwriter"):
            write_workbook({"summary": sheets.pop("summary"), **sheets}, staged("results.xlsx"))
        results = {
            "validation_": findings.validation,
            "stability_": findings.stability,
            "clusters_": findings.clusters,
        }
        for name, found in results.items():
            if found is not None:
                setattr(estimator, name, found)
        save(estimator, staged("model.npz"), metadata=outcome.metadata)
        staged("methods.txt").write_text(methods(findings) + "\n", "utf-8")
        if html:
            (folder / _FIGURES).mkdir(exist_ok=True)
            for name, figure in html.figures.items():
                staged(f"{_FIGURES}/{name}").write_text(figure, "utf-8")
            staged("report.html").write_text(html, "utf-8")
    known = [
        *ALL_FILES,
        *(f"{_FIGURES}/{path.name}" for path in sorted(folder.glob(f"{_FIGURES}/*.svg"))),
    ]
    if stale := [name for name in known if name not in names and (folder / name).exists()]:
        notes.add(f"{folder} also holds {listing(stale)}, from an earlier run and not this one.")
    return [folder / name for name in dict.fromkeys(name.partition("/")[0] for name in names)]


def _page(outcome: FittedFile, findings: Findings, notes: Notes) -> Page | None:
    title = f"{outcome.name}: {method_name(findings.view).lower()}"
    try:
        return page(findings, title, notes.lines)
    except Exception as error:  # whatever stops the page, the tables and the model are not lost
        notes.add(f"No report.html was written. {str(error) or type(error).__name__}")
        return None


def _row_labels(X: Any) -> pd.Index:
    labels: pd.Index = X.samples.index if isinstance(X, Genotypes) else X.index
    return labels


def _titled(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table if any(table.index.names) else table.rename_axis(name)


def as_json(findings: Findings, tables: Mapping[str, pd.DataFrame], more: Mapping[str, Any]) -> str:
    """Return the fit's figures, the supplementary `tables`, and `more` keys."""
    view, stability = findings.view, findings.stability
    estimator, solved = view.estimator, view.solved
    record = {
        "estimator": type(estimator).__name__,
        "eigenvalues": to_host(estimator.eigenvalues_),
        "explained_inertia_ratio": to_host(estimator.explained_inertia_ratio_),
        "total_inertia": estimator.total_inertia_,
        "row_radius": solved.row_radius,
        "column_radius": solved.column_radius,
        "selected": [view.variable_names[kept & view.listed].tolist() for kept in view.selected.T],
        **({} if view.groups is None else {"selected_groups": estimator.selected_groups_}),
        **_of_kind(view),
        "sparsity": asdict(solved.sparsity),
        "converged": solved.converged,
        "feasible": solved.feasible,
        **({} if findings.accuracy is None else {"accuracy": findings.accuracy}),
        "n_rows": view.n_cases,
        "n_components": view.n_components,
        "likely_n_components": findings.likely_count,
        "scales": None if view.scales is None else _records(view.scales),
        "validation": _validation(findings),
        "untested": findings.untested,
        "stability": None if stability is None else _records(stability_table(findings)),
        "clusters": _typology(findings),
        "methods": methods(findings),
        "supplementary": {name: _records(table) for name, table in tables.items()},
        "questions": findings.questions,
        **more,
    }
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def _of_kind(view: View) -> dict[str, Any]:
    """Return the keys of the JSON that depend on the analysis."""
    estimator = view.estimator
    if view.sides:
        names = ("x_radius", "y_radius", "x_numeric", "y_numeric", "selected_x", "selected_y")
        if any(side.has_genotypes for side in view.sides):  # which are all numbers, and very many
            names = names[:2] + names[4:] * view.is_sparse  # type: ignore[assignment]
        own = {name: getattr(estimator, f"{name}_") for name in names}
        return {"correlations": to_host(estimator.correlations_), **own}
    own = {"selected_rows": None if view.solved.row_radius is None else estimator.selected_rows_}
    if view.is_mixed:
        own["numeric"] = estimator.numeric_
    if view.sets is not None:
        own["sets"] = _records(view.sets)
    return own


def stability_table(findings: Findings) -> pd.DataFrame:
    """Return the share of the refits that keep each variable: by component, and on any."""
    assert findings.stability is not None
    table = findings.stability.frequencies
    is_listed = np.concat([view.listed for view in findings.view.tables])
    return pd.DataFrame(table.loc[is_listed | (table["frequency_any"].to_numpy() > 0)])


def _typology(findings: Findings) -> dict[str, Any] | None:
    if (found := findings.clusters) is None:
        return None
    names = ("sizes", "shares", "centers", "explained", "stability", "labels")
    profiles = None if findings.cluster_table is None else _records(findings.cluster_table)
    return {
        "n_clusters": found.sizes.size,
        **{name: getattr(found, name) for name in names},
        "profiles": profiles,
    }


def _validation(findings: Findings) -> dict[str, Any] | None:
    found = findings.validation
    names = ["held_out", "chance", "p_values", "accuracy", "chance_accuracy", "n_splits"]
    names += ["test", "n_permutations", "untested"]
    return None if found is None else {name: getattr(found, name) for name in names}


def _records(table: pd.DataFrame) -> Sequence[Any]:
    return table.reset_index(allow_duplicates=True).to_dict("records")


def _plain(value: Any) -> Any:
    """Return Python's own values, with null for what JSON has no number for."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
