"""The permutation test: each component against the first one of tables in which nothing is related.

Those are tables with the same margins in a CA, the answers to each question permuted alone in an
MCA, and the classes permuted in the discriminant kinds. A later component is compared with their
first too. Comparing second with second would pass a false component beside a true one a third of
the time, since the true one has taken none of the noise away.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

from ..._arrays import HOST, is_sparse, to_host
from ..._tables.coding.answers import Answers
from ..._tables.reading.samples import Sample
from ..fitting.plan import FitPlan
from ..results.model import Model
from .draws import cases_of_rows, counts_events, weights_of, whole_cells
from .refits import Setting, refit_all
from .training import Training, limited_lists, seeds

# Permutations are added in stages, for as long as some p-value is in doubt. It is not once so many
# permuted tables have reached the component (Besag and Clifford), or none of 199 has.
_STAGES, _DECIDED = (49, 199, 999), 15
# The work of one permuted table, up to which it gets 199 permutations, and 999. The unit is about a
# multiplication in a factorisation; counting an answer or a cell costs as much as `_CELL_WORK`.
_MOST_WORK, _MOST_WORK_FOR_ALL_STAGES, _CELL_WORK = 8e6, 1e5, 100
# A held-out p-value below this needs no permutations. It adds at most as much to any test's level.
_DECISIVE = 0.001
# The least and the greatest factor of a p-value at chosen radii, set so that noise passes one time
# in twenty.
TUNING_FACTORS = 1 / 3, 9.0
_TIE = 1e-5  # a table that comes this near counts as having reached, in any precision
_MOST_EVENTS = 1e9  # of a CA; more have power enough for any test
_RELATED = 0.05  # the chance of taking unrelated weights to go with the answers or the classes


@dataclass(frozen=True, eq=False)
class Permutation:
    """A table like the data in which nothing goes with anything."""

    cases: Sample  # in an order that does not depend on that of the user's rows
    movable: np.ndarray | None  # which answers, as (variables, rows), or which rows' classes
    seed: int

    def __iter__(self) -> Iterator[Sample]:
        generator, cases, movable = np.random.default_rng(self.seed), self.cases, self.movable
        if movable is None:
            yield replace(cases, data=_independent_table(cases.data, generator))
        elif cases.classes is not None:
            codes = _permuted(cases.classes.codes[None, :], movable[None, :], generator)[0]
            yield replace(cases, classes=replace(cases.classes, codes=codes))
        else:
            codes = _permuted(cases.data.codes, movable, generator)
            yield replace(cases, data=replace(cases.data, codes=codes))


class PermutationTest:
    """The permutation test of a model on its training data. `obstacle` says why it cannot run."""

    def __init__(self, plan: FitPlan, model: Model, training: Training) -> None:
        self._plan, self._model, self._training = plan, model, training
        order = model.solved.extraction_order.tolist()
        radii = (model.solved.row_radius, model.solved.column_radius)
        by_component = ([r[k] if isinstance(r, tuple) else r for k in order] for r in radii)
        self._settings = [
            Setting(1, None, None) if model.block_gram is not None else Setting(1, *pair)
            for pair in zip(*by_component, strict=True)
        ]

    @cached_property
    def _work(self) -> float:
        """The work of one permutation, for all the components."""
        training, model = self._training, self._model
        n_rows, n_entries = float(training.n_rows), float(training.n_entries)
        if self._is_expanded:
            n_entries, n_rows = n_entries * model.sample_size / n_rows, model.sample_size
        shape = len(model.columns.names), n_rows
        if self._plan.reader.discriminant:
            shape = shape[0], len(model.row_cloud().names)
        elif model.codebook is not None and model.solved.row_radius is None:
            shape = shape[0], min(shape)  # the Burt table stands in for more rows
        solving = shape[0] * shape[1] * (min(shape) + _CELL_WORK)
        return (solving + _CELL_WORK * n_entries) * len(set(self._settings))

    def obstacle(self) -> str | None:
        """Return why permuting would not give tables like the data, if it would not."""
        model, cases = self._model, self._cases
        if not model.center:
            return "the table is not centred"
        if counts_events(cases):
            return "there are too many counts" if cases.data.sum() > _MOST_EVENTS else None
        if self._is_expanded and cases.classes is None and model.solved.row_radius is not None:
            return "sparse rows have frequency weights"
        if len(limited_lists(model, self._training)):
            return "a tick list limits how many options are ticked"
        if _are_related(cases, model.missing):
            return "the rows' weights or sizes go with the answers or the classes"
        return None

    @cached_property
    def runs_unasked(self) -> bool:
        """Whether the test is both quick and suitable."""
        return self._work <= _MOST_WORK and not self.obstacle()

    def sharpened(
        self, held_out: np.ndarray, seed: Any, n_jobs: int | None, count: int | None
    ) -> tuple[np.ndarray, int]:
        """Return each component's p-value, and the most permutations that any rests on.

        Without a `count` of permutations, the `held_out` p-values stay where they are decisive, or
        where permuting would be slow or unsuitable.
        """
        wanted = ~(held_out < _DECISIVE) if count is None else np.full(held_out.size, count > 0)
        if not wanted.any() or (count is None and not self.runs_unasked):
            return held_out, 0
        stages = _STAGES if self._work <= _MOST_WORK_FOR_ALL_STAGES else _STAGES[:-1]
        run = partial(self._run, stages if count is None else (count,), seed, n_jobs)
        p_values, n_tables = run(wanted, self._settings, _observed(self._model))
        if self._plan.chooses_radii:
            # The radii suit these data better than the permuted tables, which makes p too small. So
            # that of the classical component of its rank is taken, as far as it is near.
            count = self._model.n_components
            plain, values = [Setting(1, None, None)] * count, self._model.plain_eigenvalues[:count]
            classical, _ = run(wanted, plain, np.sqrt(values))
            p_values = np.clip(classical, *(p_values * factor for factor in TUNING_FACTORS))
        return np.where(wanted, p_values, held_out), n_tables

    def _run(
        self,
        stages: tuple[int, ...],
        seed: Any,
        n_jobs: int | None,
        wanted: np.ndarray,
        settings: list[Setting],
        observed: np.ndarray,
    ) -> tuple[np.ndarray, int]:
        """Return the p-values of the wanted singular values, and the most permutations taken."""
        model, cases = self._model, self._cases
        movable = _movable(cases, model.missing)
        draws = [Permutation(cases, movable, own) for own in seeds(seed, stages[-1])]
        training = replace(self._training, pieces=(cases,), n_rows=len(cases.row_names))
        observed = observed * (1 - _TIE)
        reached, tried = np.zeros((2, model.n_components), dtype=int)
        for setting in dict.fromkeys(settings):
            own = wanted & [other == setting for other in settings]
            for start, stop in pairwise((0, *stages)):
                if not own.any():
                    break
                refits = refit_all(self._plan, model, training, draws[start:stop], n_jobs, setting)
                firsts = np.array([0.0 if refit is None else refit.values[0] for refit in refits])
                reached[own] += (firsts >= observed[own, None]).sum(axis=1)
                tried[own] = stop
                own = own & (reached < _DECIDED) & ((reached > 0) | (stop < _STAGES[1]))
        return (reached + 1) / (tried + 1), int(tried.max())

    @cached_property
    def _is_expanded(self) -> bool:
        """Whether some row stands for several cases, which are permuted one by one."""
        training = self._training
        by_rows = self._plan.reader.categorical or self._plan.reader.discriminant
        return by_rows and training.reading == "frequency" and training.largest_weight > 1

    @cached_property
    def _cases(self) -> Sample:
        """The training data as one sample, with a row for each case unless it counts events."""
        training, model = self._training, self._model
        sample = as_one(model, list(training.pieces))
        repeats, units = cases_of_rows(training, sample)
        weights = None if sample.weights is None else units
        if counts_events(sample):
            cells = whole_cells(sample.data.toarray() if is_sparse(sample.data) else sample.data)
            return replace(sample, data=cells * repeats[:, None], weights=weights)
        sample = replace(sample, weights=weights)
        if sample.classes is None and model.solved.row_radius is not None:
            return sample  # its rows have radii and groups, and so stay as they are
        rows = np.repeat(np.arange(repeats.size), repeats.astype(int))
        return sample.take(rows[np.argsort(_fingerprints(sample)[rows], kind="stable")])


def _observed(model: Model) -> np.ndarray:
    """Return the singular values, as the first components of the permuted tables compare with them.

    A block counts with the value that it would have alone.
    """
    if model.block_gram is not None:
        return np.asarray(np.sqrt(np.diag(model.block_gram)))
    values = to_host(model.singular_values).astype(float)
    if model.codebook is not None and model.barycentres is None:
        return values
    # A strong component heaps the counts up in some cells, which then vary more than in permuted
    # tables. So a weaker one is divided by its standard error in the table that the stronger ones
    # reconstruct. That error is 1 under independence.
    skews = [
        (side.standard.T * side.masses) @ side.standard**2
        for side in (model.row_cloud().on_host(slice(None)), model.columns.on_host(slice(None)))
    ]
    variances = 1 + values @ np.triu(skews[0] * skews[1], 1)
    return np.asarray(values / np.sqrt(np.maximum(variances, 1)))


def as_one(model: Model, pieces: list[Sample]) -> Sample:
    """Return the pieces as one sample; answers get the fit's levels, and None for any other."""
    first, data = pieces[0], [piece.data for piece in pieces]
    joined: Any
    if model.codebook is not None:
        fitted = model.codebook.levels
        levels = fitted.with_scales(lambda scale: scale if None in scale else (*scale, None))
        parts = []
        for piece in data:
            answers = piece.loaded("The permutation test")
            lookup = levels.codes_of(answers.levels)
            lookup = np.where(lookup < 0, levels.sizes[answers.levels.variable_of] - 1, lookup)
            own = zip(answers.codes, answers.levels.starts, strict=True)
            lookup = lookup.astype(np.min_scalar_type(-int(levels.sizes.max()) - 1))
            parts.append(np.stack([lookup[start:][codes] for codes, start in own]))
        joined = Answers(HOST, levels, np.concat(parts, axis=1))
    else:
        joined = sparse.vstack(data, format="csr") if is_sparse(first.data) else np.concat(data)
    classes = first.classes
    if classes is not None:
        classes = replace(classes, codes=np.concat([p.classes.codes for p in pieces if p.classes]))
    is_weighted = any(piece.weights is not None for piece in pieces)
    weights = np.concat([weights_of(piece) for piece in pieces]) if is_weighted else None
    names = pd.RangeIndex(sum(len(piece.row_names) for piece in pieces))
    return Sample(HOST, joined, first.schema, names, classes, weights)


