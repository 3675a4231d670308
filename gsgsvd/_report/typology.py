"""A typology in words, and its tables."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._estimators.fitting.model import level_name
from .._estimators.statistics import LEVEL
from .._messages import counted, joined, legible
from .._tables.coding.levels import MISSING_LABEL
from .._tables.frames import as_frame
from .._tables.reading.alignment import in_order
from .findings import Findings
from .phrases import in_words, named, quoted
from .tables import TextTable

_STABLE, _FRAGILE = 0.75, 0.6  # Hennig's bounds for a cluster's mean Jaccard index
# The least gap from all the rows that is worth a word: in a share, and in standard deviations.
_LEAST_GAP, _LEAST_DISTANCE = 0.05, 0.2
_MOST_NAMED, _MOST_LISTED = 5, 12


class ClusterText(NamedTuple):
    """A cluster in words, with the table of what sets it apart."""

    heading: str
    sentences: list[str]
    table: TextTable


def introduction(findings: Findings) -> list[str]:
    """Return how the clusters were made, and how far they can be trusted."""
    if (found := findings.clusters) is None:
        return []
    count, chosen = found.sizes.size, ", a number chosen from Ward's tree" * found.is_counted
    lines = [
        f"The rows were divided into {count} clusters{chosen}. The differences between them hold "
        f"{found.explained:.0%} of the inertia of the components. Any cloud can be divided, so "
        "clusters need not be separate kinds."
    ]
    if (fragile := np.flatnonzero(found.stability < _FRAGILE) + 1).size:
        which = f"cluster{'s' * (fragile.size > 1)} {joined(list(map(str, fragile)))}"
        lines.append(f"Another sample might not give {which} again.")
    return lines


def clusters(findings: Findings) -> list[ClusterText]:
    """Describe each cluster."""
    found, table, texts = findings.clusters, findings.cluster_table, []
    unit = "" if findings.view.is_categorical else "% of a row"
    for number, row in () if found is None else found.to_frame().iterrows():
        share = row["stability"]
        word = (
            "Stable" if share >= _STABLE else "Fairly stable" if share >= _FRAGILE else "Not stable"
        )
        sentences = _members(findings, number)
        clear = pd.DataFrame() if table is None else _clear(_of(table, number), findings)
        for is_analysed, title in ((True, "Typical of it"), (False, "Supplementary")):
            own = clear if clear.empty else clear[clear["only_ranks"] == is_analysed]
            if len(own):
                phrases = [
                    _phrase(*entry, unit if is_analysed else "")
                    for entry in islice(own.iterrows(), _MOST_NAMED)
                ]
                sentences.append(f"{title}: {'; '.join(phrases)}.")
        sentences.append(
            f"{word}: it overlaps {share:.0%} with its match in resamples, on average."
        )
        weight = "" if found is None or found.weights is None else " of the weight"
        weight = weight if findings.view.is_categorical else " of the counts"
        heading = (
            f"Cluster {number}: {counted(int(row['size']), 'row')} ({row['share']:.0%}{weight})"
        )
        texts.append(ClusterText(heading, sentences, _table(clear, unit)))
    return texts


def _of(table: pd.DataFrame, number: Any) -> pd.DataFrame:
    return pd.DataFrame(table.xs(number))


def _members(findings: Findings, number: Any) -> list[str]:
    """Name a cluster's rows, where those are worth naming one by one."""
    view, found = findings.view, findings.clusters
    if (
        found is None
        or view.is_categorical
        or view.is_discriminant
        or not findings.has_fitted_order
        or findings.clustered_rows is None
    ):
        return []
    frame = as_frame(findings.X, "X")  # whose rows are in the fit's order
    labels = in_order(pd.Series(found.labels, found.row_names), frame.index if frame else None, "X")
    members = np.flatnonzero(labels == number)
    members = members[np.argsort(-view.rows.masses[members], kind="stable")]
    return [f"Rows: {in_words(view.rows.labels(members[:_MOST_LISTED]), members.size)}."]


def _clear(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Return the levels that a cluster clearly has more of, and the numbers that clearly differ."""
    assert findings.clusters is not None
    is_number, gaps = (
        table["mean_overall"].notna(),
        table["share_of_group"] - table["share_overall"],
    )
    # A v-test is the gap in standard deviations, times about the root of the cluster's size.
    is_far = table["v_test"].abs() >= _LEAST_DISTANCE * np.sqrt(findings.clusters.sizes.mean())
    # The analysed variables made the clusters, so only the others' tests allow for their number.
    n_tests = len(table) * findings.clusters.sizes.size
    is_beyond_chance = table["p_value"] < np.where(table["only_ranks"], LEVEL, LEVEL / n_tests)
    clear = table[np.where(is_number, is_far, gaps >= _LEAST_GAP) & is_beyond_chance]
    return clear.sort_values("v_test", key=abs, ascending=False, kind="stable")


def _phrase(key: Any, row: "pd.Series[Any]", unit: str) -> str:
    variable, level = key
    own, overall = _figures(row)
    if pd.notna(row["mean_overall"]):
        return f"{named(variable)} averages {own}{unit} (against {overall}{unit[:1]})"
    answer = "no answer" if level == MISSING_LABEL else quoted(level)
    return f"{answer} on {named(variable)} ({own}, against {overall})"


def _figures(row: "pd.Series[Any]") -> tuple[str, str]:
    if pd.notna(row["mean_overall"]):
        own, overall = (
            f"{row[n]:,.0f}" if abs(row[n]) >= 1000 else f"{row[n]:.3g}"
            for n in ("mean_in_group", "mean_overall")
        )
        return own, overall
    return f"{row['share_of_group']:.0%}", f"{row['share_overall']:.0%}"


def _table(clear: pd.DataFrame, unit: str) -> TextTable:
    rows, clear = [], clear[:_MOST_LISTED]
    for (variable, level), (_, row) in zip(clear.index, clear.iterrows(), strict=True):
        label = legible(variable) if level == "" else level_name(variable, level, " = ")
        figures = (text + unit[:1] * row["only_ranks"] for text in _figures(row))
        rows.append(
            [
                label + "\N{NO-BREAK SPACE}*" * (not row["only_ranks"]),
                *figures,
                f"{row['v_test']:.1f}",
            ]
        )
    caption = "* Supplementary. The v-tests of the other variables only rank them."
    return TextTable(
        ["What sets it apart", "In the cluster", "In all rows", "v\N{NON-BREAKING HYPHEN}test"],
        rows,
        caption if len(clear) and not clear["only_ranks"].all() else "",
    )
