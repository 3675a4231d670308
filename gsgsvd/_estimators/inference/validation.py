"""Whether each component is more than chance: `validate`, which chooses between two tests."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._arrays import to_host
from ..._docs import documented
from ..._messages import DataWarning, check_count, option, warn
from ..bases.analysis import Analysis
from ..bases.estimator import is_auto
from ..results.model import Model
from ..results.significance import LEVEL
from .arguments import fitted
from .bursts import warn_of_bursts
from .continuations import as_further_dimensions
from .permutations import PermutationTest
from .splits import held_out_test
from .training import limited_lists, training_data

_MADE_BY = 0.5  # the contribution from which one row, or one tick list, makes a component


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
    model: Analysis,
    X: Any,
    y: Any = None,
    sample_weight: Any = None,
    n_splits: int = 5,
    random_state: Any = None,
    n_jobs: int | None = None,
    n_permutations: int | Literal["auto"] = "auto",
) -> Validation:
    """Test each component against chance.

    The permutation test refits tables in which nothing goes with anything, at the model's radii,
    and counts how often their first component is as strong. The held-out test refits half of the
    cases, and measures the components on the other half. It always gives the held-out figures. It
    gives a p-value too if that is below 0.001, or if permuting would be slow or unsuitable.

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
        long it takes, and 0 for the held-out test.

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
        held_out = held_out_test(plan, fit, training, n_splits, seed, n_jobs)
        test = PermutationTest(plan, fit, training)
        if count and (obstacle := test.obstacle()):
            raise ValueError(
                f"The permutation test does not suit these data: {obstacle}. Leave out "
                f"{option('n_permutations')} for the held-out test."
            )
        p_values, n_tables = test.sharpened(held_out.p_values, seed, n_jobs, count)
        p_values, n_classical = as_further_dimensions(
            p_values,
            plan,
            fit,
            model._tally,
            training,
            own_test=test,
            n_splits=n_splits,
            seed=seed,
            n_jobs=n_jobs,
            n_permutations=count,
        )
        n_tables = max(n_tables, n_classical)
        untested = _untested(fit, p_values, limited_lists(fit, training))
    problem = f"too few cases in a half for {option('n_components', fit.n_components)}"
    if held_out.n_failed == n_splits:
        raise ValueError(f"There is nothing to validate: every split had {problem}.")
    if held_out.n_failed:
        failed = f"{held_out.n_failed} of {n_splits} splits"
        warn(f"{failed} had {problem}; they give no evidence.", DataWarning)
    p_values[[number - 1 for number in untested]] = np.nan
    if not (plan.reader.categorical or plan.reader.discriminant):
        warn_of_bursts(fit, p_values)
        if fit.doubt_about_events:
            warn(fit.doubt_about_events, DataWarning)
    return Validation(
        eigenvalues=to_host(fit.singular_values).astype(float) ** 2,
        held_out=held_out.eigenvalues,
        chance=held_out.chance,
        p_values=p_values,
        accuracy=held_out.accuracy,
        chance_accuracy=held_out.chance_accuracy,
        n_splits=n_splits,
        n_failed=held_out.n_failed,
        test="permutation" if n_tables else "held-out",
        n_permutations=n_tables,
        untested=untested,
    )


def _untested(model: Model, p_values: np.ndarray, lists: np.ndarray) -> dict[int, str]:
    """Return the components, by number, of which the test can say nothing, with the reason."""
    reasons, cases = {}, model.cases
    if len(lists):
        within = (lists @ model.columns.contributions).max(axis=0) > _MADE_BY
        for k in np.flatnonzero(within & (p_values >= LEVEL)).tolist():
            reasons[k + 1] = "it lies within one tick list, whose options go together by design"
    if model.codebook is not None and model.barycentres is None and cases and model.rows:
        parts = model.rows.contributions
        if cases.weights is not None and model.weight_type == "frequency":
            parts = parts / np.maximum(cases.weights, 1)[:, None]
        for k in np.flatnonzero((parts.max(axis=0) > _MADE_BY) & (p_values < LEVEL)).tolist():
            reasons[k + 1] = "a single row makes it"
    return dict(sorted(reasons.items()))
