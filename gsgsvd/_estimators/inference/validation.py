"""Whether each component is more than chance: `validate`, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._arrays import to_host
from ..._docs import documented
from ..._messages import DataWarning, check_count, is_auto, option, warn
from ..fitting.model import Fitted
from .arguments import fitted
from .p_values import p_values
from .training import training_data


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
        How often data without any structure would give as strong a component. They allow for the
        number of components, and for radii that were chosen on the same data. A component that
        continues an earlier one passes only if the data have a further dimension. NaN marks a
        component that could not be tested.
    accuracy, chance_accuracy : float or None
        In the discriminant kinds, the share of held-out rows that are classified correctly, and
        that share with their classes shuffled.
    n_splits : int
        The number of splits.
    n_failed : int
        Splits that had nothing to refit or to measure. They count as no evidence.
    test : {"permutation", "held-out"}
        "permutation" if that test gave any of the p-values.
    n_permutations : int
        The most permutations that any p-value rests on; 0 for the held-out test.
    untested : dict
        Why a component has no p-value, by its number from 1.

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
    test: str = "held-out"
    n_permutations: int = 0
    untested: dict[int, str] = field(default_factory=dict)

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
        text = f"{self.test} test, p_values=[{', '.join(f'{p:.2g}' for p in self.p_values)}]"
        if self.accuracy is not None:
            text += f", accuracy {self.accuracy:.2f} against {self.chance_accuracy:.2f} by chance"
        return f"Validation({text})"


@documented
def validate(
    model: Fitted,
    X: Any,
    y: Any = None,
    sample_weight: Any = None,
    n_splits: int = 5,
    random_state: Any = None,
    n_jobs: int | None = None,
    n_permutations: int | Literal["auto"] = "auto",
) -> Validation:
    """Test each component against chance.

    The permutation test refits tables in which nothing goes with anything, and counts how often
    their first component is as strong. It uses the model's radii or, if the data chose those, three
    fixed ones. The held-out test refits half of the cases, and measures the components on the other
    half. It always gives the held-out figures. It gives a p-value too if that is below 0.001, if it
    confirms a later component more clearly, or if permuting would be slow or unsuitable.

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
    n_permutations : int or "auto"
        "auto" takes up to 999, or the held-out test. A number asks for the permutation test however
        long it takes, and is refused where that test is unsuitable. 0 asks for the held-out test.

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
    n_splits = check_count("n_splits", n_splits)
    count = None if is_auto(n_permutations) else check_count("n_permutations", n_permutations, 0)
    seed = plan.random_state if random_state is None else random_state
    with training_data(plan, fit, X, y, sample_weight) as training:
        found, held_out, n_tables = p_values(fit, training, seed, n_splits, count, n_jobs)
        untested = fit.design.untested(fit, training, found)
    problem = f"too few cases in a half for {option('n_components', fit.n_components)}"
    if held_out.n_failed == n_splits:
        raise ValueError(f"There is nothing to validate: every split had {problem}.")
    if held_out.n_failed:
        failed = f"{held_out.n_failed} of {n_splits} splits"
        warn(f"{failed} had {problem}; they give no evidence.", DataWarning)
    found[[number - 1 for number in untested]] = np.nan
    fit.design.warn_of_test(fit, found)
    return Validation(
        eigenvalues=to_host(fit.singular_values).astype(float) ** 2,
        held_out=held_out.eigenvalues,
        chance=held_out.chance,
        p_values=found,
        accuracy=held_out.accuracy,
        chance_accuracy=held_out.chance_accuracy,
        n_splits=n_splits,
        n_failed=held_out.n_failed,
        test="permutation" if n_tables else "held-out",
        n_permutations=n_tables,
        untested=untested,
    )
