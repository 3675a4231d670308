"""The held-out test: refit on half of the cases, and measure each component on the other half."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._arrays import to_host
from ..fitting.plan import FitPlan
from ..results.model import Model
from ..results.significance import chance_eigenvalue
from .draws import Half
from .held_out import (
    SplitResult,
    held_out_accuracy,
    measure_answers,
    measure_classes,
    measure_events,
)
from .refits import Refit, Setting, refit_all
from .training import Training, limited_lists, seeds

_LEAST_P = 1e-16  # the curves that give p say nothing of tails beyond this
# The correlation of their row scores, from which a refit's component is the model's. Among four
# classical components that tie, and so are rotated at random, the best match has at least .5.
_LEAST_LIKENESS = 0.4
# A half may rank nearly equal components in another order. So it is refitted with as many further
# components as are real and have this share of the last classical eigenvalue, up to a limit.
_NEARLY_EQUAL, _MOST_EXTRA = 0.75, 6
_MANY, _MOST_EXTRA_OF_MANY = 10, 2  # late components are by far the slowest


class HeldOut(NamedTuple):
    """What the splits say, together. Arrays have an entry per component; NaN if all failed."""

    eigenvalues: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray
    accuracy: float | None
    chance_accuracy: float | None
    n_failed: int


def held_out_test(
    plan: FitPlan, model: Model, training: Training, n_splits: int, seed: Any, n_jobs: int | None
) -> HeldOut:
    """Return the figures of `n_splits` random splits."""
    measure: Callable[[Model, Refit, Half], SplitResult] = measure_events
    if plan.reader.discriminant:
        measure = measure_classes
    elif plan.reader.categorical:
        measure = partial(measure_answers, lists=limited_lists(model, training))
    halves, results, accuracies = [Half(training, own) for own in seeds(seed, n_splits)], [], []
    refits = refit_all(plan, model, training, halves, n_jobs, Setting.of(model, _n_extra(model)))
    for half, refit in zip(halves, refits, strict=True):
        rest = replace(half, held_out=True)
        if refit is None or not refit.values.any() or rest.is_empty():
            continue
        result, (match, is_like) = measure(model, refit, rest), _matches(model, refit)
        if model.columns.copies is not None:  # the half was measured along EQ, made of length 1
            squares = (refit.right**2).sum(axis=0)
            result = result._replace(
                held_out=result.held_out * squares, chance=result.chance * squares
            )
        # A refit that has no such component is no evidence for it.
        eigenvalues = np.where(is_like, result.held_out[match], result.chance[match])
        p_values = np.where(is_like, _holm(result.p_values)[match], 1.0)
        results.append([eigenvalues, result.chance[match], p_values])
        if plan.reader.discriminant:
            accuracies.append(held_out_accuracy(model, refit, rest, plan.pseudoinverse))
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


def _n_extra(model: Model) -> int:
    """Return how many more components to refit. Classes are predicted from the model's number."""
    if model.barycentres is not None or not model.center:
        return 0
    eigenvalues, count = model.plain_eigenvalues, model.n_components
    least = max(_NEARLY_EQUAL * eigenvalues[count - 1], chance_eigenvalue(model))
    most = _MOST_EXTRA if count < _MANY else _MOST_EXTRA_OF_MANY
    return min(int(np.count_nonzero(eigenvalues[count:] > least)), most)


def _matches(model: Model, refit: Refit) -> tuple[np.ndarray, np.ndarray]:
    """Return the refit's component for each of the model's, and whether the two are alike.

    They are compared by their rows' scores, p'Xq: two fits may keep different variables of one
    large block, and their columns then have no cosine to go by.
    """
    targets = (
        to_host(model.columns.projected).astype(float) * np.sqrt(model.columns.masses)[:, None]
    )
    scale = np.sqrt(np.outer(to_host(model.singular_values), refit.values))
    likeness = np.abs(targets.T @ refit.right) / np.where(scale > 0, scale, np.inf)
    own, match = linear_sum_assignment(likeness, maximize=True)
    return match, likeness[own, match] >= _LEAST_LIKENESS


def _holm(p_values: np.ndarray) -> np.ndarray:
    """Return p-values that hold whichever of them is picked.

    The model has seen the held-out half, so matching to it favours components that do well there.
    """
    order, adjusted = np.argsort(p_values), np.empty(p_values.size)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return np.minimum(adjusted, 1)
