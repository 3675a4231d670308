import pandas as pd
import pytest

from gsgsvd import load


def test_the_command_writes_the_table_the_plots_and_the_best_model(cli, survey, tmp_path):
    survey.data.to_csv("survey.csv", index=False)
    flags = "--selection-sizes 2,3,6 --checkpoint run --progress --out results"
    run = cli(f"sweep mca survey.csv {flags}")
    assert run.status == 0 and "3 of 3" in run.err
    table = pd.read_csv("results/sweep.csv")
    best = table.loc[table["index_columns"].idxmax()]
    assert load("results/model.npz").sparsity_.fit == pytest.approx(best["fit"])
    assert len(load("results/sweep.npz")) == 3
    assert "the best of a sweep" in (tmp_path / "results/methods.txt").read_text("utf-8")
    assert (tmp_path / "results/sweep_figures/heatmap.svg").exists()
    assert "other options" in cli("sweep mca survey.csv --checkpoint run").error
