"""The three parts that make an analysis what it is. `kinds/` has a class for each kind of each.

| Part | Says | Kinds |
|---|---|---|
| `Columns` | what the table's columns are | counts, answers, mixed |
| `Design` | what its rows are, and what a case is | events, rows, classes, pairs |
| `Method` | how the components are found | plain, radii, blocks |

An estimator chooses them once, and puts them in its `FitPlan`, which the model keeps. All other
code asks a part to act, and never asks which it is. The flags such as `has_levels` serve only to
set up the reader, and to choose the words and figures of a report.

A model has its `Columns` as `model.variables`, since `model.columns` is their cloud of points.
A method that is not abstract does what suits most kinds.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..._arrays import Array, Backend
from ..._solver.operators import Operator
from ..._solver.radius_search import Scoring
from ..._tables.codebook import Codebook, Coding
from ..._tables.counting.tabulation import Table, Tabulation
from ..._tables.counting.tallies import Tally
from ..._tables.diagnostics import Diagnostic
from ..._tables.grouping import (
    Grouping,
    Membership,
    declared_groups,
    read_membership,
    with_group_weights,
)
from ..._tables.margins import Margin
from ..._tables.operators.profiles import Profiles
from ..._tables.reading.samples import Sample, Schema
from ..._tables.weighing import Weighing

if TYPE_CHECKING:
    from ..inference.draws import Half
    from ..inference.held_out import SplitResult
    from ..inference.refits import Refit, Refitter, Setting
    from ..inference.training import Training
    from .model import Cases, Cloud, Model
    from .plan import FitPlan
    from .solve import Solved


class Columns(ABC):
    """The columns of a table, and the variables that they belong to."""

    has_levels: ClassVar[bool]
    point_noun: ClassVar[str]  # what a column is called
    variable_noun: ClassVar[str]  # and what is kept or dropped
    tabulation: ClassVar[type[Tabulation]] = Tabulation
    is_standardised: ClassVar[bool] = False  # whether a row's cells depend on the other rows

    def __init__(self, schema: Schema, codebook: Codebook | None) -> None:
        self.schema = schema
        self.codebook = codebook  # the levels, if the variables have any

    # Names

    @property
    @abstractmethod
    def names(self) -> pd.Index:
        """The names of the columns."""

    @property
    @abstractmethod
    def variable_names(self) -> pd.Index:
        """The names of what is kept or dropped."""

    @property
    @abstractmethod
    def shown(self) -> np.ndarray:
        """The positions of the columns that users see."""

    @property
    def is_wide(self) -> bool:
        """Whether the variables are genotypes, or as many as genotypes are."""
        return False

    @abstractmethod
    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """Return the sums over each variable's columns: (variables, ...) from (columns, ...)."""

    def grouping(self, margin: Margin, groups: Any, weights: Any) -> Grouping:
        """Return the groups of the active columns; those of a variable always stay together."""
        names = self.variable_names
        if groups is None:
            groups = declared_groups(self.schema.groups, names)
        if not isinstance(groups, Membership):  # as it is in a refit
            membership = read_membership(groups, names, "column_groups", self.variable_noun)
            groups = with_group_weights(membership, weights)
        grouping: Grouping = groups.grouping(margin.active_variables)
        return grouping

    # Rows over these columns

    @abstractmethod
    def margin(self, totals: np.ndarray) -> Margin:
        """Return the masses of a resample's (columns,) totals, in which a variable may be empty."""

    @abstractmethod
    def profiles(self, sample: Sample, margin: Margin | None = None) -> Profiles:
        """Return sound rows on the host; with a `margin`, only over what has mass in it."""

    @abstractmethod
    def new_profiles(self, sample: Sample, coding: Coding, cloud: "Cloud") -> Profiles:
        """Return a user's new rows, after refusing or warning of what the fit did not have."""

    def marks(self, sample: Sample) -> Operator:
        """Return the table whose sums are the totals of the columns."""
        return self.profiles(sample).table

    def totals(self, sample: Sample) -> np.ndarray:
        """Return what a sample adds to the (columns,) totals that `margin` takes."""
        return np.asarray(self.profiles(sample).transposed_times(sample.masses()[None, :])[0])

    def powers(self, sample: Sample, parts: np.ndarray) -> list[np.ndarray]:
        """Return each row's sums of its variables' parts of a score, to the powers 1, 2 and 4."""
        return np.split(self.marks(sample).times(np.concat([parts, parts**2, parts**4])), 3)

    def standardised_on(self, pieces: Iterable[Sample]) -> "Columns":
        """Return these columns, with any numbers standardised on other rows."""
        return self

    def standard_burt(self, sums: np.ndarray) -> np.ndarray:
        """Return Z'Z, from what `summed` gives for all the pieces of a draw."""
        return sums

    def in_units(self, estimates: Array) -> Array:
        """Return (rows, shown columns) estimates of the table in the units of the data."""
        return estimates

    def limited_lists(self, model: "Model", pieces: Iterable[Sample]) -> np.ndarray:
        """Return (lists, columns) marks of the variables that go together by design."""
        return np.zeros((0, len(model.columns.names)), dtype=bool)

    def check_rows(self, sample: Sample, coding: Coding) -> None:  # noqa: B027
        """Refuse rows that hold a value which the fit did not see."""

    @abstractmethod
    def joined(self, parts: list[Any]) -> Any:
        """Return the data of several samples as that of one."""

    @abstractmethod
    def summed(self, sample: Sample, backend: Backend) -> np.ndarray:
        """Return a sample's (classes, columns) sums or, without classes, its Burt table."""

    @abstractmethod
    def cells(self, sample: Sample) -> np.ndarray:
        """Return a few rows on the host as a dense (rows, columns) table."""

    @abstractmethod
    def values_of(self, sample: Sample) -> Any:
        """Return the (rows, variables) numbers by which `joined` rows are told apart."""

    def part(self, sample: Sample, variables: np.ndarray) -> Sample | None:
        """Return a very wide sample with some of its variables alone, if it can be cut so."""
        return None

    def sizes_of_rows(self, sample: Sample, missing: str) -> list[np.ndarray]:
        """Return any (rows,) figures, beside the masses, that say how much each row holds."""
        return []

    def labels_of_rows(self, sample: Sample) -> list[np.ndarray]:
        """Return the (rows,) codes of each categorical variable."""
        return []

    # Statistics

    @abstractmethod
    def freedom(self, margin: Margin) -> float:
        """Return the degrees of freedom of all the active columns."""

    @abstractmethod
    def group_freedom(self, margin: Margin, grouping: Grouping) -> np.ndarray:
        """Return those of each group."""

    @abstractmethod
    def n_events(self, model: "Model") -> float:
        """Return the number of independent events that the table is worth; NaN if unknown."""

    @property
    def log_patterns(self) -> float:
        """The logarithm of the number of different rows that there could be."""
        return np.inf

    def caveat_about_events(self, weighing: Weighing) -> str:
        """Return why the cells may not be those events; or nothing."""
        return ""

    def class_sums(self, tally: Tally) -> np.ndarray | None:
        """Return the (classes, columns) sums that a model must keep to test its variables."""
        return None

    @abstractmethod
    def chi_square(self, model: "Model") -> Any:
        """Return the test of the whole table, or raise an `AttributeError` if it has none."""

    @abstractmethod
    def links(self, model: "Model") -> np.ndarray:
        """Return how strongly each variable goes with each component, kept or not."""

    # Results

    def summary_figures(self, model: "Model") -> dict[str, Any]:
        """Return the columns that `summary` has for this kind alone."""
        return {}

    def column_figures(self, model: "Model") -> dict[str, np.ndarray]:
        """Return the same for `column_table`, each as (columns, components)."""
        return {}

    @abstractmethod
    def variable_table(self, model: "Model") -> pd.DataFrame:
        """Return a row per variable."""

    @abstractmethod
    def supplementary_scores(self, model: "Model", sample: Sample, coding: Coding) -> Array:
        """Return the principal scores of further columns of this kind."""

    @abstractmethod
    def supplementary_table(
        self, model: "Model", sample: Sample, coding: Coding, scaling: str
    ) -> pd.DataFrame:
        """Return a row for each of them."""

    @property
    @abstractmethod
    def roles(self) -> dict[Any, str]:
        """Whether each variable holds "categories", "numbers" or "counts", by its name."""

    @property
    def number_names(self) -> list[Any]:
        """The names of the variables that hold numbers."""
        return [name for name, role in self.roles.items() if role == "numbers"]

    @abstractmethod
    def role_of_numbers(self, values: np.ndarray, has_gaps: bool) -> str:
        """Return whether a supplementary column is "categories", "numbers" or "counts"."""

    @abstractmethod
    def torch_module(self, model: "Model", coding: Coding) -> Any:
        """Return the projection of new rows as a PyTorch module."""

    @abstractmethod
    def diagnose(self, model: "Model", sample: Sample | None = None) -> Iterator[Diagnostic]:
        """Yield what a user should know of these columns, and of any rows that are at hand."""


