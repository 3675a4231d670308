"""Figures of an analysis, on Matplotlib (the `plot` extra).

Each function draws on `ax`, or on a new figure, and returns the axes. Components count from 1.
"""

from .._messages import require

require("matplotlib", "plot", "gsgsvd.plot")

from ._axis import axis  # noqa: E402
from ._bars import contributions, scree, stability  # noqa: E402
from ._dendrogram import dendrogram  # noqa: E402
from ._ellipses import ellipses  # noqa: E402
from ._genome import manhattan  # noqa: E402
from ._maps import biplot, columns, rows  # noqa: E402
from ._pairs import loadings, paired_scores  # noqa: E402
from ._sweeps import cv_curve, fit_map, heatmap, paths  # noqa: E402
from ._variables import correlations, variables  # noqa: E402

__all__ = [
    "axis",
    "biplot",
    "columns",
    "contributions",
    "correlations",
    "cv_curve",
    "dendrogram",
    "ellipses",
    "fit_map",
    "heatmap",
    "loadings",
    "manhattan",
    "paired_scores",
    "paths",
    "rows",
    "scree",
    "stability",
    "variables",
]
