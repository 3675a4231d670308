"""From a decomposition to a model: two clouds of points, and what their tests need."""

from dataclasses import replace

import pandas as pd

from ..._arrays import Array, Backend, linalg, made_current, to_host
from ..._solver.decomposition import Decomposition
from ..._solver.sweeps.results import with_finish
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.grouping import Grouping
from ..._tables.margins import Margin
from ..._tables.operators.copies import copies_of
from ..._tables.operators.profiles import inverse
from ..._tables.weighing import weight_reading
from .diagnosis import diagnose_result
from .model import Cloud, Model, without_vectors
from .plan import FitPlan
from .solve import Solved

# Below this mass, dividing by its root would leave an entry under half of its digits.
_FAINT_MASS = {"float64": 1e-8, "float32": 1e-4}
_LONG = 2**20  # entries of a vector


def fit_table(plan: FitPlan, table: Table, tally: Tally | None) -> Model:
    """Return the model of a table, which is on the table's back end and has no cases yet."""
    with made_current(table.backend):
        return describe(plan, table, tally, plan.method.solve(table, plan))


def describe(plan: FitPlan, table: Table, tally: Tally | None, solved: Solved) -> Model:
    """Return the model of a table's decomposition."""
    table = table.with_metric(solved.columns)
    projector = Projector(table, solved, plan.pseudoinverse)
    columns = projector.columns(plan.variables_of(table).names, solved.columns)
    inertias = table.columns.masses * table.columns.active * to_host(columns.distances)
    model = Model(
        plan=plan,
        backend=table.backend,
        schema=table.schema,
        codebook=table.codebook,
        center=table.center,
        missing=plan.coding.missing,
        solved=without_vectors(solved.decomposition),
        rows=projector.rows(solved.rows, columns) if solved.rows else None,
        columns=columns,
        result_diagnostics=tuple(diagnose_result(table, solved, plan)),
        sweep=solved.sweep,
        cases=None,
        plain_eigenvalues=solved.spectrum.values**2,
        has_all_eigenvalues=table.gram is not None or solved.spectrum.axes is not None,
        is_rough=solved.spectrum.is_rough,
        total_inertia=float(table.columns.weighted(inertias).sum()),
        total=table.total,
        weighing=table.weighing,
        weight_type=weight_reading(table.weighing.whole_weights, plan.weight_type),
    )
    if solved.sweep is not None:

        def described(found: Decomposition) -> Decomposition:
            """Return another setting's decomposition as a model of it would have it."""
            with made_current(table.backend):
                return describe(
                    plan, table, tally, solved._replace(decomposition=found)
                ).decomposition()

        model = replace(model, sweep=with_finish(solved.sweep, described))
    model = plan.method.completed(model, projector.images)
    return plan.design.completed(model, table, tally)


