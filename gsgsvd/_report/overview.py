"""A whole fit in words: what was analysed, how sparse it is, and how it was tested."""

from typing import Any

import numpy as np

from .. import __version__
from .._estimators.fitting.model import point_names
from .._estimators.results.view import View
from .._estimators.statistics import LEVEL
from .._messages import collected_warnings, counted, is_auto, option
from .._solver.radii import count_name
from .findings import Findings
from .phrases import in_words, p_text

_MOST_OUTSIDE = 12  # variables that are named as being in no block


def nouns(view: View) -> tuple[str, str, str]:
    """Return what an analysis calls its rows, its columns, and the things that it selects."""
    if view.sides:
        return "variables of Y", "columns of X", "variables of X"
    rows = "classes" if view.is_discriminant else "rows"
    if view.has_genotypes:
        return rows, "genotypes", "variants"
    if view.is_number.any():
        return rows, "numbers" if view.is_number.all() else "numbers and levels", "variables"
    return (rows, "levels", "variables") if view.is_categorical else (rows, "columns", "columns")


def link_name(view: View) -> str:
    """Return the name of the share of a component that a variable explains."""
    if not view.is_number.any():
        return "η²"
    return "r²" if view.is_number.all() else "r² or η²"


def names_rows(view: View) -> bool:
    """Say whether the rows are worth naming one by one, as an MCA's respondents are not."""
    return view.is_discriminant or not view.is_categorical


def method_name(view: View) -> str:
    """Return the analysis's name in full."""
    if view.title:
        return ("sparse " * view.is_sparse + view.title).capitalize()
    flags = (view.is_sparse, view.is_discriminant, view.is_categorical)
    parts = [w for w, on in zip(("sparse", "discriminant", "multiple"), flags, strict=True) if on]
    return " ".join([*parts, "correspondence analysis"]).capitalize()


def size(view: View) -> str:
    """Return how many rows, variables and levels or columns were analysed."""
    if view.sides:
        x, y = map(_contents, view.sides)
        return f"{view.n_cases:,} rows in two tables: X has {x}, and Y has {y}"
    if view.is_mixed:
        sets = "" if view.sets is None else f", in {counted(len(view.sets), 'set')}"
        return f"{view.n_cases:,} rows, with {_contents(view)}{sets}"
    rows, columns, variables = nouns(view)
    text = f"{len(view.columns.names):,} {columns}"
    if view.is_categorical:
        text = f"{len(view.variable_names):,} {variables} with {text}"
    if view.has_rows:
        text = f"{len(view.rows.names):,} {rows} and {text}"
    is_of_rows = view.has_rows and not view.is_discriminant
    return text if is_of_rows else f"{text}, from {view.n_cases:,} rows"


def _contents(view: View) -> str:
    """Return what a table of mixed data, or of counts, holds."""
    if not view.is_categorical:
        return f"{counted(len(view.columns.names), 'column')} of counts"
    n_numbers = int(view.is_number.sum())
    parts = [counted(n_numbers, "variant" if view.has_genotypes else "number")] * (n_numbers > 0)
    if n_others := len(view.variable_names) - n_numbers:
        levels = counted(len(view.columns.names) - n_numbers, "level")
        parts.append(f"{counted(n_others, 'categorical variable')} of {levels}")
    return " and ".join(parts)


def balancing(view: View) -> list[str]:
    """Return how numbers, sets and a table of counts beside another were scaled."""
    lines = []
    if any(table.is_number.any() for table in view.tables):
        lines.append("Each number was centred and divided by its standard deviation.")
    if view.sets is not None:
        lines.append("Each set was divided by its own first singular value.")
    if view.sides and not all(side.is_categorical for side in view.sides):
        lines.append("The rows of both tables weigh by their totals in the table of counts.")
    return lines


def opening(findings: Findings) -> list[str]:
    """Return what was analysed, what was left out, and how it was weighted."""
    view = findings.view
    lines = [f"{method_name(view)} of {size(view)}.", *findings.left_out]
    if (extra := findings.supplements.rows) is not None:
        lines.append(f"Placed without being analysed: {counted(len(extra), 'supplementary row')}.")
    if is_auto(view.parameters["n_components"]):
        lines.append(f"The number of components, {view.n_components}, was found from the data.")
    lines += balancing(view) + weighting(view)
    if view.is_categorical:
        return lines + gaps(view)
    with collected_warnings() as caveats:
        statistic, dof, p_value = view.estimator.chi_square_
    if np.isnan(p_value):
        return [*lines, "There is no chi-square test, which needs counts and not shares."]
    return [
        *lines,
        f"Chi-square is {statistic:,.1f} on {dof:,} degrees of freedom ({p_text(p_value)}).",
        *map(str, caveats),
        *view.troubles_of("bursts"),
    ]


def nothing_found(findings: Findings) -> str:
    """Return a plain warning if every component was tested, and none passed."""
    if findings.validation is None or not (findings.validation.p_values >= LEVEL).all():
        return ""
    text, view = "No component is confirmed.", findings.view
    is_ca = not (view.is_categorical or view.is_discriminant)
    with collected_warnings() as caveats:  # which the opening gives
        is_related = is_ca and view.estimator.chi_square_.p_value < LEVEL
    if is_related and not caveats:
        return (
            f"{text} The chi-square says that rows and columns are related, but the test cannot "
            "tell whether these components show how."
        )
    return f"{text} That does not prove them false: a weak pattern needs a larger sample."


