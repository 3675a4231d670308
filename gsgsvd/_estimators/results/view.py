"""The one read-only view of a fit, through which plots, report and command line read it."""

from collections.abc import Container
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import HOST, made_current, to_host
from ..._solver.decomposition import Decomposition, troubles
from ..._solver.sweeps.results import Sweep
from ..._tables.coding.levels import Levels
from ..fitting.describe import fit_table
from ..fitting.model import Cloud, Fitted, Model
from ..fitting.plan import tabulate
from ..inference.arguments import fitted
from ..inference.continuations import continued
from ..inference.fitted_rows import are_fitted_rows, is_fitted_data
from ..inference.n_components import likely_count
from ..inference.p_values import classical_plan
from ..inference.regions import read_rows
from ..inference.stability import variable_index
from ..new_data.supplementary import case_scores
from .mixed import number_table
from .tables import group_table

MOST_LISTED = 1000
"""The variants that are listed for each component that keeps them all."""

_OF_TWO_TABLES = {
    "row_radius": "y_radius",
    "column_radius": "x_radius",
    "n_selected_rows": "n_selected_y",
    "n_selected": "n_selected_x",
    "row_groups": "y_groups",
    "column_groups": "x_groups",
}


class View:
    """What an estimator is, and what it has learnt, on the host.

    The kind of analysis can be read before a fit. Make a new view after a new fit.
    """

    def __init__(self, estimator: Any) -> None:
        if not isinstance(estimator, Fitted):
            raise TypeError(
                "Give one of gsgsvd's estimators, such as a fitted SparseMCA, not a "
                f"{type(estimator).__name__}."
            )
        self.estimator: Any = estimator
        self.is_sparse: bool = self.estimator._method.is_sparse
        self.is_categorical: bool = self.estimator._columns.has_levels
        self.is_discriminant: bool = self.estimator._design.has_classes
        self.title: str = self.estimator._title

    def check_parameters(self) -> None:
        """Refuse a bad parameter, as a fit would."""
        self.estimator._plan()

    # What was analysed

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimator's parameters as they were at the fit."""
        own = dict(self.estimator._fitted_plan().parameters)
        return own | {name: own[alias] for name, alias in _OF_TWO_TABLES.items() if alias in own}

    def parameter_name(self, name: str) -> str:
        """Return what this estimator calls a parameter of its rows or of its columns."""
        return _OF_TWO_TABLES[name] if self.sides else name

    @cached_property
    def sides(self) -> tuple["View", ...]:
        """The views of X and of Y, if there are two. The rows of this view are Y's columns."""
        return tuple(map(View, self.estimator._sides))

    @property
    def tables(self) -> tuple["View", ...]:
        """The view of each table of data: the two `sides`, or this one."""
        return self.sides or (self,)

    @property
    def needs_y(self) -> bool:
        """Whether the data include classes or a second table."""
        return self.is_discriminant or bool(self.sides)

    @property
    def is_mixed(self) -> bool:
        """Whether variables may be numbers."""
        return self._model.schema.is_number is not None

    @cached_property
    def is_number(self) -> np.ndarray:
        """Which of the `columns` are numbers."""
        flags = self.columns.margin.is_number
        return np.zeros(len(self.columns.names), dtype=bool) if flags is None else flags

    @cached_property
    def numbers(self) -> pd.DataFrame | None:
        """The correlations of the analysed numbers with the components, if there are any."""
        return number_table(self._model) if self.is_number.any() else None

    @cached_property
    def sets(self) -> pd.DataFrame | None:
        """The `set_table` of an MFA."""
        return None if self.parameters.get("sets") is None else self.estimator.set_table()

    @property
    def lacking_numbers(self) -> float:
        """The share of the numbers that were missing."""
        if self.levels is None or not self.is_number.any():
            return 0.0
        return float(1 - self._model.answered_shares()[self.levels.holds_numbers].mean())

    @property
    def input_names(self) -> tuple[Any, ...] | None:
        """The names of the columns that the fit was given; None if it was given an array."""
        schema = self._model.schema
        return schema.names if schema.named else None

    def check_width(self, names: list[Any]) -> None:
        """Refuse columns that go by position, unless they are as many as the fit's."""
        schema = self._model.schema
        replace(self._model.plan.reader, schema=schema).checked(replace(schema, names=tuple(names)))

    def compared_with(self, X: Any, weights: Any, by: Any, y: Any = None) -> tuple[bool, bool, Any]:
        """Say whether rows are the fit's, and whether in its order; and return their weights."""
        sample = read_rows(self.estimator, X, weights, by, y)
        is_in_order = are_fitted_rows(self._model, sample)
        with made_current(sample.backend):
            is_same = is_in_order or is_fitted_data(self._model, [sample.moved_to(HOST)])
        return is_same, is_in_order, sample.weights

    @property
    def has_tuned_radii(self) -> bool:
        """Whether the radii were chosen on the fitted data."""
        return any(self._model.method.chosen_radii)

    @cached_property
    def continued(self) -> np.ndarray:
        """The position of the earlier component that each one continues, or -1."""
        return continued(self._model)

    @property
    def levels(self) -> Levels | None:
        """The levels of each variable, excluded ones too; None for counts."""
        return None if self._model.codebook is None else self._model.codebook.levels

    @property
    def has_genotypes(self) -> bool:
        """Whether the variables are the variants of a PLINK file."""
        return self._model.schema.alleles is not None

    @property
    def is_wide(self) -> bool:
        """Whether they are genotypes, or as many as genotypes are."""
        return self._model.variables.is_wide

    @property
    def missing_share(self) -> float:
        """The share of the answers that were missing, and were averaged."""
        return float(1 - self._model.answered_shares().mean())

    @property
    def n_cases(self) -> int:
        """The number of rows that the fit was given."""
        cases = self._model.cases
        tally = self.estimator._tally
        return len(cases.names) if cases is not None else tally.n_rows if tally else 0

    @property
    def has_cases(self) -> bool:
        """Whether the fit knows those rows one by one, as a fit from chunks does not."""
        return self._model.cases is not None

    @property
    def case_names(self) -> pd.Index | None:
        """Their labels, if they have any by which other data can be matched to them."""
        cases = self._model.cases
        return cases.names if cases is not None and self._model.schema.named else None

    @property
    def weights(self) -> np.ndarray | None:
        """The weights of those rows, if there were any and the fit kept them."""
        return None if self._model.cases is None else self._model.cases.weights

    @property
    def weight_type(self) -> str | None:
        """How the weights were read, "frequency" or "sampling"; None without weights."""
        return self._model.weight_type if self._model.weighing.weighted else None

    @property
    def sample_size(self) -> float:
        """The number of cases that the rows are worth in a test."""
        return self._model.sample_size

    @property
    def n_events(self) -> float:
        """The same for the counts of a table; NaN for a table of shares."""
        return self._model.n_events

    @property
    def has_whole_counts(self) -> bool:
        """Whether every cell of the data is a whole number."""
        return self._model.weighing.whole_cells

    @cached_property
    def correlation_sizes(self) -> np.ndarray:
        """For each component, 1 over the variance that chance gives a number's correlation with it.

        That is the number of rows if they weigh alike, and less if a few heavy ones make the axis.
        """
        model = self._model
        cases = self._model.cases
        if cases is None:
            return np.full(self.n_components, float(len(self.rows.names)))
        scores = case_scores(model, cases)
        squares = (scores - cases.masses @ scores) ** 2
        repeats = cases.weights if self.weight_type == "frequency" else None
        pulls = cases.masses**2 / (1 if repeats is None else np.maximum(repeats, 1e-300))
        return np.asarray(cases.masses @ squares / np.maximum(pulls @ squares, 1e-300))

    # The components

    @property
    def n_components(self) -> int:
        """The number of components."""
        return self._model.n_components

    @cached_property
    def singular_values(self) -> np.ndarray:
        """The singular values, decreasing."""
        return np.asarray(to_host(self._model.singular_values), dtype=float)

    @property
    def shares(self) -> np.ndarray:
        """Each component's share of the inertia."""
        return np.asarray(self.singular_values**2 / self._model.total_inertia)

    @property
    def classical_eigenvalues(self) -> np.ndarray:
        """The eigenvalues without sparsity, for as many components as were computed."""
        return np.asarray(self._model.plain_eigenvalues)

    @property
    def classical_shares(self) -> np.ndarray:
        """Their shares of the inertia."""
        return np.asarray(self.classical_eigenvalues / self._model.total_inertia)

    @property
    def solved(self) -> Decomposition:
        """The radii, the sparsity figures and how the solver fared; it has no vectors."""
        return self._model.solved

    @property
    def sweep(self) -> Sweep | None:
        """The sweep that chose the radii, if one did."""
        return None if self._model.sweep is None else self.estimator.sweep_

    @cached_property
    def scales(self) -> pd.DataFrame | None:
        """The `scale_table`, if the components are blocks."""
        return self._model.method.scale_table(self._model)

    def likely_count(self, rows: tuple[Any, Any, Any] | None) -> int:
        """Return about how many components there are; `rows` are the arguments of the fit."""
        if isinstance(self.parameters["n_components"], str):
            return self.n_components
        return likely_count(fitted(self.estimator, "A report")[1], self.estimator._tally, rows)

    def classical(self, rows: tuple[Any, Any, Any] | None) -> "View | None":
        """Return the same analysis without sparsity, from the fit's counts or its `rows`.

        It serves to read that model; its `estimator` is still the sparse one.
        """
        plan = replace(
            classical_plan(self._model.plan, self.n_components),
            device=None,
            pseudoinverse=False,
            row_groups=None,
            column_groups=None,
            group_weights=None,
        )
        tally = self.estimator._tally
        if tally is not None:
            table = plan.tabulation(HOST, 0).of_tally(HOST.adopt(tally))
        elif rows is not None:
            table, tally = tabulate(plan, plan.reader.read(*rows).moved_to(HOST))
        else:
            return None
        view = View(self.estimator)
        view.is_sparse = False
        view._model = fit_table(plan, table, tally)
        return view

    def troubles_of(self, kind: str) -> list[str]:
        """Return the diagnostics of one kind."""
        diagnostics = (*self._model.diagnostics, *self._model.result_diagnostics)
        return [diagnostic.message() for diagnostic in diagnostics if diagnostic.kind == kind]

    def troubles(self, but: Container[str] = ()) -> list[str]:
        """Return the warnings about the result and the data, `but` for some kinds of diagnostic."""
        model = self._model
        options = self._model.plan.options
        diagnostics = (*model.result_diagnostics, *model.diagnostics)
        lines = [text for text, _ in troubles(model.solved, options)]
        return lines + [
            diagnostic.message() for diagnostic in diagnostics if diagnostic.kind not in but
        ]

    # The points

    @property
    def has_rows(self) -> bool:
        """Whether there are `rows`, which an MCA of chunks does not keep."""
        return self._model.rows is not None

    @cached_property
    def rows(self) -> Cloud:
        """The rows; in the discriminant kinds, the classes."""
        return self._model.row_cloud().on_host(slice(None))

    @cached_property
    def columns(self) -> Cloud:
        """The columns; in the MCA kinds, the levels that are not excluded."""
        return self._model.columns.on_host(self._model.shown)

    def scores(self, cloud: Cloud, scaling: str = "principal") -> np.ndarray:
        """Return the principal or the standard scores of the `rows` or the `columns`."""
        return self.scaled(cloud.standard * to_host(self._model.singular_values), scaling)

    def scaled(self, scores: np.ndarray, scaling: str) -> np.ndarray:
        """Return principal scores as they are, or as standard scores."""
        return np.asarray(self._model.scaled(scores, scaling))

    @property
    def roles(self) -> dict[Any, str]:
        """Whether each analysed variable holds "categories", "numbers" or "counts"."""
        return self._model.variables.roles

    def role_of_numbers(self, values: np.ndarray, has_gaps: bool) -> str:
        """Return whether a supplementary column is "categories", "numbers" or "counts"."""
        return self._model.variables.role_of_numbers(values, has_gaps)

    @cached_property
    def variable_names(self) -> pd.Index:
        """The names of what is kept or dropped: variables of answers, or columns of counts."""
        return self._model.variable_names

    @property
    def stability_index(self) -> pd.Index:
        """The variables, as `selection_stability` lists them."""
        return variable_index(self._model)

    @cached_property
    def variable_of(self) -> np.ndarray:
        """The position among `variable_names` of each of the `columns`."""
        owners = self._model.columns.margin.variable_of
        return self._model.shown if owners is None else owners[self._model.shown]

    @cached_property
    def is_missing(self) -> np.ndarray:
        """Which of the `columns` are levels that stand for no answer."""
        if self.levels is None:
            return np.zeros(self.variable_of.size, dtype=bool)
        return np.asarray(self.levels.is_missing[self._model.shown])

    @cached_property
    def variable_contributions(self) -> np.ndarray:
        """Each variable's share of each component."""
        return self._model.variable_contributions()

    @cached_property
    def links(self) -> np.ndarray:
        """How strongly each variable goes with each component, kept or not: for answers, η².

        For counts it is the inertia of a column's projection on the component.
        """
        return self._model.variables.links(self._model)

    @cached_property
    def selected(self) -> np.ndarray:
        """Which variables each component keeps, as (variables, components)."""
        return self._model.selected()

    @cached_property
    def listed(self) -> np.ndarray:
        """Which variables a file or a map shows: all, but of genotypes only those that count."""
        if not self.has_genotypes:
            return np.ones(len(self.variable_names), dtype=bool)
        if self.solved.column_radius is not None:
            return np.asarray(self.selected.any(axis=1))
        leading = np.argsort(-self.variable_contributions, axis=0, kind="stable")[:MOST_LISTED]
        return np.isin(np.arange(len(self.variable_names)), leading)

    @cached_property
    def groups(self) -> pd.DataFrame | None:
        """The `group_table`, if the user gave groups of columns."""
        if self.parameters.get("column_groups") is None or self.scales is not None or self.sides:
            return None
        return group_table(self._model)

    @cached_property
    def _model(self) -> Model:
        model: Model = self.estimator._model
        return model
