"""A diagnostic about the data or the result of a fit, which the model keeps."""

from dataclasses import dataclass

from .._messages import DataWarning, warn
from .._remedies import REMEDIES, remedy

# What was seen, for each kind. Its remedy stands in `_remedies.py` under the same name.
_SEEN = {
    "empty": "Empty, so given zero mass and zero scores: {}.",
    "constant": "The same in every row that has it, so given no weight: {}.",
    "total": "Analysed, though they look like totals: {}. That shrinks the eigenvalues and spoils "
    "the tests.",
    "identifier": "Analysed as counts, though it looks like an id, a saved index or a constant: "
    "column {}.",
    "name": "{} has another value in nearly every row, like a name or an id, and so makes axes of "
    "single rows.",
    "measurement": "{} different numbers, and each is a level.",
    "weight": "{} is analysed like any other column, but looks like weights.",
    "population": "The weights are integers, so were read as frequencies: tests count {} cases.",
    "bursts": "Within a class, the rows vary {} times as much as counts of independent events. The "
    "p-value of the chi-square allows for that.",
    "rare": "Levels of only a row or two may be typing mistakes, and can dominate a map: {}.",
    "rare calls": "Genotypes of only a sample or two can make a component of their own: {}.",
    "missing level": "Missing answers make {}. It then shows which rows lack answers, and little "
    "else.",
    "failure code": "The value {}.",
    "gaps": "Over a fifth of the answers are missing in row {}. They are filled in with averages, "
    "which draws the scores of such a row towards 0.",
    "unequal groups": "The groups have {} variables, and a large group is kept before a small one "
    "even if it is only noise.",
    "slow rule": "Choosing the column radius for {} variables is slow, and keeps far more of them "
    "than can be read.",
    "rough": "The classical eigenvalues beside the sparse ones come from a few passes. They may be "
    "some percent too low, and the share that the sparse fit keeps of them too high.",
    "disconnected": "The table falls into disconnected parts, so a classical eigenvalue is 1 and "
    "says only that: nothing links {} to the rest. Leave that part out, or analyse each alone.",
    "lone": "A lone variable shows no association, since it gives the same eigenvalue whatever the "
    "data: {} alone.",
    "no block": "No variables go together beyond chance. The one component is the likeliest block, "
    "{}, and may well be an accident of the sample.",
    "fewer blocks": "The fit has {}: no further variables make a block of their own.",
    "pair": "Linked, but not counted as a block, since one modest correlation makes no scale: {}.",
    "count from sums": "Chunks leave no rows to test, so their {} counted by a formula for large "
    "samples. A fit to the rows in memory may find another number.",
    "gaps at random": "Chunks with so many levels do not keep who skipped which variable. So the "
    "v-tests and eta2 of {} suppose that answers are missing at random, and may differ from those "
    "of a fit to the rows in memory.",
    "other": "{}",
}

OF_ROWS = ("total", "identifier", "weight", "gaps")
"""The kinds that only the rows can show, and which a tally therefore keeps."""


@dataclass(frozen=True)
class Diagnostic:
    """Something that a user should look at."""

    kind: str
    subject: str  # the rows, columns or levels in question, as words
    mild: bool = False  # worth a line in a report, but common enough not to warn of

    def message(self) -> str:
        """Return the diagnostic and its remedy, as the front end at work spells it."""
        seen = _SEEN[self.kind].format(self.subject)
        return f"{seen} {remedy(self.kind)}" if self.kind in REMEDIES else seen

    def warn(self) -> None:
        """Give the diagnostic as a warning, unless it is mild."""
        if not self.mild:
            warn(self.message(), DataWarning, self.kind)
