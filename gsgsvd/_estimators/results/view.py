"""The one read-only view of a fit, through which plots, report and command line read it."""

from collections.abc import Container
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import sqrtm

from ..._arrays import HOST, made_current, to_host
from ..._solver.decomposition import Decomposition, troubles
from ..._solver.sweeps.results import Sweep
from ..._tables.coding.levels import Levels
from .. import estimators
from ..bases.analysis import Analysis
from ..bases.estimator import is_auto
from ..inference.continuations import continued
from ..inference.counting import likely_count
from ..inference.fitted_rows import are_fitted_rows, is_fitted_data
from ..inference.regions import read_rows
from ..new_data.supplementary import case_scores
from .diagnostics import group_table, scale_table
from .model import Cloud, Model
from .significance import variable_eta2

MOST_LISTED = 1000
"""The variants that are listed for each component that keeps them all."""


class View:
    """What an estimator is, and what it has learnt, on the host.

    The kind of analysis can be read before a fit. Make a new view after a new fit.
    """

    def __init__(self, estimator: Analysis) -> None:
        if not isinstance(estimator, Analysis):
            raise TypeError(
                "Give one of gsgsvd's estimators, such as a fitted SparseMCA, not a "
                f"{type(estimator).__name__}."
            )
        self.estimator = estimator
        self.is_sparse = estimator._sparse
        self.is_categorical = estimator._categorical
        self.is_discriminant = estimator._discriminant

    def check_parameters(self) -> None:
        """Refuse a bad parameter, as a fit would."""
        self.estimator._plan()

    # What was analysed

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimator's parameters as they were at the fit."""
        return dict(self.estimator._as_fitted().get_params())

    @property
    def input_names(self) -> tuple[Any, ...] | None:
        """The names of the columns that the fit was given; None if it was given an array."""
        schema = self._model.schema
        return schema.names if schema.named else None

    def check_width(self, names: list[Any]) -> None:
        """Refuse columns that go by position, unless they are as many as the fit's."""
        schema = self._model.schema
        self.estimator._reader(schema).checked(replace(schema, names=tuple(names)))

    def compared_with(self, X: Any, weights: Any, by: Any) -> tuple[bool, bool, Any]:
        """Say whether rows are the fit's, and whether in its order; and return their weights."""
        sample = read_rows(self.estimator, X, weights, by)
        is_in_order = are_fitted_rows(self._model, sample)
        with made_current(sample.backend):
            is_same = is_in_order or is_fitted_data(self._model, [sample.moved_to(HOST)])
        return is_same, is_in_order, sample.weights

    @property
    def has_tuned_radii(self) -> bool:
        """Whether the radii were chosen on the fitted data."""
        return self.estimator._as_fitted()._plan().chooses_radii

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
        return self._model.is_wide

    @property
    def missing_share(self) -> float:
        """The share of the answers that were missing, and were averaged."""
        return float(1 - self._model.answered_shares().mean())

    @property
    def n_cases(self) -> int:
        """The number of rows that the fit was given."""
        cases, tally = self._model.cases, self.estimator._tally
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
        model, cases = self._model, self._model.cases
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
        return None if self._model.block_gram is None else scale_table(self._model)

    def scale_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the blocks' plain scores from the rows' principal ones: XQ = P (Q'X'XQ)^(1/2)."""
        gram = self._model.block_gram
        assert gram is not None
        return np.asarray(self.scaled(scores, "standard") @ sqrtm(gram) / np.sqrt(np.diag(gram)))

    def likely_count(self, rows: tuple[Any, Any, Any] | None) -> int:
        """Return about how many components there are; `rows` are the arguments of the fit."""
        estimator = self.estimator._as_fitted()
        if is_auto(estimator.n_components):
            return self.n_components
        return likely_count(estimator._plan(), self._model, estimator._tally, rows)

    def classical(self, rows: tuple[Any, Any, Any] | None) -> "View | None":
        """Return the same analysis without sparsity, from the fit's counts or its `rows`."""
        estimator, tally = self.estimator._as_fitted(), self.estimator._tally
        if rows is None and tally is None:
            return None
        names = (kind.__name__.removeprefix("Sparse") for kind in type(estimator).__mro__)
        twin = getattr(
            estimators, next(name for name in names if name in ("CA", "MCA", "DiSCA", "DiMCA"))
        )()
        shared = {name: getattr(estimator, name) for name in twin.get_params()}
        twin.set_params(
            **shared
            | {"n_components": self.n_components, "device": None, "supplementary": "projection"}
        )
        if tally is None:
            return View(twin.fit(*rows or ()))
        twin._keep(twin._plan(), HOST.adopt(tally), tally.schema)
        return View(twin)

    def troubles_of(self, kind: str) -> list[str]:
        """Return the doubts of one kind."""
        doubts = (*self._model.doubts, *self._model.result_doubts)
        return [doubt.message() for doubt in doubts if doubt.kind == kind]

    def troubles(self, but: Container[str] = ()) -> list[str]:
        """Return the warnings about the result and the data, `but` for some kinds of doubt."""
        model, options = self._model, self.estimator._as_fitted()._plan().options
        doubts = (*model.result_doubts, *model.doubts)
        lines = [text for text, _ in troubles(model.solved, options)]
        return lines + [doubt.message() for doubt in doubts if doubt.kind not in but]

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

    @cached_property
    def variable_names(self) -> pd.Index:
        """The names of what is kept or dropped: variables of answers, or columns of counts."""
        return self._model.variable_names

    @cached_property
    def variable_of(self) -> np.ndarray:
        """The position among `variable_names` of each of the `columns`."""
        shown = self._model.shown
        return shown if self.levels is None else self.levels.variable_of[shown]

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
        if self.is_categorical:
            return variable_eta2(self._model)
        return np.asarray(self.columns.masses[:, None] * self.columns.projected**2)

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
        if self.parameters.get("column_groups") is None or self.scales is not None:
            return None
        return group_table(self._model)

    @cached_property
    def _model(self) -> Model:
        return self.estimator._model
