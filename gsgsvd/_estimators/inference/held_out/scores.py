"""A refit's scores, put on the held-out half's own margins."""

import numpy as np

from ...._arrays import HOST
from ...._tables.counting.margins import Margin
from ...._tables.operators.indicator import make_indicator
from ...._tables.operators.profiles import Profiles, coded_profiles, count_profiles
from ...._tables.reading.samples import Sample
from ...results.model import Model
from ..draws import Half
from ..sums import column_margin
from .verdict import FAINT


def profiles_of(model: Model, sample: Sample, margin: Margin | None = None) -> Profiles:
    """Return a sample's rows over the fit's columns; counts only over those that have mass."""
    if model.codebook is None:
        return count_profiles(HOST, sample.data, margin)
    return coded_profiles(make_indicator(sample.data, model.codebook.levels))


def margins(model: Model, half: Half) -> tuple[Margin, Margin, float]:
    """Return the margins of the half's classes and columns, and its whole mass."""
    sizes = np.zeros(1 if model.barycentres is None else len(model.row_cloud().names))
    totals = np.zeros(len(model.columns.names))
    for sample, _ in half.cases():
        masses = sample.masses()
        totals += profiles_of(model, sample).transposed_times(masses[None, :])[0]
        classes = sample.classes
        sizes += masses.sum() if classes is None else np.bincount(classes.codes, masses, sizes.size)
    return Margin.of(sizes), column_margin(model.codebook, totals), float(sizes.sum())


def centred(
    standard: np.ndarray, margin: Margin, center: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return scores centred on the half, the mean that the analysis leaves in, and |q|^2."""
    placed = margin.on(HOST)
    deviations = placed.centre(standard.T).T
    varies = margin.masses @ deviations**2 > FAINT * (margin.masses @ standard**2)
    # Sparse rows and columns, and a variable with an excluded level, have a zero of their own.
    whole = np.abs(placed.centre(1.0 * margin.active[None, :])).T < FAINT
    whole &= center and margin.variable_of is not None
    norm = (margin.masses * margin.active) @ np.where(whole, deviations, standard) ** 2
    return deviations * varies, margin.masses @ standard * (not center), norm
