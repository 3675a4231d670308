"""The recodings that a survey needs before an analysis, learnt once and applied to new rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._arrays import is_sparse
from .._solver.inputs import check_table_shape
from .._tables.coding.levels import labels_index
from .._tables.frames import Column, as_frame, column_or_values, computed, host_labels
from .._tables.reading.alignment import beside_rows
from .._tables.reading.reader import Reader
from .._tables.reading.samples import Schema, read_weights
from .._tables.reading.streams import is_stream
from .learner import Learner
from .plan import make_recoding_plan
from .rules import Learnt, Rule

GROUPS = "column_groups"  # the key in a frame's `attrs`


class Sheet:
    """The columns of the input, under the names that the fit had if there was one."""

    def __init__(self, X: Any, schema: Schema | None = None, optional: Collection[Any] = ()):
        if is_stream(X) or is_sparse(X) or isinstance(X, str):
            raise TypeError(
                "Recoder takes a frame or a dense array in memory, not sparse data, chunks or a "
                "path. For chunks, fit it to a sample and transform each."
            )
        frame = as_frame(X, "X")
        self.named = frame is not None
        if frame is None:
            values = host_labels(computed(X))
            check_table_shape(values.shape, "X")
            if values.dtype.kind == "c":
                raise ValueError(f"Complex data not supported: X has the type {values.dtype}.")
            frame = as_frame(pd.DataFrame(values), "X")
        assert frame is not None
        if schema is not None:
            by_name = self.named and schema.named
            lacking = {name for name in optional if by_name and name not in frame.names}
            schema = Schema(tuple(n for n in schema.names if n not in lacking), by_name)
        self._frame = Reader("Recoder", categorical=True, schema=schema).aligned(frame)
        self.names = list(self._frame.names if schema is None else schema.names)
        self.index = pd.RangeIndex(frame.shape[0]) if frame.index is None else frame.index
        self.groups = frame.groups
        self._found = dict(zip(self.names, self._frame.names, strict=True))
        self._columns: dict[Any, Column] = {}

    def column(self, name: Any) -> Column:
        """Return a column as its distinct values and codes."""
        if name not in self._columns:
            self._columns[name] = next(self._frame.select([self._found[name]]).columns())
        return self._columns[name]

    def is_ordered(self, name: Any) -> bool:
        """Say whether a column's type makes it a scale."""
        series = self._frame.series(self._found[name])
        if isinstance(series, pd.Series):
            return bool(getattr(series.dtype, "ordered", False))
        return self.column(name).declared

    def untouched(self, name: Any) -> Any:
        """Return a column's values in a form that pandas takes."""
        series = self._frame.series(self._found[name])
        if isinstance(series, pd.Series):
            return series.array
        if series.dtype.is_float():
            return series.to_numpy()
        values, codes, declared = self.column(name)
        if declared:
            return pd.Categorical.from_codes(codes, pd.Index(values), ordered=True)
        return pd.Series([*values, None] if codes.min() < 0 else values).array.take(codes)

    def weights(self, sample_weight: Any) -> np.ndarray | None:
        """Return the rows' weights, given as values or as the name of a column."""
        if sample_weight is None:
            return None
        sample_weight = beside_rows(sample_weight, self._frame, "sample_weight")
        values = column_or_values(self._frame, sample_weight, "sample_weight")
        return read_weights(values, len(self.index))

    def answered(self, questions: list[Any], least: float | None) -> np.ndarray:
        """Return which rows answered at least the share `least` of the questions."""
        counts = np.zeros(len(self.index), dtype=np.int32)
        for name in questions if least else ():
            counts += self.column(name).codes >= 0
        return counts >= (least or 0) * len(questions) - 1e-9


