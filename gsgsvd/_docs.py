"""The one source of each parameter's text, and the decorator that puts it into docstrings."""

import inspect
import re
import textwrap
from typing import Any, TypeVar

_Documented = TypeVar("_Documented")
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)

PARAMETERS = {
    # Data
    "y": """labels or str, optional
    The class of each row, by position, or the name of that column. Only the discriminant kinds
    use it.""",
    "sample_weight": """array or str, optional
    A weight per row, by position, or the name of that column. The estimator's `weight_type`
    says what the weights mean.""",
    "weight_type": """{"auto", "frequency", "sampling"}
    What `sample_weight` is, for the tests and the bootstrap; scores do not depend on it.
    Frequencies count cases, so N is their sum. Sampling weights have any scale, and N is
    Kish's (sum w)^2 / sum w^2. "auto" takes whole numbers for frequencies.""",
    "scaling": """{"principal", "standard"}
    Principal scores have the eigenvalue as their inertia; standard scores are those divided by
    the singular value.""",
    "scores": """array or frame of shape (n_rows, n_components)
    Principal scores, as `transform` gives them.""",
    # The analysis
    "n_components": """int or "auto"
    The number of components: at most the rank of the table, which in the discriminant kinds is
    below the number of classes. With "auto", the sparse MCA, FAMD and MFA take the number of blocks
    of variables, and their default `column_radius` then means "blocks". The other estimators take
    the leading classical components that pass `validate` and exceed the mean eigenvalue: from 1
    to 10.""",
    "center": """bool
    False analyses the table without taking away the expected counts. Without sparsity, the
    first component is then the trivial one, and the others are unchanged.""",
    "supplementary": """{"projection", "pseudoinverse"}
    The linear map for new rows, and new columns of counts. "projection" ignores every column
    that no component keeps; "pseudoinverse" is the paper's. Without sparsity they are the same.""",
    "random_state": """int, numpy.random.Generator or None
    Seeds all that is random, alike on every back end. An estimator's also seeds its
    resampling, unless that is given a seed of its own.""",
    "device": """{None, "auto", "cpu", "cuda", "cuda:N", "mps"}
    Where to compute. None is where the data are; "auto" is a GPU, if there is one and the work
    is large. Results come back to where the data are.""",
    # Answers
    "missing": """{"level", "average", "error"}
    A missing answer is a level of its own, is filled in with the levels' frequencies, or is
    refused. The failed calls of `Genotypes` are filled in, unless they are to be refused.""",
    "missing_values": """value or list of values, optional
    The codes that stand for a missing answer beside NaN and None, such as -127, -1 or "./.".
    `missing` says what becomes of them.""",
    "handle_unknown": """{"error", "average"}
    What `transform` does with a level that the fit did not see: refuse it, or fill in the
    levels' frequencies.""",
    "exclude": """list of (variable, value) pairs, or dict, optional
    Levels to leave out while the masses stay: specific MCA. "variable=value" also names a
    level, and the value None is the missing answer. "missing" stands for all missing answers.""",
    "max_levels": """int, optional
    The most levels that a variable may have. By default that is 1000; a variable with more
    than 20 is also refused if they are dates or over half the number of rows, and one that
    looks like a name or a measurement gets a warning.""",
    "indicator_groups": """sequence or dict, optional
    Says that `X` is a 0/1 table already, and names the variable of each of its columns.""",
    # Mixed data
    "numeric": """{"auto"} or list of names
    The columns that are numbers; the others are categories. "auto" takes the columns of a numeric
    type. A missing number counts as the mean, unless `missing` is "error".""",
    "sets": """dict, optional
    The variables of each set, under its name. Every variable is in exactly one set. By default
    each is a set of its own, which gives an FAMD.""",
    # Two tables
    "x_numeric": """{"auto"} or list of names
    The columns of X that are numbers; the others are categories. "auto" takes the columns of a
    numeric type. `Genotypes` are taken as numbers of copies.""",
    "y_numeric": """{"auto"} or list of names
    The same for the second table.""",
    "counts": """{None, "x", "y"}
    The table that holds counts, if one does. Its row totals then weigh the rows of both.""",
    "x_radius": """float, sequence of float, None, "cv", "auto" or "signal"
    The bound on the sum of the norms of the groups of X, or one per component. 1 keeps one group,
    and None all. "cv" chooses the smallest radii at which the held-out correlation of the paired
    scores is within one standard error of the best. "auto" maximises the sparsity index.""",
    "y_radius": """float, sequence of float, None, "cv", "auto" or "signal"
    The same for the second table.""",
    "n_selected_x": """int or sequence of int, optional
    How many groups of X each component keeps, or a count for each. It takes the place of
    `x_radius`.""",
    "n_selected_y": """int or sequence of int, optional
    The same for the second table.""",
    "x_groups": """sequence or dict, optional
    A label per variable of X, or the variables of each group. A group is kept or dropped whole.""",
    "y_groups": """sequence or dict, optional
    The same for the second table.""",
    # Sparsity
    "row_radius": """float, sequence of float, None, "signal" or, in an estimator, "auto"
    The bound s on the sum of the norms of the groups of rows, or one per component in
    extraction order. 1 keeps one group; None, or sqrt(G) and above, keeps all G. "auto" gives a
    short summary: the one radius of a grid with the best sparsity index. "signal" finds for each
    component the radius that keeps all that belongs to it.""",
    "column_radius": """float, sequence of float, None, "signal" or, in an estimator, "auto"
    The same as `row_radius`, for the columns. In the MCA kinds, a variable's levels are a
    group. `SparseMCA` also takes "blocks", which gives each variable to one component or to none,
    as a questionnaire's scales do. The discriminant kinds also take "cv", which chooses the
    smallest radius whose held-out accuracy is within one standard error of the best.""",
    "n_selected": """int or sequence of int, optional
    How many groups of columns each component keeps, or one count per component in extraction
    order. It takes the place of `column_radius`, which becomes the largest that keeps no more.
    Where no radius gives the count, the fit has the nearest below, and warns.""",
    "n_selected_rows": """int or sequence of int, optional
    The same as `n_selected`, in place of `row_radius`.""",
    "row_groups": """sequence or, in an estimator, dict, optional
    A label per row, in any order. A group is kept or dropped whole.""",
    "column_groups": """sequence or, in an estimator, dict, optional
    A label per column; in the MCA kinds, per variable. A group is kept or dropped whole. By
    default an estimator takes those of a frame's `attrs["column_groups"]`, which a `Recoder`
    sets for the options of a tick list. An estimator also takes a dict from each group to a list
    of its variables. Those groups may overlap, and a variable in none is a group of its own.""",
    "group_weights": """{"size"} or dict, optional
    A large group is kept before a small one, even if it is only noise. "size" prevents that: a
    variable in a group of m has 1/m of its usual weight. A dict gives the weight of the variables
    of some groups outright, and the others have 1.""",
    "row_metric": """array, optional
    M: a positive weight per row, or a positive definite matrix.""",
    "column_metric": """array, optional
    W: a positive weight per column, or a positive definite matrix.""",
    "grid_size": """int
    The number of radii on a side of the grid of "auto". On a large table it tries only some.""",
    "criterion": """str, optional
    The figure of `Sparsity` that a sweep maximises. By default it is "index" where both sides
    are sparse, else the index of the sparse side.""",
    # The solver
    "projection": """{"exact", "pocs"}
    "exact" takes the true maximum at each step; "pocs" is the paper's iteration.""",
    "priority": """{"sparsity", "orthogonality"}
    Which constraint holds where both cannot.""",
    "init": """{"auto", "svd", "random"}, array of shape (n_rows, n_components) or Decomposition
    The first start of each component. "svd" is the singular vector. "auto" is that too, and with
    the exact step it then screens other starts for a higher maximum; nothing in it is random. An
    array holds left vectors of the weighted table.""",
    "n_init": """int
    Starts per component, run as one batch. Those after the first are random; the best is kept.""",
    "tol": """float, optional
    The movement below which a component has converged: 1e-10 in float64, 2e-6 in float32.""",
    "max_iter": """int
    The most iterations for a component.""",
    "max_memory": """int, optional
    Bytes for one batch: by default 512 MiB on a CPU, and half of what is free on a GPU. A batch
    that still runs out of memory is halved.""",
    "selection_sizes": """sequence of int, optional
    Numbers of groups of columns to keep, each as in `n_selected`. They take the place of
    `column_radii`.""",
    "spacing": """{"linear", "log"}
    How a number of radii is spread from 1 to its largest. "log" has more of the small ones.""",
    "checkpoint": """path, optional
    A folder in which finished batches are kept. After an interrupt, the same call goes on from
    them. A folder of other data or options is refused.""",
    "progress": """bool, callable or "auto"
    "auto" shows a bar for long work in a terminal or a notebook. True always shows progress, in a
    log file as plain lines. A function is called with the settings done and their total.""",
    "n_jobs": """int, optional
    Workers to spread the batches over, through joblib. None follows `joblib.parallel_config`.""",
    "as_categories": """name or list of names
    Columns of numbers that are the codes of categories.""",
    "as_numbers": """name or list of names
    Columns to treat as numbers, however few their values.""",
    # Plots
    "min_contribution": """float, optional
    Show only the points that contribute at least this share to one of the two components.""",
    "min_cos2": """float, optional
    Show only the points with at least this share of their squared distance in the plane.""",
    "top": """int, optional
    Show only so many points: those that contribute most to the plane.""",
    "component": """int
    The component to draw, counted from 1.""",
    "components": """pair of int
    The horizontal and the vertical component, counted from 1.""",
    "variables": """name or list of names, optional
    Show only these variables, or columns of counts.""",
    "flip": """int or sequence of int, optional
    The components to mirror, by their numbers. Their scores change sign, which is arbitrary.""",
    "join": """bool
    Whether to join each variable's levels, if they have an order.""",
    "max_labels": """int
    The most points to label, the most important first.""",
    "max_bars": """int
    The most bars to draw, the largest first.""",
    "ax": """matplotlib.axes.Axes, optional
    Where to draw; by default, on a new figure.""",
}
"""For each name: its type, then its indented description."""


