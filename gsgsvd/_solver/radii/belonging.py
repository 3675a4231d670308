"""The groups of columns that belong to a contrast of classes, however weak beside the others."""

from typing import Any

import numpy as np

from ..._arrays import Array, to_host
from ..iteration.component import Maxima
from ..starts.finder import Finder

_LEVEL = 0.02  # the chance that any group of noise passes
_LEAST_OTHERS = 5  # groups that are not kept, from which to tell the size of noise


def belonging(
    find: Finder, found: Maxima, left: Array, right: Array, freedom: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return which groups each item keeps, and which belong to it, as (items, groups).

    One that is not kept belongs if its chi-square along the contrast p is beyond chance, and is
    most of what it says of the classes. `freedom` has each group's degrees of freedom.
    """
    from scipy.special import chdtri

    table, columns, xp = find.table.dense(), find.alternation.columns, find.table.backend.xp

    def squares(products: Array) -> np.ndarray:
        return to_host(columns.groups.sums(xp.sum(products * products, axis=1))).astype(float)

    along, whole = squares((found.left @ table)[:, None, :]), squares(table[None, ...])
    kept, is_new = to_host(columns.kept(found.right)) > 0, squares(right) == 0
    # What lies along earlier contrasts counts against a group only if it was kept there.
    is_mostly_here = 2 * along > whole - is_new * squares(left @ table)
    # The groups that are not kept give the scale, so weights and overdispersion do not matter.
    others = np.ma.masked_array(along / chdtri(np.maximum(freedom, 1), 0.5), kept | (freedom < 1))
    n_others = others.count(axis=1)[:, None]
    median: Any = np.ma.median  # which has no annotations
    scale = median(others, axis=1).filled(0)[:, None] * (1 + 2 / np.sqrt(n_others + 1e-9))
    is_real = along > scale * chdtri(np.maximum(freedom, 1), _LEVEL / freedom.size)
    return kept, kept | (is_real & is_mostly_here & (n_others >= _LEAST_OTHERS) & (scale > 0))
