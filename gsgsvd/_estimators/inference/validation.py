"""Whether each component is more than chance: refit on half of the cases, measure on the rest."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ..._arrays import to_host
from ..._docs import documented
from ..._messages import DataWarning, check_count, option, warn
from ..bases.analysis import Analysis
from ..results.model import Model
from .draws import Half
from .held_out import (
    SplitResult,
    held_out_accuracy,
    measure_answers,
    measure_classes,
    measure_events,
    warn_of_bursts,
)
from .refits import Refit, refit_all
from .training import fitted, seeds, training_data

_LEAST_P = 1e-16  # the curves that give p say nothing of tails beyond this


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """What `validate` found. Arrays have an entry per component of the model.

    Attributes
    ----------
    eigenvalues : numpy.ndarray
        The model's own, which flatter it: it chose its components to make them large.
    held_out : numpy.ndarray
        The eigenvalue on cases that had no say in the component, as a mean over the splits.
    chance : numpy.ndarray
        The size of `held_out` where nothing goes with anything.
    p_values : numpy.ndarray
        How often noise would do as well. They allow for the number of components and of splits.
    accuracy, chance_accuracy : float or None
        In the discriminant kinds, the share of held-out rows that are classified correctly, and
        that share with their classes shuffled.
    n_splits : int
        The number of splits.
    n_failed : int
        Splits that had nothing to refit or to measure. They count as no evidence.

    Examples
    --------
    >>> import gsgsvd
    >>> X = gsgsvd.datasets.make_survey().data
    >>> list(gsgsvd.validate(gsgsvd.MCA().fit(X), X).to_frame())
    ['eigenvalue', 'held_out', 'chance', 'p_value']
    """

    eigenvalues: np.ndarray
    held_out: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray
    accuracy: float | None
    chance_accuracy: float | None
    n_splits: int
    n_failed: int

    def to_frame(self) -> pd.DataFrame:
        """Return a row per component: its eigenvalue, held-out and chance figures, and p-value."""
        table = {
            "eigenvalue": self.eigenvalues,
            "held_out": self.held_out,
            "chance": self.chance,
            "p_value": self.p_values,
        }
        return pd.DataFrame(table, pd.RangeIndex(1, len(self.p_values) + 1, name="component"))

    def __repr__(self) -> str:
        text = f"p_values=[{', '.join(f'{p:.2g}' for p in self.p_values)}]"
        if self.accuracy is not None:
            text += f", accuracy {self.accuracy:.2f} against {self.chance_accuracy:.2f} by chance"
        return f"Validation({text})"


@documented
def validate(
    model: Analysis,
    X: Any,
    y: Any = None,
    sample_weight: Any = None,
    n_splits: int = 5,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Validation:
    """Test each component against chance, on cases that had no say in it.

    The cases are split in two: rows, within their classes, or in a CA the counted events. One
    half is refitted at the model's radii, and its components are measured on the other.

    Parameters
    ----------
    model : fitted estimator
        Sparse or classical. It is left as it is; assign the result to its `validation_` to save
        the two together.
    X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
        The training data, as for `fit`. A CA's must be whole counts of independent events.
    sample_weight : array or str, optional
        As for `fit`; the fit's own rows have its weights by default.
    n_splits : int
        The number of random splits. More make the result depend less on the seed.

    Returns
    -------
    Validation
        The held-out eigenvalues and accuracy, and a p-value per component.

    See Also
    --------
    selection_stability : How often each variable is kept.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey(n_levels=2, n_traits=1)
    >>> model = gsgsvd.SparseMCA(2, column_radius=1.9).fit(survey.data)
    >>> (gsgsvd.validate(model, survey.data).p_values < 0.05).tolist()
    [True, False]
    """
    plan, fit = fitted(model, "validate")
    n_splits, results, accuracies = check_count("n_splits", n_splits), [], []
    discriminant = plan.reader.discriminant
    measure = measure_answers if plan.reader.categorical else measure_events
    measure = measure_classes if discriminant else measure
    with training_data(plan, fit, X, y, sample_weight) as training:
        halves = [Half(training, seed) for seed in seeds(model, random_state, n_splits)]
        for half, refit in zip(halves, refit_all(plan, fit, training, halves, n_jobs), strict=True):
            rest = replace(half, held_out=True)
            if refit is None or not refit.values.any() or rest.is_empty():
                continue
            result = measure(fit, refit, rest)
            result = result._replace(p_values=_holm(result.p_values))
            results.append(np.array(result)[:, _matches(fit, refit)])
            if discriminant:
                accuracies.append(held_out_accuracy(fit, refit, rest, plan.pseudoinverse))
    found = _summarised(fit, results, accuracies, n_splits)
    if measure is measure_events:
        warn_of_bursts(fit, found.p_values)
    return found


def _matches(model: Model, refit: Refit) -> np.ndarray:
    """Return the refit's component for each of the model's.

    They are compared by their rows' scores, p'Xq: two fits may keep different variables of one
    large block, and their columns then have no cosine to go by.
    """
    roots = np.sqrt(model.columns.margin.masses)[:, None]
    targets = to_host(model.columns.projected).astype(float) * roots
    scale = np.sqrt(np.outer(to_host(model.singular_values), refit.values))
    likeness = np.abs(targets.T @ refit.right) / np.where(scale > 0, scale, np.inf)
    return np.asarray(linear_sum_assignment(likeness, maximize=True)[1])


def _holm(p_values: np.ndarray) -> np.ndarray:
    """Return p-values that hold whichever of them is picked.

    The model has seen the held-out half, so matching to it favours components that do well there.
    """
    order, adjusted = np.argsort(p_values), np.empty(p_values.size)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return np.minimum(adjusted, 1)


def _summarised(
    model: Model, results: list[np.ndarray], accuracies: list[tuple[float, float]], n_splits: int
) -> Validation:
    n_failed = n_splits - len(results)
    problem = f"too few cases in a half for {option('n_components', model.n_components)}"
    if not results:
        raise ValueError(f"There is nothing to validate: every split had {problem}.")
    if n_failed:
        warn(f"{n_failed} of {n_splits} splits had {problem}; they give no evidence.", DataWarning)
    found = SplitResult(*np.stack(results, axis=1))
    p_values = np.sort(np.concat([found.p_values, np.ones((n_failed, model.n_components))]), axis=0)
    # The k-th smallest of n p-values, times n / k, is one too, however they depend on each other.
    middle = n_splits // 2 + 1
    accuracy, chance_accuracy = np.mean(accuracies, axis=0).tolist() if accuracies else (None, None)
    return Validation(
        eigenvalues=to_host(model.singular_values).astype(float) ** 2,
        held_out=found.held_out.mean(axis=0),
        chance=found.chance.mean(axis=0),
        p_values=np.clip(p_values[middle - 1] * n_splits / middle, _LEAST_P, 1),
        accuracy=accuracy,
        chance_accuracy=chance_accuracy,
        n_splits=n_splits,
        n_failed=n_failed,
    )
