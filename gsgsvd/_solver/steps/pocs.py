"""The paper's step: alternate between the ball and the complement of the earlier vectors."""

from typing import NamedTuple

from ..._arrays import Array
from ..batch import iterate, unit
from ..groups import Groups
from ..options import Options
from .ball import ball_step
from .constraints import Constraints, best_free_group, orthogonal_part

_CHECK_EVERY = 4  # passes; a check reads the device, and most steps take dozens


class _Iterate(NamedTuple):
    vector: Array
    before: Array


def pocs_step(
    groups: Groups,
    targets: Array,
    constraints: Constraints,
    options: Options,
    passes: int | None = None,
) -> Array:
    """Return where the alternation from each target ends, scaled to length 1.

    The projection that `options.priority` names comes last, so it holds even if both cannot.
    """
    backend = groups.backend
    xp = groups.backend.xp
    targets = unit(backend, targets)
    if constraints.basis.shape[1] == 0:
        return ball_step(groups, targets, constraints.ball)

    def one_pass(state: _Iterate, given: tuple[Constraints, Array], count: int) -> _Iterate:
        (ball, basis, _), restart = given
        vector = state.vector
        if options.priority == "orthogonality":
            vector = ball_step(groups, vector, ball)
        vector = orthogonal_part(backend, basis, vector)
        # At radius 1 the iterate can vanish. It then goes on from the best group that is free.
        vector = xp.where(xp.lengths(vector) > backend.tie, vector, restart)
        if options.priority == "sparsity":
            vector = ball_step(groups, vector, ball)
        return _Iterate(vector, state.vector)

    tol = options.tolerance(backend)
    last = iterate(
        backend,
        one_pass,
        lambda state: xp.lengths(state.vector - state.before) < tol,
        _Iterate(targets, targets),
        (constraints, best_free_group(groups, targets, constraints.basis)),
        limit=passes or options.max_passes,
        checks=range(0, options.max_passes + 1, _CHECK_EVERY),
    )
    return unit(backend, last.vector)
