"""A doubt about the data, and its words for each front end."""

from dataclasses import dataclass

from ..._messages import wording

# For each kind: what was seen, its remedy in Python, and its remedy on the command line.
_WORDS = {
    "empty": ("Empty, so given zero mass and zero scores: {}.", "", ""),
    "total": (
        "Analysed, though they look like totals: {}. That shrinks the eigenvalues and spoils the "
        "tests.",
        "Leave them out with X.drop, or make the table without margins.",
        "If they are, leave them out with --drop or --drop-row.",
    ),
    "identifier": (
        "Analysed as counts, though it looks like an id, a saved index or a constant: column {}.",
        "Make it the index, or leave it out with X.drop.",
        "If it is not counts, name it with --id or --drop.",
    ),
    "name": (
        "{} has another value in nearly every row, like a name or an id, and so makes axes of "
        "single rows.",
        "Make it the index or leave it out; or pass max_levels to say that it is meant.",
        "If it is one, name it with --id or --drop.",
    ),
    "measurement": (
        "{} different numbers, and each is a level.",
        "If it is a measurement, bin it with gsgsvd.Binner or leave it out; if they are codes, "
        "make it categorical or pass max_levels.",
        "If it is a measurement, bin it with --bin, or name it with --supplementary or --drop.",
    ),
    "weight": (
        "{} is analysed like any other column, but looks like weights.",
        "If it is, pass its name as sample_weight; if it holds answers, make them text.",
        "If it is, name it with --weights.",
    ),
    "rare": (
        "Levels of only a row or two may be typing mistakes, and can dominate a map: {}.",
        "Correct them, join them with gsgsvd.Recoder(pool_rare=...), or name them in exclude.",
        "Correct them, join them with --pool-rare, or name them with --exclude.",
    ),
}


@dataclass(frozen=True)
class Doubt:
    """Something in the data that a user should look at."""

    kind: str
    subject: str  # the rows, columns or levels in question, as words
    mild: bool = False  # worth a line in a report, but common enough not to warn of

    def message(self) -> str:
        """Return the doubt and its remedy, as the front end at work spells it."""
        seen, python, command = _WORDS[self.kind]
        return f"{seen.format(self.subject)} {wording(python=python, command=command)}".strip()
