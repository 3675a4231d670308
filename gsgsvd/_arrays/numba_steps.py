# mypy: disallow-untyped-decorators=False, disallow-untyped-calls=False
"""The kernels of `step_kernels.py` for the CPU. Importing this module imports Numba.

Every kernel takes its inputs, its outputs, the layout of the groups, and the type's epsilon.
"""

from math import sqrt
from typing import Any

import numpy as np
from numba import njit

# Sums may be taken in any order, which lets them use vector instructions.
_kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "nsz", "contract"}, error_model="numpy")
_ROUNDED_DOWN = 8  # units in the last place, as in the reference


@_kernel
def _tiny(values: Any) -> float:
    return sqrt(np.finfo(values.dtype).tiny)


@_kernel
def _group_norms(vector: Any, codes: Any, norms: Any) -> None:
    if norms.size == vector.size:
        for entry in range(vector.size):
            norms[entry] = abs(vector[entry])
        return
    norms[:] = 0
    for entry in range(vector.size):
        norms[np.uint32(codes[entry])] += vector[entry] * vector[entry]
    for group in range(norms.size):
        norms[group] = sqrt(norms[group])


@_kernel
def _moments(gaps: Any, level: float, centre: float) -> tuple[float, float, float]:
    """Return the number of gaps below a level, and their two moments about a centre."""
    count = 0.0
    first = 0.0
    second = 0.0
    for group in range(gaps.size):
        gap = np.float64(gaps[group])
        is_active = 1.0 if gap < level else 0.0
        deviation = (gap - centre) * is_active
        count += is_active
        first += deviation
        second += deviation * deviation
    return count, first, second


@_kernel
def _rise(count: float, first: float, second: float, radius: float) -> float:
    """Return the formula of `_solver/steps/ball.py`, as a level above the centre of the moments."""
    squares = max(second - first * first / count, 0.0)
    return first / count + radius * sqrt(squares / (count * (count - radius * radius)))


@_kernel
def _level(gaps: Any, top: float, radius: float, eps: float) -> float:
    """Return what the largest group keeps, without a sort.

    A wrong set of active groups gives too high a level. So the groups beyond it are dropped, and
    the level is found again, until none drops.
    """
    level = np.inf
    n_active = np.inf
    mean = 0.0
    while True:
        count, first, second = _moments(gaps, level, 0.0)
        if count <= radius * radius:
            break
        if count >= n_active:  # once more about their mean, where no sum cancels
            count, first, second = _moments(gaps, level, mean)
            level = mean + _rise(count, first, second, radius)
            break
        level = min(level, _rise(count, first, second, radius))
        n_active = count
        mean = first / count
    return min(level * (1 - _ROUNDED_DOWN * eps), top)


@_kernel
def _smoothed(gaps: Any, level: float, total: float) -> float:
    """Return the level, raised if need be until the shrunken norms add up to `total`."""
    count, first, _ = _moments(gaps, level, 0.0)
    if count * level - first >= total:
        return level
    raised = np.inf
    n_active = np.inf
    while True:
        count, first, _ = _moments(gaps, raised, 0.0)
        if not 0 < count < n_active:
            return max(level, raised)
        raised = (first + total) / count
        n_active = count


@_kernel
def _gaps(norms: Any, gaps: Any) -> float:
    """Write the gaps below the largest norm, and return that."""
    top = norms[0]
    for group in range(norms.size):
        top = max(top, norms[group])
    for group in range(norms.size):
        gaps[group] = top - norms[group]
    return float(top)


@_kernel
def _break_ties(gaps: Any, top: float, eps: float) -> None:
    tie = top * eps**0.75
    n_tied = 0
    for group in range(gaps.size):
        n_tied += gaps[group] <= tie
    if n_tied < 2:
        return
    rank = 0
    for group in range(gaps.size):
        if gaps[group] <= tie:
            gaps[group] = rank * top * eps**1.5
            rank += 1


@_kernel
def _shrink(gaps: Any, level: float) -> float:
    """Turn gaps into shrunken norms, and return their length."""
    squares = 0.0
    for group in range(gaps.size):
        shrunken = max(level - gaps[group], 0.0)
        gaps[group] = shrunken
        squares += shrunken * shrunken
    return sqrt(squares)


@_kernel
def _rescale(vector: Any, codes: Any, norms: Any, weights: Any, scale: float, result: Any) -> None:
    """Divide shrunken norms by `scale`, and write the vector whose groups have those norms."""
    inverse = 1 / scale
    for group in range(weights.size):
        weights[group] *= inverse
    if weights.size == vector.size:
        for entry in range(vector.size):
            result[entry] = np.copysign(weights[entry], vector[entry])
        return
    tiny = _tiny(vector)
    for entry in range(vector.size):
        own = np.uint32(codes[entry])
        result[entry] = vector[entry] * (weights[own] / max(norms[own], tiny))


@_kernel
def ball_step(
    targets: Any, radius: Any, norms: Any, weights: Any, vectors: Any, lengths: Any,
    codes: Any, members: Any, starts: Any, eps: float,
) -> None:  # fmt: skip
    """Do `StepKernels.ball_step`."""
    for item in range(len(targets)):
        _group_norms(targets[item], codes, norms[0])
        top = _gaps(norms[0], weights[0])
        _break_ties(weights[0], top, eps)
        length = _shrink(weights[0], _level(weights[0], top, float(radius[item, 0]), eps))
        lengths[item, 0] = length
        scale = max(length, _tiny(targets))
        _rescale(targets[item], codes, norms[0], weights[0], scale, vectors[item])


