"""Where on the genome a component's variants lie, and which groups it keeps."""

import numpy as np
import pandas as pd

from .._estimators.results.view import View
from .._messages import counted, joined
from .phrases import in_words
from .poles import largest

_MOST_CHROMOSOMES = 4
_MOST_GROUPS = 10


def chromosomes(view: View, variants: pd.DataFrame | None, k: int) -> list[str]:
    """Return a sentence on the chromosomes of the variants that a sparse component keeps."""
    if variants is None or view.solved.column_radius is None:
        return []
    kept = largest(view.variable_contributions[:, k])
    table = variants.iloc[kept].assign(share=view.variable_contributions[kept, k])
    found = sorted(table.groupby("chromosome", sort=False), key=lambda own: -own[1]["share"].sum())
    parts = []
    for name, own in found[:_MOST_CHROMOSOMES]:
        ends = dict.fromkeys(f"{x / 1e6:.1f}" for x in own["bp_position"].agg(["min", "max"]))
        count = f"{counted(len(own), 'variant')}, " if len(found) > 1 else ""
        parts.append(f"{name} ({count}{' to '.join(ends)} Mb)")
    return [f"They lie on chromosome {joined(parts, len(found))}."] if parts else []


def groups(view: View, k: int) -> list[str]:
    """Return a sentence on the groups that a sparse component keeps, the largest share first."""
    if view.groups is None or view.solved.column_radius is None:
        return []
    kept = largest(np.asarray(view.groups[f"contribution_{k + 1}"]))
    names = in_words(view.groups.index[kept[:_MOST_GROUPS]].tolist(), kept.size)
    return [f"It keeps {kept.size:,} of the {len(view.groups):,} groups: {names}."]
