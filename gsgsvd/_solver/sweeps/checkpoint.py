"""A folder of a sweep's finished batches, from which the same sweep can go on.

`sweep.npz` says which sweep it is. Each other file is one batch of one stage. A file is written
whole or not at all, and none is ever replaced.
"""

import hashlib
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import to_host
from ..._atomic import whole_file
from ..._messages import option
from ..decomposition import FitRecord
from ..operators import Operator
from .batches import BatchFitter, BatchResult
from .problem import Problem

_MANIFEST = "sweep.npz"
_FORMAT = 1
_PROBE_TOLERANCE = 100  # units in the last place, times the root of a product's length


@dataclass(frozen=True)
class Checkpoint:
    """The folder of one sweep."""

    folder: Path
    token: str  # which each of its batches carries

    @classmethod
    def opened(
        cls, path: Any, problem: Problem, table: Operator, fitter: BatchFitter
    ) -> "Checkpoint":
        """Return the checkpoint of a sweep, new or not; refuse one that is of another sweep."""
        folder = Path(path)
        manifest = folder / _MANIFEST
        options = _digest(problem, table, fitter)
        probes = _probes(table, fitter)
        if not manifest.exists():
            # A file that a killed run had begun to write is hidden.
            if folder.is_file() or any(not p.name.startswith(".") for p in folder.glob("*")):
                raise _refusal(folder, "is not the checkpoint of a sweep, and is not empty")
            folder.mkdir(parents=True, exist_ok=True)
            token = secrets.token_hex(8)
            _write(manifest, format=_FORMAT, token=token, options=options, **probes)
            return cls(folder, token)
        stored = _read(manifest, ["format", "token", "options", *probes])
        if stored["format"] != _FORMAT:
            raise _refusal(folder, "was written by another release")
        tol = _PROBE_TOLERANCE * table.backend.eps * max(table.shape) ** 0.5

        def differs(name: str) -> bool:
            if stored[name].shape != probes[name].shape:
                return True
            return bool(abs(stored[name] - probes[name]).max() > tol * abs(probes[name]).max())

        if differs("images") or differs("targets"):
            raise _refusal(folder, "is the checkpoint of a sweep of other data")
        if stored["options"] != options or differs("starts"):
            raise _refusal(folder, "is the checkpoint of a sweep with other options")
        return cls(folder, str(stored["token"]))

    def results(self, stage: str) -> Iterator[BatchResult]:
        """Yield the batches of a stage that are finished."""
        for path in sorted(self.folder.glob(f"{stage}-*.npz")):
            names = ["token", "settings", "best", "left", "right", *FitRecord._fields]
            stored = _read(path, names)
            if stored["token"] != self.token:
                raise _refusal(path, "is a batch of another sweep")
            yield BatchResult(
                settings=stored["settings"],
                record=FitRecord._make(stored[name] for name in FitRecord._fields),
                column_norms=stored.get("column_norms"),
                best=int(stored["best"]),
                vectors=(stored["left"], stored["right"]),
                every=stored.get("every"),
            )

    def add(self, stage: str, result: BatchResult) -> None:
        """Keep a finished batch."""
        arrays = {"column_norms": result.column_norms, "every": result.every}
        _write(
            self.folder / f"{stage}-{result.settings[0]}.npz",
            token=self.token,
            settings=result.settings,
            best=result.best,
            left=result.vectors[0],
            right=result.vectors[1],
            **result.record._asdict(),
            **{name: array for name, array in arrays.items() if array is not None},
        )


def _digest(problem: Problem, table: Operator, fitter: BatchFitter) -> str:
    """Return a hash of every option that a setting's result depends on, but for its starts."""
    grid = problem.grid
    words = [
        (grid.n_components, grid.rows.rule, grid.columns.rule, grid.columns.values.shape),
        (problem.options, problem.is_screened, type(problem.scoring).__name__),
        (fitter.ranking.criterion, table.backend.precision),
    ]
    digest = hashlib.sha256(repr(words).encode())
    for array in (grid.rows.values, grid.columns.values, problem.row_codes, problem.column_codes):
        digest.update(b"none" if array is None else np.asarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()


def _probes(table: Operator, fitter: BatchFitter) -> dict[str, np.ndarray]:
    """Return products of the table and the starts with fixed random vectors.

    A change in any cell shows in them, however the table is held, and on any device.
    """
    generator = np.random.default_rng(0)
    backend = table.backend
    left, right = (backend.floats(generator.standard_normal((1, n))) for n in table.shape)
    starts = to_host(fitter.finder.targets)
    return {
        "images": to_host(table.times(right)),
        "targets": to_host(table.transposed_times(left)),
        # A singular vector's sign is arbitrary, and its last digits differ between machines.
        "starts": np.abs(starts @ generator.standard_normal(starts.shape[-1])).round(2),
    }


def _write(path: Path, **arrays: Any) -> None:
    with whole_file(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def _read(path: Path, needed: list[str]) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            stored = dict(archive)
        return stored | {name: stored[name] for name in needed}
    except MemoryError:
        raise
    except Exception as error:  # the zip and npy readers have many kinds between them
        raise _refusal(path, "is damaged, or is no part of a checkpoint") from error


def _refusal(path: Path, problem: str) -> ValueError:
    return ValueError(
        f"{path} {problem}. It is left as it is; remove it, or give {option('checkpoint')} another "
        "folder."
    )
