"""The estimators of two tables."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from ..._arrays import Array, made_current, to_host
from ..._docs import documented
from ..._messages import check_choice, check_count, is_auto, option
from ..._solver.options import Options
from ..._solver.radii import Radii, counted_radii, many_radii, one_radius, per_component
from ..._solver.scheduling import Schedule
from ..._solver.starts import Starts
from ..._tables.codebook import Coding
from ..._tables.reading.reader import Reader, missing_codes
from ..._tables.weighing import WEIGHT_TYPES
from ..fitting.model import Model
from ..fitting.parts import Columns, Design, Method
from ..fitting.plan import FitPlan
from ..fitting.solve import RadiiFor
from ..kinds.columns.counts import CountColumns
from ..kinds.columns.mixed import MixedColumns
from ..kinds.designs.pairs import PairDesign, paired_correlations
from ..kinds.designs.rows import RowDesign
from ..kinds.methods.paired_validation import PairedValidationMethod
from ..kinds.methods.radii import PlainMethod, RadiiMethod
from ..new_data.projection import new_rows
from ..results import tables
from ..results.mixed import side_table
from .analysis import Analysis
from .core import Core, fitted_attribute
from .pipeline import accepted, fit_data


class Side(Analysis):
    """One table of a fit to two, which can be read and can score rows as any analysis does."""

    _design: ClassVar[Design] = RowDesign()

    @classmethod
    def of(cls, model: Model, plan: FitPlan, groups: Any) -> "Side":
        """Return the side that has a model, under the options that its pair has now."""
        side = cls(random_state=plan.random_state, device=plan.device)
        coding = plan.coding.suited_to(model.schema.alleles is not None)
        parameters = plan.parameters | {"column_groups": groups, "x_groups": groups}
        side.__dict__.update(parameters, _columns=model.plan.columns, _method=type(plan.method))
        own = replace(model.plan, coding=coding, parameters=parameters)
        side._keep(replace(model, plan=own), None, model.schema)
        return side.set_output(transform="default")  # type: ignore[no-any-return]


@dataclass(eq=False, repr=False)
class PairEstimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Core):  # type: ignore[misc]
    """The pairs of scores, one from each of two tables, that covary most."""

    n_components: int | Literal["auto"] = 2
    _: KW_ONLY
    x_numeric: Any = "auto"
    y_numeric: Any = "auto"
    counts: str | None = None
    missing: str = "level"
    missing_values: Any = None
    handle_unknown: str = "error"
    max_levels: int | None = None
    weight_type: str = "auto"
    random_state: Any = 0
    device: Any = None

    _columns: ClassVar[type[Columns]] = MixedColumns
    _design: ClassVar[Design] = PairDesign(MixedColumns)
    _method: ClassVar[type[Method]] = PlainMethod
    _title: ClassVar[str] = "partial least squares correlation"

    @documented
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, *, Y: Any = None) -> Self:
        """Fit the analysis.

        Parameters
        ----------
        X : frame, array or Genotypes
            The first table: numbers, categories or both; or counts, which may be sparse.
        y, Y : frame, series, array or Genotypes
            The second table, under either name. Two frames are matched by their row labels.

        Returns
        -------
        self

        Examples
        --------
        >>> import gsgsvd
        >>> data = gsgsvd.datasets.make_mixed().data
        >>> gsgsvd.PLSC().fit(data.filter(like="x"), data.filter(like="q")).x_weights_.shape
        (8, 2)
        """
        model, _ = fit_data(self._plan(), X, _either(y, Y), sample_weight)
        self._keep(accepted(model), None, model.schema)
        return self

    def transform(self, X: Any, y: Any = None, *, Y: Any = None) -> Any:
        """Return the scores of the rows of X or, if the second table is given too, of both.

        Parameters
        ----------
        X : frame, array or Genotypes
            Rows like the fit's. Columns are matched by name, and levels by value.
        y, Y : frame, series, array or Genotypes, optional
            The same rows of the second table, under either name.

        Returns
        -------
        array of shape (n_rows, n_components), or a pair of them
            The standardised table times its weights.

        Examples
        --------
        >>> import gsgsvd
        >>> data = gsgsvd.datasets.make_mixed().data
        >>> X, Y = data.filter(like="x"), data.filter(like="q")
        >>> [scores.shape for scores in gsgsvd.PLSC().fit(X, Y).transform(X[:9], Y[:9])]
        [(9, 2), (9, 2)]
        """
        if (Y := _either(y, Y)) is None:
            return self._sides[0].transform(X)
        return self._paired_scores(X, Y, None)[:2]

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Fit the analysis, and return the scores of X, as a pipeline needs them.

        Parameters
        ----------
        X, y : frame, array or Genotypes
            The two tables.
        fit_params : dict
            The further arguments of `fit`, such as `sample_weight`.

        Returns
        -------
        array of shape (n_rows, n_components)
        """
        return self.fit(X, y, **fit_params).transform(X)

    @documented
    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean correlation of the paired scores.

        Parameters
        ----------
        X, y : frame, array or Genotypes
            The same rows of the two tables.

        Returns
        -------
        float
        """
        x, y, masses = self._paired_scores(X, y, sample_weight)
        return float(paired_correlations(to_host(x).T, to_host(y).T, masses).mean())

    def summary(self) -> pd.DataFrame:
        """Return a row per component: its eigenvalue, its share and its correlation.

        Returns
        -------
        pandas.DataFrame
            `x_share` and `y_share` are the parts of each table's inertia that its scores explain.
        """
        model = self._model
        with made_current(model.backend):
            table = tables.summary(model).loc[:, :"cumulative_share"]
            table["correlation"] = to_host(self.correlations_)
            for name, side in zip("xy", model.sides, strict=True):
                explained = side.columns.masses @ to_host(side.columns.projected) ** 2
                table[f"{name}_share"] = explained / side.total_inertia
                if model.method.is_sparse:
                    table[f"n_selected_{name}"] = side.selected().sum(axis=0)
            return table

    def x_table(self) -> pd.DataFrame:
        """Return a row per column of X: its weights, contributions and correlations.

        Returns
        -------
        pandas.DataFrame
            A category has a row for each level, under its variable. `correlation_k` is that of the
            column with its own table's score.
        """
        return side_table(self._model.sides[0])

    def y_table(self) -> pd.DataFrame:
        """Return the same as `x_table` for the second table.

        Returns
        -------
        pandas.DataFrame
        """
        return side_table(self._model.sides[1])

    def to_torch(self, dtype: Any = None, trainable: bool = False, side: str = "x") -> Any:
        """Return a `torch.nn.Module` that computes the scores of one table.

        Parameters
        ----------
        dtype, trainable : optional
            As in `MCA.to_torch`, which also says how categories are given.
        side : {"x", "y"}
            The table.

        Returns
        -------
        torch.nn.Module
        """
        check_choice("side", side, ("x", "y"))
        return self._sides["xy".index(side)].to_torch(dtype, trainable)

    @property
    @fitted_attribute
    def x_weights_(self) -> Array:
        """The orthonormal weights of the columns of X, (n_columns, n_components)."""
        return self.decomposition_.right_vectors

    @property
    @fitted_attribute
    def y_weights_(self) -> Array:
        """The same for the second table."""
        return self.decomposition_.left_vectors

    @property
    @fitted_attribute
    def x_scores_(self) -> Array:
        """The scores of the training rows of X, (n_rows, n_components)."""
        return self._model.sides[0].row_cloud().projected

    @property
    @fitted_attribute
    def y_scores_(self) -> Array:
        """The same for the second table."""
        return self._model.sides[1].row_cloud().projected

    @property
    @fitted_attribute
    def correlations_(self) -> Array:
        """The correlation of each pair of scores on the training rows, which flatters the fit."""
        x, y = self._model.sides
        return self.singular_values_ / (x.singular_values * y.singular_values)

    @property
    @fitted_attribute
    def selected_x_(self) -> list[list[Any]]:
        """For each component, the names of the variables of X that it keeps."""
        return self._sides[0].selected_

    @property
    @fitted_attribute
    def selected_y_(self) -> list[list[Any]]:
        """The same for the second table."""
        return self._sides[1].selected_

    @property
    @fitted_attribute
    def x_radius_(self) -> Any:
        """The radius of X that was given or chosen, or one per component; None without sparsity."""
        return self._model.solved.column_radius

    @property
    @fitted_attribute
    def y_radius_(self) -> Any:
        """The same for the second table."""
        return self._model.solved.row_radius

    @property
    @fitted_attribute
    def x_numeric_(self) -> list[Any]:
        """The names of the columns of X that were analysed as numbers."""
        return self._model.sides[0].variables.number_names

    @property
    @fitted_attribute
    def y_numeric_(self) -> list[Any]:
        """The same for the second table."""
        return self._model.sides[1].variables.number_names

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = True
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        return tags

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    @property
    def _sides(self) -> tuple[Side, Side]:
        plan = self._fitted_plan()
        x, y = (
            Side.of(side, plan, plan.parameters.get(f"{name}_groups"))
            for name, side in zip("xy", self._model.sides, strict=True)
        )
        return x, y

    def _paired_scores(self, X: Any, Y: Any, weights: Any) -> tuple[Array, Array, np.ndarray]:
        """Return the scores of both tables in the order of the rows of X, and their masses."""
        model = self._model
        plan = self._fitted_plan()
        sample = replace(plan.reader, schema=model.schema).read(X, Y, weights, track=True)
        with made_current(sample.backend):
            x, y = (
                new_rows(side, own, plan.coding.suited_to(side.variables.is_wide)).scores()
                for side, own in zip(model.sides, model.design.tables_of(sample), strict=True)
            )
            return x, y, sample.masses()

    def _plan(self) -> FitPlan:
        check_choice("weight_type", self.weight_type, WEIGHT_TYPES)
        if self.counts is not None:
            check_choice("counts", self.counts, ("x", "y"))
        kinds = [CountColumns if self.counts == name else MixedColumns for name in "xy"]
        is_counted = is_auto(self.n_components)
        return FitPlan(
            columns=kinds[0],
            design=PairDesign(kinds[1]),
            method=PlainMethod(free_rows=False),
            reader=replace(self._reader("x"), partner=self._reader("y")),
            coding=Coding(self.missing, self.handle_unknown, None, self.max_levels, True),
            center=True,
            weight_type=self.weight_type,
            device=self.device,
            pseudoinverse=False,
            n_components=() if is_counted else (check_count("n_components", self.n_components),),
            random_state=self.random_state,
            parameters=self.get_params(deep=False),
        )

    def _reader(self, side: str) -> Reader:
        if self.counts == side:
            return Reader(type(self).__name__, categorical=False)
        numeric = getattr(self, f"{side}_numeric")
        return Reader(
            owner=type(self).__name__,
            categorical=True,
            missing_values=missing_codes(self.missing_values),
            numeric=() if numeric is None else numeric,
            numeric_name=f"{side}_numeric",
        )


@dataclass(eq=False, repr=False, kw_only=True)
class SparsePairEstimator(PairEstimator):
    """A radius, or a count, for each of the two tables."""

    x_radius: Any = "cv"
    y_radius: Any = "cv"
    n_selected_x: Any = None
    n_selected_y: Any = None
    x_groups: Any = None
    y_groups: Any = None
    grid_size: int = 8
    projection: str = "exact"
    priority: str = "sparsity"
    init: Any = "auto"
    n_init: int = 1
    tol: float | None = None
    max_iter: int = 1000
    max_memory: int | None = None
    n_jobs: int | None = None

    _method: ClassVar[type[Method]] = RadiiMethod

    def _plan(self) -> FitPlan:
        plan = super()._plan()
        assert isinstance(plan.design, PairDesign)
        check_count("grid_size", self.grid_size, least=2)
        y_rule, x_rule = rules = self._rule("y"), self._rule("x")
        options: dict[str, Any] = {
            "row_radii": self._radii("y"),
            "column_radii": self._radii("x"),
            "free_rows": False,
            "chosen_radii": (y_rule is not None, x_rule is not None),
            "n_settings": self.grid_size ** sum(rule in ("auto", "cv") for rule in rules),
            "is_swept": "auto" in rules or "cv" in rules,
        }
        method = RadiiMethod(**options)
        if "cv" in rules:
            is_validated = (y_rule == "cv", x_rule == "cv")
            method = PairedValidationMethod(
                **options, is_validated=is_validated, grid_size=self.grid_size
            )
        return replace(
            plan,
            design=replace(plan.design, y_groups=self.y_groups),
            method=method,
            column_groups=self.x_groups,
            starts=Starts(self.init, self.n_init, self.random_state),
            options=Options(self.projection, self.priority, self.tol, self.max_iter),
            schedule=Schedule(None, self.max_memory, self.n_jobs, only_best=True),
        )

    def _rule(self, side: str) -> str | None:
        """Return how the data choose a side's radius: "count", a rule's name, or None."""
        radius = getattr(self, f"{side}_radius")
        count = getattr(self, f"n_selected_{side}")
        if isinstance(radius, str):
            check_choice(f"{side}_radius", radius, ("cv", "auto", "signal"))
        if count is None:
            return radius if isinstance(radius, str) else None
        if not (radius is None or (isinstance(radius, str) and radius != "signal")):
            raise ValueError(
                f"{option(f'n_selected_{side}', count)} takes the place of "
                f"{option(f'{side}_radius', radius)}; give one or the other."
            )
        return "count"

    def _radii(self, side: str) -> RadiiFor:
        rule = self._rule(side)
        if rule == "count":
            return partial(_counted, getattr(self, f"n_selected_{side}"), f"n_selected_{side}")
        if rule in ("auto", "cv"):
            return partial(many_radii, self.grid_size, name="grid_size")
        return partial(one_radius, getattr(self, f"{side}_radius"), name=f"{side}_radius")


def _counted(counts: Any, name: str, n_groups: int, n_components: int) -> Radii:
    each = tuple(check_count(name, n) for n in per_component(counts, n_components, name))
    if max(each) > n_groups:
        raise ValueError(
            f"{option(name, max(each))} is more than there is to keep; give at most {n_groups:,}."
        )
    return counted_radii(each, "column", n_groups)


def _either(y: Any, Y: Any) -> Any:
    if y is not None and Y is not None:
        raise TypeError("The second table was given twice, as y and as Y.")
    return Y if y is None else y
