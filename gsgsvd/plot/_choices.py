"""What a user chose to see: which variables, and which axes mirrored."""

from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from ._style import position


def signs(flip: Any, n_components: int) -> np.ndarray:
    """Return -1 for each component that `flip` names, and 1 for the others."""
    result = np.ones(n_components)
    for component in [] if flip is None else flip if np.ndim(flip) == 1 else [flip]:
        if isinstance(component, bool | np.bool_ | str):
            raise ValueError(
                f"flip={flip!r} is not valid; give the numbers of the components to mirror, such "
                "as 1 or (1, 2)."
            )
        result[position(component, n_components)] = -1
    return result


def chosen(variables: Any, *names: pd.Index) -> list[np.ndarray]:
    """Return, for each list of names, which of them `variables` asks for; None asks for all."""
    if variables is None:
        return [np.ones(len(part), dtype=bool) for part in names]
    known = dict.fromkeys(name for part in names for name in part)
    lone = not pd.api.types.is_list_like(variables) or (
        isinstance(variables, tuple) and variables in known
    )
    wanted = dict.fromkeys([variables] if lone else variables)
    if not wanted:
        raise ValueError("variables is empty; name some, or give None for all.")
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError(
            f"variables names {listing(unknown)}, which this figure does not have; it has "
            f"{listing(known)}."
        )
    return [np.array([name in wanted for name in part], dtype=bool) for part in names]
