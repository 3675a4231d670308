"""What the kinds that need only counts add: fitting a chunk at a time."""

from copy import deepcopy
from typing import Any, Self

from ..._docs import documented
from .analysis import Analysis


class WithChunks(Analysis):
    """Fitting a chunk at a time."""

    @documented
    def partial_fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, classes: Any = None
    ) -> Self:
        """Add a chunk of rows; the result is that of one fit to all the rows so far.

        Only counts are kept. The analysis is solved when a result is first asked for, with the
        parameters as they were at this call; a chunk without rows renews those alone.

        Parameters
        ----------
        X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
            More rows, with the columns of the first. Levels and classes may first appear in
            any chunk.
        classes : ignored
            scikit-learn's classifiers need it; these do not.

        Returns
        -------
        self

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey(300).data
        >>> model = gsgsvd.MCA().partial_fit(X[:100]).partial_fit(X[100:])
        >>> bool(abs(model.eigenvalues_ - gsgsvd.MCA().fit(X).eigenvalues_).max() < 1e-12)
        True
        """
        plan, tally = self._plan(), vars(self).get("_tally")
        counter = plan.counter()
        if self.__sklearn_is_fitted__() and tally is None:
            raise ValueError(
                f"This {type(self).__name__} has no counts to add to: it was fitted at once, to "
                "many levels or with sparse rows. Use partial_fit on a new one instead."
            )
        tally = counter.add(tally, X, y, sample_weight)
        if tally is not None:
            self._keep(deepcopy(plan), tally, tally.schema)  # lists in it may be changed meanwhile
        return self
