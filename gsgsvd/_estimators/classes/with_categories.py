"""What the MCA kinds add: the coding of answers."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ..._docs import documented
from ..._tables.coding.coding import Coding
from ..new_data.reconstruction import likeliest_levels
from .analysis import Analysis


@dataclass(eq=False, repr=False, kw_only=True)
class WithCategories(Analysis):
    """The rules for answers."""

    missing: str = "level"
    handle_unknown: str = "error"
    exclude: Any = None
    max_levels: int | None = None
    indicator_groups: Any = None

    _categorical: ClassVar[bool] = True

    @documented
    def likeliest_levels(self, scores: Any) -> pd.DataFrame:
        """Return the answers that go best with the given scores.

        Of each variable, that is the level with the largest estimate in `inverse_transform`.
        Excluded levels share what the others leave, by their frequencies.

        Returns
        -------
        pandas.DataFrame
            A categorical column per variable; NaN where no answer is likeliest.

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey(100, 4, variables_per_trait=2).data
        >>> model = gsgsvd.MCA(8).fit(X)  # all the components, so nothing is lost
        >>> bool((model.likeliest_levels(model.transform(X)).to_numpy() == X.to_numpy()).all())
        True
        """
        return likeliest_levels(self._model, scores)

    def _coding(self) -> Coding:
        return Coding(self.missing, self.handle_unknown, self.exclude, self.max_levels)
