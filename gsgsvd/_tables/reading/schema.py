"""The columns that an estimator was given, to which later input is held."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Schema:
    """The columns of the input: their names, or their positions if it was an array."""

    names: tuple[Any, ...]
    named: bool
    aside: tuple[str, ...] = ()  # columns that held the classes or the weights
    groups: dict[Any, Any] = field(default_factory=dict)  # those that a frame's `attrs` declared

    def describe(self, estimator: Any) -> None:
        """Set the attributes in which scikit-learn expects an estimator's columns."""
        estimator.n_features_in_ = len(self.names)
        vars(estimator).pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in self.names):
            estimator.feature_names_in_ = np.array(self.names, dtype=object)
