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
from ..._tables.counting.counter import samples_of
from ..._tables.counting.weighing import weight_reading
from ..._tables.reading.classes import Classes
from ..._tables.reading.samples import Sample
from ..._tables.reading.streams import NO_ROWS, is_stream
from ..fitting.plan import Plan
from ..results.model import Model

_SPOOLED_FROM = 2**27  # bytes of coded chunks, beyond which they wait in a temporary file


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class Training:
    """Rows on the host, in pieces that can be gone through again and again."""

    pieces: Iterable[Sample]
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
        self._file, self._starts = file, [0]

    def append(self, sample: Sample) -> None:
        pickle.dump(sample, self._file, pickle.HIGHEST_PROTOCOL)
        self._starts.append(self._file.tell())

    def __iter__(self) -> Iterator[Sample]:
        for start in self._starts[:-1]:
            self._file.seek(start)
            yield pickle.load(self._file)


@contextmanager
def training_data(plan: Plan, model: Model, X: Any, y: Any, weights: Any) -> Iterator[Training]:
    """Read what `fit` took, in memory or in chunks. The fit's own rows keep their weights."""
    plan = replace(plan, reader=replace(plan.reader, schema=model.schema))
    if not is_stream(X):
        kept: list[Sample] = []
        sample, cases = plan.reader.read(X, y, weights), model.cases
        if weights is None and cases is not None and cases.names.equals(sample.row_names):
            sample = replace(sample, weights=cases.weights)
        training = _gathered(plan, model, [sample], kept)
        yield replace(training, pieces=tuple(kept))
        return
    samples = samples_of(plan.counter().reader, X, y, weights)
    with SpooledTemporaryFile(_SPOOLED_FROM) as file:
        yield _gathered(plan, model, samples, _Spool(file))


def _gathered(
    plan: Plan, model: Model, samples: Iterable[Sample], kept: list[Sample] | _Spool
) -> Training:
    home, readings, largest, n_rows, n_entries, weighted = HOST, set(), 0.0, 0, 0, False
    for sample in samples:
        home, weights = sample.backend, sample.weights
        with made_current(home):
            kept.append(_held_to(plan, model, sample.moved_to(HOST)))
        readings.add(weight_reading(weights, plan.weight_type))
        largest = max(largest, 1.0 if weights is None else float(weights.max()))
        n_rows, n_entries = n_rows + len(sample.row_names), n_entries + sample.n_entries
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
    reading = "sampling" if "sampling" in readings else "frequency"
    return Training(kept, home, reading, largest, n_rows, n_entries)


def _held_to(plan: Plan, model: Model, sample: Sample) -> Sample:
    """Refuse a level or a class that the fit did not see, and number the classes as it does."""
    used = np.ones(len(sample.row_names), bool) if sample.weights is None else sample.weights > 0
    if model.codebook is not None:
        answers = sample.data if used.all() else sample.data.take(np.flatnonzero(used))
        coding = replace(plan.coding, missing=model.missing, exclude=None)
        coding.indicator(answers, model.codebook.levels)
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
