"""Data to try the analyses on: synthetic, shipped with scikit-learn, or the paper's."""

from ._export import make_export
from ._genotypes import Study, make_genotypes
from ._mixed import make_mixed
from ._paper import PaperExample, fetch_paper_example
from ._survey import Survey, make_survey
from ._wine import load_wine

__all__ = [
    "PaperExample",
    "Study",
    "Survey",
    "fetch_paper_example",
    "load_wine",
    "make_export",
    "make_genotypes",
    "make_mixed",
    "make_survey",
]