class Design(ABC):
    """What the rows of a table are, and so how its cases are drawn, permuted and tested."""

    has_classes: ClassVar[bool] = False
    takes_chunks: ClassVar[bool] = True
    law_is_close: ClassVar[bool] = False  # whether `chance_eigenvalue` says what the tests would

    # Fitting

    def tabulated(
        self, tabulation: Tabulation, plan: "FitPlan", sample: Sample
    ) -> tuple[Table, Tally | None]:
        """Return the table of a sample, and any tally that more rows could be added to."""
        return tabulation.of_sample(sample)

    @abstractmethod
    def scoring(self, table: Table, variables: Columns, grouping: Grouping) -> Scoring:
        """Return how the rules for a radius judge a fit."""

    @abstractmethod
    def cases(self, sample: Sample, table: Table) -> "Cases":
        """Return the training rows, to which supplementary data are matched."""

    def with_cases(self, model: "Model", sample: Sample, table: Table) -> "Model":
        """Return a model that knows its training rows."""
        return replace(model, cases=self.cases(sample, table))

    def suited_to(self, plan: "FitPlan", table: Table) -> "FitPlan":
        """Return the plan once the table's rows are known."""
        return plan

    def tables_of(self, sample: Sample) -> tuple[Sample, ...]:
        """Return a sample for each of a model's `tables`."""
        return (sample,)

    def completed(self, model: "Model", table: Table, tally: Tally | None) -> "Model":
        """Return a model with the statistics that only this design has."""
        return model

    def diagnose(self, table: Table, solved: "Solved") -> Iterator[Diagnostic]:
        """Yield the components that say nothing under this design."""
        return iter(())

    def summary_figures(self, model: "Model") -> dict[str, Any]:
        """Return the columns that a classical `summary` has for this design alone."""
        return {}

    # The eigenvalues of noise

    def row_freedom(self, model: "Model") -> float:
        """Return the degrees of freedom of the table's rows."""
        return max(float(model.row_cloud().margin.active.sum() - 1), 1.0)

    @abstractmethod
    def n_dimensions(self, model: "Model") -> float:
        """Return the number of dimensions over which the inertia is averaged."""

    @abstractmethod
    def chance_eigenvalue(self, model: "Model") -> float:
        """Return the first classical eigenvalue that a large table of noise seldom exceeds."""

    # Drawing cases

    def n_rows(self, model: "Model", training: "Training") -> int:
        """Return the number of rows of a drawn table."""
        return training.n_rows

    def can_be_drawn(self, model: "Model") -> bool:
        """Say whether the data say how many cases there are."""
        return True

    @abstractmethod
    def resampled(
        self, training: "Training", sample: Sample, generator: np.random.Generator
    ) -> Sample:
        """Return a piece of the training data as it is in a bootstrap sample."""

    @abstractmethod
    def halved(
        self, training: "Training", sample: Sample, generator: np.random.Generator, held_out: bool
    ) -> tuple[Sample, np.ndarray]:
        """Return one side of a random split of a piece, and the weight of a case in each row."""

    @abstractmethod
    def drawn_cases(self, sample: Sample, units: np.ndarray) -> list[tuple[Sample, np.ndarray]]:
        """Return what `halved` gave, without the rows that a test on it has no use for."""

    @abstractmethod
    def to_permute(self, model: "Model", training: "Training") -> Sample:
        """Return the training data as the one sample that `permuted` takes."""

    @abstractmethod
    def permuted(self, cases: Sample, missing: str, generator: np.random.Generator) -> Sample:
        """Return a sample with the same margins, in which nothing goes with anything."""

    # Testing

    @abstractmethod
    def obstacle(self, model: "Model", training: "Training", cases: Sample) -> str | None:
        """Return why permuting would not give tables like the data, if it would not."""

    @abstractmethod
    def permuted_size(self, model: "Model", training: "Training") -> tuple[float, float]:
        """Return the rows of a permuted table as it is solved, and the entries that are counted."""

    @abstractmethod
    def standard_errors(self, model: "Model") -> np.ndarray:
        """Return by what to divide each singular value, to compare it with a permuted table's."""

    @abstractmethod
    def refitter(self, model: "Model", training: "Training", plan: "FitPlan") -> "type[Refitter]":
        """Return the quickest way to refit draws by `plan`."""

    def n_extra(self, model: "Model") -> int:
        """Return how many more components a half is refitted with."""
        return 0

    @abstractmethod
    def measure(self, model: "Model", refit: "Refit", half: "Half") -> "SplitResult":
        """Test a refit's components on the half that it has not seen."""

    def accuracy(
        self, model: "Model", refit: "Refit", pieces: Iterable[Sample]
    ) -> tuple[float, float] | None:
        """Return the share of some rows that is classified rightly, and that share by chance."""
        return None

    def untested(
        self, model: "Model", training: "Training", p_values: np.ndarray
    ) -> dict[int, str]:
        """Return the components, by number, of which the test can say nothing, with the reason."""
        return {}

    def warn_of_test(self, model: "Model", p_values: np.ndarray) -> None:  # noqa: B027
        """Warn if the cases may not be independent."""

    def check_events(self, model: "Model", sample: Sample | None = None) -> None:
        """Refuse a design whose cases are not counted events, or a sample that counts none."""
        raise TypeError(
            "Only the rows and columns of a CA count events, not those of "
            f"{model.plan.reader.owner}; for groups of its rows, use confidence_regions."
        )


