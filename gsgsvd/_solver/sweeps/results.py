"""The result of a sweep: a row of figures per setting, and how the best of them is chosen."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import ON_HOST
from ..._messages import option
from ..decomposition import FIGURES, Decomposition, FitRecord, Sparsity, figures
from ..radii import Grid, as_parameter, count_name
from .fits import Fits

if TYPE_CHECKING:
    import pandas as pd

# What a setting gains in merit. Every criterion is at most 1, so these outrank it.
_INFORMATIVE = 2
_COUNTS_MET = 4


@dataclass(frozen=True)
class Ranking:
    """How the settings of a grid are measured and compared."""

    grid: Grid
    plain_values: np.ndarray
    criterion: str
    digits: int  # beyond which a difference is rounding, and the earlier setting wins
    marks_uninformative: bool = False  # whether `Scoring.is_informative` has a say
    # (2, settings): the held-out accuracy and its standard error, if they decide.
    held_out: np.ndarray | None = None

    def table(self, record: FitRecord) -> dict[str, np.ndarray]:
        """Return the figures and the status, each as (numbers of components, settings)."""
        n_groups = self.grid.rows.n_groups, self.grid.columns.n_groups
        flags = ["converged", "feasible"]
        if self.marks_uninformative:
            flags.append("informative")
        parts = [
            figures(record, self.plain_values, n_groups, count)
            | {name: getattr(record, name)[:, :count].all(axis=1) for name in flags}
            for count in self.grid.n_components
        ]
        if self.held_out is not None:
            scores = dict(zip(("cv_score", "cv_error"), self.held_out, strict=True))
            parts = [part | scores for part in parts]
        return {name: np.stack([part[name] for part in parts]) for name in parts[0]}

    def merits(self, record: FitRecord) -> np.ndarray:
        """Return what ranks the fits, as (numbers of components, settings); -1 if unsound."""
        table = self.table(record)
        eligible = table["converged"] & table["feasible"]
        if self.held_out is not None:
            scores, errors = self.held_out
            return np.asarray(np.where(eligible, _by_one_error(scores, errors, self._sizes()), -1))
        merit = table[self.criterion] + _INFORMATIVE * table.get("informative", 0)
        # A count that was missed has more zeros, which must not make its setting the best.
        merit = merit + np.array(
            [_COUNTS_MET * self._meets_counts(record, k) for k in self.grid.n_components]
        )
        return np.asarray(np.where(eligible, merit, -1).round(self.digits))

    def _sizes(self) -> np.ndarray:
        """Return each setting's place by the product of its two radii, from the smallest."""
        products = self.grid.radii(np.arange(len(self.grid)))[:, 0].prod(axis=1)
        return np.argsort(np.argsort(products.round(9), kind="stable"))

    def ceiling(self, record: FitRecord, setting: int) -> float:
        """Return the merit that no setting with larger radii than this one is expected to pass.

        Its fit is at most 1 and it has no more zeros, so its index is at most this zero ratio.
        """
        table = self.table(record)
        fits = table["fit"][:, setting]
        values = table[self.criterion][:, setting]
        if not (table["converged"] & table["feasible"])[:, setting].all():
            return math.inf
        rewards = _INFORMATIVE * self.marks_uninformative + _COUNTS_MET * self.grid.is_searched
        return float((values / fits).max()) + rewards

    def _meets_counts(self, record: FitRecord, count: int) -> np.ndarray:
        meets = np.full(len(record.shares), self.grid.is_searched)
        for side, zeros in zip((self.grid.rows, self.grid.columns), record[1:3], strict=True):
            if side.n_kept is not None:
                meets &= (side.n_groups - zeros == side.n_kept)[:, :count].all(axis=1)
        return meets

    def best(self, record: FitRecord) -> tuple[int, int]:
        """Return the positions of the best number of components and the best setting."""
        merits = self.merits(record)
        return divmod(int(merits.argmax()), int(merits.shape[1]))

    def radii(self, record: FitRecord) -> np.ndarray:
        """Return the radii of every setting of the grid, as (settings, components, 2)."""
        return self.grid.radii(np.arange(len(self.grid))) if record.radii is None else record.radii

    def parameters(self, radii: np.ndarray) -> dict[str, Any]:
        """Return one fit's radii as arguments of `sparse_gsvd`; None on a side without sparsity."""
        rows, columns = (
            as_parameter(values) if side.is_sparse else None
            for side, values in zip((self.grid.rows, self.grid.columns), radii.T, strict=True)
        )
        return {"n_components": len(radii), "row_radius": rows, "column_radius": columns}


