"""The format of a saved model: every record that a file may hold, field by field.

This file is the format; the classes that hold a fit in memory are not. A field of theirs that is
not listed here is not saved, and one that is renamed changes only its `held` here. Stored names
never change. A new field takes `since` and `before`, which together are its migration.

Shapes use n for the points of a side, k for the components and s for the settings of a grid.
"""

import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._estimators.describing.typology import Typology
from .._estimators.fitting.model import Cases, Cloud, Model
from .._estimators.inference.stability import Stability
from .._estimators.inference.validation import Validation
from .._recoding.recoder import Recoder, restored_recoder
from .._recoding.rules import Learnt, Rule
from .._solver.decomposition import Decomposition, FitRecord, Sparsity
from .._solver.radii import Grid, Radii
from .._solver.sweeps.results import Ranking, Sweep
from .._tables.codebook import Codebook
from .._tables.coding.levels import Levels
from .._tables.counting.dispersion import Spread
from .._tables.counting.tallies import Tally
from .._tables.diagnostics import Diagnostic
from .._tables.grouping import Grouping
from .._tables.margins import Margin
from .._tables.reading.samples import Schema
from .._tables.scaling import Scaling
from .._tables.weighing import Weighing
from .migration import (
    STATUS_FIELDS,
    StoredDoubt,
    diagnostics_of_notes,
    dispersion_of_doubts,
    solved_of_model,
    weighing_of_model,
    weighing_of_tally,
)


class Field:
    """One stored value of a record.

    `held` is its attribute and its constructor's argument in memory, if those are not `name`. A
    file older than the version `since` lacks it, and it is then `before`: a value, or a function
    of the record's other stored fields. A file newer than the version `until` no longer has it.
    """

    def __init__(
        self,
        name: str,
        meaning: str,
        *,
        held: str = "",
        since: int = 1,
        until: float = math.inf,
        before: Any = None,
    ) -> None:
        self.name = name
        self.meaning = meaning
        self.held = held or name
        self.since = since
        self.until = until
        self.before = before


class RecordFormat:
    """A JSON object {tag: {field: value}}, read off a `kind`, which it or `build` makes again."""

    def __init__(
        self, tag: str, kind: type, *fields: Field, build: Callable[..., Any] | None = None
    ) -> None:
        self.tag = tag
        self.kind = kind
        self.fields = fields
        self.build = build or kind


FORMAT = "gsgsvd model"
VERSION = 4
ESTIMATORS = (
    "CA",
    "MCA",
    "DiSCA",
    "DiMCA",
    "SparseCA",
    "SparseMCA",
    "SparseDiSCA",
    "SparseDiMCA",
    "FAMD",
    "MFA",
    "SparseFAMD",
    "SparseMFA",
    "PLSC",
    "SparsePLSC",
)

HEADER = (
    Field("format", "The text FORMAT."),
    Field("version", "The version of this schema that wrote the file."),
    Field("estimator", 'One of ESTIMATORS, or since version 4 "Sweep".'),
    Field("parameters", "The estimator's public parameters, by name."),
    Field("model", "A `model` record, or a `sweep` record."),
    Field("tally", "A `tally` record for `partial_fit` to add to, or null."),
    Field("metadata", "The user's own notes, and the command line's under `gsgsvd.*` keys."),
    Field("attached", "Those of ATTACHED that the estimator has, by name.", since=2, before={}),
)

OLD_PARAMETERS: Mapping[str, Any] = {"weight_type": "frequency"}
"""For a parameter that a file lacks, the value that behaves as before, if its default does not."""

ATTACHED = (
    Field("recoder_", "The fitted `Recoder` that prepares new rows.", since=2),
    Field("validation_", "What `validate` found.", since=2),
    Field("stability_", "What `selection_stability` found.", since=2),
    Field("clusters_", "What `cluster` found.", since=3),
)


def _all_true(record: Mapping[str, Any]) -> Any:
    return record["converged"] | True