class Method(ABC):
    """How the components of a table are found, and found again in a refit."""

    is_sparse: ClassVar[bool] = True
    finds_count: ClassVar[bool] = False  # whether it finds the number of components itself

    free_rows: bool = True  # whether the rows are known to have no sparsity
    chosen_radii: tuple[bool, bool] = (False, False)  # whether the data choose that of each side
    n_settings: int = 1  # about how many are fitted together, by which a device is chosen

    def tuned(
        self, plan: "FitPlan", table: Table, tally: Tally | None, sample: Sample | None
    ) -> "FitPlan":
        """Return the plan once all is settled that takes the rows, and not only their table."""
        return plan

    @abstractmethod
    def solve(self, table: Table, plan: "FitPlan") -> "Solved":
        """Decompose a table."""

    def completed(self, model: "Model", images: Array) -> "Model":
        """Return a model with what only this method has; `images` is XQ, as (components, rows)."""
        return model

    def scale_table(self, model: "Model") -> pd.DataFrame | None:
        """Return a row per block, if the components are blocks."""
        return None

    def diagnose(self, table: Table, solved: "Solved", plan: "FitPlan") -> Iterator[Diagnostic]:
        """Yield what was asked for but not found."""
        return iter(())

    @abstractmethod
    def accepted(self, model: "Model") -> "Model":
        """Return a model as an estimator keeps it, after saying what went wrong in the solver."""

    @abstractmethod
    def summary_figures(self, model: "Model") -> dict[str, Any]:
        """Return the columns that `summary` has for this method alone."""

    @abstractmethod
    def transition(self, model: "Model", table: Table, operator: Operator, to: str) -> Array:
        """Return the (components, entries) vectors of one side, from the fit's of the other."""

    @abstractmethod
    def setting(self, model: "Model", extra: int = 0) -> "Setting":
        """Return the setting that repeats a fit, with `extra` further components."""

    def blind_setting(self, model: "Model", extra: int) -> "Setting":
        """Return the same for a half of the cases, whose refit must owe nothing to the other."""
        return self.setting(model, extra)

    @abstractmethod
    def at(self, setting: "Setting") -> "Method":
        """Return the method of a refit at a setting."""

    @abstractmethod
    def classical(self) -> "Method":
        """Return the method without sparsity."""

    @abstractmethod
    def refitter(self, model: "Model", training: "Training", plan: "FitPlan") -> "type[Refitter]":
        """Return what refits draws by `plan`."""

    @abstractmethod
    def alone(self, model: "Model") -> "tuple[list[Setting], np.ndarray]":
        """Return each component as if it were a fit's only one: its setting and singular value."""
