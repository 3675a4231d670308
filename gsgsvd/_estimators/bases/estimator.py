"""What the estimators of one table share: fitting, and the attributes of its rows and columns."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from sklearn.exceptions import DataConversionWarning

from ..._arrays import Array
from ..._docs import documented
from ..._messages import check_choice, check_count, is_auto, option, warn
from ..._solver.groups import ZERO
from ..._tables.codebook import Coding
from ..._tables.reading.reader import Reader, missing_codes
from ..._tables.weighing import WEIGHT_TYPES
from ..fitting.model import Cloud
from ..fitting.parts import Method
from ..fitting.plan import FitPlan
from ..kinds.methods.radii import PlainMethod
from ..results.significance import ChiSquare
from .core import Core, fitted_attribute
from .pipeline import accepted, fit_data

Radius: TypeAlias = Any  # a number, a tuple of them, or None


@dataclass(eq=False, repr=False)
class Estimator(Core):
    """The parameters of every estimator, the model that they gave, and its fitted attributes.

    In the discriminant kinds, the rows are the classes. In the MCA kinds, the columns are the
    levels that are not excluded.
    """

    n_components: int | Literal["auto"] = 2
    _: KW_ONLY
    center: bool = True
    supplementary: str = "projection"
    random_state: Any = 0
    device: Any = None

    _method: ClassVar[type[Method]] = PlainMethod

    @documented
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the analysis.

        Parameters
        ----------
        X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
            Counts, or for the MCA kinds a column of labels per variable. It is not modified, and
            an autograd graph is left alone. Chunks suit all kinds but CA.

        Returns
        -------
        self

        Warns
        -----
        DataWarning
            Of empty rows and columns, and of what looks like a total, an id, a name, a
            measurement or a weight. The data are analysed as they are.

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300).data.assign(weight=[1, 2, 3] * 100)
        >>> gsgsvd.MCA().fit(survey, sample_weight="weight").row_scores_.shape
        (300, 2)
        """
        plan = self._plan()
        if self._design.has_classes and isinstance(y, np.ndarray) and y.shape[1:] == (1,):
            message = "A column-vector y was passed when a 1d array was expected; pass y.ravel()."
            warn(message, DataConversionWarning)
        model, tally = fit_data(plan, X, y, sample_weight)
        self._keep(accepted(model), tally, model.schema)
        return self

    @property
    @fitted_attribute
    def row_scores_(self) -> Array:
        """The principal scores of the rows, (n_rows, n_components)."""
        return self.row_standard_scores_ * self.singular_values_

    @property
    @fitted_attribute
    def column_scores_(self) -> Array:
        """The principal scores of the columns, (n_columns, n_components)."""
        return self.column_standard_scores_ * self.singular_values_

    @property
    @fitted_attribute
    def row_standard_scores_(self) -> Array:
        """The row scores scaled to an inertia of 1, as in an asymmetric map."""
        return self._model.row_cloud().standard

    @property
    @fitted_attribute
    def column_standard_scores_(self) -> Array:
        """The column scores scaled to an inertia of 1."""
        return self._model.without_excluded(self._model.columns.standard)

    @property
    @fitted_attribute
    def row_masses_(self) -> Array:
        """Each row's share of the table."""
        return self._masses(self._model.row_cloud())

    @property
    @fitted_attribute
    def column_masses_(self) -> Array:
        """Each column's share of the table."""
        return self._model.without_excluded(self._masses(self._model.columns))

    @property
    @fitted_attribute
    def row_contributions_(self) -> Array:
        """Each row's fraction of each component."""
        return self.row_masses_[:, None] * self.row_standard_scores_**2

    @property
    @fitted_attribute
    def column_contributions_(self) -> Array:
        """Each column's fraction of each component."""
        model = self._model
        if model.columns.copies is not None:
            return model.backend.floats(model.columns.contributions[model.shown])
        return self.column_masses_[:, None] * self.column_standard_scores_**2

    @property
    @fitted_attribute
    def row_names_(self) -> list[Any]:
        """The labels of the rows; their positions, if the input had none."""
        return list(self._model.row_cloud().names)

    @property
    @fitted_attribute
    def column_names_(self) -> list[Any]:
        """The labels of the columns; for levels, (variable, value) pairs."""
        return list(self._model.columns.names[self._model.shown])

    @property
    @fitted_attribute
    def selected_(self) -> list[list[Any]]:
        """For each component, the names of the variables, or columns of counts, that it keeps."""
        return [self._model.variable_names[kept].tolist() for kept in self._model.selected().T]

    @property
    @fitted_attribute
    def selected_groups_(self) -> list[list[Any]]:
        """For each component, the names of the groups of columns that it keeps."""
        columns = self._model.columns
        is_kept = columns.group_contributions > ZERO
        return [columns.grouping.names[kept].tolist() for kept in is_kept.T]

    @property
    @fitted_attribute
    def selected_rows_(self) -> list[list[Any]]:
        """For each component, the names of the rows that it keeps."""
        rows = self._model.row_cloud()
        return [rows.names[kept].tolist() for kept in (rows.contributions > ZERO).T]

    @property
    @fitted_attribute
    def row_radius_(self) -> "Radius":
        """The row radius that was given or chosen, or one per component; None without sparsity."""
        return self._model.solved.row_radius

    @property
    @fitted_attribute
    def column_radius_(self) -> "Radius":
        """The column radius that was given or chosen; None without sparsity."""
        return self._model.solved.column_radius

    @property
    @fitted_attribute
    def chi_square_(self) -> ChiSquare:
        """The statistic, dof and p-value of the test of independence; NaN for a table of shares."""
        test: ChiSquare = self._model.variables.chi_square(self._model)
        return test

    def _masses(self, cloud: Cloud) -> Array:
        return self._model.backend.floats(cloud.margin.masses.copy())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = True
        tags.input_tags.positive_only = True
        tags.input_tags.sparse = True
        return tags

    def _plan(self) -> FitPlan:
        weight_type = getattr(self, "weight_type", "auto")
        check_choice("weight_type", weight_type, WEIGHT_TYPES)
        if not isinstance(self.center, bool | np.bool_):
            raise ValueError(f"center={self.center!r} is not valid; give True or False.")
        is_counted = is_auto(self.n_components)
        counts = () if is_counted else (check_count("n_components", self.n_components),)
        if is_counted and not self.center:
            raise ValueError(
                f"{option('n_components', 'auto')} tests the table against independence, so it "
                "needs center=True."
            )
        check_choice("supplementary", self.supplementary, ("projection", "pseudoinverse"))
        return FitPlan(
            columns=self._columns,
            design=self._design,
            method=PlainMethod(),
            reader=self._reader(),
            coding=self._coding(),
            center=bool(self.center),
            weight_type=weight_type,
            device=self.device,
            pseudoinverse=self.supplementary == "pseudoinverse",
            n_components=counts,
            random_state=self.random_state,
            parameters=self.get_params(deep=False),
        )

    def _coding(self) -> Coding:
        return Coding()

    def _reader(self) -> Reader:
        return Reader(
            owner=type(self).__name__,
            categorical=self._columns.has_levels,
            discriminant=self._design.has_classes,
            indicator_groups=getattr(self, "indicator_groups", None),
            missing_values=missing_codes(getattr(self, "missing_values", None)),
        )
