"""Which variables belong together: a rotated factor solution on optimally scaled variables.

Components that are found one after another spend themselves on a general factor, on response style
and on the horseshoe of a block already found. So the blocks are found all at once, from one scaling
of each variable, in which no horseshoe can form. docs/method.md gives the steps.

A *scaling* is one vector over all the contrasts, of length 1 within each variable. A *membership*
has each variable's block, or -1.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import HOST, linalg
from ..statistics import ratio
from .contrasts import NEGLIGIBLE, Contrasts
from .distinctness import halves_of_one_block

_LINKS_BY_CHANCE = 0.5  # that a variable of noise is expected to have
_SURE = 0.05  # the chance that any pair of noise at all is surely linked
# Of the first scaling. It need only be near, as it is refined within the blocks.
_MOST_SWEEPS = 20
_SWEEP_TOLERANCE = 0.01
_ROTATIONS = 3  # each on variables that were rescaled within the blocks of the one before
_RESCALINGS = 3  # between two rotations
_MOST_REFINEMENTS = 20  # it takes two or three, unless some variable goes in and out for ever
# The order of the levels is trusted if the trend has this share of the best scaling's links in the
# median variable. Real rating scales give .8 to .95, and shuffled codes about a third. A single
# variable is then scaled by its trend unless that has less than the second share.
_TRUSTED_ORDER = 0.6
_USABLE_TREND = 0.3
# What a scaling has beyond its trend is kept as far as its chi-square exceeds so many times its
# degrees of freedom. That is James and Stein's shrinkage, a little stronger as the target is
# fitted.
_SHRINKAGE = 1.5
_LEAST_ETA2 = 0.02  # of a member with the rest of its block, however large the sample
_FALSE_DISCOVERIES = 0.01  # the expected share of the members that are noise
_LEAST_UNSURE = 3  # members, which make a block even if no pair of them is surely linked
_STRONG_PAIR = 0.5  # the correlation from which two variables are counted beside larger blocks
_PROMAX_POWER = 3
_VARIMAX_STEPS = 300
_VARIMAX_TOLERANCE = 1e-9


class Partition(NamedTuple):
    """The blocks of a table."""

    membership: np.ndarray  # (variables,)
    weights: np.ndarray  # (contrasts, blocks): each block's score, as a mixture of its contrasts
    is_beyond_chance: bool  # if not, there is one block: the likeliest
    pairs: np.ndarray  # the membership of the pairs that were not counted as blocks


def find_partition(contrasts: Contrasts, groups: np.ndarray, count: int | None) -> Partition:
    """Return at most `count` blocks, or as many as there are. A variable moves with its group."""
    if np.count_nonzero(contrasts.freedom) < 2:
        raise ValueError("Blocks need at least two variables with two different answers each.")
    p_values = contrasts.p_values()
    n = contrasts.n_variables
    linked = p_values < _LINKS_BY_CHANCE / n
    sure = p_values < _SURE / math.comb(n, 2)
    if sure.any():
        scaling = _first_scaling(contrasts, linked)
        for _ in range(_ROTATIONS):
            membership = _rotated(
                contrasts, scaling, np.flatnonzero(linked.any(axis=1)), groups, count
            )
            scaling = _rescaled(contrasts, scaling, membership)
        membership, scaling = _refined(contrasts, scaling, membership, groups, sure)
        membership, scaling = _with_halves_joined(contrasts, scaling, membership)
        if membership.max() >= 0:
            kept = _without_pairs(contrasts, scaling, membership) if count is None else membership
            weights = _block_weights(contrasts, scaling, kept)
            return Partition(kept, weights, True, np.where(kept < 0, membership, -1))
    # The likeliest block is the strongest pair, with the variables that are linked to either.
    has_contrasts = contrasts.freedom > 0
    is_pair = np.outer(has_contrasts, has_contrasts) & ~np.eye(n, dtype=bool)
    first, second = np.unravel_index(np.where(is_pair, p_values, 2).argmin(), p_values.shape)
    linked[first, second] = linked[second, first] = True
    membership = np.where(np.isin(groups, groups[linked[first] | linked[second]]), 0, -1)
    scaling = _rescaled(contrasts, _first_scaling(contrasts, linked), membership)
    return Partition(
        membership, _block_weights(contrasts, scaling, membership), False, np.full(n, -1)
    )


def _first_scaling(contrasts: Contrasts, linked: np.ndarray) -> np.ndarray:
    """Return the scaling that makes the correlations of linked variables as strong as it can.

    Where the levels' order proves to mean something, it is their trend instead. A free scaling of a
    small sample is mostly noise, and that of a large one is drawn to how extremely people answer.
    """
    owner = contrasts.variable_of
    scaling = np.zeros(len(contrasts.variable_of))
    trend_share = np.full(contrasts.n_variables, np.nan)
    for variable in np.flatnonzero(linked.any(axis=1)).tolist():
        own = contrasts.of(variable)
        links = contrasts.correlations[own][:, linked[variable, owner]]
        values, vectors = np.linalg.eigh(links @ links.T)
        scaling[own] = vectors[:, -1]
        if contrasts.is_trend[own.start] and values.size > 1 and values[-1] > 0:
            trend_share[variable] = links[0] @ links[0] / values[-1]
    known = trend_share[~np.isnan(trend_share)]
    is_trusted = known.size > 0 and np.median(known) >= _TRUSTED_ORDER
    by_trend = ((trend_share >= _USABLE_TREND) & is_trusted)[owner]
    scaling = np.where(by_trend, contrasts.is_trend, scaling)
    for _ in range(_MOST_SWEEPS):
        # One step of the power method for each variable: towards the sum of its linked variables,
        # each weighted by its squared correlation with it. The many weak links are mostly response
        # style, and the few strong ones the variable's own scale.
        with_variables = _with_scaled(contrasts, scaling)  # (contrasts, Q)
        correlations = contrasts.by_variable(scaling[:, None] * with_variables)
        weights = correlations * np.abs(correlations) * linked
        targets = (with_variables * weights[owner]).sum(axis=1)
        variances = (weights @ correlations * weights).sum(axis=1)
        last = scaling
        scaling = np.where(by_trend, last, _towards(contrasts, last, targets, variances))
        if np.abs(scaling - last).max() < _SWEEP_TOLERANCE:
            break
    return scaling


def _towards(
    contrasts: Contrasts, scaling: np.ndarray, targets: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """Return the scaling that best follows a score for each variable, shrunk towards its trend.

    `targets` has each contrast's covariance with its variable's score, and `variances` the variance
    of each variable's score. A variable without one keeps its `scaling`.
    """
    owner = contrasts.variable_of
    is_bend = contrasts.has_trend[contrasts.variable_of]
    is_bend = is_bend & ~contrasts.is_trend
    chi_squares = contrasts.n_cases * contrasts.by_variable((targets * is_bend) ** 2)
    by_chance = _SHRINKAGE * (contrasts.freedom - 1) * variances
    kept = np.maximum(1 - ratio(by_chance, chi_squares, chi_squares > 0), 0)
    targets = np.where(is_bend, targets * kept[owner], targets)
    lengths = np.sqrt(contrasts.by_variable(targets**2))[owner]
    return np.where(lengths > NEGLIGIBLE, ratio(targets, lengths, lengths > NEGLIGIBLE), scaling)


def _with_scaled(contrasts: Contrasts, scaling: np.ndarray) -> np.ndarray:
    """Return the correlations of the contrasts with the scaled variables."""
    return contrasts.by_variable(scaling[:, None] * contrasts.correlations).T


def _correlations(contrasts: Contrasts, scaling: np.ndarray) -> np.ndarray:
    """Return the (Q, Q) correlations of the scaled variables."""
    return contrasts.by_variable(scaling[:, None] * _with_scaled(contrasts, scaling))


def _rotated(
    contrasts: Contrasts,
    scaling: np.ndarray,
    linked: np.ndarray,
    groups: np.ndarray,
    count: int | None,
) -> np.ndarray:
    """Return the membership in which each group of `linked` variables has its largest loading."""
    correlations = _correlations(contrasts, scaling)[np.ix_(linked, linked)]
    values, vectors = linalg.eigh(HOST, correlations)
    if count is None:
        # Eigenvalue j counts while it is beyond the edge that m - j variables of noise would reach
        # (Marchenko and Pastur). Gaps that fall together make the sample worth fewer cases.
        n_cases = min(float(np.median(contrasts.pair_sizes)) or np.inf, contrasts.n_cases)
        edges = (1 + np.sqrt(np.arange(values.size, 0, -1) / n_cases)) ** 2
        count = max(1, int(np.cumprod(values > edges).sum()))
    count = min(count, int((values > NEGLIGIBLE).sum()))
    squares = np.zeros((groups.max() + 1, count))
    np.add.at(squares, groups[linked], _promax(vectors[:count].T * values[:count] ** 0.5) ** 2)
    return np.asarray(np.where(squares.any(axis=1), squares.argmax(axis=1), -1)[groups])


def _promax(loadings: np.ndarray) -> np.ndarray:
    """Return loadings rotated by Kaiser's varimax, then obliquely: real scales are correlated."""
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
    normalised = ratio(loadings, lengths, lengths > NEGLIGIBLE)
    criterion = 0.0
    rotation = np.eye(loadings.shape[1])
    for _ in range(_VARIMAX_STEPS):
        # The orthogonal matrix nearest to the gradient of the variance of the squared loadings.
        rotated = normalised @ rotation
        gradient = normalised.T @ (rotated * (rotated**2 - (rotated**2).mean(axis=0)))
        left, values, right = np.linalg.svd(gradient)
        if values.sum() <= criterion * (1 + _VARIMAX_TOLERANCE) + NEGLIGIBLE:
            break
        rotation = left @ right
        criterion = values.sum()
    loadings = loadings @ rotation
    # Hendrickson and White: fit a power of the loadings, then give the factors a variance of 1.
    target = loadings * np.abs(loadings) ** (_PROMAX_POWER - 1)
    oblique = np.linalg.lstsq(loadings, target)[0]
    return np.asarray(loadings @ oblique * np.sqrt(np.diag(np.linalg.pinv(oblique.T @ oblique))))