def _by_one_error(scores: np.ndarray, errors: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return merits by which the smallest setting within one standard error of the best wins."""
    best = scores.argmax()
    is_near = scores >= scores[best] - errors[best] - 1e-12
    return np.where(is_near, 3 - places / scores.size, scores)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The fits of a grid of settings.

    The best setting has the highest `criterion` among those that converged and are feasible.
    Ties go to fewer components, then to the earlier radii. In an MCA, a setting is passed over
    if it keeps a lone variable on some component, unless all do.

    Examples
    --------
    >>> import numpy as np
    >>> import gsgsvd
    >>> X = np.random.default_rng(0).normal(size=(20, 9))
    >>> result = gsgsvd.sweep(X, [1, 2], row_radii=None, column_radii=[1.5, 2, 3])
    >>> len(result), result.best_params["column_radius"]
    (6, 1.5)
    """

    _ranking: Ranking = field(metadata=ON_HOST)
    _record: FitRecord = field(metadata=ON_HOST)
    _column_norms: np.ndarray | None = field(metadata=ON_HOST)  # (settings, components, groups)
    _top: Decomposition | None
    _column_names: tuple[Any, ...] | None = field(default=None, metadata=ON_HOST)  # of the groups
    _fits: Mapping[int, Decomposition] | None = field(default=None, metadata=ON_HOST)  # by row

    @property
    def criterion(self) -> str:
        """The name of the figure by which settings are compared."""
        return self._ranking.criterion

    @property
    def component_counts(self) -> tuple[int, ...]:
        """The numbers of components that were compared, increasing."""
        return self._ranking.grid.n_components

    @property
    def row_radii(self) -> list[float | tuple[float, ...]]:
        """The grid's row radii; a tuple has one per component."""
        return self._ranking.grid.rows.parameters()

    @property
    def column_radii(self) -> list[float | tuple[float, ...]]:
        """The grid's column radii."""
        return self._ranking.grid.columns.parameters()

    @property
    def selection_sizes(self) -> list[float | tuple[float, ...]] | None:
        """The numbers of groups to keep, if several took the place of the column radii."""
        counts = self._ranking.grid.columns.counts
        if counts is None or len(counts) == 1:
            return None
        return [as_parameter(row) for row in counts]

    @property
    def has_paths(self) -> bool:
        """Whether `paths` has several column radii to follow."""
        return self._column_norms is not None and len(self.column_radii) > 1

    @property
    def best_row(self) -> int:
        """The position of the best setting in `to_frame()`."""
        count, setting = self._best_position()
        return count * self._tried.size + int(np.searchsorted(self._tried, setting))

    @property
    def best_params(self) -> dict[str, Any]:
        """The best setting, as arguments of `sparse_gsvd`; None on a side without sparsity."""
        ranking = self._ranking
        (count, setting) = self._best_position()
        return ranking.parameters(
            ranking.radii(self._record)[setting, : ranking.grid.n_components[count]]
        )

    @property
    def best(self) -> Decomposition:
        """The decomposition of the best setting."""
        self._best_position()
        assert self._top is not None
        return self._top

    @property
    def cv_score(self) -> np.ndarray:
        """Each setting's held-out accuracy, or in a PLSC correlation, after a radius of "cv"."""
        return self._held_out(0)

    @property
    def cv_error(self) -> np.ndarray:
        """The standard error of that score over the folds."""
        return self._held_out(1)

    def decomposition(self, i: int) -> Decomposition:
        """Return the decomposition of one setting.

        Parameters
        ----------
        i : int
            The position of its row in `to_frame()`.
        """
        if isinstance(i, bool) or not isinstance(i, Integral) or not -len(self) <= i < len(self):
            raise IndexError(f"There is no setting {i!r}; give a row from 0 to {len(self) - 1}.")
        row = int(i) % len(self)
        with suppress(KeyError):
            return ({} if self._fits is None else self._fits)[row]
        if row == self.best_row:
            return self.best
        raise ValueError(
            "This sweep has the vectors of its best setting alone, since it came from a fit or was "
            "too large to store. Call sweep on the data, or fit with the radii of that row."
        )

    def to_frame(self) -> "pd.DataFrame":
        """Return a row per setting: its parameters, the seven sparsity figures and its status.

        A radius above sqrt(G), or None, is shown as sqrt(G). An MCA adds `informative`, which is
        False where some component keeps a lone variable. `n_selected_rows` and `n_selected` are the
        groups that a component keeps on average, and `n_iter` the iterations of all components.
        """
        import pandas as pd

        counts = self.component_counts
        tried = self._tried
        values = self._ranking.radii(self._record)[tried]
        radii = {
            name: [as_parameter(row[:k]) for k in counts for row in values[:, :, side]]
            for side, name in enumerate(("row_radius", "column_radius"))
        }
        table = self._ranking.table(self._record)
        table = {name: part[:, tried].ravel() for name, part in table.items()}
        grid = self._ranking.grid
        record = self._record
        sides = [
            ("n_selected_rows", grid.rows.n_groups - record.row_zeros),
            ("n_selected", grid.columns.n_groups - record.column_zeros),
        ]
        for name, kept in sides:
            table[name] = np.concat([kept[tried, :k].mean(axis=1) for k in counts])
        table["n_iter"] = np.concat([record.n_iter[tried, :k].sum(axis=1) for k in counts])
        return pd.DataFrame({"n_components": np.repeat(counts, tried.size), **radii, **table})

    def paths(self) -> "pd.DataFrame":
        """Return the norm of each group of columns at each column radius and the best row radius.

        Rows are (component, column_radius), with components numbered from 1 as in `best` and
        followed across radii by their turn of extraction. There is a column per group.
        """
        import pandas as pd

        grid = self._ranking.grid
        order = self.best.extraction_order
        if self._column_norms is None:
            raise ValueError(
                "This sweep has no paths: it has a single setting, no sparsity on the columns, "
                "or too many groups and settings to keep them. Sweep column_radii alone."
            )
        n_radii = len(grid.columns.values)
        first = self._best_position()[1] // n_radii * n_radii
        line = self._tried[(self._tried >= first) & (self._tried < first + n_radii)]
        norms = self._column_norms[line][:, order].swapaxes(0, 1)
        components = np.repeat(np.arange(1, order.size + 1), line.size)
        radii = self._ranking.radii(self._record)[line][:, order, 1].T.ravel()
        index = pd.MultiIndex.from_arrays([components, radii], names=["component", "column_radius"])
        names = pd.Index(self._column_names or range(norms.shape[2]), tupleize_cols=False)
        return pd.DataFrame(norms.reshape(len(index), -1).astype(float), index, names)

    def __len__(self) -> int:
        return self._tried.size * len(self._ranking.grid.n_components)

    def __repr__(self) -> str:
        try:
            best = f"best {self.criterion} at {self.best_params}"
        except ValueError:
            best = "none both converged and feasible"
        return f"Sweep({len(self)} settings, {best})"

    def _held_out(self, row: int) -> np.ndarray:
        if self._ranking.held_out is None:
            raise AttributeError('This sweep has no held-out scores; fit with column_radius="cv".')
        return np.array(self._ranking.held_out[row])

    @property
    def _tried(self) -> np.ndarray:
        return np.flatnonzero(self._record.tried[:, 0])

    def _best_position(self) -> tuple[int, int]:
        count, setting = self._ranking.best(self._record)
        sound = self._record.converged[setting] & self._record.feasible[setting]
        if not sound[: self._ranking.grid.n_components[count]].all():
            raise ValueError(
                f"None of the {len(self)} settings both converged and is feasible, so there is no "
                f"best one. Try larger radii, fewer components or a larger {option('max_iter')}."
            )
        return count, setting


def missed_counts(sweep: Sweep, best: Decomposition) -> Iterator[str]:
    """Yield a sentence for each side on which the best fit does not keep the groups asked for."""
    ranking = sweep._ranking  # noqa: SLF001
    record = sweep._record  # noqa: SLF001
    grid = ranking.grid
    setting = ranking.best(record)[1]
    sides = ("row", grid.rows, record.row_zeros), ("column", grid.columns, record.column_zeros)
    for name, side, zeros in sides:
        kept = side.n_groups - zeros[setting]
        missed = [
            f"component {place + 1} keeps {kept[k]:,} and not {side.n_kept[k]:,}"
            for place, k in enumerate(best.extraction_order)
            if side.n_kept and kept[k] != side.n_kept[k]
        ]
        if missed:
            yield (
                f"No radius was found that meets {option(count_name(name))}, because groups tie, "
                f"enter together or are ruled out by orthogonality: {'; '.join(missed)}."
            )


def with_finish(sweep: Sweep, finish: Callable[[Decomposition], Decomposition]) -> Sweep:
    """Return a sweep whose decompositions, but for the best, go through one more step."""
    fits = sweep._fits  # noqa: SLF001
    return replace(sweep, _fits=fits.then(finish)) if isinstance(fits, Fits) else sweep


def against_values(
    sweep: Sweep, best: Decomposition, plain_values: np.ndarray
) -> tuple[Sweep, Decomposition]:
    """Return the results for part of a table, with their fit measured against the whole table."""
    ranking = sweep._ranking  # noqa: SLF001
    record = sweep._record  # noqa: SLF001
    own = ranking.plain_values
    record = record._replace(shares=record.shares * (own[0] / plain_values[0]))
    ranking = replace(ranking, plain_values=plain_values[: own.size])
    position = ranking.best(record)
    table = ranking.table(record)
    sparsity = Sparsity(*(float(table[name][position]) for name in FIGURES))
    return replace(sweep, _ranking=ranking, _record=record), replace(best, sparsity=sparsity)


def by_held_out(sweep: Sweep, held_out: np.ndarray) -> Sweep:
    """Return a sweep's figures alone, ranked by (2, settings) held-out scores and their errors."""
    ranking = replace(sweep._ranking, criterion="cv_score", held_out=held_out)  # noqa: SLF001
    return replace(sweep, _ranking=ranking, _fits=None)


def around_fit(sweep: Sweep, single: Sweep) -> Sweep:
    """Return a sweep whose best setting has the figures of a `single` fit at that setting.

    That fit may be of a wider table than was swept. The other settings are then measured against
    the wider table too, by the ratio of the two fits.
    """
    ranking = sweep._ranking  # noqa: SLF001
    record = sweep._record  # noqa: SLF001
    own = single._record  # noqa: SLF001
    setting = ranking.best(record)[1]
    record = record._replace(shares=record.shares * (own.shares[0, 0] / record.shares[setting, 0]))
    record = FitRecord._make(part.copy() for part in record)
    for whole, part in zip(record, own, strict=True):
        whole[setting] = part[0]
    ranking = replace(ranking, plain_values=single._ranking.plain_values)  # noqa: SLF001
    return replace(sweep, _ranking=ranking, _record=record)