@dataclass(eq=False, repr=False, kw_only=True)
class Recoder(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Order scales, bin numbers, split tick lists, join rare levels and shorten labels.

    It gives a pandas frame for the MCA kinds. A column that needs nothing is left as it is.

    Parameters
    ----------
    order : list, list of lists or dict, optional
        A scale's labels from least to most, for every variable with those levels; several such
        scales; or one for each named column. Levels off the scale come last.
    bin : column, list or dict, optional
        Numeric columns to cut into three levels of similar size, or the number of levels for each.
    split : column, list or dict, optional
        Columns of tick lists, each of which becomes a yes/no variable per option; a blank ticks
        none. A dict gives each one's separator, None to find it, or False to leave it whole.
    pool_rare : float, optional
        Levels and options with a smaller share of the rows' weight are joined: on a scale with a
        neighbour, and otherwise with each other, as "(rare)". New levels join that pool.
    min_answered : float, optional
        Rows that answered a smaller share of the questions take no part in the fit, and
        `fit_transform` leaves them out. Tick lists do not count, since a blank may be an answer.
    rename : dict, optional
        New names, by old name.
    guess : bool or collection of {"order", "split", "rename"}
        What to do unasked: order the usual English scales and labels that start with a number;
        split what is plainly a tick list; drop a long stem that several names share.
    passthrough : column or list, optional
        Columns to carry along untouched, such as ids or groups. New rows may lack them.

    Attributes
    ----------
    names_ : dict
        For each input column, the names of the columns that it gives.
    column_groups_ : dict
        The group of each output column, for `column_groups`: the options of a tick list share
        one. The output's `attrs` hold the same, so an estimator in a pipeline needs no telling.
    orders_, cuts_, options_, pools_ : dict
        By input column: its levels in order, the bounds between its bins, the options of its
        tick list, and the members of each of its pools.
    notes_ : list of str
        A sentence on each thing that was guessed, joined or left out.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : numpy.ndarray
        Their names, if all are text.

    Examples
    --------
    >>> import pandas as pd
    >>> from gsgsvd import Recoder
    >>> answers = pd.DataFrame({
    ...     "pay": ["Agree", "Strongly disagree", "Neutral", "Disagree"],
    ...     "age": [23, 35, 47, 61],
    ...     "pets": ["cat;dog", "dog", None, "cat"],
    ... })
    >>> recoder = Recoder(bin={"age": 2}, split="pets")
    >>> recoder.fit_transform(answers)
                     pay   age pets: cat pets: dog
    0              Agree  <=35       yes       yes
    1  Strongly disagree  <=35        no       yes
    2            Neutral   >35        no        no
    3           Disagree   >35       yes        no
    >>> recoder.orders_["pay"]
    ['Strongly disagree', 'Disagree', 'Neutral', 'Agree']
    """

    order: Any = None
    bin: Any = None
    split: Any = None
    pool_rare: float | None = None
    min_answered: float | None = None
    rename: Mapping[Any, Any] | None = None
    guess: bool | Collection[str] = True
    passthrough: Any = None

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn the recodings.

        Parameters
        ----------
        X : frame or array
            A column per question. It is not modified.
        y : labels or str, optional
            Not used; a column that it names is carried along untouched.
        sample_weight : array or str, optional
            The rows' weights, for the sizes of bins and of rare levels; or the name of their
            column, which is carried along untouched.
        """
        self._learn(Sheet(X), y, sample_weight)
        return self

    def transform(self, X: Any) -> pd.DataFrame:
        """Return every row recoded, under its own index.

        Parameters
        ----------
        X : frame or array
            Rows with the columns of the fit, which are matched by name.
        """
        return self._recoded(self._sheet(X))

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> pd.DataFrame:
        """Fit, and return the recoded rows but those under `min_answered`.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.
        """
        sheet = Sheet(X)
        kept = self._learn(sheet, y, sample_weight)
        if not (kept.all() or isinstance(y, str | None)):
            raise ValueError(
                f"min_answered leaves out {np.count_nonzero(~kept):,} rows, but cannot take them "
                "out of y. Make y a column of X and pass its name, or select the rows first with "
                "Recoder.answered."
            )
        recoded = self._recoded(sheet)
        return recoded if kept.all() else recoded[kept]

    def answered(self, X: Any) -> np.ndarray:
        """Return which rows answered at least the share `min_answered` of the questions.

        Parameters
        ----------
        X : frame or array
            Rows with the columns of the fit, which are matched by name.
        """
        return self._sheet(X).answered(self._learnt.questions, self._learnt.min_answered)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output columns.

        Parameters
        ----------
        input_features : None
            Not used; the names are those of the fit.
        """
        check_is_fitted(self)
        return np.fromiter(
            (name for rule in self._learnt.rules for name in rule.outputs), dtype=object
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _learn(self, sheet: Sheet, y: Any, sample_weight: Any) -> np.ndarray:
        """Fit, and return which rows took part."""
        aside = [name for name in (y, sample_weight) if isinstance(name, str)]
        weights = sheet.weights(sample_weight)
        plan = make_recoding_plan(self.get_params(), sheet.names, aside)
        learner = Learner(plan, weights)
        names = [name for name in sheet.names if name not in plan.passthrough]
        separators = {name: learner.separator(name, sheet.column(name)) for name in names}
        questions = [n for n in names if not (separators[n] or n in sheet.groups)] or names
        kept = sheet.answered(questions, self.min_answered)
        learner.leave_out(~kept, self.min_answered)
        rules = [
            Rule(name, name, passthrough=True)
            if name in plan.passthrough
            else learner.rule(name, sheet.column(name), sheet.is_ordered(name), separators[name])
            for name in sheet.names
        ]
        rules = learner.finish([replace(r, group=sheet.groups.get(r.name)) for r in rules])
        self._keep(Learnt(rules, sheet.named, questions, self.min_answered, learner.notes))
        return kept

    @property
    def _parameters(self) -> dict[str, Any]:
        check_is_fitted(self)
        return dict(self.get_params())

    def _keep(self, learnt: Learnt) -> None:
        self._learnt, rules = learnt, learnt.rules
        learnt.schema.describe(self)
        self.notes_ = list(learnt.notes)
        self.names_ = {rule.name: list(rule.outputs) for rule in rules}
        self.column_groups_ = {
            name: name if rule.group is None else rule.group
            for rule in rules
            for name in rule.outputs
        }
        self.orders_ = {rule.name: rule.levels for rule in rules if rule.ordered}
        self.cuts_ = {rule.name: np.array(rule.cuts) for rule in rules if rule.cuts is not None}
        self.options_ = {rule.name: rule.options for rule in rules if rule.options}
        pooled = {r.name: {pool[0]: pool[1:] for pool in r.pools if pool[2:]} for r in rules}
        self.pools_ = {name: pools for name, pools in pooled.items() if pools}

    def _sheet(self, X: Any) -> Sheet:
        check_is_fitted(self)
        return Sheet(
            X, self._learnt.schema, [rule.name for rule in self._learnt.rules if rule.passthrough]
        )

    def _recoded(self, sheet: Sheet) -> pd.DataFrame:
        rules = [rule for rule in self._learnt.rules if rule.name in sheet.names]
        columns = [
            values
            for rule in rules
            for values in (
                rule.apply(sheet.column(rule.name))
                if rule.changes_values
                else [sheet.untouched(rule.name)]
            )
        ]
        frame = pd.DataFrame(dict(enumerate(columns)), index=sheet.index)
        frame.columns = labels_index(name for rule in rules for name in rule.outputs)
        groups = {name: r.group for r in rules if r.group is not None for name in r.outputs}
        frame.attrs = {GROUPS: groups} if groups else {}
        return frame


def restored_recoder(_parameters: dict[str, Any], _learnt: Learnt) -> Recoder:
    """Return the fitted recoder that a file holds."""
    recoder = Recoder(**_parameters)
    recoder._keep(_learnt)  # noqa: SLF001
    return recoder
