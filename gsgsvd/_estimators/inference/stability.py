"""How often each variable is kept when the analysis is refitted to bootstrap samples."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.base import clone

from ..._arrays import HOST, Backend, is_sparse, to_host
from ..._messages import DataWarning, check_count, progress, warn
from ..._solver.operators.spectrum import RankError
from ..._solver.options import make_generator
from ..._solver.sweeps.schedule import count_workers
from ..._tables.codebook import Codebook
from ..._tables.samples import Sample
from ..classes.with_sparsity import WithSparsity
from ..results.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """The selection over bootstrap refits.

    Attributes
    ----------
    frequencies : pandas.DataFrame
        A row per variable (for counts, per column): the share of refits that keep it on the
        component matched to each fitted one (`frequency_1`, ...), and on any (`frequency_any`).
    congruence : numpy.ndarray of shape (n_refits, n_components)
        The absolute cosine between each fitted component and its match.
    n_failed : int
        Refits left out, because they lost rank, did not converge or were not feasible.
    """

    frequencies: pd.DataFrame
    congruence: np.ndarray
    n_failed: int

    def __repr__(self) -> str:
        typical = ", ".join(f"{value:.2f}" for value in np.median(self.congruence, axis=0))
        counts = f"{len(self.congruence)} refits, {self.n_failed} failed"
        return f"Stability({counts}, median congruence [{typical}])"


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class _Refitter:
    """One bootstrap refit per seed. It holds the sample on the host, so it can go to a worker."""

    estimator: WithSparsity
    sample: Sample
    home: Backend
    codebook: Codebook | None
    vectors: np.ndarray  # Q of the fit

    def __call__(self, seeds: list[int]) -> list[tuple[np.ndarray, np.ndarray] | None]:
        sample = self.sample.moved_to(self.home)
        return [self._refit(sample, np.random.default_rng(seed)) for seed in seeds]

    def _refit(
        self, sample: Sample, generator: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray] | None:
        estimator, request = self.estimator, self.estimator._request()
        if sample.classes is not None:
            codes = sample.classes.codes
            members, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
            sample = sample.take(
                members[(np.cumsum(sizes) - sizes)[codes] + generator.integers(sizes[codes])]
            )
        elif estimator._categorical:
            rows = generator.integers(len(sample.row_names), size=len(sample.row_names))
            sample = sample.take(rows)
            if request.row_groups is not None:
                request = replace(request, row_groups=[request.row_groups[row] for row in rows])
        else:
            sample = _redrawn_counts(sample, generator)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # rare rows and columns come and go
            try:
                model, _ = estimator._solve_sample(sample, request, codebook=self.codebook)
            except RankError:
                return None
        if not (model.status.converged and model.status.feasible):
            return None
        cosines = np.abs(self.vectors.T @ _vectors(model))
        fitted, match = linear_sum_assignment(cosines, maximize=True)
        return model.selected()[:, match], cosines[fitted, match]


def selection_stability(
    estimator: WithSparsity,
    X: Any,
    y: Any = None,
    *,
    n_boot: int = 100,
    sample_weight: Any = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Stability:
    """Refit a sparse estimator to bootstrap samples, and count how often each variable is kept.

    The radii stay as fitted. Rows are resampled, within classes in the discriminant kinds; in CA
    the counted events are. Components are matched to the fitted ones by their cosines.

    Parameters
    ----------
    estimator : fitted sparse estimator
    X, y, sample_weight
        The training data, as for `fit`, in memory.
    n_boot : int
        The number of refits.
    random_state : int or numpy.random.Generator, optional
        By default, the estimator's. The result does not depend on `n_jobs`.
    n_jobs : int, optional
        Workers to spread the refits over, through joblib.
    """
    if not isinstance(estimator, WithSparsity):
        raise TypeError(
            f"{type(estimator).__name__} keeps every variable; give a sparse estimator."
        )
    model, n_boot = estimator._model, check_count("n_boot", n_boot)
    sample = estimator._reader(model.schema).read(X, y, sample_weight)
    if model.codebook is not None:
        estimator._fitted_coding().indicator(sample.data, model.codebook.levels)
    fixed = clone(estimator).set_params(
        n_components=model.n_components,
        row_radius=model.status.row_radius,
        column_radius=model.status.column_radius,
        init=estimator.init if isinstance(estimator.init, str) else "svd",
        n_jobs=None,
    )
    if estimator.row_groups is not None and model.rows is not None:
        codes = np.zeros(len(model.rows.names), dtype=int)
        codes[model.rows.margin.active] = model.rows.grouping.codes
        fixed.set_params(row_groups=codes)
    packed = sample.moved_to(HOST.with_precision(sample.backend.precision))
    refitter = _Refitter(fixed, packed, sample.backend, model.codebook, _vectors(model))
    generator = make_generator(estimator.random_state if random_state is None else random_state)
    seeds = np.array_split(
        generator.integers(2**63, size=n_boot), min(n_boot, 10 * count_workers(n_jobs))
    )
    tasks = (joblib.delayed(refitter)(part.tolist()) for part in seeds)
    refits = []
    with progress(n_boot, "Refitting") as advance:
        for part in joblib.Parallel(n_jobs or 1, return_as="generator", batch_size=1)(tasks):
            refits += [refit for refit in part if refit is not None]
            advance(len(part))
    return _summarised(model, refits, n_boot)


def _summarised(
    model: Model, refits: list[tuple[np.ndarray, np.ndarray]], n_boot: int
) -> Stability:
    failure = "lost rank, did not converge or were not feasible"
    if not refits:
        raise ValueError(f"All {n_boot} refits {failure}; try fewer components or larger radii.")
    if len(refits) < n_boot:
        warn(f"{n_boot - len(refits)} of {n_boot} refits {failure}, and are left out.", DataWarning)
    kept, congruence = (np.array(part) for part in zip(*refits, strict=True))
    table = {f"frequency_{k + 1}": column for k, column in enumerate(kept.mean(axis=0).T)}
    table["frequency_any"] = kept.any(axis=2).mean(axis=0)
    frequencies = pd.DataFrame(table, index=model.variable_names.rename("variable"))
    return Stability(frequencies, congruence, n_boot - len(refits))


def _vectors(model: Model) -> np.ndarray:
    return np.asarray(
        to_host(model.columns.standard) * np.sqrt(model.columns.margin.masses)[:, None]
    )


def _redrawn_counts(sample: Sample, generator: np.random.Generator) -> Sample:
    """Return a multinomial draw of as many events as the table counts."""
    data = sample.data
    cells = (data.data if is_sparse(data) else to_host(data)).astype(float)
    if (cells != cells.round()).any() or cells.sum() >= 2**63:
        raise ValueError(
            "The bootstrap of a CA redraws the counted events, so X must hold whole counts, "
            "fewer than 9e18 in all."
        )
    drawn = generator.multinomial(int(cells.sum()), cells.ravel() / cells.sum()).reshape(
        cells.shape
    )
    if not is_sparse(data):
        return replace(sample, data=sample.backend.floats(drawn))
    return replace(
        sample, data=type(data)((drawn.astype(float), data.indices, data.indptr), data.shape)
    )