_FIT = (
    RecordFormat(
        "model",
        Model,
        Field("backend", "The floating type of the fit."),
        Field("schema", "A `schema` record: the columns of the input."),
        Field("codebook", "A `codebook` record; null for counts."),
        Field("center", "Whether the expected counts were taken away."),
        Field("missing", "The rule for missing answers at the time of the fit."),
        Field("solved", "A `decomposition` without vectors.", since=3, before=solved_of_model),
        Field("singular_values", "(k,), decreasing.", until=2),
        Field("rows", "A `cloud` of the rows or the classes; null after an MCA in chunks."),
        Field("columns", "A `cloud` of the columns or the levels, excluded ones too."),
        Field("barycentres", "(classes, k): the classes' projections; null without classes."),
        Field("status", "A `status` record.", until=2),
        Field("sweep", "A `sweep` record without `_top`; null if the radii were given."),
        Field("members", "A `members` record; null after a fit in chunks.", held="cases"),
        Field("plain_eigenvalues", "The eigenvalues without sparsity: at least k."),
        Field("has_all_eigenvalues", "Whether those are all that the table has."),
        Field("total_inertia", "The sum of squares of the weighted table."),
        Field("total", "The weighted sum of the counts, or for answers of the rows."),
        Field("weighing", "A `weighing` record of `columns`.", since=2, before=weighing_of_model),
        Field("weight_type", "How the weights were read.", since=2, before="frequency"),
        Field("class_sums", "(classes, levels): a DiMCA's weighted counts; else null.", since=2),
        Field(
            "answered_variances",
            "(variables, k): of the standard row scores of those who answered, or null.",
            since=2,
        ),
        Field(
            "doubts", "`diagnostic` records about the data.", held="diagnostics", since=2, before=()
        ),
        Field("block_gram", "(k, k): the covariances of blocks' plain scores, or null.", since=3),
        Field(
            "result_doubts",
            "The same about the result.",
            held="result_diagnostics",
            since=3,
            before=diagnostics_of_notes,
        ),
        Field(
            "dispersion",
            "Of a DiSCA's rows within their classes, over Poisson's; else 1.",
            since=4,
            before=dispersion_of_doubts,
        ),
        Field("sides", "Of a PLSC, a `model` of each table; else empty.", since=4, before=()),
        Field("is_rough", "Whether `plain_eigenvalues` may be too low.", since=4, before=False),
    ),
    RecordFormat(
        "cloud",
        Cloud,
        Field("names", "An index of the n points."),
        Field("margin", "A `margin` record."),
        Field("grouping", "A `grouping` record."),
        Field("standard", "(n, k): the standard scores, with their exact zeros."),
        Field("projected", "(n, k): the profiles' projections on the other side's axes."),
        Field("projector", "(n, k): the map from a profile over these points to scores."),
        Field("distances", "(n,): the profiles' squared distances from the origin."),
        Field("copies", "(copies, k): Q, if the grouping has copies; else null.", since=4),
    ),
    RecordFormat(
        "margin",
        Margin,
        Field("masses", "(n,): each point's share of the table."),
        Field("active", "(n,): whether it has mass and is not excluded."),
        Field("variable_of", "(n,): the position of each level's variable; else null."),
        Field("metric", "(n,): each point's weight by `group_weights`, or null.", since=4),
        Field("variable_masses", "(n,): that of each one's variable, in mixed data.", since=4),
        Field("is_number", "(n,): whether it is a number, in mixed data.", since=4),
    ),
    RecordFormat(
        "grouping",
        Grouping,
        Field("codes", "The group of each active point, or copy; null if each is its own."),
        Field("names", "An index of the groups."),
        Field("points", "The active point that each copy is of; null without copies.", since=4),
        Field("weights", "The weight of each copy, or null.", since=4),
    ),
    RecordFormat(
        "members",
        Cases,
        Field("names", "An index of the training rows."),
        Field("masses", "Each training row's share of the table."),
        Field("weights", "Their `sample_weight`, or null."),
        Field("class_of", "The position of each one's class, or null."),
    ),
    RecordFormat(
        "status",  # until version 2
        SimpleNamespace,
        *(Field(name, "As in `decomposition`.") for name in STATUS_FIELDS),
        Field("notes", "The texts of the other warnings about the result.", since=2, before=()),
    ),
)

