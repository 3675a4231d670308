"""What the reader of a fit should be warned of."""

from collections.abc import Iterator

from .._estimators.classes.analysis import Analysis
from .._solver.results.decomposition import troubles


def cautions(estimator: Analysis) -> Iterator[str]:
    """Yield the warnings that the fit gave, and doubts about its data and its sweep."""
    model, options = estimator._model, estimator._request().options
    for text, _ in troubles(model.status.converged, model.status.feasible, options):
        yield text
    yield from (doubt.message() for doubt in model.doubts)
    if model.sweep is not None:
        table = model.sweep.to_frame()
        if unsound := int((~(table["converged"] & table["feasible"])).sum()):
            yield (
                f"{unsound:,} of the {len(table):,} settings tried did not converge or were not "
                "feasible, and could not be chosen."
            )
