"""What to do about a problem, wherever Python and the command line need different words for it.

Messages name a single option through `_messages.option`. Advice that goes beyond that stands here,
so that no layer below the command spells its flags.
"""

from typing import Any

from ._messages import wording

# For each problem: the remedy in Python, and on the command line.
REMEDIES = {
    # The data of a fit
    "total": (
        "Leave them out with X.drop, or make the table without margins.",
        "If they are, leave them out with --drop or --drop-row.",
    ),
    "identifier": (
        "Make it the index, or leave it out with X.drop.",
        "If it is not counts, name it with --id or --drop.",
    ),
    "name": (
        "Make it the index or leave it out; or pass max_levels to say that it is meant.",
        "If it is one, name it with --id or --drop.",
    ),
    "measurement": (
        "If it is a measurement, bin it with gsgsvd.Binner or leave it out, or analyse it as a "
        "number with FAMD; if they are codes, make it categorical or pass max_levels.",
        "If it is a measurement, bin it with --bin, or name it with --supplementary or --drop. "
        "The command famd analyses it as a number.",
    ),
    "weight": (
        "If it is, pass its name as sample_weight; if it holds answers, make them text.",
        "If it is, name it with --weights.",
    ),
    "population": (
        'If they scale a sample up to a population, pass weight_type="sampling".',
        "If they scale a sample up to a population, pass --weight-type sampling.",
    ),
    "rare": (
        "Correct them, join them with gsgsvd.Recoder(pool_rare=...), or name them in exclude.",
        "Correct them, join them with --pool-rare, or name them with --exclude.",
    ),
    "rare calls": (
        "Leave out rare variants first, as with PLINK's --maf 0.05.",
        "Leave out rare variants first, as with PLINK's --maf 0.05.",
    ),
    "missing level": ("Pass missing='average'.", "Pass --missing average."),
    "failure code": (
        "If it stands for a missing answer, name it in missing_values and pass missing='average'.",
        "If it stands for a missing answer, name it with --na and pass --missing average.",
    ),
    "unequal groups": (
        "Pass group_weights='size' to give each group the same mass.",
        "Give the groups more equal sizes.",
    ),
    "slow rule": (
        "Ask for a number, as with n_selected=100.",
        "Ask for a number, as with --n-selected 100.",
    ),
    "too many levels": (
        "Drop it, bin it with gsgsvd.Binner, give it as sample_weight if it is a weight",
        "Cut a number into levels with --bin, or let it describe the axes with --supplementary; "
        "famd analyses it as a number; name a weight with --weights, anything else with --id or "
        "--drop",
    ),
    # The result of a fit
    "not converged": (
        "raise max_iter or tol, or try other radii.",
        "raise --max-iter, or try other radii.",
    ),
    "lone": (
        "Raise column_radius or n_selected, or ask for fewer components.",
        "Raise --column-radius or --n-selected, or ask for fewer components.",
    ),
    "pair": ("A number as n_components admits such pairs.", "A number after -k admits such pairs."),
    "blocks": ('SparseMCA(n_components="auto")', "-k auto"),
    "classical": ("the estimator without Sparse in its name", "--classical"),
    "break-off": ("gsgsvd.Recoder(min_answered={share:g})", "--min-answered {share:g}"),
    "pool": ("gsgsvd.Recoder(pool_rare={share:g})", "--pool-rare {share:g}"),
    "outlying row": ("project it as a supplementary one", "use --supplementary-row"),
    "outlying column": ("project it as a supplementary one", "use --supplementary"),
    "code": (
        "make it a missing value, as with X.mask(X.isin({values})), and pass missing='average'",
        "use {flags} --missing average",
    ),
    "test all the same": ("validation=True", "--validate"),
    "bin": ("gsgsvd.Binner", "--bin"),
    # Reading a file
    "read as counts": ('pass kind="counts"', "use ca or disca"),
    "read as numbers": ("use FAMD", "use famd"),
    "read as answers": ('kind="answers"', "mca"),
    "use numbers": (
        "Once kept, {columns} can be binned, or be weights.",
        "To use {columns}, pass --bin, --supplementary or --weights. The command famd analyses "
        "numbers as they are.",
    ),
    "declared weight": ("fit with sample_weight={name!r}", "pass {flag}"),
    "split": ("Recoder(split=...)", "{flag}"),
    "text among counts": (
        'set the column aside with id or drop; for categories, pass kind="answers"',
        "set the column aside with --id, --by, --supplementary or --drop; for categories, use mca",
    ),
    "cross": (
        "To cross two columns, pass rows, columns and any counts.",
        "To cross two columns, use ca with --rows, --columns and any --counts.",
    ),
}


def remedy(problem: str, **values: Any) -> str:
    """Return a problem's remedy as the front end at work spells it, with `values` filled in."""
    python, command = REMEDIES[problem]
    return wording(python=python, command=command).format(**values)