_DATA = (
    RecordFormat(
        "schema",
        Schema,
        Field("names", "The names of the analysed columns, or their positions."),
        Field("named", "Whether the input was a frame, so that new columns match by name."),
        Field("aside", "The names of the columns that held the classes or the weights."),
        Field("groups", "The group that a frame declared for a column.", since=2, before={}),
        Field("alleles", 'Of each variant, as "A/G" with the counted one first; or null.', since=4),
        Field("is_number", "For each column of mixed data, whether it is a number.", since=4),
        Field("partner", "The `schema` of a second table, or null.", since=4),
    ),
    RecordFormat(
        "codebook",
        Codebook,
        Field("levels", "A `levels` record: the levels that had any weight."),
        Field("excluded", "For each of them, whether `exclude` named it."),
        Field("scaling", "A `scaling` record for mixed data; else null.", since=4),
        Field("variable_masses", "(variables,): 1, or an MFA's weights; else null.", since=4),
    ),
    RecordFormat(
        "scaling",
        Scaling,
        Field("means", "(numbers,): among the rows that have each."),
        Field("deviations", "(numbers,): with the divisor n; 0 for a constant."),
        Field("weights", "(numbers,): the weight of those rows."),
    ),
    RecordFormat(
        "levels",
        Levels,
        Field("variables", "The names of the variables."),
        Field("values", "For each variable, its scale.", until=3),
        Field(
            "scales",
            "Tuples of values in order; null is the missing answer.",
            since=4,
            before=lambda levels: levels["values"],
        ),
        Field(
            "scale_of",
            "(variables,): the position of each one's scale.",
            since=4,
            before=lambda levels: np.arange(len(levels["values"])),
        ),
        Field("declared", "For each variable, whether that order came with its type."),
        build=Levels.sharing,
    ),
    RecordFormat(
        "tally",
        Tally,
        Field("home", "The floating type of the rows."),
        Field("schema", "A `schema` record."),
        Field("levels", "A `levels` record of all that was seen; null for counts."),
        Field("classes", "The sorted labels of the classes; null for a Burt table."),
        Field("matrix", "The weighted Burt table, or the weighted sums as (classes, columns)."),
        Field("weights", "The weight of each class, or of all rows as one."),
        Field("n_rows", "The number of rows that were counted."),
        Field("weighing", "A `weighing` record.", since=2, before=weighing_of_tally),
        Field("gaps", "By variable, the Burt table of those who skipped it; or null.", since=2),
        Field(
            "doubts", "`diagnostic` records about the rows.", held="diagnostics", since=2, before=()
        ),
        Field("scaling", "That of mixed data, whose Burt tables end with z-scores.", since=4),
        Field("spread", "A `spread` record of rows of counts; null for answers.", since=4),
        Field(
            "least_dispersion",
            "That of rows which were counted without a `spread`; else 1.",
            since=4,
            before=dispersion_of_doubts,
        ),
    ),
    RecordFormat(
        "spread",
        Spread,
        Field("cells", "(classes, 3, columns): the sums of x, x^2 / t and x^2, for row totals t."),
        Field("totals", "(classes, 4): the numbers of rows and of filled rows; sums of t^2, t^4."),
    ),
    RecordFormat(
        "weighing",
        Weighing,
        Field("weighted", "Whether the rows had weights."),
        Field("whole_weights", "Whether those were all whole numbers."),
        Field("n_rows", "The number of rows with any weight."),
        Field("weight", "The sum of the weights."),
        Field("weight_norm", "The root of the sum of their squares."),
        Field("column_rows", "For each column, its rows or its events, unweighted."),
        Field("column_weights", "The sum of their weights."),
        Field("column_norms", "The root of the sum of the squares of their weights."),
        Field("whole_cells", "Whether all the counts were whole numbers."),
        Field("rows_are_wholes", "Whether every row of counts added up to 1, or to 100."),
        Field("n_filled", "The number of counts above zero."),
    ),
    RecordFormat(
        "diagnostic",
        Diagnostic,
        Field("kind", "One of the kinds in `_tables/diagnostics.py`."),
        Field("subject", "The rows, columns or levels in question, as words."),
        Field("mild", "Whether it was too common a thing to warn of."),
    ),
    RecordFormat(
        "doubt",  # until version 3
        StoredDoubt,
        *(Field(name, "As in `diagnostic`.") for name in ("kind", "subject", "mild")),
        Field(
            "dispersion", "Of counts in bursts: their variance over Poisson's.", since=3, before=1.0
        ),
    ),
)