def further(findings: Findings) -> str:
    """Return a hint if the data hold more components than were fitted."""
    view = findings.view
    if nothing_found(findings) or findings.likely_count <= view.n_components:
        return ""
    return (
        f"The data seem to hold {findings.likely_count} components, and this fit has "
        f"{view.n_components}. Fit with {option('n_components', 'auto')} to see them all."
    )


def outside_blocks(view: View) -> str:
    """Return the variables that are in no block."""
    names = view.variable_names[np.flatnonzero(~view.selected.any(axis=1))].tolist()
    if view.scales is None or not names:
        return ""
    return f"In no block: {in_words(names[:_MOST_OUTSIDE], len(names))}."


def weighting(view: View, with_advice: bool = True) -> list[str]:
    """Return how the rows were weighted."""
    if view.weight_type is None:
        if view.sides and not all(side.is_categorical for side in view.sides):
            return []
        return ["The rows are not weighted."] if view.is_categorical or view.is_discriminant else []
    unused = 0 if view.weights is None else int(np.count_nonzero(view.weights == 0))
    lines = [f"Left out, with a weight of 0: {counted(unused, 'row')}."] if unused else []
    reading = f"frequencies, so tests count {view.sample_size:,.0f} cases"
    if view.weight_type == "sampling":
        reading = f"sampling weights, so tests count an effective {view.sample_size:,.0f} rows"
    if with_advice and view.parameters.get("weight_type") == "auto":
        other = "sampling" if view.weight_type == "frequency" else "frequency"
        reading += f" ({option('weight_type', other)} is the other reading)"
    return [*lines, f"The rows are weighted. The weights were read as {reading}."]


def gaps(view: View) -> list[str]:
    """Return what became of missing answers, and how many levels were excluded."""
    if view.sides:
        sides = zip("XY", view.sides, strict=True)
        return [
            f"In {n}: {line}" for n, side in sides if side.is_categorical for line in gaps(side)
        ]
    assert view.levels is not None
    lines = []
    n_categories = max(len(view.variable_names) - view.is_number.sum(), 1)
    share = view.columns.masses[view.is_missing].sum()
    if view.is_mixed:
        share = view.columns.margin.frequencies[view.is_missing].sum() / n_categories
    if view.lacking_numbers and not view.has_genotypes:
        part = f"{view.lacking_numbers:.1%}" if view.lacking_numbers >= 0.001 else "Under 0.1%"
        lines.append(f"{part} of the numbers are missing, and count as the mean.")
    if share:
        part = f"{share:.1%}" if share >= 0.001 else "Under 0.1%"
        lines.append(f"{part} of the answers are missing, and count as levels of their own.")
    if view.has_genotypes:
        if view.missing_share:
            lines.append(f"{view.missing_share:.2%} of the calls failed, and count as the average.")
    elif view.parameters.get("missing") == "average":
        lines.append("A missing answer counts as the average one.")
    if len(view.levels) > len(view.columns.names):
        every = view.levels.index()
        names = point_names(every[~every.isin(view.columns.names)], are_levels=True)
        lines.append(
            f"{counted(len(names), 'level').capitalize()} took no part in the components: "
            f"{in_words(names[:_MOST_OUTSIDE], len(names))}."
        )
    return lines


def group_weighting(view: View) -> list[str]:
    """Return how groups of columns were weighted, and what became of their overlaps."""
    weights, lines = view.parameters.get("group_weights"), []
    noun = nouns(view)[2][:-1]
    if isinstance(weights, str):
        lines.append("Every group was given the same mass, whatever its size.")
    elif weights is not None:
        lines.append("The groups were given weights.")
    copies = view.columns.copies
    if copies is not None and len(copies) > view.columns.margin.active.sum():
        lines.append(f"A {noun} in several groups entered each with an equal part of its mass.")
    return lines