def _fingerprints(sample: Sample) -> np.ndarray:
    """Return a number for each row, by which the same rows sort alike whatever their order."""
    data = sample.data.codes.T if isinstance(sample.data, Answers) else sample.data
    mixed = data @ np.sqrt(np.arange(2.0, data.shape[1] + 2) + np.pi) + math.e * weights_of(sample)
    return np.asarray(mixed if sample.classes is None else mixed + np.pi * sample.classes.codes)


def _answered(answers: Answers, missing: str) -> np.ndarray:
    """Return which answers count, as (variables, rows): all but those that are averaged."""
    return np.asarray((answers.codes < answers.levels.sizes[:, None] - 1) | (missing != "average"))


def _movable(cases: Sample, missing: str) -> np.ndarray | None:
    """Return what is permuted. Averaged gaps stay, since they may fall together without meaning."""
    if counts_events(cases):
        return None
    has_weight = weights_of(cases) > 0
    return has_weight if cases.classes is not None else _answered(cases.data, missing) & has_weight


def _permuted(codes: np.ndarray, movable: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return codes with the movable ones of each row in a random order."""
    if movable.all():
        return generator.permuted(codes, axis=1)
    codes = codes.copy()
    for row, places in zip(codes, movable, strict=True):
        row[places] = generator.permutation(row[places])
    return codes


def _independent_table(counts: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a random table with the same margins, which are sorted so that no order matters."""
    margins = [np.rint(counts.sum(axis=axis)).astype(np.int64) for axis in (1, 0)]
    rows, columns = (np.argsort(-m, kind="stable")[: np.count_nonzero(m)] for m in margins)
    table = np.zeros(counts.shape)
    table[np.ix_(rows, columns)] = stats.random_table.rvs(
        margins[0][rows], margins[1][columns], random_state=generator
    )
    return table


def _are_related(cases: Sample, missing: str) -> bool:
    """Say whether the rows' weights or sizes differ between classes, or their weights by answer.

    Permuting would then spread the heavy rows more evenly than they are, and understate chance.
    """
    used = weights_of(cases) > 0
    sizes, labels = [cases.masses()[used]], []
    if isinstance(cases.data, Answers):
        labels += list(cases.data.codes[:, used])
    pairs = [(sizes[0], codes) for codes in labels]
    if cases.classes is not None:
        if isinstance(cases.data, Answers):
            sizes.append(_answered(cases.data, missing).sum(axis=0)[used])
        pairs += [(values, cases.classes.codes[used]) for values in sizes]
    pairs = [(values, codes) for values, codes in pairs if np.ptp(values) > 0]
    return any(_kruskal_wallis(*pair) < _RELATED / len(pairs) for pair in pairs)


def _kruskal_wallis(values: np.ndarray, codes: np.ndarray) -> float:
    groups = [values[codes == code] for code in np.unique(codes)]
    return float(stats.kruskal(*groups).pvalue) if len(groups) > 1 else 1.0