_SOLVER = (
    RecordFormat(
        "sweep",
        Sweep,
        Field("_ranking", "A `ranking` record."),
        Field("_record", "A `record` record."),
        Field("_column_norms", "(s, k, groups): the norm of each group of columns, or null."),
        Field("_top", "The best setting's `decomposition`, or null where a model has it."),
        Field("_column_names", "The names of those groups, or null."),
        Field("_fits", "A `decomposition` for each row of its table, or for none.", since=4),
    ),
    RecordFormat(
        "ranking",
        Ranking,
        Field("grid", "A `grid` record."),
        Field("plain_values", "The singular values without sparsity."),
        Field("criterion", "The name of the figure by which settings are compared."),
        Field("digits", "The decimals of that figure that count."),
        Field(
            "marks_lone",
            "Whether lone variables are passed over.",
            held="marks_uninformative",
            since=2,
            before=False,
        ),
        Field("held_out", "(2, s): the held-out accuracy and its error, or null.", since=4),
    ),
    RecordFormat(
        "grid",
        Grid,
        Field("counts", "The numbers of components, increasing.", held="n_components"),
        Field("rows", "A `radii` record."),
        Field("columns", "A `radii` record. Settings are the pairs; this side varies fastest."),
    ),
    RecordFormat(
        "radii",
        Radii,
        Field("values", "(radii, k), each at most the root of `n_groups`."),
        Field("n_groups", "The number of groups on the side."),
        Field(
            "rule", '"given", or how radii were found: "signal", "count".', since=2, before="given"
        ),
        Field(
            "counts", "The groups that each component was to keep, or null.", held="n_kept", since=2
        ),
    ),
    RecordFormat(
        "record",
        FitRecord,
        Field("shares", "(s, k), in extraction order: singular values over the table's first."),
        Field("row_zeros", "(s, k): the groups of rows that are zero."),
        Field("column_zeros", "(s, k): the groups of columns that are zero."),
        Field("n_iter", "(s, k): the iterations taken."),
        Field("converged", "(s, k): whether the component settled."),
        Field("feasible", "(s, k): whether it meets its constraints."),
        Field("informative", "(s, k): false for a lone variable.", since=2, before=_all_true),
        Field("tried", "(s, k): whether the setting was fitted.", since=2, before=_all_true),
        Field("radii", "(s, k, 2): of the rows and columns; null for the grid's.", since=2),
    ),
    RecordFormat(
        "sparsity",
        Sparsity,
        Field("fit", "The sum of the eigenvalues, over that without sparsity."),
        Field("zeros", "The share of the groups of both sides that are zero."),
        Field("row_zeros", "The same for the rows."),
        Field("column_zeros", "The same for the columns."),
        Field("index", "`fit` times `zeros`."),
        Field("index_rows", "`fit` times `row_zeros`."),
        Field("index_columns", "`fit` times `column_zeros`."),
    ),
    RecordFormat(
        "decomposition",
        Decomposition,
        Field("singular_values", "(k,), decreasing."),
        Field("left_vectors", "(rows, k): P."),
        Field("right_vectors", "(columns, k): Q."),
        Field("left_generalized", "(rows, k): U."),
        Field("right_generalized", "(columns, k): V."),
        Field("extraction_order", "(k,): the turn, from 0, at which each component was found."),
        Field("n_iter", "(k,): the iterations that each took."),
        Field("converged", "Whether all of them settled."),
        Field("feasible", "Whether all of them meet their constraints."),
        Field("sparsity", "A `sparsity` record."),
        Field("row_radius", "A number, one per component in extraction order, or null.", since=2),
        Field("column_radius", "The same for the columns.", since=2),
    ),
)