def sparsity(view: View) -> list[str]:
    """Return the radii and what they achieve; nothing for a fit without sparsity."""
    figures, parameters = view.solved.sparsity, view.parameters
    if view.scales is not None:
        return [
            "Each component is a block of variables that no other component shares. The blocks "
            f"hold {figures.fit:.1%} of the inertia of as many classical components."
        ]
    rows, _, variables = nouns(view)
    sides = [("row", rows, view.rows, figures.row_zeros)] if view.has_rows else []
    sides.append(("column", variables, view.columns, figures.column_zeros))
    radii, zeros = [], []
    for name, noun, side, share in sides:
        if (radius := getattr(view.solved, f"{name}_radius")) is not None:
            radii.append(_radius(view, name, radius, len(side.grouping.names)))
            grouped = parameters[f"{name}_groups"] is not None or len(side.grouping.names) < (
                len(view.variable_names) if name == "column" and view.is_categorical else 0
            )
            what = f"groups of {noun}" if grouped else noun
            zeros.append(f"{_short_of_all(share)} of the {what}")
    if not radii:
        return []
    index = {1: figures.index_columns + figures.index_rows, 2: figures.index}[len(radii)]
    radii += group_weighting(view)
    about = "at most " if view.troubles_of("rough") else ""
    lines = [
        f"The components hold {about}{figures.fit:.1%} of the inertia of as many classical ones, "
        f"and drop {' and '.join(zeros)} on average: a sparsity index of {index:.3f}."
    ]
    if view.sweep is not None and view.sweep.criterion == "cv_score" and view.sides:
        scores = view.sweep.cv_score
        lines.append(
            f"Of {len(view.sweep):,} settings tried, this has the smallest radii whose held-out "
            "correlation is within one standard error of the best: "
            f"{scores[view.sweep.best_row]:.2f} against {scores.max():.2f}. Since those rows chose "
            "the radii, both are a little flattering."
        )
    elif view.sweep is not None and view.sweep.criterion == "cv_score":
        scores = view.sweep.cv_score
        lines.append(
            f"Of {len(view.sweep):,} radii tried, this is the smallest that predicts held-out rows "
            f"within one standard error of the best: {scores[view.sweep.best_row]:.1%} against "
            f"{scores.max():.1%}. Since those rows chose the radius, both are a little flattering."
        )
    elif view.sweep is not None:
        best = view.sweep.criterion.replace("index_", "index of the ")
        passed = not np.all(view.sweep.to_frame().get("informative", True))
        among = " among those in which no component is a lone variable" if passed else ""
        lines.append(f"Of {len(view.sweep):,} settings tried, this has the highest {best}{among}.")
    return radii + lines


def _short_of_all(share: float) -> str:
    """Return a percentage with as many decimals as tell it from 100%."""
    texts = (f"{share:.{decimals}%}" for decimals in range(7))
    return next((text for text in texts if not text.startswith("100")), "100%")


def side_name(view: View, name: str) -> str:
    """Return what the side "row" or "column" is called."""
    return {"row": "Y", "column": "X"}[name] if view.sides else name


def _radius(view: View, name: str, radius: Any, n_groups: int) -> str:
    parameters = view.parameters
    values, asked = np.ravel(radius), parameters[f"{name}_radius"]
    count = count_name(name)
    how = {
        "auto": "chosen",
        "cv": "chosen by cross-validation",
        "signal": "chosen by the signal rule, to keep all that belongs",
    }.get(asked if isinstance(asked, str) else "", "given")
    if parameters.get(count) is not None:
        how = f"set by {option(view.parameter_name(count), parameters[count])}"
    listed = ", ".join(f"{value:.7g}" for value in values)
    subject = f"radius is {listed}"
    if values.size > 1:
        subject = f"radii are {listed}, in the order in which the components were found"
    return (
        f"The {side_name(view, name)} {subject} ({how}; {n_groups**0.5:.3g} would keep everything)."
    )


def accuracy(findings: Findings) -> list[str]:
    """Return how well the classes are told apart, on the fitted rows and on held-out ones."""
    lines, tested = [], findings.validation
    if findings.confusion is not None:
        totals = findings.confusion.to_numpy().sum(axis=1)
        lines.append(
            f"{findings.accuracy:.1%} of the rows are nearest to their own class; always guessing "
            f"the largest class would get {totals.max() / totals.sum():.1%}."
        )
    if tested is None or tested.accuracy is None:
        return [*lines, "On the rows that were fitted, this flatters the model."] if lines else []
    return [
        *lines,
        f"On held-out rows the accuracy is {tested.accuracy:.1%}, against "
        f"{tested.chance_accuracy:.1%} by chance.",
    ]


def test_method(findings: Findings) -> str:
    """Return how the components were tested, or why they were not."""
    if (tested := findings.validation) is None:
        return str(findings.untested)
    view = findings.view
    by_rows = view.is_categorical or view.is_discriminant
    cases = "rows" if by_rows else "counted events, taken as independent,"
    halves = (
        f"refits half of the {cases} and measures each component on the other half, over "
        f"{counted(tested.n_splits, 'random split')}"
    )
    text = f"The test against chance {halves}. Its p-values allow for the number of components."
    if tested.test == "permutation":
        tables = "random tables with the same margins"
        if by_rows:
            what = "classes" if view.is_discriminant else "answers to each question"
            if view.is_mixed or view.sides:
                what = "rows of Y" if view.sides else "values of each variable"
            tables = f"tables in which the {what} are shuffled"
        text = (
            "The p-values come from a permutation test. It compares each component with the first "
            f"one of up to {tested.n_permutations:,} {tables}. The held-out test, which gives the "
            f"other figures and may give a p-value below 0.001, {halves}."
        )
    return f"{text} {findings.test_remarks}".strip()


def settings(view: View) -> str:
    """Return the version, and the parameters that are single values."""
    simple = [
        f"{name}={value!r}"
        for name, value in view.parameters.items()
        if isinstance(value, str | int | float) and hasattr(view.estimator, name)
    ]
    return f"gsgsvd {__version__}, {type(view.estimator).__name__}({', '.join(simple)})"
