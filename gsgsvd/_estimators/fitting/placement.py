"""The scores of the rows and columns, and the linear maps that place new ones among them."""

from ..._arrays import Array, linalg
from ..._tables.coding.levels import labels_index
from ..._tables.counting.margins import Margin
from ..._tables.counting.tables import Table
from ..._tables.operators.profiles import inverse
from ..results.cloud import Cloud, Grouping
from .solution import Solution

_FAINT_MASS = {"float64": 1e-8, "float32": 1e-4}


class Placement:
    """A decomposition of a table, with its vectors as rows.

    New rows go through T = Q (XQ)^+ P d / sqrt(c), or the paper's X^+ P d / sqrt(c), and new
    columns through the same with the sides exchanged.
    """

    def __init__(self, table: Table, solution: Solution, pseudoinverse: bool) -> None:
        problem, found, grid = solution.problem, solution.decomposition, solution.grid
        self.table, self.backend, self.problem = table, table.backend, problem
        self.rows_are_free, self.pseudoinverse = not grid.rows.is_sparse, pseudoinverse
        self.left, self.right = found.left_vectors.T, found.right_vectors.T
        self.values = found.singular_values[:, None]
        if not grid.is_sparse and table.operator is not None:
            self._polish()
        self.images = problem.operator.times(self.right)  # XQ
        self.targets = problem.operator.transposed_times(self.left)  # X'P

    def columns(self, grouping: Grouping) -> Cloud:
        """Return the cloud of the columns."""
        table, margin, scores = self.table, self.table.columns, self.left * self.values
        if not self.pseudoinverse:
            projector = self._mixing(self.images, scores) @ self.right
        elif self._axes_are_columns:
            projector = self._gram_solve(self.targets * self.values)
        else:
            projector = self.problem.operator.transposed_times(self._gram_solve(scores))
        names = (
            table.codebook.levels.index() if table.codebook else labels_index(table.schema.names)
        )
        distances = self.backend.floats(
            table.column_distances + (0 if table.center else margin.active)
        )
        standard, projected, projector = (
            self._unweighted(margin, v) for v in (self.right, self.targets, projector)
        )
        return Cloud(names, margin, grouping, standard, projected, projector, distances)

    def rows(self, grouping: Grouping, columns: Cloud) -> Cloud:
        """Return the cloud of the rows, from one pass over them."""
        table, count, scores = self.table, self.values.shape[0], self.right * self.values
        assert table.rows is not None and table.profiles is not None and table.row_names is not None
        # Free rows are their own projections, which also places those that the solver never saw.
        maps, scale = [columns.standard.T], inverse(self.backend, self.values)
        if self.rows_are_free and self.pseudoinverse:
            maps.append(columns.projector.T * scale)
        both, distances = table.profiles.measure(
            table.columns, self.backend.xp.concat(maps), table.center
        )
        if not self.rows_are_free:
            standard = self._unweighted(table.rows, self.left)
        elif self.pseudoinverse:
            standard = both[count:, :].T
        else:  # the projector mixes the columns' vectors, so the rows need no second product
            standard = ((self._mixing(self.images, self.left * self.values) * scale) @ both).T
        if not self.pseudoinverse:
            projector = standard @ self._mixing(self.targets, scores).T
        elif self._axes_are_columns:
            projector = self._unweighted(
                table.rows, self.problem.operator.times(self._gram_solve(scores))
            )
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
        backend, operator, xp = self.backend, self.problem.operator, self.backend.xp
        rows, columns = (
            side.masses[side.active] < _FAINT_MASS[backend.precision]
            for side in (self.table.rows, self.table.columns)
        )
        for _ in range(3 if rows.any() or columns.any() else 0):
            images = operator.times(self.right) / self.values
            self.left = xp.where(backend.move(rows), images, self.left)
            targets = operator.transposed_times(self.left) / self.values
            self.right = xp.where(backend.move(columns), targets, self.right)

    def _mixing(self, sources: Array, scores: Array) -> Array:
        """Return the matrix that takes the rows of `sources` nearest to those of `scores`."""
        scale = inverse(self.backend, self.backend.xp.lengths(sources))
        return scores @ linalg.pinv(self.backend, sources * scale) * scale.T

    @property
    def _axes_are_columns(self) -> bool:
        return self.table.gram is not None or self.problem.operator.is_tall

    def _gram_solve(self, vectors: Array) -> Array:
        """Return the pseudo-inverse of the Gram matrix times each of `vectors`."""
        spectrum = self.problem.spectrum
        values = self.backend.floats(spectrum.values)
        is_root = self.table.gram is not None  # whose rows are the axes times their values
        axes = self.problem.operator.dense() / values[:, None] if is_root else spectrum.axes
        return (vectors @ axes.T / values**2) @ axes

    def _unweighted(self, margin: Margin, vectors: Array) -> Array:
        """Return weighted vectors of the active entries as coordinates of all, a row per point."""
        placed = margin.on(self.backend)
        return (placed.widen(vectors) * placed.inverse_roots).T
