"""Algorithm 1 of the paper, for a batch of settings and starts. A single fit is a batch of one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..batch import iterate, take
from ..steps.ball import make_ball
from ..steps.constraints import Constraints, first_largest, violation
from . import squarem
from .alternation import Alternation


class Components(NamedTuple):
    """A batch of components; from `extract`, each array has a second axis in extraction order."""

    left: Array  # p
    right: Array  # q
    values: Array  # p'Xq
    n_iter: Array
    converged: Array
    feasible: Array


def extract(
    alternation: Alternation,
    starts: Array,
    radii: tuple[Array, Array],
    advance: Callable[[int], object],
) -> Components:
    """Find components one after another, each orthogonal to those before it.

    `starts` holds the first targets X'p, as (components, starts, columns). The radii of the
    rows and of the columns are each (settings, components).
    """
    backend, xp = alternation.operator.backend, alternation.operator.backend.xp
    n_settings, n_components = radii[0].shape
    left, right = (backend.full((n_settings, 0, size), 0.0) for size in alternation.operator.shape)
    figures = []
    for k in range(n_components):
        rows = Constraints(make_ball(alternation.rows.groups, radii[0][:, k : k + 1]), left)
        columns = Constraints(make_ball(alternation.columns.groups, radii[1][:, k : k + 1]), right)
        found = _best_of_starts(alternation, starts[k, ...], rows, columns)
        left = xp.concat([left, found.left[:, None, :]], axis=1)
        right = xp.concat([right, found.right[:, None, :]], axis=1)
        figures.append(found[2:])
        advance(n_settings)
    return Components(left, right, *(xp.concat(f, axis=1) for f in zip(*figures, strict=True)))


def _converge(
    alternation: Alternation, targets: Array, rows: Constraints, columns: Constraints
) -> Components:
    """Alternate from each first target until both vectors stand still."""
    backend, options = alternation.operator.backend, alternation.options
    state = iterate(
        backend,
        alternation,
        lambda state: state.settled,
        *alternation.start(targets, rows, columns),
        limit=options.max_iter,
        check_every=squarem.CYCLE,
    )
    p, q = (
        backend.xp.where(state.value < 0, -state.left.vector, state.left.vector),
        state.right.vector,
    )
    feasible = (
        (violation(alternation.rows.groups, p, rows) <= options.slack(backend))
        & (violation(alternation.columns.groups, q, columns) <= options.slack(backend))
        & (abs(state.value) > 16 * backend.eps)  # else the component explains nothing
    )
    values = abs(state.value) * alternation.largest
    return Components(p, q, values, state.n_iter, state.settled, feasible)


def _best_of_starts(
    alternation: Alternation, starts: Array, rows: Constraints, columns: Constraints
) -> Components:
    """Run every start of every setting as one batch, and keep each setting's best."""
    backend, xp = alternation.operator.backend, alternation.operator.backend.xp
    n_settings, n_starts = rows.basis.shape[0], starts.shape[0]
    setting, start = np.divmod(np.arange(n_settings * n_starts), n_starts)
    if n_starts == 1:
        return _converge(alternation, take(backend, starts, start), rows, columns)
    found = _converge(
        alternation, take(backend, starts, start), *take(backend, (rows, columns), setting)
    )
    standing = 2 * xp.astype(found.feasible, backend.dtype) + xp.astype(
        found.converged, backend.dtype
    )
    merit = xp.reshape(2 * standing + found.values / alternation.largest, (n_settings, n_starts))
    best = xp.argmax(first_largest(backend, merit), axis=1)
    return take(backend, found, backend.arange(n_settings) * n_starts + best)
