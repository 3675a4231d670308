"""Blocks as components: the paper's problem, solved for all of them at once.

The right vectors Q have no variable in common, and so are orthogonal. The left vectors P are the
polar factor of XQ: the orthonormal vectors nearest to the blocks' own scores. No component is
favoured by its order.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh as eigh_subset

from ..._arrays import HOST, Array, linalg, to_host
from ..._solver.decomposition import Decomposition, FitRecord, Sparsity, assemble, figures
from ..._solver.groups import ZERO, make_groups
from ..._solver.operators import Operator
from ..._solver.radii import as_parameter
from ..._solver.spectrum import Spectrum
from ..._tables.codebook import Codebook
from ..._tables.operators.mixed import standard_burt
from ..._tables.operators.residuals import gram_of_burt
from .contrasts import contrasts_of
from .search import find_partition

# The squared correlation of two scores, from which they measure the same thing.
_SAME_SCORE = 0.9


class Blocks(NamedTuple):
    """The blocks of a Burt table, on the host, with the strongest first."""

    vectors: np.ndarray  # Q, as (blocks, active levels)
    gram: np.ndarray  # Q'X'XQ: the covariances of their plain scores
    is_beyond_chance: bool  # if not, there is one block: the likeliest
    pairs: np.ndarray  # each variable's pair, if it is in one that was not counted; otherwise -1

    @property
    def singular_values(self) -> np.ndarray:
        """The diagonal of P'XQ, which is the root of `gram`."""
        return np.diag(_power(self.gram, 0.5))


def find_blocks(
    burt: np.ndarray,
    weight: float,
    n_cases: float,
    codebook: Codebook,
    groups: np.ndarray | None,
    count: int | None,
) -> Blocks:
    """Return at most `count` blocks, or as many as there are, of rows with this total `weight`.

    `groups` has the group of each active level, which holds whole variables.
    """
    size = len(codebook.levels)
    marks = burt[:size, :size]
    burt = standard_burt(burt, codebook.levels)
    margin = codebook.partial_margin(np.diag(burt))
    contrasts = contrasts_of(burt, weight, codebook, n_cases, marks)
    owners = codebook.levels.variable_of[margin.active]
    group_of = np.arange(contrasts.n_variables) + contrasts.n_variables
    if groups is not None:
        group_of[owners] = groups
    partition = find_partition(contrasts, group_of, count)
    # As weighted vectors, the scalings that the search has found.
    scaled = (contrasts.scores @ partition.weights * np.sqrt(margin.masses)[:, None])[margin.active]
    gram = gram_of_burt(burt, weight, margin, center=True)
    vectors = np.zeros(scaled.T.shape)
    for block, vector in enumerate(vectors):
        levels = np.flatnonzero(partition.membership[owners] == block)
        vector[levels] = _block_vector(gram[np.ix_(levels, levels)], scaled[levels, block])
    found = Blocks(vectors, vectors @ gram @ vectors.T, partition.is_beyond_chance, partition.pairs)
    order = np.argsort(-found.singular_values.round(12), kind="stable")
    return found._replace(vectors=vectors[order], gram=found.gram[np.ix_(order, order)])


def left_vectors(table: Operator, right: Array) -> Array:
    """Return the polar factor of XQ, for vectors as rows: (Q'X'XQ)^(-1/2) Q'X'."""
    images = table.times(right)
    return table.backend.floats(_power(to_host(images @ images.T).astype(float), -0.5)) @ images


def as_decomposition(
    blocks: Blocks, table: Operator, spectrum: Spectrum, n_rows: int, groups: np.ndarray
) -> Decomposition:
    """Return the decomposition of a table into its blocks; `groups` are those of its columns."""
    backend = table.backend
    count = len(blocks.vectors)
    largest = float(spectrum.values[0])
    norms = make_groups(HOST, groups.size, groups).norms(blocks.vectors)
    shares = blocks.singular_values / largest
    true = np.ones(count, dtype=bool)
    zeros = np.zeros(count, dtype=int)
    column_zeros = np.count_nonzero(norms**2 <= ZERO, axis=1)
    record = FitRecord(shares, zeros, column_zeros, zeros, true, true, true, true, zeros)
    as_grid = FitRecord._make(part[None, :] for part in record)
    named = figures(as_grid, spectrum.values, (n_rows, norms.shape[1]), count)
    sparsity = Sparsity(**{name: float(value[0]) for name, value in named.items()})
    right = backend.floats(blocks.vectors)
    found = assemble(backend, (left_vectors(table, right), right), record, largest, sparsity)
    return replace(found, column_radius=as_parameter(np.maximum(norms.sum(axis=1), 1)))


def _block_vector(gram: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """Return the leading eigenvector of a block, which is the first axis of its own MCA.

    Missing answers, a rare level or response style may have taken that axis for themselves. The
    block then keeps the scaling by which it was found.
    """
    values, vectors = eigh_subset(gram, subset_by_index=[len(gram) - 1] * 2)
    leading = vectors[:, 0]
    scaled = scaled / np.linalg.norm(scaled)
    is_same = values[0] * (leading @ scaled) ** 2 >= _SAME_SCORE * (scaled @ gram @ scaled)
    return np.asarray(leading if is_same else scaled)


def _power(gram: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = linalg.eigh(HOST, gram)
    kept = linalg.is_invertible(HOST, values, len(gram))
    return np.asarray(vectors[kept].T * values[kept] ** exponent @ vectors[kept])
