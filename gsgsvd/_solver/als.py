"""Algorithm 1 of the paper, for a batch of settings or of tables. A single fit is a batch of one.

The loop over components is here. The alternation within each is `iteration/alternation.py`.
"""

from collections.abc import Callable

import numpy as np

from .iteration.component import Maxima
from .radii.search import Search
from .starts.finder import Finder


def extract(
    find: Finder,
    radii: np.ndarray,
    search: Search | None = None,
    advance: Callable[[int], object] = lambda count: None,
) -> tuple[Maxima, np.ndarray]:
    """Find components one after another, each orthogonal to those before it.

    `radii` holds those of the rows and the columns, as (items, components, 2). They are returned
    too, with those that a `search` has chosen in their places.
    """
    backend, xp = find.table.backend, find.table.backend.xp
    radii, (n_items, n_components, _) = radii.copy(), radii.shape
    left, right = (backend.full((n_items, 0, size), 0.0) for size in find.table.shape)
    figures = []
    for k in range(n_components):
        if search is not None:
            radii[:, k] = search(find, radii[:, k], left, right)
        found = find(radii[:, k], left, right)
        left = xp.concat([left, found.left[:, None, :]], axis=1)
        right = xp.concat([right, found.right[:, None, :]], axis=1)
        figures.append(found[2:])
        advance(n_items)
    return Maxima(left, right, *(xp.concat(f, axis=1) for f in zip(*figures, strict=True))), radii
