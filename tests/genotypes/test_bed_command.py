"""The command on a `.bed`, its report, and the Manhattan plot."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot

from gsgsvd import SparseDiMCA, load, plot
from tests.helpers import assert_close


def test_the_coat_colour_of_mice_lies_on_four_chromosomes(cli, shared):
    real = shared / "real"
    flags = "--id id --classes colour -k 4 --n-selected 8 --out results"
    run = cli(f"dimca {real}/mice.bed --traits {real}/mice_traits.csv {flags}")
    assert run.status == 0
    assert set(pd.read_csv("results/variants.csv")["chromosome"]) == {7, 4, 2, 9}
    assert Path("results/report.html").stat().st_size < 1e6


def test_genes_go_from_the_files_to_a_short_report(cli, study, calls, status):
    pd.read_csv(study.traits)[::-1].to_csv("traits.csv", index=False)
    flags = f"--traits traits.csv --classes status --genes {study.ranges} --out results"
    run = cli(f"dimca {study.bed} {flags} --no-validate")
    assert "Cross-validation chooses how many genes" in run.err
    assert "the same mass" in Path("results/methods.txt").read_text("utf-8")
    genes = pd.read_csv("results/genes.csv", index_col=0)
    assert set(genes["contribution_1"].nlargest(2).index) == set(study.planted)
    assert len(pd.read_csv("results/columns.csv")) < 1000
    assert all(name in Path("results/report.html").read_text("utf-8") for name in study.planted)
    assert cli(f"transform results/model.npz {study.bed} --out scores.csv").status == 0
    scores = pd.read_csv("scores.csv", index_col=0)
    assert_close(scores[["score_1"]], load("results/model.npz").transform(calls))
    assert (scores["predicted"] == status).mean() > 0.7


def test_a_hundred_variants_and_every_sample_are_kept_unless_told_otherwise(cli, study):
    run = cli(f"mca {study.bed} --json")
    assert "100 variants and every sample" in run.err
    assert [len(kept) for kept in run.record["selected"]] == [100, 100]
    assert run.record["row_radius"] is None


@pytest.mark.parametrize(
    ("ids", "words"),
    [
        (lambda ids: "x" + ids, "No id of traits.csv is a sample of study.fam"),
        (lambda ids: ids.replace("s2", "s1"), "traits.csv repeats the id 's1'"),
    ],
)
def test_traits_that_cannot_be_joined_are_refused(cli, study, ids, words):
    traits = pd.read_csv(study.traits)
    traits.assign(id=ids(traits["id"])).to_csv("traits.csv", index=False)
    assert words in cli(f"dimca {study.bed} --traits traits.csv --id id --classes status").error


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ("ca {bed}", "use mca or dimca"),
        ("mca {bed} --gene-window 5", "give that too"),
        ("mca {bed} --drop rs1", "--drop does not go with a .bed"),
        ("dimca {bed} --classes colour", "has no column 'colour'"),
        ("mca {traits} --genes x", "--genes is for a PLINK"),
    ],
)
def test_flags_that_do_not_suit_the_file_are_refused(cli, study, words, refusal):
    assert refusal in cli(words.format(bed=study.bed, traits=study.traits)).error


def test_the_manhattan_plot_marks_the_kept_variants_at_their_heights(calls, status):
    model = SparseDiMCA(1, row_radius=None, n_selected=6).fit(calls, status)
    axes = plot.manhattan(model, calls.variants[::-1])
    heights = sorted(axes.lines[-1].get_ydata())
    assert_close(heights, sorted(model.variable_table()["eta2_1"][model.selected_[0]]))
    assert [label.get_text() for label in axes.get_xticklabels()] == list("12345")
    with pytest.raises(ValueError, match="variants lacks 'rs1'"):
        plot.manhattan(model, calls.variants[1:])
    pyplot.close("all")
