"""The held-out test: refit on half of the cases, and measure each component on the other half."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import to_host
from ..fitting.model import Model
from ..statistics import best_matches
from .draws import Half
from .refits import Refit, refit_all
from .training import Training, seeds

_LEAST_P = 1e-16  # the curves that give p say nothing of tails beyond this
# The correlation of their row scores, from which a refit's component is the model's. Among four
# classical components that tie, and so are rotated at random, the best match has at least .5.
_LEAST_LIKENESS = 0.4


class HeldOut(NamedTuple):
    """What the splits say, together. Arrays have an entry per component; NaN if all failed."""

    eigenvalues: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray
    accuracy: float | None
    chance_accuracy: float | None
    n_failed: int


def held_out_test(
    model: Model, training: Training, n_splits: int, seed: Any, n_jobs: int | None
) -> HeldOut:
    """Return the figures of `n_splits` random splits."""
    design = model.design
    halves = [Half(training, own) for own in seeds(seed, n_splits)]
    setting = model.method.blind_setting(model, design.n_extra(model))
    refits = refit_all(model, training, halves, n_jobs, setting)
    results = []
    accuracies = []
    for half, refit in zip(halves, refits, strict=True):
        rest = replace(half, held_out=True)
        if refit is None or not refit.values.any() or rest.is_empty():
            continue
        result = design.measure(model, refit, rest)
        match, is_like = matches(model, refit)
        if model.columns.copies is not None:  # the half was measured along EQ, made of length 1
            squares = (refit.right**2).sum(axis=0)
            result = result._replace(
                held_out=result.held_out * squares, chance=result.chance * squares
            )
        # A refit that has no such component is no evidence for it.
        eigenvalues = np.where(is_like, result.held_out[match], result.chance[match])
        p_values = np.where(is_like, _holm(result.p_values)[match], 1.0)
        results.append([eigenvalues, result.chance[match], p_values])
        if (
            shares := design.accuracy(model, refit, (piece for piece, _ in rest.cases()))
        ) is not None:
            accuracies.append(shares)
    n_failed = n_splits - len(results)
    if not results:
        unknown = np.full(model.n_components, np.nan)
        return HeldOut(unknown, unknown, unknown, None, None, n_failed)
    eigenvalues, chance, p_values = np.stack(results, axis=1)
    p_values = np.sort(np.concat([p_values, np.ones((n_failed, model.n_components))]), axis=0)
    # The k-th smallest of n p-values, times n / k, is one too, however they depend on each other
    # (Rüger). Here it is the median, about doubled.
    middle = n_splits // 2 + 1
    p_values = np.clip(p_values[middle - 1] * n_splits / middle, _LEAST_P, 1)
    accuracy, by_chance = np.mean(accuracies, axis=0).tolist() if accuracies else (None, None)
    return HeldOut(
        eigenvalues.mean(axis=0), chance.mean(axis=0), p_values, accuracy, by_chance, n_failed
    )


def matches(model: Model, refit: Refit) -> tuple[np.ndarray, np.ndarray]:
    """Return the refit's component for each of the model's, and whether the two are alike.

    They are compared by their rows' scores, p'Xq: two fits may keep different variables of one
    large block, and their columns then have no cosine to go by.
    """
    targets = (
        to_host(model.columns.projected).astype(float) * np.sqrt(model.columns.masses)[:, None]
    )
    scale = np.sqrt(np.outer(to_host(model.singular_values), refit.values))
    likeness = np.abs(targets.T @ refit.right) / np.where(scale > 0, scale, np.inf)
    match, likeness = best_matches(likeness)
    return match, likeness >= _LEAST_LIKENESS


def _holm(p_values: np.ndarray) -> np.ndarray:
    """Return p-values that hold whichever of them is picked.

    The model has seen the held-out half, so matching to it favours components that do well there.
    """
    order = np.argsort(p_values)
    adjusted = np.empty(p_values.size)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return np.minimum(adjusted, 1)
