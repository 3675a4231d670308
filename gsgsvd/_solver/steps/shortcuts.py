"""Giving a side's groups the native kernels, once those have matched the references here."""

from dataclasses import replace

import numpy as np

from ..._arrays import Array, Backend, to_host
from ..._arrays.shortcuts import is_usable
from ..._arrays.step_kernels import StepKernels, may_have_kernels
from ..groups import Groups, make_groups
from .ball import ball_step_with_length, make_ball
from .constraints import Constraints
from .newton import DualProblem, evaluate, newton_move


def with_kernels(groups: Groups, codes: np.ndarray | None, is_large: bool) -> Groups:
    """Return the groups with kernels, if the back end has any and they repay their loading."""
    backend = groups.backend
    if not (may_have_kernels(backend, is_large) and is_usable("the step", _agrees, backend)):
        return groups
    if codes is None or groups.count == groups.size:
        if not groups.are_entries:  # single entries in another order, which are rare
            return groups
        codes = np.arange(groups.size)
    return replace(groups, kernels=StepKernels.of(backend, codes))


def primitives(
    groups: Groups, targets: Array, basis: Array, multipliers: Array, radius: Array
) -> list[np.ndarray]:
    """Return all that the primitives give on one input, by whichever way the groups have."""
    ball = make_ball(groups, radius)
    smoothing = 0.03 * groups.backend.xp.lengths(targets)
    dual = DualProblem(targets, Constraints(ball, basis), 0 * radius, smoothing)
    point, vector = evaluate(groups, dual, multipliers)
    step = ball_step_with_length(groups, targets, ball)
    return [to_host(part) for part in (*step, *point, vector, newton_move(groups, dual, point))]


def _agrees(backend: Backend) -> bool:
    generator = np.random.default_rng(0)
    codes = generator.permutation(np.arange(40) % 17)
    basis = np.linalg.qr(generator.standard_normal((3, 40, 2)))[0].mT
    inputs = [generator.standard_normal((3, 40)), basis, basis[:, :, 0], [[1.2], [2.0], [5.0]]]
    arrays = [backend.floats(np.array(values, order="C")) for values in inputs]
    groups = make_groups(backend, codes.size, codes)
    expected = primitives(groups, *arrays)
    found = primitives(replace(groups, kernels=StepKernels.of(backend, codes)), *arrays)
    tol = backend.eps**0.5
    return all(np.allclose(*pair, rtol=tol, atol=tol) for pair in zip(found, expected, strict=True))
