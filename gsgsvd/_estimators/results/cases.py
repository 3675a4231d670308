"""The rows on which a model was fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Cases:
    """The training rows, to which supplementary data are matched."""

    names: pd.Index
    masses: np.ndarray
    weights: np.ndarray | None
    class_of: np.ndarray | None
