"""The training data, read again for resampling and held to the fit's columns and classes."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from ..._arrays import HOST, Backend, made_current
from ..._messages import DataWarning, listing, option, warn
from ..._recognition.numbers import are_whole
from ..._solver.options import make_generator
from ..._tables.counting.chunks import samples_of
from ..._tables.reading.samples import Classes, Sample
from ..._tables.reading.streams import NO_ROWS, is_stream
from ..._tables.weighing import weight_reading
from ..fitting.model import Model
from ..fitting.parts import Design
from ..fitting.plan import FitPlan
from .fitted_rows import is_fitted_data, with_fitted_weights

_SPOOLED_FROM = 2**27  # bytes of coded chunks, beyond which they wait in a temporary file


def seeds(random_state: Any, count: int) -> list[int]:
    """Return a seed for each draw, so that a draw is the same in any batch and on any worker."""
    return list(make_generator(random_state).integers(2**63, size=count).tolist())


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class Training:
    """Rows on the host, in pieces that can be gone through again and again."""

    pieces: Iterable[Sample]
    design: Design
    home: Backend  # where the rows were
    reading: str  # of the weights: "frequency" or "sampling"
    largest_weight: float
    n_rows: int
    n_entries: int

    @property
    def in_memory(self) -> bool:
        """Whether there is one piece, which can go to a worker."""
        return isinstance(self.pieces, tuple)


class _Spool:
    """Coded chunks in a file of our own, since an iterator gives them only once."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._starts = [0]

    def append(self, sample: Sample) -> None:
        pickle.dump(sample, self._file, pickle.HIGHEST_PROTOCOL)
        self._starts.append(self._file.tell())

    def __iter__(self) -> Iterator[Sample]:
        for start in self._starts[:-1]:
            self._file.seek(start)
            yield pickle.load(self._file)


@contextmanager
def training_data(plan: FitPlan, model: Model, X: Any, y: Any, weights: Any) -> Iterator[Training]:
    """Read what `fit` took, in memory or in chunks. The fit's own rows keep their weights."""
    plan = replace(plan, reader=replace(plan.reader, schema=model.schema))
    if not is_stream(X):
        yield training_of(plan, model, with_fitted_weights(model, plan.reader.read(X, y, weights)))
        return
    samples = samples_of(plan.counter().reader, X, y, weights)
    with SpooledTemporaryFile(_SPOOLED_FROM) as file:
        yield _gathered(plan, model, samples, _Spool(file))


def training_of(plan: FitPlan, model: Model, sample: Sample) -> Training:
    """Return rows that are in memory as training data."""
    kept: list[Sample] = []
    return replace(_gathered(plan, model, [sample], kept), pieces=tuple(kept))


def _gathered(
    plan: FitPlan, model: Model, samples: Iterable[Sample], kept: list[Sample] | _Spool
) -> Training:
    home = HOST
    whole = True
    largest = 0.0
    n_rows = 0
    n_entries = 0
    weighted = False
    for sample in samples:
        home = sample.backend
        weights = sample.weights
        with made_current(home):
            kept.append(_held_to(plan, model, sample.moved_to(HOST)))
        whole &= weights is None or are_whole(weights)
        largest = max(largest, 1.0 if weights is None else float(weights.max()))
        n_rows = n_rows + len(sample.row_names)
        n_entries = n_entries + sample.n_entries
        weighted |= weights is not None
    if not n_rows:
        raise ValueError(NO_ROWS)
    if not largest:
        raise ValueError(f"{option('sample_weight')} is zero for every row.")
    if model.weighing.weighted and not weighted:
        warn(
            f"The fit had weights, but the refits have none; pass {option('sample_weight')} too.",
            DataWarning,
        )
    elif not is_fitted_data(model, kept):
        warn(
            f"These {n_rows:,} rows are not the {model.weighing.n_rows:,} that were fitted. "
            "They may have other components, and so say little of this fit's.",
            DataWarning,
        )
    reading = weight_reading(whole, plan.weight_type)
    return Training(kept, plan.design, home, reading, largest, n_rows, n_entries)


def _held_to(plan: FitPlan, model: Model, sample: Sample) -> Sample:
    """Refuse a level or a class that the fit did not see, and number the classes as it does."""
    used = np.ones(len(sample.row_names), bool) if sample.weights is None else sample.weights > 0
    weighted = sample if used.all() else sample.take(np.flatnonzero(used))
    for side, own in zip(model.tables, model.design.tables_of(weighted), strict=True):
        side.variables.check_rows(own, plan.coding)
    if sample.classes is None:
        return sample
    labels = tuple(model.row_cloud().names)
    where = {label: code for code, label in enumerate(labels)}
    codes = np.array([where.get(label, -1) for label in sample.classes.labels])
    if new := np.unique(sample.classes.codes[used & (codes[sample.classes.codes] < 0)]).tolist():
        raise ValueError(
            f"{option('y')} has the class {listing(sample.classes.labels[k] for k in new)}, which "
            f"the fit did not see; its classes are {listing(labels)}."
        )
    return replace(sample, classes=Classes(labels, np.maximum(codes, 0)[sample.classes.codes]))
