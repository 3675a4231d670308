"""What the kinds that need only counts add: fitting a chunk at a time."""

from typing import Any, Self

from .analysis import Analysis


class WithChunks(Analysis):
    """Fitting a chunk at a time."""

    def partial_fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, classes: Any = None
    ) -> Self:
        """Add a chunk of rows; the result is that of one fit to all the rows so far.

        Only counts are kept, and the analysis is solved when a result is first asked for. Levels
        and classes may first appear in any chunk, so `classes` is not needed, and is ignored.
        """
        counter, tally = self._counter(self._request()), vars(self).get("_tally")
        if self.__sklearn_is_fitted__() and tally is None:
            raise ValueError(
                f"This {type(self).__name__} has no counts to add to: it was fitted at once, to "
                "many levels or with sparse rows. Use partial_fit on a new one instead."
            )
        tally = counter.add(tally, X, y, sample_weight)
        if tally is not None:
            self._keep(None, tally, tally.schema)
        return self
