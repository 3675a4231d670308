"""A paragraph for the methods section of a paper, in which every statement is this fit's own."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import __version__
from .._estimators.describing.ward import MOST_LEAVES
from .._estimators.inference.n_components import MOST_COMPONENTS
from .._estimators.results.view import View
from .._messages import counted, is_auto, joined
from .._solver.radii import count_name
from .findings import Findings
from .overview import balancing, gaps, group_weighting, method_name, side_name, size, weighting
from .phrases import in_words, quoted

_PAPER = "Yu et al. (2024, arXiv:2409.11789)"
_MOST_NAMED = 6


def methods(findings: Findings) -> str:
    """Return the data, the recodings, the rule, the test, the seed, and what to cite."""
    view, seed = findings.view, findings.view.parameters["random_state"]
    sentences = [
        f"We ran a {method_name(view).lower()} of {size(view)}, with gsgsvd {__version__}.",
        *findings.left_out,
        *_read_as_missing(findings.read_as_missing),
        *_recodings(view),
        *balancing(view),
        *weighting(view, with_advice=False),
        *(gaps(view) if view.is_categorical else ()),
        *_supplementary(findings),
        *_rule(view),
        *group_weighting(view),
        *_tests(findings),
        *_typology(findings),
    ]
    is_random = findings.validation or findings.stability or findings.clusters
    if is_random and findings.is_seeded and isinstance(seed, int):
        sentences.append(f"The random seed was {seed}.")
    return " ".join(sentences)


def _names(names: Iterable[Any]) -> str:
    names = list(names)
    return in_words(names[:_MOST_NAMED], len(names))


def _read_as_missing(values: Sequence[Any]) -> Iterator[str]:
    if values:
        yield f"We read {joined([quoted(value) for value in values])} as missing."


def _recodings(view: View) -> Iterator[str]:
    if (recoder := getattr(view.estimator, "recoder_", None)) is None:
        return
    if recoder.cuts_:
        yield f"We cut {_names(recoder.cuts_)} into levels of similar size."
    if recoder.options_:
        yield f"Each option of {_names(recoder.options_)} became a yes/no variable."
    if recoder.pools_:
        yield f"In {_names(recoder.pools_)}, levels under {recoder.pool_rare * 100:g}% were joined."


def _supplementary(findings: Findings) -> Iterator[str]:
    extra = findings.supplements
    tables = [
        table for table in (extra.variables, extra.numbers, extra.columns) if table is not None
    ]
    if names := [name for table in tables for name in table.index]:
        yield f"We projected {_names(names)} as supplementary, without effect on the components."
    if extra.rows is not None:
        yield f"We projected {counted(len(extra.rows), 'further row')} as supplementary."


def _rule(view: View) -> Iterator[str]:
    parameters, count = view.parameters, counted(view.n_components, "component")
    if not is_auto(parameters["n_components"]):
        yield f"We kept {count}, with {view.shares.sum():.1%} of the inertia."
    elif view.is_sparse and view.is_categorical and not view.needs_y:
        yield f"We kept {count}: the number of blocks of variables that stood out from noise."
    else:
        yield _counting(view)
    if view.scales is not None:
        yield (
            "Each variable was given to one component or to none, by a promax rotation of the "
            "optimally scaled variables. A block's weights were the first axis of its own "
            "analysis, unless that axis shared under 90% of its variance with the scaling by which "
            "the block was found; then they were that scaling. The row scores were the orthogonal "
            "ones nearest to the blocks' own. This adapts the group-sparse generalized SVD of "
            f"{_PAPER}."
        )
        return
    radii = {side: getattr(view.solved, f"{side}_radius") for side in ("row", "column")}
    for side, radius in radii.items():
        if radius is not None:
            values = joined([f"{value:.4g}" for value in np.ravel(radius)])
            subject = "radii were" if np.size(radius) > 1 else "radius was"
            yield f"The {side_name(view, side)} {subject} {values}, {_chosen(view, side)}."
    if any(radius is not None for radius in radii.values()):
        step = (
            "its alternating projections" if parameters["projection"] == "pocs" else "exact steps"
        )
        yield f"The method is the group-sparse generalized SVD of {_PAPER}, solved by {step}."


def _counting(view: View) -> str:
    """Return what became of the rule for the number of components, in this fit."""
    rule = "held more inertia than an average dimension, and more than chance would give"
    if view.n_components == 1:
        return f"We kept 1 component, since no second classical component {rule}."
    if view.n_components == MOST_COMPONENTS:
        return (
            f"We kept {MOST_COMPONENTS} components, the most that we allowed. So many classical "
            f"components each {rule}."
        )
    return f"We kept {view.n_components} components, since so many classical ones each {rule}."


def _chosen(view: View, side: str) -> str:
    asked = view.parameters[f"{side}_radius"]
    if (count := view.parameters[count_name(side)]) is not None:
        return f"set to keep at most {joined(list(map(str, np.ravel(count))))} per component"
    if not isinstance(asked, str):
        return (
            "the best of a sweep of these data"
            if view.has_tuned_radii and _is_given(view)
            else "set in advance"
        )
    if asked == "cv" and view.sweep is not None and view.sides:
        return (
            f"from the smallest of {len(view.sweep):,} settings whose cross-validated correlation "
            "of the paired scores was within one standard error of the best"
        )
    if asked == "cv" and view.sweep is not None:
        return (
            f"the smallest of {len(view.sweep):,} whose accuracy in a stratified five-fold "
            "cross-validation was within one standard error of the best"
        )
    if asked == "auto" and view.sweep is not None:
        criterion = view.sweep.criterion
        figure = "sparsity index" if criterion.startswith("index") else criterion.replace("_", " ")
        return f"chosen for the highest {figure} among {len(view.sweep):,} settings"
    return "chosen for each component by its size relative to that of noise"


def _is_given(view: View) -> bool:
    """Say whether the parameters leave no radius to the data."""
    names = [view.parameters[f"{side}_radius"] for side in ("row", "column")]
    counts = [view.parameters[count_name(side)] for side in ("row", "column")]
    return not any(isinstance(name, str) for name in names) and counts == [None, None]


def _tests(findings: Findings) -> Iterator[str]:
    if (tested := findings.validation) is None:
        yield "The components were not tested against chance."
    else:
        halves = (
            "refitting half of the cases and measuring the component on the other half, over "
            f"{counted(tested.n_splits, 'random split')}"
        )
        yield f"Each component was tested by {halves}."
        if tested.test == "permutation":
            yield (
                "Any p-value of 0.001 or more came from a permutation test against the "
                f"first component of up to {tested.n_permutations:,} permuted tables"
                + ", unless the halves confirmed a later component more clearly"
                * (findings.view.n_components > 1)
                + "."
            )
            if findings.view.has_tuned_radii:
                yield (
                    "Since the radii were chosen on the same data, the data and each permuted "
                    "table were fitted at three fixed radii, and compared by their smallest "
                    "p-value (Westfall and Young, 1993)."
                )
        if findings.view.continued.max() >= 0:
            yield (
                "A component that continued an earlier one was confirmed only if a further "
                "classical component was too."
            )
    if findings.stability is not None:
        refits = counted(len(findings.stability.congruence), "bootstrap refit")
        yield f"The stability of the selection was measured on {refits}."


def _typology(findings: Findings) -> Iterator[str]:
    if (found := findings.clusters) is None:
        return
    reduced = len(found.linkage) + 1
    first = f", first reduced to {reduced:,} small groups," * (
        reduced < found.labels.size > MOST_LEAVES
    )
    yield (
        f"The rows{first} were clustered on their principal scores by Ward's method, and the tree "
        f"was cut into {found.sizes.size} clusters."
    )
    if found.is_counted:
        yield (
            "Of the numbers from 3 to 10, that one lowered the spread within the clusters by the "
            "largest share, compared with one cluster fewer."
        )
    if found.is_consolidated:
        yield "The clusters were then consolidated by k-means."