class Projector:
    """A decomposition of a table, with its vectors as rows.

    New rows go through T = Q (XQ)^+ P d / sqrt(c), or the paper's X^+ P d / sqrt(c), and new
    columns through the same with the sides exchanged.
    """

    def __init__(self, table: Table, solved: Solved, pseudoinverse: bool) -> None:
        found = solved.decomposition
        self.operator = solved.operator
        self.spectrum = solved.spectrum
        self.table = table
        self.backend = table.backend
        self.pseudoinverse = pseudoinverse
        self.rows_are_free = found.row_radius is None
        self.left = found.left_vectors.T
        self.right = found.right_vectors.T
        self.values = found.singular_values[:, None]
        self.copies = copies_of(solved.columns, self.backend)
        is_plain = self.rows_are_free and found.column_radius is None and self.copies is None
        if is_plain and table.operator is not None and table.stored is None:
            self._polish()
        self.images = self.operator.times(self.right)  # XQ

    def columns(self, names: pd.Index, grouping: Grouping) -> Cloud:
        """Return the cloud of the columns."""
        table = self.table
        margin = self.table.columns
        scores = self.left * self.values
        targets = self.operator.transposed_times(self.left)  # X'P
        self.row_mixing = mixing(self.backend, targets, self.right) * self.values
        projected = self._points(targets, is_map=False)
        if not self.pseudoinverse:
            del targets  # which may be very long
            projector = mixing(self.backend, self.images, scores) @ self.right
        elif self._axes_are_columns:
            projector = self._gram_solve(targets * self.values)
        else:
            projector = self.operator.transposed_times(self._gram_solve(scores))
        projector = self._points(projector, is_map=True)
        distances = self.backend.floats(
            table.column_distances + (0 if table.center else margin.active)
        )
        standard = self._points(self.right, is_map=False)
        copies = None if self.copies is None else to_host(self.right).T.astype(float)
        return Cloud(names, margin, grouping, standard, projected, projector, distances, copies)

    def rows(self, grouping: Grouping, columns: Cloud) -> Cloud:
        """Return the cloud of the rows, from one pass over them."""
        table = self.table
        count = self.values.shape[0]
        assert table.rows is not None and table.profiles is not None and table.row_names is not None
        # Free rows are their own projections, which also places those that the solver never saw.
        maps = [columns.axes(self.backend).T]
        scale = inverse(self.backend, self.values)
        if self.rows_are_free and self.pseudoinverse:
            maps.append(columns.projector.T * scale)
        stacked = maps[0] if len(maps) == 1 else self.backend.xp.concat(maps)
        both, distances = table.profiles.measure(table.columns, stacked, table.center)
        if not self.rows_are_free:
            standard = self._unweighted(table.rows, self.left)
        elif self.pseudoinverse:
            standard = both[count:, :].T
        else:  # the projector mixes the columns' vectors, so the rows need no second product
            standard = (
                (mixing(self.backend, self.images, self.left * self.values) * scale) @ both
            ).T
        if not self.pseudoinverse:
            projector = standard @ self.row_mixing.T
        elif self._axes_are_columns:
            solved = self._gram_solve(self.right * self.values)
            projector = self._unweighted(table.rows, self.operator.times(solved))
        else:
            projector = self._unweighted(table.rows, self._gram_solve(self.images * self.values))
        return Cloud(
            table.row_names, table.rows, grouping, standard, both[:count, :].T, projector, distances
        )

    def _polish(self) -> None:
        """Recompute, by the transition formulas, the entries of points with next to no mass.

        An SVD gets all entries right to the same absolute error, which division by the root of
        a faint mass would blow up.
        """
        assert self.table.rows is not None
        backend = self.backend
        operator = self.operator
        xp = self.backend.xp
        rows, columns = (
            side.masses[side.active] < _FAINT_MASS[backend.precision]
            for side in (self.table.rows, self.table.columns)
        )
        for _ in range(3 if rows.any() or columns.any() else 0):
            images = operator.times(self.right) / self.values
            self.left = xp.where(backend.move(rows), images, self.left)
            targets = operator.transposed_times(self.left) / self.values
            self.right = xp.where(backend.move(columns), targets, self.right)

    @property
    def _axes_are_columns(self) -> bool:
        return self.table.gram is not None or self.operator.is_tall

    def _gram_solve(self, vectors: Array) -> Array:
        """Return the pseudo-inverse of the Gram matrix times each of `vectors`."""
        spectrum = self.spectrum
        values = self.backend.floats(spectrum.values)
        is_root = self.table.gram is not None  # whose rows are the axes times their values
        axes = self.operator.dense() / values[:, None] if is_root else spectrum.axes
        return (vectors @ axes.T / values**2) @ axes

    def _points(self, vectors: Array, is_map: bool) -> Array:
        """Return vectors over the copies as coordinates of the columns.

        A weight moves no point. It only makes the point count for more in the map to a row's score.
        """
        margin = self.table.columns
        if self.copies is not None:
            vectors = self.copies.collapse(vectors)
        points = self._unweighted(margin, vectors)
        if is_map or margin.metric is None:
            return points
        return points / self.backend.floats(margin.metric[:, None])

    def _unweighted(self, margin: Margin, vectors: Array) -> Array:
        """Return weighted vectors of the active entries as coordinates of all, a row per point."""
        placed = margin.on(self.backend)
        return (placed.widen(vectors) * placed.inverse_roots).T


def mixing(backend: Backend, sources: Array, scores: Array) -> Array:
    """Return the matrix M that takes the rows of `sources` nearest to those of `scores`.

    This is least squares, M = scores sources^+. The sources are first scaled to length 1, so that
    a weak component is not cut off as rounding.
    """
    scale = inverse(backend, backend.xp.lengths(sources))
    if sources.shape[1] > _LONG:  # the normal equations need no copy of the sources
        gram = scale * (sources @ sources.T) * scale.T
        return (scores @ sources.T * scale.T) @ linalg.pinv(backend, gram) * scale.T
    return scores @ linalg.pinv(backend, sources * scale) * scale.T