@_kernel
def dual_point(
    targets: Any, basis: Any, multipliers: Any, radius: Any, smoothing: Any,
    vectors: Any, shifted: Any, norms: Any, threshold: Any, weights: Any, scale: Any,
    residual: Any, error: Any, codes: Any, members: Any, starts: Any, eps: float,
) -> None:  # fmt: skip
    """Do `StepKernels.dual_point`."""
    n_items, count, size = basis.shape
    for item in range(n_items):
        y = shifted[item]
        for entry in range(size):
            y[entry] = targets[item, entry]
        for k in range(count):
            multiplier = multipliers[item, k]
            for entry in range(size):
                y[entry] -= multiplier * basis[item, k, entry]
        _group_norms(y, codes, norms[item])
        gaps = weights[item]
        top = _gaps(norms[item], gaps)
        own_radius = float(radius[item, 0])
        level = _level(gaps, top, own_radius, eps)
        level = min(_smoothed(gaps, level, own_radius * smoothing[item, 0]), top)
        threshold[item, 0] = top - level
        scale[item, 0] = max(_shrink(gaps, level), smoothing[item, 0])
        _rescale(y, codes, norms[item], gaps, float(scale[item, 0]), vectors[item])
        squares = 0.0
        for k in range(count):
            overlap = 0.0
            for entry in range(size):
                overlap += basis[item, k, entry] * vectors[item, entry]
            residual[item, k] = overlap
            squares += overlap * overlap
        error[item, 0] = sqrt(squares)


@_kernel
def derivatives(
    rows: Any, shifted: Any, norms: Any, threshold: Any, weights: Any, scaled: Any, radius: Any,
    hessian: Any, slopes: Any, w_length: Any, along_p: Any,
    codes: Any, members: Any, starts: Any, eps: float,
) -> None:  # fmt: skip
    """Do `StepKernels.derivatives`. Only the active groups add anything."""
    n_items, count, _ = rows.shape
    active = np.empty(norms.shape[1] + 1, np.int32)
    along = np.empty(count)
    tiny = _tiny(rows)
    for item in range(n_items):
        n_active = 0
        for group in range(norms.shape[1]):
            active[n_active] = group
            n_active += weights[item, group] > 0
        t = threshold[item, 0]
        product = np.zeros((count, count))
        p = np.zeros(count)
        w = np.zeros(count)
        w_squares = 0.0
        for group in active[:n_active]:
            inverse_norm = 1 / max(norms[item, group], tiny)
            shrinkage = t * inverse_norm
            along[:] = 0
            for place in range(starts[group], starts[group + 1]):
                entry = members[place]
                for a in range(count):
                    value = rows[item, a, entry]
                    along[a] += value * shifted[item, entry] * inverse_norm
                    for b in range(a + 1):
                        product[a, b] += (1 - shrinkage) * value * rows[item, b, entry]
            own_w = 1 - radius[item, 0] * scaled[item, group] if t > 0 else 0.0
            w_squares += own_w * own_w
            for a in range(count):
                p[a] += along[a] * scaled[item, group]
                w[a] += along[a] * own_w
                for b in range(a + 1):
                    product[a, b] += shrinkage * along[a] * along[b]
        length = max(sqrt(w_squares), eps**0.25)
        w_length[item, 0] = length
        for a in range(count):
            slopes[item, a] = w[a] / length
            for b in range(a + 1):
                value = product[a, b] - p[a] * p[b] - w[a] * w[b] / (length * length)
                hessian[item, a, b] = value
                hessian[item, b, a] = value


@_kernel
def largest_cut(
    basis: Any, move: Any, shifted: Any, threshold: Any, weights: Any, t_drop: Any, curvature: Any,
    cuts: Any, codes: Any, members: Any, starts: Any, eps: float,
) -> None:  # fmt: skip
    """Do `StepKernels.largest_cut`."""
    n_items, count, size = basis.shape
    ahead = np.empty(size, basis.dtype)
    norms = np.empty(weights.shape[1], basis.dtype)
    tiny = _tiny(basis)
    for item in range(n_items):
        for entry in range(size):
            ahead[entry] = shifted[item, entry]
        for k in range(count):
            for entry in range(size):
                ahead[entry] -= move[item, k] * basis[item, k, entry]
        _group_norms(ahead, codes, norms)
        t = threshold[item, 0] - t_drop[item, 0]
        largest = 0.0
        for group in range(norms.size):
            if (weights[item, group] > 0) | (norms[group] <= t):
                continue
            growth = 0.0
            for place in range(starts[group], starts[group + 1]):
                entry = members[place]
                growth += ahead[entry] * (ahead[entry] - shifted[item, entry])
            rate = growth / max(norms[group], tiny) + t_drop[item, 0]
            cut = (norms[group] - t) * rate / max(curvature[item, 0] + rate * rate, tiny)
            largest = max(largest, cut)
        cuts[item, 0] = largest