def documented(item: _Documented) -> _Documented:
    """Complete the docstring of a function or class with the parameters that it leaves out.

    They come in the order of the signature. A text of the docstring's own takes precedence.
    """
    target: Any = item
    if target.__doc__:  # python -OO strips docstrings
        own, entries = entries_of(target.__doc__, "Parameters"), []
        for name in inspect.signature(target).parameters:
            if name in own or name in PARAMETERS:
                entries.append(own.get(name) or f"{name} : {PARAMETERS[name]}")
        target.__doc__ = with_section(target.__doc__, "Parameters", list(dict.fromkeys(entries)))
    return item


def entries_of(doc: str, heading: str) -> dict[str, str]:
    """Return the entries of a section, under each of the names that they describe."""
    entries = re.findall(r"^\S.*(?:\n(?: .*|$))*", _sections(doc)[1].get(heading, ""), re.MULTILINE)
    return {
        name.strip(" *"): entry.rstrip()
        for entry in entries
        for name in entry.splitlines()[0].partition(" : ")[0].split(",")
    }


def with_section(doc: str, heading: str, entries: list[str]) -> str:
    """Return a docstring with a section of entries, which comes after Parameters if it is new."""
    summary, sections = _sections(doc)
    first = {name: sections.get(name, "") for name in ("Parameters", heading)}
    sections = first | sections | {heading: "\n".join(entries)}
    parts = [f"{name}\n{'-' * len(name)}\n{body}" for name, body in sections.items() if body]
    return "\n\n".join([summary, *parts]) + "\n"


def entry(name: str, doc: str) -> str:
    """Return a name and its description as an entry of a section."""
    return f"{name}\n{textwrap.indent(inspect.cleandoc(doc), '    ')}"


def _sections(doc: str) -> tuple[str, dict[str, str]]:
    summary, *parts = (part.strip("\n") for part in _HEADING.split(inspect.cleandoc(doc)))
    return summary, dict(zip(parts[::2], parts[1::2], strict=True))
