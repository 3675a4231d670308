"""Native shortcuts for the primitives of the solver's step: one call in place of dozens.

Each is a pure function of one item's flat arrays. `_solver/steps/` has the array API references,
and explains the mathematics. The kernels of `numba_steps.py` and `cuda_steps.cu` take the same
arguments in the same order, so this module serves both.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from . import Array, Backend, to_host


class Layout(NamedTuple):
    """Where each group's entries are, as 32-bit integers."""

    codes: Array  # (size,): the group of each entry
    members: Array  # (size,): the entries, group by group
    starts: Array  # (groups + 1,): where each group begins among those


@dataclass(frozen=True)
class StepKernels:
    """The primitives on one side of a table. Arrays have a first axis of items."""

    backend: Backend
    layout: Layout

    @classmethod
    def of(cls, backend: Backend, codes: np.ndarray) -> "StepKernels":
        """Return the kernels for entries that are in the groups `codes`."""
        starts = np.concat([[0], np.cumsum(np.bincount(codes))])
        parts = (codes, np.argsort(codes, kind="stable"), starts)
        return cls(backend, Layout(*(backend.move(part.astype(np.int32)) for part in parts)))

    def moved_to(self, backend: Backend) -> "StepKernels":
        """Return the same on another back end."""
        return StepKernels(backend, Layout(*map(backend.move, self.layout)))

    def ball_step(self, targets: Array, radius: Array) -> tuple[Array, Array]:
        """Return the ball step of (items, size) targets, and the length of each shrunken one."""
        n_items, size = targets.shape
        # A block of a GPU needs its own room for the groups' figures. The CPU uses one again.
        n_rooms = n_items if self.backend.library == "cupy" else 1
        rooms = [self._empty(n_rooms, self._n_groups) for _ in range(2)]
        vectors = self._empty(n_items, size)
        lengths = self._empty(n_items, 1)
        self._launch("ball_step", [targets, radius], [*rooms, vectors, lengths], 0)
        return vectors, lengths

    def dual_point(
        self, targets: Array, basis: Array, multipliers: Array, radius: Array, smoothing: Array
    ) -> list[Array]:
        """Return p, and the fields of a `DualPoint` after its multipliers."""
        n_items, count, size = basis.shape
        widths = (size, size, self._n_groups, 1, self._n_groups, 1, count, 1)
        results = [self._empty(n_items, width) for width in widths]
        self._launch("dual_point", [targets, basis, multipliers, radius, smoothing], results, count)
        return results

    def derivatives(self, rows: Array, point: list[Array], radius: Array) -> list[Array]:
        """Return R A J A', A w / |w| and |w| for (items, m, size) `rows` A.

        `point` has y, its norms, the threshold, the weights of p, and those that count as p's.
        """
        n_items, count, _ = rows.shape
        shapes = [(count, count), (count,), (1,), (count,)]  # the last is room for A p
        results = [self._empty(n_items, *shape) for shape in shapes]
        self._launch("derivatives", [rows, *point, radius], results, count)
        return results[:3]

    def largest_cut(
        self, basis: Array, move: Array, point: list[Array], t_drop: Array, curvature: Array
    ) -> Array:
        """Return the share by which an entering group cuts Newton's move short, as (items, 1).

        `point` has y, the threshold and the weights of p.
        """
        cuts = self._empty(basis.shape[0], 1)
        self._launch(
            "largest_cut", [basis, move, *point, t_drop, curvature], [cuts], basis.shape[1]
        )
        return cuts

    @property
    def _n_groups(self) -> int:
        return int(self.layout.starts.shape[0]) - 1

    def _empty(self, *shape: int) -> Array:
        return self.backend.xp.empty(shape, dtype=self.backend.dtype, device=self.backend.place)

    def _launch(self, name: str, inputs: list[Array], outputs: list[Array], count: int) -> None:
        backend = self.backend
        sizes = (self.layout.codes.shape[0], self._n_groups, count)
        if backend.library == "cupy":
            module = import_module(".cupy_kernels", __package__)
            module.launch(name, backend.precision, [*inputs, *outputs, *self.layout], sizes)
            return
        # A tensor on the CPU shares its memory with the NumPy array, so the results land in it.
        arrays = [np.ascontiguousarray(to_host(array)) for array in inputs]
        arrays += [to_host(array) for array in (*outputs, *self.layout)]
        kernel = getattr(import_module(".numba_steps", __package__), name)
        kernel(*arrays, backend.eps)


def may_have_kernels(backend: Backend, is_large: bool) -> bool:
    """Say whether kernels would serve. On a CPU, only work that `is_large` repays loading Numba."""
    if backend.library == "cupy":
        return True
    is_cpu = backend.is_host or (backend.library == "torch" and backend.device.type == "cpu")
    return is_cpu and is_large