_ATTACHED = (
    RecordFormat(
        "recoder",
        Recoder,
        Field("parameters", "Its public parameters, by name.", held="_parameters"),
        Field("learnt", "A `learnt` record.", held="_learnt"),
        build=restored_recoder,
    ),
    RecordFormat(
        "learnt",
        Learnt,
        Field("rules", "A `rule` record for each input column."),
        Field("named", "Whether the input was a frame, so that new columns match by name."),
        Field("questions", "The columns that count for `min_answered`."),
        Field("min_answered", "That share at the time of the fit, or null."),
        Field("notes", "A sentence on each thing that was guessed, joined or left out."),
    ),
    RecordFormat(
        "rule",
        Rule,
        Field("name", "The input column."),
        Field("label", "Its new name."),
        Field("outputs", "The names of the columns that it gives."),
        Field("group", "The question, if those are boxes of a tick list; else null."),
        Field("passthrough", "Whether it is only carried along, so that new rows may lack it."),
        Field("cuts", "The upper bound of each bin but the last, or null."),
        Field("separator", "The text between two ticks, or null."),
        Field("options", "The options of a tick list, one for each output, or null."),
        Field("levels", "The levels in order, after binning and pooling; null if unchanged."),
        Field("ordered", "Whether those make a scale."),
        Field("pools", "For each pool of levels or options, its label and then its members."),
    ),
    RecordFormat(
        "validation",
        Validation,
        Field("eigenvalues", "(k,): the model's own."),
        Field("held_out", "(k,): the eigenvalues on the held-out halves."),
        Field("chance", "(k,): those under chance."),
        Field("p_values", "(k,)."),
        Field("accuracy", "The held-out accuracy; null without classes."),
        Field("chance_accuracy", "That with the classes shuffled; null without classes."),
        Field("n_splits", "The number of splits."),
        Field("n_failed", "The number of those that gave no evidence."),
        Field("test", '"permutation" or "held-out".', since=3, before="held-out"),
        Field("n_permutations", "The most that any p-value rests on.", since=3, before=0),
        Field("untested", "Why each component without a p-value has none.", since=3, before={}),
    ),
    RecordFormat(
        "stability",
        Stability,
        Field("frequencies", "A frame of how often each variable was kept."),
        Field("congruence", "(refits, k): the cosine of each component with its match."),
        Field("n_failed", "The number of refits that were left out."),
    ),
    RecordFormat(
        "typology",
        Typology,
        Field("labels", "(rows,): the cluster of each, from 1."),
        Field("centers", "(clusters, k): their mean principal scores."),
        Field("sizes", "(clusters,): their numbers of rows."),
        Field("shares", "(clusters,): their shares of the mass."),
        Field("linkage", "(leaves - 1, 4): Ward's tree, as SciPy has it."),
        Field("leaf_labels", "(leaves,): the cluster of each in the tree."),
        Field("explained", "The share of the inertia between the clusters."),
        Field("stability", "(clusters,): their mean Jaccard indices over resamples."),
        Field("is_consolidated", "Whether k-means followed the tree."),
        Field("is_counted", "Whether the tree chose their number."),
        Field("weights", "(rows,), or null."),
        Field("row_names", "The labels of the rows, or null."),
    ),
)

RECORDS = {record.tag: record for record in (*_FIT, *_DATA, *_SOLVER, *_ATTACHED)}
