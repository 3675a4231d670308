"""Algorithm 1 of Yu et al. as a plain NumPy loop, one vector at a time.

This shares no code with the package. The tests use it as a second opinion, and the
benchmarks as the time to beat, so it is written as a careful person would write it:
vectorised within a step, with no batching and no acceleration.
"""

import numpy as np


def residuals(counts):
    """Return the weighted table of a correspondence analysis."""
    shares = counts / counts.sum()
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    return (shares - expected) / np.sqrt(expected)


def group_norms(y, groups):
    """Return the length of each group of `y`."""
    return np.abs(y) if groups is None else np.sqrt(np.bincount(groups, y * y))


def ball(y, radius, groups):
    """Shrink the groups of `y` until its unit vector has group norm `radius`."""
    norms = group_norms(y, groups)
    length = np.sqrt(y @ y)
    if radius is None or norms.sum() <= radius * length:
        return y / length
    gaps = norms.max() - norms
    if np.count_nonzero(gaps == 0) > 1:
        gaps[gaps == 0] = 1e-30 * np.arange(np.count_nonzero(gaps == 0))
    ordered = np.sort(gaps)
    count = np.arange(1, len(gaps) + 1)
    sums = np.cumsum(ordered)
    spread = np.cumsum(ordered**2) - sums**2 / count
    # The group norm and length of the vector that is shrunk as far as each gap.
    l1 = count * ordered - sums
    l2_squared = spread + l1**2 / count
    active = 1 + np.count_nonzero(l1[1:] ** 2 < radius**2 * l2_squared[1:] * (1 - 1e-14))
    if active <= radius**2:
        level = ordered[active]
    else:
        room = active * (active - radius**2)
        level = sums[active - 1] / active + radius * np.sqrt(spread[active - 1] / room)
    scale = np.maximum(level - gaps, 0) / np.maximum(norms, 1e-300)
    y = y * (scale if groups is None else scale[groups])
    return y / np.sqrt(y @ y)


def pocs(x, radius, groups, basis, priority, tol):
    """Alternate between the ball and the complement of the columns of `basis`."""
    y = x
    for _ in range(1000):
        new = y if priority == "sparsity" else ball(y, radius, groups)
        new = new - basis @ (basis.T @ new)
        if new @ new < 1e-24 * (x @ x):
            new = best_free_group(x, groups, basis)
        if priority == "sparsity":
            new = ball(new, radius, groups)
        move, y = new - y, new
        if move @ move < tol**2:
            break
    return y / np.sqrt(y @ y)


def best_free_group(x, groups, basis):
    """Return a vector on the largest group of `x` that no earlier vector uses."""
    labels = np.arange(len(x)) if groups is None else groups
    used = np.bincount(labels, (basis**2).sum(axis=1))
    best = np.argmax(np.where(used <= used.min() + 1e-12, group_norms(x, groups), -1))
    y = np.where(labels == best, x, 0.0)
    return y if y.any() else (labels == best).astype(float)


def sparse_svd(
    table,
    n_components,
    row_radius=None,
    column_radius=None,
    row_groups=None,
    column_groups=None,
    priority="sparsity",
    tol=1e-10,
    max_iter=1000,
):
    """Return the singular values, left vectors and right vectors, largest first.

    Groups are integer codes from 0. A radius is None, a number or one per component.
    """
    starts = np.linalg.svd(table, full_matrices=False)[0]
    row_radii = np.broadcast_to(row_radius, n_components)
    column_radii = np.broadcast_to(column_radius, n_components)
    left = np.zeros((table.shape[0], 0))
    right = np.zeros((table.shape[1], 0))
    values = np.zeros(n_components)
    for k in range(n_components):
        p, q = starts[:, k], np.zeros(table.shape[1])
        for _ in range(max_iter):
            new_q = pocs(table.T @ p, column_radii[k], column_groups, right, priority, tol)
            new_p = pocs(table @ new_q, row_radii[k], row_groups, left, priority, tol)
            moved = max(np.linalg.norm(new_p - p), np.linalg.norm(new_q - q))
            p, q = new_p, new_q
            if moved < tol:
                break
        values[k] = p @ table @ q
        left, right = np.column_stack([left, p]), np.column_stack([right, q])
    order = np.argsort(-values, kind="stable")
    return values[order], left[:, order], right[:, order]