def _block_weights(contrasts: Contrasts, scaling: np.ndarray, membership: np.ndarray) -> np.ndarray:
    """Return the first principal component of each block's variables: (contrasts, blocks)."""
    correlations = _correlations(contrasts, scaling)
    loadings = np.zeros((contrasts.n_variables, membership.max() + 1))
    for block in np.unique(membership[membership >= 0]).tolist():
        members = np.flatnonzero(membership == block)
        loadings[members, block] = np.linalg.eigh(correlations[np.ix_(members, members)])[1][:, -1]
    return np.asarray(scaling[:, None] * loadings[contrasts.variable_of])


def _with_the_rest(
    contrasts: Contrasts, scaling: np.ndarray, membership: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each contrast's covariance with each block's score, less its own variable's part.

    The second result is the variance of those scores, as (variables, blocks).
    """
    weights = _block_weights(contrasts, scaling, membership)
    covariances = contrasts.correlations @ weights
    parts = weights * covariances
    variances = parts.sum(axis=0) - contrasts.by_variable(2 * parts - weights**2)
    return covariances - weights, variances


def _rescaled(contrasts: Contrasts, scaling: np.ndarray, membership: np.ndarray) -> np.ndarray:
    """Return the scaling with each member turned towards the rest of its block."""
    owner = contrasts.variable_of
    variables = np.arange(contrasts.n_variables)
    for _ in range(_RESCALINGS):
        covariances, variances = _with_the_rest(contrasts, scaling, membership)
        targets = covariances[np.arange(owner.size), membership[owner]] * (membership[owner] >= 0)
        scaling = _towards(contrasts, scaling, targets, variances[variables, membership])
    return scaling


def _refined(
    contrasts: Contrasts,
    scaling: np.ndarray,
    membership: np.ndarray,
    groups: np.ndarray,
    sure: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Drop the members that do not go with the rest of their block, and admit others that do.

    A member does not change blocks here. By its η² alone it would drift to the largest block, where
    the rotation has allowed for the correlations between blocks.
    """
    variables = np.arange(contrasts.n_variables)
    for _ in range(_MOST_REFINEMENTS):
        covariances, variances = _with_the_rest(contrasts, scaling, membership)
        eta2, p_values = contrasts.tests(covariances, variances)
        by_group = np.zeros((groups.max() + 1, eta2.shape[1]))
        np.add.at(by_group, groups, eta2)
        wanted = np.where(membership >= 0, membership, by_group.argmax(axis=1)[groups])
        belongs = _discoveries(p_values[variables, wanted] * eta2.shape[1])
        belongs &= eta2[variables, wanted] >= _LEAST_ETA2
        new = np.where(np.isin(groups, groups[belongs]), wanted, -1)
        for block in np.unique(new[new >= 0]).tolist():
            members = new == block
            is_sure = sure[np.ix_(members, members)].any()
            if not is_sure and np.count_nonzero(members & belongs) < _LEAST_UNSURE:
                new[members] = -1
        is_final = (new == membership).all() or new.max() < 0
        membership = _renumbered(new)
        if is_final:
            break
        scaling = _rescaled(contrasts, scaling, membership)
    return membership, scaling


def _with_halves_joined(
    contrasts: Contrasts, scaling: np.ndarray, membership: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join blocks, two at a time, for as long as some two measure the same thing."""
    n_cases = contrasts.n_cases
    while halves := halves_of_one_block(_correlations(contrasts, scaling), membership, n_cases):
        membership = _renumbered(np.where(membership == halves[1], halves[0], membership))
        scaling = _rescaled(contrasts, scaling, membership)
    return membership, scaling


def _without_pairs(contrasts: Contrasts, scaling: np.ndarray, membership: np.ndarray) -> np.ndarray:
    """Drop the weak blocks of two, such as age and education: one correlation makes no scale."""
    sizes = np.bincount(membership[membership >= 0])
    kept = membership.copy()
    correlations = _correlations(contrasts, scaling)
    for block in np.flatnonzero((sizes == 2) & (sizes.max() > 2)):
        if abs(correlations[tuple(np.flatnonzero(membership == block))]) < _STRONG_PAIR:
            kept[membership == block] = -1
    return _renumbered(kept)


def _renumbered(membership: np.ndarray) -> np.ndarray:
    blocks = np.unique(membership[membership >= 0])
    return np.where(membership < 0, -1, np.searchsorted(blocks, membership))


def _discoveries(p_values: np.ndarray) -> np.ndarray:
    """Return which tests pass at a false discovery rate that adapts to how many are real.

    The bounds are those of Gavrilov, Benjamini and Sarkar. Among many variables of noise they are
    near Bonferroni's; in a questionnaire whose items nearly all belong, they are far milder.
    """
    ordered = np.sort(p_values)
    ranks = np.arange(1, p_values.size + 1)
    bounds = _FALSE_DISCOVERIES * ranks / (p_values.size + 1 - ranks * (1 - _FALSE_DISCOVERIES))
    n_passed = int(np.cumprod(ordered <= bounds).sum())
    return p_values <= ordered[n_passed - 1] if n_passed else np.zeros(p_values.size, dtype=bool)
