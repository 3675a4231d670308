"""The benchmark's data. They are made by this checkout, once, and all programs get the same."""

import baseline
import numpy as np
import pandas as pd
import questionnaires

_SCALE = ["never", "rarely", "sometimes", "often", "always"]


def deaths():
    """Return the weighted table of the paper's deaths, without groups."""
    from gsgsvd.datasets import fetch_paper_example

    return baseline.residuals(fetch_paper_example("deaths").data.to_numpy(float)), None


def self_scale():
    """Return the weighted table of the paper's self scale, and the variable of each column."""
    from gsgsvd.datasets import fetch_paper_example

    answers = fetch_paper_example("self_scale").data
    groups = np.repeat(np.arange(answers.shape[1]), answers.nunique())
    return baseline.residuals(pd.get_dummies(answers).to_numpy(float)), groups


def survey(n_rows, n_variables, n_levels, n_traits, per_trait):
    """Return categorical answers in which each trait drives a few variables."""
    from gsgsvd.datasets import make_survey

    options = {"n_levels": n_levels, "n_traits": n_traits, "variables_per_trait": per_trait}
    return make_survey(n_rows, n_variables, **options).data


def survey_file(n_rows, folder):
    """Write answers in words to a CSV file, and return its path."""
    answers = survey(n_rows, 50, len(_SCALE), 5, 6)
    words = {name: column.cat.rename_categories(_SCALE) for name, column in answers.items()}
    pd.DataFrame(words).to_csv(folder / "survey.csv", index=False)
    return folder / "survey.csv"


def documents(n_rows, n_columns, n_topics=10):
    """Return counts of words in documents, with 50 entries per row that are not zero.

    Words follow Zipf's law. Each document has one topic, which supplies from 50% down to 20% of
    its words out of a vocabulary of its own.
    """
    from scipy import sparse

    generator, n_entries = np.random.default_rng(0), 50 * n_rows
    rows = generator.integers(n_rows, size=int(1.3 * n_entries))
    frequencies = 1 / (np.arange(n_columns) + 100)
    words = generator.choice(n_columns, rows.size, p=frequencies / frequencies.sum())
    topics = rows % n_topics
    on_topic = generator.random(rows.size) < np.linspace(0.5, 0.2, n_topics)[topics]
    words = np.where(on_topic, words // n_topics * n_topics + topics, words)
    cells, counts = np.unique(rows * n_columns + words, return_counts=True)
    kept = np.sort(generator.choice(cells.size, n_entries, replace=False))
    position = np.array(np.divmod(cells[kept], n_columns), dtype=np.int32)
    return sparse.csr_array((counts[kept].astype(float), tuple(position)), (n_rows, n_columns))


def planted_blocks(n_rows, n_columns, dtype="float64"):
    """Return normal noise with three blocks of raised cells."""
    table = np.random.default_rng(0).normal(size=(n_rows, n_columns))
    rows, columns = n_rows // 8, n_columns // 10
    for k, height in enumerate((1.0, 0.8, 0.6)):
        table[k * rows : (k + 1) * rows, k * columns : (k + 1) * columns] += height
    return table.astype(dtype)


def long_questionnaire(shrink):
    """Return 135 real items with 27 scales, if they are at hand; or else a planted likeness."""
    if shrink == 1 and questionnaires.FOLDER.exists():
        return pd.read_csv(questionnaires.FOLDER / "spi.csv.gz")
    return survey(4000 // shrink, 135, 6, 27, 5)


def genotype_file(n_samples, n_variants, folder):
    """Write the genotypes of four populations as PLINK files, and return the path of the `.bed`."""
    from gsgsvd.datasets import make_genotypes

    return make_genotypes(folder / str(n_variants), n_samples, n_variants, n_populations=4).bed


def mixed(n_rows):
    """Return 20 numbers and 20 categories, which measure 5 traits."""
    from gsgsvd.datasets import make_mixed

    return make_mixed(n_rows, 20, 20, n_traits=5, variables_per_trait=8).data
