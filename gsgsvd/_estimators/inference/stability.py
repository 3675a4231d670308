"""How often each variable is kept when the analysis is refitted to bootstrap samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import HOST
from ..._docs import documented
from ..._messages import DataWarning, check_count, warn
from ..._solver.groups import ZERO
from ..fitting.model import Fitted, Model
from ..statistics import best_matches
from .arguments import fitted
from .draws import Resample
from .refits import refit_all
from .training import seeds, training_data


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """The selection over bootstrap refits.

    Attributes
    ----------
    frequencies : pandas.DataFrame
        A row per variable (for counts, per column): the share of refits that keep it on the
        component matched to each fitted one (`frequency_1`, ...), and on any (`frequency_any`).
        A PLSC has the variables of both tables, as `frequencies.loc["x"]` and `loc["y"]`.
    congruence : numpy.ndarray of shape (n_refits, n_components)
        The absolute cosine between each fitted component and its match.
    n_failed : int
        Refits left out, because they lost rank, did not converge or were not feasible.

    Examples
    --------
    >>> import gsgsvd
    >>> X = gsgsvd.datasets.make_survey().data
    >>> model = gsgsvd.SparseMCA(column_radius=1.9).fit(X)
    >>> list(gsgsvd.selection_stability(model, X, n_boot=5).frequencies)
    ['frequency_1', 'frequency_2', 'frequency_any']
    """

    frequencies: pd.DataFrame
    congruence: np.ndarray
    n_failed: int

    def __repr__(self) -> str:
        typical = ", ".join(f"{value:.2f}" for value in np.median(self.congruence, axis=0))
        counts = f"{len(self.congruence)} refits, {self.n_failed} failed"
        return f"Stability({counts}, median congruence [{typical}])"


@documented
def selection_stability(
    estimator: Fitted,
    X: Any,
    y: Any = None,
    *,
    n_boot: int = 100,
    sample_weight: Any = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Stability:
    """Refit a sparse estimator to bootstrap samples, and count how often each variable is kept.

    The radii stay as fitted, and blocks are found again by the same rule. Cases are resampled:
    rows, within classes in the discriminant kinds; in CA the counted events. Components are matched
    to the fitted ones by their cosines.

    Parameters
    ----------
    estimator : fitted sparse estimator
        It is left as it is; assign the result to its `stability_` to save the two together.
    X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
        The training data, as for `fit`.
    n_boot : int
        The number of refits.
    sample_weight : array or str, optional
        As for `fit`; the fit's own rows have its weights by default.

    Returns
    -------
    Stability
        The frequencies. They do not depend on `n_jobs`.

    See Also
    --------
    validate : Whether each component is more than chance.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey()
    >>> model = gsgsvd.SparseMCA(column_radius=1.9).fit(survey.data)
    >>> found = gsgsvd.selection_stability(model, survey.data, n_boot=20)
    >>> found.frequencies.loc[survey.planted[0], "frequency_any"].tolist()
    [1.0, 1.0, 1.0, 1.0]
    """
    if isinstance(estimator, Fitted) and not estimator._plan().method.is_sparse:
        raise TypeError(
            f"{type(estimator).__name__} keeps every variable; give a sparse estimator."
        )
    plan, model = fitted(estimator, "selection_stability")
    n_boot = check_count("n_boot", n_boot)
    sides = model.tables
    vectors = [_unit(s, s.columns.axes(HOST) * np.sqrt(s.columns.masses)[:, None]) for s in sides]
    counts = np.zeros((sum(len(side.variable_names) for side in sides), model.n_components + 1))
    congruence = []
    with training_data(plan, model, X, y, sample_weight) as training:
        seed = plan.random_state if random_state is None else random_state
        draws = [Resample(training, own) for own in seeds(seed, n_boot)]
        for refit in refit_all(model, training, draws, n_jobs):
            if refit is None or not refit.sound:
                continue
            refitted: Any = refit.right, refit.left
            # Two tables share one sign and one order, so they are matched together.
            found = list(zip(sides, vectors, refitted, strict=False))
            products = np.mean([own.T @ _unit(side, new) for side, own, new in found], axis=0)
            match, cosines = best_matches(np.abs(products))
            is_kept = np.concat([s.by_variable(new[:, match] ** 2) for s, _, new in found]) > ZERO
            counts += np.column_stack([is_kept, is_kept.any(axis=1)])
            congruence.append(cosines)
    return _summarised(model, counts, congruence, n_boot)


def variable_index(model: Model) -> pd.Index:
    """Return the names of a model's variables; those of two tables under "x" and "y"."""
    if not model.sides:
        return model.variable_names.rename("variable")
    names = [pd.Series(0, side.variable_names) for side in model.sides]
    return pd.concat(names, keys=["x", "y"], names=["side", "variable"]).index


def _unit(model: Model, right: np.ndarray) -> np.ndarray:
    """Return (columns, components) vectors whose inner products are cosines, under any weights."""
    if model.columns.copies is None:
        return right
    metric = model.columns.margin.metric
    vectors = right if metric is None else right / np.sqrt(metric)[:, None]
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))


def _summarised(
    model: Model, counts: np.ndarray, congruence: list[np.ndarray], n_boot: int
) -> Stability:
    failure = "lost rank, did not converge or were not feasible"
    n_failed = n_boot - len(congruence)
    if not congruence:
        raise ValueError(f"All {n_boot} refits {failure}; try fewer components or larger radii.")
    if n_failed:
        warn(f"{n_failed} of {n_boot} refits {failure}, and are left out.", DataWarning)
    names = [f"frequency_{k + 1}" for k in range(model.n_components)] + ["frequency_any"]
    frequencies = pd.DataFrame(counts / len(congruence), variable_index(model), names)
    return Stability(frequencies, np.array(congruence), n_failed)
